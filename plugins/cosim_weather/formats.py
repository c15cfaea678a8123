"""The standard weather formats, recognised by their content."""

from __future__ import annotations

import contextlib
import csv
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import cosim
from cosim import HOUR, Array, Integers
from cosim.data import pick_channel, read_channels
from cosim_weather import german_years
from cosim_weather.sun import Site
from cosim_weather.variables import FLOWS

if TYPE_CHECKING:
    import pandas as pd

LARGEST_FILE = 100_000_000
# The headers of NSRDB and of SAM, in lower case.
_NSRDB_COLUMNS = {
    "temp_air": ("temperature", "tdry", "dry bulb", "temp"),
    "ghi": ("ghi", "gh", "global"),
    "dni": ("dni", "dn", "beam"),
    "dhi": ("dhi", "df", "diffuse"),
    "wind_speed": ("wind speed", "wspd"),
    "relative_humidity": ("relative humidity", "rh", "rhum", "humidity"),
}
_TRY_COLUMNS = {
    "temp_air": "t",
    "ghi": "ghi",
    "dhi": "D",
    "wind_speed": "WG",
    "relative_humidity": "RF",
}


@dataclass(frozen=True)
class WeatherFile:
    """Rows of `seconds` each, with values by variable in the ports' units.

    `stamps` are the rows' dates and times on the file's own clock, as seconds since 1970.
    A row's interval starts at the instant `stamp + shift`. With `has_instants`, all but light is
    that of the interval's end. A file that `is_undated` has no year of its own.
    """

    path: Path
    site: Site
    stamps: Integers
    seconds: int
    shift: int
    values: dict[str, Array]
    has_instants: bool = False
    is_undated: bool = False


def read_standard(path: Path) -> WeatherFile | None:
    """The file's content, or None if it is in none of the standard formats."""
    if not path.is_file():
        return None
    try:
        status = path.stat()
        return _read(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise cosim.InputError(
            f"cannot be read: {error.strerror}", "Check the path.", file=path
        ) from None


def read_head(path: Path) -> str:
    """The first lines that are not blank."""
    return _text(_content(path, 8192))


def _content(path: Path, size: int) -> bytes:
    """The start of the file, or of the one EPW in a zip file, which is how those are published."""
    with (
        contextlib.suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError),
        zipfile.ZipFile(path) as archive,
    ):
        found = [
            each
            for each in archive.infolist()
            if re.search(r"(?i)(^|/)[^./][^/]*\.epw$", each.filename)
        ]
        if len(found) == 1 and found[0].compress_type <= zipfile.ZIP_DEFLATED:
            with archive.open(found[0]) as member:
                return member.read(size)
    with path.open("rb") as stream:
        return stream.read(size)


@lru_cache(maxsize=8)
def _read(path: Path, size: int, *_changed: int) -> WeatherFile | None:
    head = read_head(path)
    for name, (signature, reader) in _FORMATS.items():
        if not re.match(signature, head, re.IGNORECASE):
            continue
        if size > LARGEST_FILE or len(data := _content(path, LARGEST_FILE + 1)) > LARGEST_FILE:
            remedy = f"Split it into files under {LARGEST_FILE / 1e6:g} MB."
            raise cosim.InputError("is too large", remedy, file=path)
        try:
            return reader(path, _text(data))
        except cosim.InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
            detail = " ".join(str(error).split())[:120]
            raise cosim.InputError(
                f"starts like {name}, and cannot be read as that ({detail})",
                "Use the file as it was published: whole, and not saved again by a spreadsheet.",
                file=path,
            ) from None
    return None


def _text(data: bytes) -> str:
    """Only names of places are ever outside ASCII, so their encoding does not matter."""
    is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    return "\n".join(line for line in re.split("[\r\n]+", text) if line.strip()) + "\n"


def _epw(path: Path, text: str) -> WeatherFile:
    """Light is of the hour before the stamp, in standard time, and the rest of its instant."""
    from pvlib import iotools

    table, about = iotools.read_epw(io.StringIO(text))
    rows_per_hour = int(text.split("\n", 8)[7].split(",")[2])
    seconds = HOUR // rows_per_hour
    stamps = _wall(table) + np.arange(len(table)) % rows_per_hour * seconds
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:8192])
    if offset or (about["city"], about["data_type"]) == ("unknown", "ECMWF/ERA"):
        # PVGIS writes UTC, whatever zone it names, and its offset counts from the hour's end.
        shift = ((float(offset[1]) if offset else -1.0) + 0.5) * HOUR
        return _file(path, table, about, stamps, seconds, shift)
    return _hour_ending(path, table, about, stamps, seconds)


def _tmy2(path: Path, text: str) -> WeatherFile:
    """As EPW, with temperature and wind in tenths."""
    from pvlib import iotools

    header, _, rows = text.partition("\n")
    fields = header.split()
    with tempfile.TemporaryDirectory() as folder:
        # pvlib reads only from a path, and fails on a city with a blank in its name.
        copy = Path(folder, "year.tm2")
        copy.write_text(" ".join([fields[0], "city", "state", *fields[-8:]]) + "\n" + rows, "ascii")
        table, about = iotools.read_tmy2(str(copy))
    table = table.rename(columns=str.lower).assign(
        temp_air=table["DryBulb"] / 10,
        wind_speed=table["Wspd"] / 10,
        relative_humidity=table["RHum"],
    )
    return _hour_ending(path, table, about, _wall(table), HOUR)


