"""A header that names times of day, and the intervals that those columns cover."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import cosim
from cosim import Integers
from cosim.data import Sheet, is_date, is_time, option, parse_times, split_range, unit_spelled
from cosim_meter_files.days import DAY

_TITLE_ROWS = 30
_FEWEST_COLUMNS = 6
_SEARCHED_CELLS = 60
_PERIODS_A_DAY = (24, 48, 96)
_PERIOD_NUMBER = re.compile(
    r"(?:h|hour|hr|he|hh|hora|ora|heure|stunde|uur|period|interval)?[ _]?([0-9]{1,2})", re.I
)


@dataclass(frozen=True)
class TimeColumns:
    """The header's `row`, the `places` of its times, their texts, and any `unit` beside them."""

    row: int
    places: list[int]
    times: list[str]
    unit: str | None
    is_numbered: bool = False

    def edges(self, stamp: str | None) -> Integers:
        """The columns' bounds, in seconds after the midnight that begins the row's date."""
        ranges = [split_range(time) for time in self.times]
        clock = parse_times([each[0] for each in ranges]).wall.astype(np.int64)
        steps = np.diff(clock) % DAY
        step = int(steps[0])
        if not step or step % 60 or np.any(steps != step) or step * len(clock) > DAY:
            raise cosim.InputError(
                "the columns' times do not go through one day in equal steps of whole minutes",
                "Give each time of day one column, in order.",
            )
        first = int(clock[0]) % DAY
        is_whole_day = step * len(clock) == DAY
        if len(ranges[0]) > 1:
            stamp = "start"
        elif stamp is None and is_whole_day:
            stamp = {0: "start", step: "end"}.get(first)
        if stamp is None:
            raise cosim.InputError(
                "the columns may be named by the start or by the end of their interval",
                f"Give {option('stamp')}: start or end.",
            )
        return first + step * (np.arange(len(clock) + 1) - (stamp == "end"))


def find_time_columns(sheet: Sheet) -> TimeColumns | None:
    for row, cells in enumerate(sheet.head[:_TITLE_ROWS]):
        if found := _by_time(sheet, row, cells) or _by_number(sheet, row, cells):
            return found
    return None


def _by_time(sheet: Sheet, row: int, cells: list[str]) -> TimeColumns | None:
    leading = cells[:_SEARCHED_CELLS]
    if sum(_time_in(cell) is not None for cell in leading) < _FEWEST_COLUMNS:
        return None
    if any(map(is_date, leading)):  # a row of data, with durations
        return None
    found = {place: each for place, cell in enumerate(cells) if (each := _time_in(cell))}
    widest_below = max(map(len, sheet.head[row + 1 : row + 4]), default=0)
    if widest_below <= list(found)[len(found) // 2]:  # a title, such as of a tariff's periods
        return None
    times, units = zip(*found.values(), strict=True)
    if len(set(units)) > 1:
        raise sheet.error(row, "the columns of times differ in their unit", "Keep one unit.")
    return TimeColumns(row, list(found), list(times), units[0])


def _time_in(cell: str) -> tuple[str, str | None] | None:
    """The time and the unit in a header such as "0:30" or "00:30 (kWh)"."""
    rest, _, last = cell.rpartition(" ")
    unit = unit_spelled(last) if rest else None
    text = rest if unit else cell
    return (text, unit) if is_time(text) else None


def _by_number(sheet: Sheet, row: int, cells: list[str]) -> TimeColumns | None:
    """Columns that count a whole day's periods, above dates. Above times, they are members."""
    if not min(_PERIODS_A_DAY) < len(cells) < max(_PERIODS_A_DAY) + _SEARCHED_CELLS:
        return None
    found = {
        place: int(match[1])
        for place, cell in enumerate(cells)
        if (match := _PERIOD_NUMBER.fullmatch(cell))
    }
    count, first = len(found), min(found.values(), default=0)
    if count not in _PERIODS_A_DAY or first > 1 or any(map(is_date, cells)):
        return None
    if list(found.values()) != list(range(first, first + count)):
        return None
    below = [cell for each in sheet.head[row + 1 : row + 4] for cell in each]
    if any(re.search("[0-9]:[0-9]", cell) for cell in below):
        return None
    bounds = [f"{minute // 60}:{minute % 60:02d}" for minute in range(0, 1441, 1440 // count)]
    return TimeColumns(row, list(found), list(map(" - ".join, pairwise(bounds))), None, True)
