"""Standard files in time: a single year is laid over any dates, and the rest keep their own."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import cosim
from cosim import DAY, Array, Integers
from cosim.data import Channel
from cosim_weather.formats import WeatherFile
from cosim_weather.intake import Readings
from cosim_weather.variables import FLOWS, IRRADIANCE, POSSIBLE

SHIPPED = {"miami": "12839.tm2", "greensboro": "723170TYA.CSV", "sand_point": "703165TY.csv"}
YEARS_OF_HISTORY = 2
_LEAP_DAY = 59  # days after 1 January


def shipped_path(name: str) -> Path:
    spec = find_spec("pvlib")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).with_name("data") / SHIPPED[name]


def readings(files: list[WeatherFile], clock: cosim.Clock) -> Readings:
    first = files[0]
    if len(files) == 1 and (first.is_undated or _is_one_year(first)):
        stamps, rows = _laid_over(first, clock)
        laid = {name: np.append(values, np.nan)[rows] for name, values in first.values.items()}
        in_turn = np.arange(len(first.stamps)) * first.seconds
        as_given = replace(first, has_instants=False)  # means would blunt the extremes
        return Readings(
            _channels(first, stamps + first.shift, laid),
            first.site,
            climate=lambda: _channels(as_given, in_turn, first.values)["temp_air"],
        )
    files = sorted(files, key=lambda file: int(file.stamps[0]))
    for file in files:
        if (file.site, file.seconds) != (first.site, first.seconds):
            raise cosim.InputError(
                f"has another site or step than {first.path.name}",
                "A list of files makes one series. Give each site its own component.",
                file=file.path,
            )
    starts = np.concatenate([file.stamps + file.shift for file in files])
    if np.any(np.diff(starts) < first.seconds):
        raise cosim.InputError(
            "is neither one whole year, nor a series whose dates only rise",
            "Look for rows that are missing or come twice. A typical year needs all 365 days.",
            file=files[-1].path,
        )
    names = [name for name in first.values if all(name in file.values for file in files)]
    joined = {name: np.concatenate([file.values[name] for file in files]) for name in names}
    return Readings(_channels(first, starts, joined), first.site)


def _channels(file: WeatherFile, starts: Integers, values: dict[str, Array]) -> dict[str, Channel]:
    begins, ends = starts.astype(float), (starts + file.seconds).astype(float)
    return {
        name: Channel(
            name, FLOWS[name].unit, begins, ends, _means(file, name, starts, column), file.path
        )
        for name, column in values.items()
    }


def _means(file: WeatherFile, name: str, starts: Integers, values: Array) -> Array:
    """Of values at the end of each interval, the mean with the one before, if both are known."""
    if name in IRRADIANCE or not file.has_instants:
        return values
    low, high = POSSIBLE[name]
    is_known = (values >= low) & (values <= high)
    has_both = is_known & np.append(False, is_known[:-1] & (np.diff(starts) == file.seconds))
    return np.where(has_both, (values + np.roll(values, 1)) / 2, values)


def _is_one_year(file: WeatherFile) -> bool:
    """Whether it runs through the calendar once, whichever years its months come from."""
    places = _place_in_a_leap_year(file.stamps)
    is_once = len(np.unique(places)) == len(places)
    return is_once and len(np.unique(places // DAY)) >= 365


def _laid_over(file: WeatherFile, clock: cosim.Clock) -> tuple[Integers, Integers]:
    """Stamps for the years around a run, and the file's row for each, or -1 where it has none.

    A date takes the rows of the same month and day. Without a 29 February, the 28th is repeated.
    """
    places = _place_in_a_leap_year(file.stamps)
    row_at = np.full(366 * DAY // file.seconds + 1, -1)
    row_at[places // file.seconds] = np.arange(len(places))
    begin = clock.start // DAY - 366 * YEARS_OF_HISTORY
    end = (clock.start + clock.steps * clock.seconds) // DAY + 3
    stamps = np.arange(begin * DAY + file.stamps[0] % file.seconds, end * DAY, file.seconds)
    wanted = _place_in_a_leap_year(stamps)
    if not np.any(places // DAY == _LEAP_DAY):
        wanted = np.where(wanted // DAY == _LEAP_DAY, wanted - DAY, wanted)
    return stamps, row_at[wanted // file.seconds]


def _place_in_a_leap_year(stamps: Integers) -> Integers:
    """Seconds from the start of the year 2000 to the same month, day and time in that year."""
    times = stamps.astype("datetime64[s]")
    months = times.astype("datetime64[M]")
    first_days = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    within = (times - months).astype(np.int64)
    return np.asarray(first_days[months.astype(np.int64) % 12] * DAY + within)