def _tmy3(path: Path, text: str) -> WeatherFile:
    """As EPW."""
    import pandas as pd
    from pvlib import iotools

    table, about = iotools.read_tmy3(io.StringIO(text), map_variables=True)
    # pvlib's index moves the last hour of a leap year's 28 February into March.
    days = pd.to_datetime(table["Date (MM/DD/YYYY)"], format="%m/%d/%Y").to_numpy()
    hours = table["Time (HH:MM)"].str.split(":").str[0].astype(int).to_numpy()
    stamps = days.astype("datetime64[s]").astype(np.int64) + (hours - 1) * HOUR
    return _hour_ending(path, table, about, stamps, HOUR)


def _pvgis(path: Path, text: str) -> WeatherFile:
    """Irradiance is that of an instant, a stated time after the stamp in UTC."""
    from pvlib import iotools

    kind = "json" if text.lstrip().startswith("{") else "csv"
    table, about = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), kind, map_variables=True)
    place = about["inputs"].get("location", about["inputs"])
    offset = place.get("irradiance time offset", place.get("irradiance_time_offset", 0.0))
    place = {**place, "altitude": place["elevation"]}
    return _file(path, table, place, _wall(table), HOUR, (offset - 0.5) * HOUR)


def _nsrdb(path: Path, text: str) -> WeatherFile:
    """Values are those of the stamp's instant, in the zone that the header names.

    pvlib's reader needs fields and whole numbers that SAM, which writes this layout too, omits.
    """
    import pandas as pd

    keys, values = csv.reader(text.split("\n", 2)[:2])
    about = dict(zip((key.strip().lower() for key in keys), values, strict=False))
    table = pd.read_csv(io.StringIO(text), skiprows=2).rename(
        columns=lambda name: name.strip().lower()
    )
    table["minute"] = table.get("minute", 30)  # without one, SAM means the whole hour
    table.index = pd.DatetimeIndex(
        pd.to_datetime(table[["year", "month", "day", "hour", "minute"]])
    )
    for name, headers in _NSRDB_COLUMNS.items():
        for header in [each for each in headers if each in table][:1]:
            table[name] = table[header]
    stamps = _wall(table)
    seconds = int(np.median(np.diff(stamps))) if len(stamps) > 1 else 0
    shift = -float(about["time zone"]) * HOUR - seconds / 2
    return _file(path, table, about | {"altitude": about["elevation"]}, stamps, seconds, shift)


def _german_year(path: Path, text: str) -> WeatherFile:
    """Rows cover the hour that ends at their stamp, in UTC+1."""
    channels = read_channels(path)
    values = {name: pick_channel(channels, column).values for name, column in _TRY_COLUMNS.items()}
    stamps = channels[0].starts.astype(np.int64) + HOUR
    site = german_years.site(text)
    # The light in the files of 2010 peaks at 12:00 in east and west alike, so it is in solar time.
    minutes = round(4 * site.longitude) if re.search(r"\nRG\s+IS", text) else 60
    return WeatherFile(path, site, stamps, HOUR, -60 * minutes, values, is_undated=True)


def _hour_ending(
    path: Path, table: pd.DataFrame, about: dict[str, Any], stamps: Integers, seconds: int
) -> WeatherFile:
    file = _file(path, table, about, stamps, seconds, -about["TZ"] * HOUR)
    return replace(file, has_instants=True)


def _wall(table: pd.DataFrame) -> Integers:
    naive = table.tz_localize(None).index.to_numpy()
    return naive.astype("datetime64[s]").astype(np.int64)


def _file(
    path: Path,
    table: pd.DataFrame,
    about: dict[str, Any],
    stamps: Integers,
    seconds: int,
    shift: float,
) -> WeatherFile:
    site = Site(*(float(about[key]) for key in ("latitude", "longitude", "altitude")))
    if not (abs(site.latitude) <= 90 and abs(site.longitude) <= 180 and abs(site.altitude) < 9000):
        raise ValueError("its location is not on Earth")
    if not len(table) or seconds <= 0:
        raise ValueError("it has no rows in the order of time")
    values = {name: table[name].to_numpy(dtype=float) for name in FLOWS if name in table}
    return WeatherFile(path, site, stamps, seconds, round(shift / 60) * 60, values)


_FORMATS: dict[str, tuple[str, Callable[[Path, str], WeatherFile]]] = {
    "an EPW file": (r"\W*LOCATION\W.*\n\W*DESIGN CONDITIONS", _epw),
    "a TMY2 file": (r" ?\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *\n ?\d{20}", _tmy2),
    "a TMY3 file": (r".*\n\W*Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)\W+ETR", _tmy3),
    "a PVGIS typical year": (
        r"(?s)\W*Latitude \(decimal degrees\).*\nmonth\Wyear|\s*\{.*\"months_selected\"",
        _pvgis,
    ),
    "an NSRDB file": (r"\W*Source\W+Location ID\W", _nsrdb),
    "a German test reference year": (rf"(?s).*\n{german_years.HEADER}", _german_year),
}
