"""The test reference years (TRY) of the Deutscher Wetterdienst, of 2010 and of 2015."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from cosim.data import Channel, ReadOptions, Sheet
from cosim_weather.services import read_in, total
from cosim_weather.sun import Site

HEADER = r"\s*(?:RW\s+HW|RG\s+IS)\s+MM\s+DD\s+HH\s"
_YEAR = "2015"  # the files have none, and no 29 February
_UNITS = {"t": "degC", "p": "hPa", "WG": "m/s", "RF": "%"} | dict.fromkeys("BDAE", "W/m**2")


def read(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """Columns apart by blanks. HH is the end of the hour in UTC+1, and `ghi` is B and D."""
    found = (row for row, cells in enumerate(sheet.head) if re.match(HEADER, cells[0]))
    if (first := next(found, None)) is None:
        return None
    header, *rows = (" ".join(cells).split() for cells in sheet.rows[first:])
    for row, cells in enumerate(rows, first + 1):
        if len(cells) != len(header) and cells != ["***"]:
            cause = f"the row has {len(cells)} values, and the header {len(header)}"
            raise sheet.error(row, cause, "Use the file as it was published.")
    body = ([_YEAR, *cells[2:]] if len(cells) > 1 else [] for cells in rows)
    table = Sheet(sheet.file, [["year", *header[2:]], *body], sheet.lines[first:])
    note = f"a test reference year has no year of its own, and is shown in {_YEAR}"
    channels = {
        each.name: replace(each, unit=_UNITS.get(each.name), notes=(*each.notes, note))
        for each in read_in(table, options, "UTC+1", "the layout of test reference years")
    }
    if {"B", "D"} <= channels.keys():
        channels["ghi"] = total([channels["B"], channels["D"]], "ghi")
    return list(channels.values())


def site(text: str) -> Site:
    """From degrees and minutes in the title, or else from the first row's grid coordinates."""
    height = re.search(r"(-?[0-9]+) Meter \S+ NN", text)
    altitude = float(height[1]) if height else 0.0
    if place := re.search(r"Lage: *(\d+)\D+(\d+)'N\D+(\d+)\D+(\d+)'O", text):
        north, north_minutes, east, east_minutes = map(int, place.groups())
        return Site(north + north_minutes / 60, east + east_minutes / 60, altitude)
    if grid := re.search(r"(?m)^ *(\d{7}) +(\d{7}) ", text):
        return Site(*_from_lambert(float(grid[1]), float(grid[2])), altitude)
    raise ValueError("it does not say where it is from")


def _from_lambert(easting: float, northing: float) -> tuple[float, float]:
    """Degrees north and east of a point in EPSG:3034, by Snyder (1987), chapter 15."""
    radius, eccentricity = 6_378_137.0, 0.0818191910428

    def squeeze(latitude: float) -> float:
        sine = eccentricity * math.sin(latitude)
        return math.pow((1 - sine) / (1 + sine), eccentricity / 2)

    def m(latitude: float) -> float:
        return math.cos(latitude) / math.sqrt(1 - (eccentricity * math.sin(latitude)) ** 2)

    def t(latitude: float) -> float:
        return math.tan(math.pi / 4 - latitude / 2) / squeeze(latitude)

    south, north, origin = map(math.radians, (35, 65, 52))
    cone = math.log(m(south) / m(north)) / math.log(t(south) / t(north))
    scale = radius * m(south) / (cone * t(south) ** cone)
    x, y = easting - 4e6, scale * t(origin) ** cone - (northing - 2.8e6)
    latitude = origin
    for _ in range(5):
        tangent = (math.hypot(x, y) / scale) ** (1 / cone) * squeeze(latitude)
        latitude = math.pi / 2 - 2 * math.atan(tangent)
    return math.degrees(latitude), 10 + math.degrees(math.atan2(x, y)) / cone
