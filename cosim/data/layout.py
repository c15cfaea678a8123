"""Finds the table in a sheet: its header, its rows, and what each column holds."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cosim.data import labels
from cosim.data.numbers import is_missing, is_number
from cosim.data.sheet import Sheet
from cosim.data.stamps import is_date, is_time
from cosim.errors import InputError, quote_value

_SAMPLE = 120
_HEADER_ROWS = 8


@dataclass(frozen=True)
class Layout:
    """`rows` are places in the sheet, and `cells` their texts by column."""

    rows: list[int]
    cells: list[Sequence[str]]
    names: list[str]
    units: list[str]
    preamble: list[list[str]]
    dates: list[int]
    times: list[int]
    numbers: list[int]
    texts: list[int]


def find_layout(sheet: Sheet) -> Layout:
    rows = sheet.rows
    sample = _columns(rows[len(rows) // 3 :: max(len(rows) // _SAMPLE, 1)])
    dates = [place for place, cells in enumerate(sample) if _mostly(cells, is_date)]
    dates = dates or [
        place for place, cells in enumerate(_columns(rows[:_SAMPLE])) if _mostly(cells, is_date)
    ]
    times = [place for place, cells in enumerate(sample) if _mostly(cells, is_time)]
    numbers = [
        place
        for place, cells in enumerate(sample)
        if place not in dates and _mostly(cells, is_number)
    ]
    if not dates and not numbers:
        remedy = "It needs a column of stamps and one of numbers, apart by comma, semicolon or tab."
        kind = {"<": ", but XML or HTML", "{": ", but JSON", "[": ", but JSON"}.get(
            rows[0][0][:1], ""
        )
        raise InputError(f"holds no table{kind}", remedy, file=sheet.file, line=1)

    def is_data(row: list[str]) -> bool:
        if not dates:
            return is_number(_cell(row, numbers[0]))
        date = _cell(row, dates[0])
        if times:  # the date may stand only on a day's first row
            return is_time(_cell(row, times[0])) and (not date or is_date(date))
        return is_date(date)

    first, last = _extent(sheet, is_data, numbers, (dates or numbers)[0])
    name_row, unit_row = _header_rows(rows, first, numbers)
    header = rows[max(first - _HEADER_ROWS, 0) : first]
    stamp = (times or dates or numbers)[0]

    def is_aside(row: list[str]) -> bool:
        """A comment, a subtotal, or a title or header between blocks."""
        if row[0].startswith("#") or row in header:
            return True
        if _cell(row, stamp)[:1].isdigit() or is_data(row):
            return False
        has_values = any(is_number(_cell(row, place)) for place in numbers)
        return not has_values or labels.says(" ".join(row), labels.SUMMARY)

    kept = [
        place for place in range(first, last + 1) if place == first or not is_aside(rows[place])
    ]
    cells = _columns([rows[place] for place in kept])
    cells += [[""] * len(kept)] * (max([*dates, *times, *numbers]) + 1 - len(cells))
    for place in dates if times else ():
        cells[place] = filled_on(cells[place])
    names = [
        _cell(rows[name_row], place) if name_row is not None else "" for place in range(len(cells))
    ]
    units = [
        _cell(rows[unit_row], place) if unit_row is not None else "" for place in range(len(cells))
    ]
    if name_row is not None:
        _refuse_overflow(sheet, kept, len(rows[name_row]))
    rest = [place for place in range(len(cells)) if place not in (*dates, *times)]
    numbers = [place for place in rest if _holds_numbers(cells[place])]
    texts = [place for place in rest if place not in numbers and any(cells[place])]
    preamble = rows[: first if name_row is None else name_row]
    return Layout(kept, cells, names, units, preamble, dates, times, numbers, texts)


def filled_on(cells: Sequence[str]) -> list[str]:
    """Each empty cell takes the text before it, as merged cells mean."""
    filled = list(cells)
    for place in range(1, len(filled)):
        filled[place] = filled[place] or filled[place - 1]
    return filled


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _columns(rows: list[list[str]]) -> list[Sequence[str]]:
    return list(itertools.zip_longest(*rows, fillvalue=""))


def _mostly(cells: Sequence[str], test: Callable[[str], bool]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    if len(present) > 12 and not any(map(test, present[:: len(present) // 12])):
        return False
    return bool(present) and 2 * sum(map(test, present)) >= len(present)


def _holds_numbers(cells: Sequence[str]) -> bool:
    spread = itertools.chain(cells[:: max(len(cells) // 30, 1)], cells)
    return _mostly(list(itertools.islice(itertools.filterfalse(is_missing, spread), 30)), is_number)


def _extent(
    sheet: Sheet, is_data: Callable[[list[str]], bool], numbers: list[int], stamp: int
) -> tuple[int, int]:
    """The first and last row of data. A title may hold a date too, but a header follows it."""
    rows = sheet.rows
    found = (place for place, row in enumerate(rows) if is_data(row))
    if (first := next(found, None)) is None:
        raise sheet.error(
            0, "holds no row with a date and a time", "Write them like 2024-03-31 18:30."
        )
    for place in range(first + 1, min(first + 40, len(rows) // 2)):
        words = [_cell(rows[place], column) for column in numbers]
        is_header = words and not any(is_missing(word) or is_number(word) for word in words)
        if is_header and not is_data(rows[place]) and rows[place] not in rows[:first]:
            first = next((each for each in range(place, len(rows)) if is_data(rows[each])), first)
    last = next(place for place in range(len(rows) - 1, -1, -1) if is_data(rows[place]))
    # A damaged row next to the data must not pass for a title or a footer.
    for place in (first - 1, last + 1):
        row = rows[place] if 0 <= place < len(rows) else []
        has_values = place > last or any(is_number(_cell(row, column)) for column in numbers)
        is_summary = labels.says(" ".join(row), labels.SUMMARY)
        if has_values and not is_summary and re.match(r"\d+[-/.:]\d", _cell(row, stamp)):
            cause = f"{quote_value(row[stamp])} is not a whole date and time"
            raise sheet.error(place, cause, "Correct the row, or remove it.")
    return first, last


def _header_rows(
    rows: list[list[str]], first: int, numbers: list[int]
) -> tuple[int | None, int | None]:
    """The row that tells the columns apart best, and the one that holds only units, if any."""
    name_row = unit_row = None
    most = 0
    for place in range(first - 1, max(first - 1 - _HEADER_ROWS, -1), -1):
        words = [word for column in numbers if (word := _cell(rows[place], column))]
        units = sum(labels.unit_spelled(word) is not None for word in words)
        if unit_row is None and name_row is None and words and 2 * units > len(words):
            unit_row = place
        elif len(set(words)) > most:
            name_row, most = place, len(set(words))
    if name_row is not None and unit_row is not None and len(rows[name_row]) < max(numbers):
        name_row = None
    return unit_row if name_row is None else name_row, unit_row


def _refuse_overflow(sheet: Sheet, kept: list[int], width: int) -> None:
    for place in kept:
        if len(row := sheet.rows[place]) > width and any(map(is_number, row[width:])):
            raise sheet.error(
                place,
                f"the row has {len(row)} cells, and the header {width}",
                "If a comma is both separator and decimal mark, save the file with semicolons.",
            )
