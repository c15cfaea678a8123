"""Grids of days and hours whose days differ in length, turned into a row for each value."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cosim.data import Channel, ReadOptions, Sheet, is_date, is_time, read_table

_TITLE_ROWS = 30
_HOUR = re.compile(r"(?:h|hour|hr|he|hora|ora|heure|stunde|uur)?[ _]?0?([0-9]{1,2}[AB]?)", re.I)
_HOURS_OF_A_LONG_DAY = (
    [str(hour) for hour in range(1, 26)],
    ["1", "2", "3A", "3B", *map(str, range(4, 25))],
)
# The row of the sheet that a value is in, and its date, its hour and the value.
_Value = tuple[int, list[str]]


def read(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """Dates across and times down; or dates down, and across them the 25 hours of a long day."""
    for top in range(min(len(sheet.head) - 1, _TITLE_ROWS)):
        if values := list(_dates_across(sheet, top)) or list(_hours_across(sheet, top)):
            rows = [*sheet.head[:top], ["date", "hour", "value"], *(cells for _, cells in values)]
            lines = [sheet.lines[row] for row in (*range(top + 1), *(row for row, _ in values))]
            return read_table(Sheet(sheet.file, rows, lines, sheet.separator), options)
    return None


def _dates_across(sheet: Sheet, top: int) -> Iterator[_Value]:
    corner, *dates = sheet.head[top]
    dates = [each for each in dates if each]
    if len(dates) < 2 or is_date(corner) or not all(map(is_date, dates)):
        return
    if is_time(sheet.head[top + 1][0]) and not any(map(is_date, sheet.head[top + 1])):
        timed = [row for row in range(top + 1, len(sheet.rows)) if is_time(sheet.rows[row][0])]
        for place, date in enumerate(sheet.head[top]):
            for row in timed if place and date else ():
                if any(value := sheet.rows[row][place : place + 1]):
                    yield row, [date, sheet.rows[row][0], *value]


def _hours_across(sheet: Sheet, top: int) -> Iterator[_Value]:
    matches = enumerate(map(_HOUR.fullmatch, sheet.head[top]))
    hours = {place: match[1].upper() for place, match in matches if match}
    if list(hours.values()) not in _HOURS_OF_A_LONG_DAY:
        return
    days = {row: cells for row, cells in enumerate(sheet.rows) if row > top and is_date(cells[0])}
    values = [
        (row, [cells[0], hour, cells[place]])
        for row, cells in days.items()
        for place, hour in hours.items()
        if any(cells[place : place + 1])
    ]
    # With more than one long day a year, or beside times of day, the columns are 25 series.
    are_hours = len(values) <= 24 * len(days) + 1 + len(days) // 364
    if are_hours and not any(":" in "".join(cells) for cells in days.values()):
        yield from values
