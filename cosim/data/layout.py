"""Finds the table in a sheet: its header, its rows, and what each column holds."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cosim import limits
from cosim.data import labels
from cosim.data.cells import Cells, Rows, as_numpy
from cosim.data.numbers import is_missing, is_number
from cosim.data.sheet import Sheet
from cosim.data.stamps import has_clock, is_date, is_time
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Integers

_SAMPLE = 120
_HEADER_ROWS = 8
_REMARKS = 100


@dataclass(frozen=True)
class Layout:
    """`rows` are places in the `sheet`, and `cells` their texts by column.

    The title ends at the row `header`. `titles` gives each row the title of its block, if the
    table is in blocks.
    """

    sheet: Sheet
    header: int
    rows: Integers
    cells: list[Cells]
    names: list[str]
    units: list[str]
    dates: list[int]
    times: list[int]
    numbers: list[int]
    texts: list[int]
    titles: Cells | None = None

    @property
    def remarks(self) -> list[int]:
        """The rows of the title and of the footer."""
        footer = range(self.rows[-1] + 1, len(self.sheet.packed))
        return [*range(self.header)[:_REMARKS], *footer[:_REMARKS]]


def find_layout(sheet: Sheet) -> Layout:
    rows = sheet.packed
    if len(rows) * int(rows.widths.max()) > limits.DATA_VALUES:
        cause = f"with a row this wide, it is past the limit of {limits.DATA_VALUES:,} cells"
        raise sheet.error(int(rows.widths.argmax()), cause, "Correct the row, or split the file.")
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
        raise InputError("holds no table", remedy, file=sheet.file, line=1)

    def is_data(row: list[str]) -> bool:
        if not dates:
            return is_number(_cell(row, numbers[0]))
        date = _cell(row, dates[0])
        if times:  # the date may stand only on a day's first row
            return is_time(_cell(row, times[0])) and (not date or is_date(date))
        return is_date(date)

    first, last = _extent(sheet, is_data, numbers, (dates or numbers)[0])
    name_row, unit_row = _header_rows(rows, first, numbers)
    stamp = (times or dates or numbers)[0]
    kept = _data_rows(rows, first, last, stamp, numbers, is_data)
    width = max(rows.widths[kept].max(), max([*dates, *times, *numbers]) + 1)
    cells = [rows.column(place, kept) for place in range(width)]
    for place in dates if times else ():
        cells[place] = filled_on(cells[place])
    names, units = (
        [*([] if row is None else rows[row]), *[""] * width][:width] for row in (name_row, unit_row)
    )
    if name_row is not None:
        _refuse_overflow(sheet, kept, len(rows[name_row]))
    rest = [place for place in range(len(cells)) if place not in (*dates, *times)]
    numbers = [place for place in rest if _holds_numbers(cells[place])]
    texts = [place for place in rest if place not in numbers and cells[place].filled().any()]
    header = first if name_row is None else name_row
    if unit_row is not None and unit_row > header and labels.says(units[stamp], labels.TIME):
        header, names[stamp], units[stamp] = unit_row, units[stamp], ""  # as in "time,kWh"
    return Layout(sheet, header, kept, cells, names, units, dates, times, numbers, texts)


def _data_rows(
    rows: Rows,
    first: int,
    last: int,
    stamp: int,
    numbers: list[int],
    is_data: Callable[[list[str]], bool],
) -> Integers:
    """From `first` to `last`, all but comments, subtotals, and titles or headers between blocks."""
    header = rows[max(first - _HEADER_ROWS, 0) : first]

    def is_aside(row: list[str]) -> bool:
        if row[0].startswith("#") or row in header:
            return True
        if _cell(row, stamp)[:1].isdigit() or is_data(row):
            return False
        has_values = any(is_number(_cell(row, place)) for place in numbers)
        return not has_values or labels.says(" ".join(row), labels.SUMMARY)

    places = np.arange(first, last + 1)
    stamps = rows.column(stamp, places)
    # Only the rows that could be aside are looked at one by one.
    is_plain = stamps.matches("^[0-9]")
    worded = np.flatnonzero(~is_plain)
    for alike in stamps.take(worded).by_shape():
        is_plain[worded[alike]] = is_date(stamps[worded[alike[0]]])
    in_header = Cells.of([_cell(row, stamp) for row in header]).array
    is_plain &= as_numpy(stamps.apply("is_in", in_header).array, "uint8") == 0
    is_plain &= ~rows.column(0, places).matches("^#")
    is_plain[0] = True
    is_plain[~is_plain] = [not is_aside(row) for row in rows.take(places[~is_plain])]
    if numbers:  # "Total" may stand in place of an hour's number
        is_plain[1:] &= ~rows.column(numbers[0], places[1:]).matches(f"(?i)^({labels.TOTALS}):?$")
    return places[is_plain]


def filled_on(cells: Cells) -> Cells:
    """Each empty cell takes the text before it, as merged cells mean."""
    return cells.take(np.maximum.accumulate(np.arange(len(cells)) * cells.filled()))


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _columns(rows: list[list[str]]) -> list[Sequence[str]]:
    return list(itertools.zip_longest(*rows, fillvalue=""))


def _mostly(cells: Sequence[str], test: Callable[[str], bool]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    if len(present) > 12 and not any(map(test, present[:: len(present) // 12])):
        return False
    return bool(present) and 2 * sum(map(test, present)) >= len(present)


def _holds_numbers(cells: Cells) -> bool:
    if not cells.filled().any():
        return False
    spread = itertools.chain(cells[:: max(len(cells) // 30, 1)], cells)
    return _mostly(list(itertools.islice(itertools.filterfalse(is_missing, spread), 30)), is_number)


def is_header(row: list[str], numbers: list[int]) -> bool:
    """Whether a row has words where the table has numbers."""
    words = [_cell(row, column) for column in numbers]
    return bool(words) and not any(is_missing(word) or is_number(word) for word in words)


def _extent(
    sheet: Sheet, is_data: Callable[[list[str]], bool], numbers: list[int], stamp: int
) -> tuple[int, int]:
    """The first and last row of data. A title may hold a date too, but a header follows it."""
    rows = sheet.packed
    found = (place for place, row in enumerate(rows) if is_data(row))
    if (first := next(found, None)) is None:
        raise sheet.error(
            0, "holds no row with a date and a time", "Write them like 2024-03-31 18:30."
        )
    for place in range(first + 1, min(first + 40, len(rows) // 2)):
        row = rows[place]
        if is_header(row, numbers) and not is_data(row) and row not in rows[:first]:
            if sum(any(has_clock(c) or is_time(c) for c in each) for each in rows[first:place]) > 5:
                break  # so many times of day are a block of data, and no title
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


def _header_rows(rows: Rows, first: int, numbers: list[int]) -> tuple[int | None, int | None]:
    """The row that tells the columns apart best, and the one that holds only units, if any."""
    name_row = unit_row = None
    most = 0
    for place in range(first - 1, max(first - 1 - _HEADER_ROWS, -1), -1):
        row = rows[place]
        words = [word for column in numbers if (word := _cell(row, column))]
        units = sum(labels.unit_spelled(word) is not None for word in words)
        is_above_names = name_row == place + 1 and units == len(numbers) == len(words)
        if unit_row is None and (name_row is None or is_above_names) and 2 * units > len(words):
            unit_row = place
        elif len(set(words)) > most:
            name_row, most = place, len(set(words))
    if name_row is not None and unit_row is not None and len(rows[name_row]) < max(numbers):
        name_row = None
    return unit_row if name_row is None else name_row, unit_row


def _refuse_overflow(sheet: Sheet, kept: Integers, width: int) -> None:
    wide = kept[sheet.packed.widths[kept] > width]
    for place in wide[sheet.packed.take(wide, width).filled()].tolist():
        if any(map(is_number, (row := sheet.packed[place])[width:])):
            raise sheet.error(
                place,
                f"the row has {len(row)} cells, and the header {width}",
                "If a comma is both separator and decimal mark, save the file with semicolons.",
            )
