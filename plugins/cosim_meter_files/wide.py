"""Tables with a row for each day and a column for each time of day, such as Ausgrid's."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from unicodedata import normalize

import numpy as np

import cosim
from cosim import Array, Integers, quote_value
from cosim.data import (
    BadCell,
    Channel,
    ReadOptions,
    Sheet,
    is_date,
    parse_stamps,
    stated_time,
    unit_in,
    unit_spelled,
)
from cosim_meter_files.days import DAY, find_mark, located, place, read_numbers, refuse_other_kinds
from cosim_meter_files.time_columns import TimeColumns, find_time_columns

_AUSGRID_COLUMNS = {"customer", "generator capacity", "consumption category"}
_SUMMARY = re.compile(
    r"\b(?:totals?|sum|mean|average|min|max|peak|quality|status)\b", re.IGNORECASE
)
_NUMBERED = "numbered columns are read as the periods of a day; if they are series, name them"


@dataclass(frozen=True)
class _Body:
    """The rows of data: their places in the sheet, and their cells, as wide as the header."""

    rows: list[int]
    cells: list[list[str]]

    def column(self, position: int) -> list[str]:
        return [cells[position] for cells in self.cells]


def read(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """A channel for each set of labels that tells the rows of one date apart."""
    if (times := find_time_columns(sheet)) is None:
        return None
    header = [" ".join(cell.lower().replace("_", " ").split()) for cell in sheet.rows[times.row]]
    others = sorted(set(range(len(header))) - set(times.places))
    if (dated := _date_column(sheet, times.row, others)) is None:
        if times.is_numbered:
            return None
        remedy = "Add one, with dates like 2024-03-31."
        raise sheet.error(times.row, "the columns are times of day, and none holds dates", remedy)
    others.remove(dated)
    refuse_other_kinds(options)
    said = stated_time(sheet, range(times.row), [sheet.rows[times.row][dated]], options)
    try:
        edges = times.edges(options.stamp or ("end" if said.at_end else None))
    except cosim.InputError as error:
        raise located(sheet, times.row, error) from None
    body = _body(sheet, times, dated)
    is_ausgrid = _AUSGRID_COLUMNS.issubset(header)
    days = _days(sheet, body, dated, options.date_order or ("dmy" if is_ausgrid else None))
    zone = said.zone or options.zone(cosim.parse_zone("Australia/Sydney") if is_ausgrid else None)
    assumed = f"the file states no zone, so the days are taken to be those of {zone}"
    sources = (said.sources[0] if said.zone else assumed, _first_column(times, edges))
    labels = _ausgrid_labels(body, header) if is_ausgrid else _labels(body, header, others, days)
    stated = times.unit or ("kWh" if is_ausgrid else options.unit or _unit_above(sheet, times.row))
    values_of = itemgetter(*times.places)
    mark = find_mark(sheet, map(values_of, body.cells), options)
    # Customers mostly have the same days.
    placed = lru_cache(8)(lambda own_days: place(np.array(own_days), edges, zone))

    channels = []
    for name, members in _groups(body, labels).items():
        own = _Body([body.rows[each] for each in members], [body.cells[each] for each in members])
        unit = _unit_in_rows(sheet, own, header, others) or stated
        table = read_numbers(sheet, own.rows, list(map(values_of, own.cells)), mark)
        own_days, table = _in_order(sheet, own.rows, days[members], table)
        placement = placed(tuple(own_days.tolist()))
        values, notes = placement.spread(table, unit)
        if times.is_numbered:
            notes += (_NUMBERED,)
        if repeats := len(members) - len(own_days):
            notes += (f"{repeats} rows that repeat another were dropped",)
        starts, ends = placement.starts, placement.ends
        channel = Channel(name, unit, starts, ends, values, sheet.file, (*said.notes, *notes))
        channels.append(replace(channel, zone=zone, stated=sources))
    return channels


def _first_column(times: TimeColumns, edges: Integers) -> str:
    """Shows the user which end of their intervals the columns are named by."""
    start, end = (f"{edge % DAY // 3600:02d}:{edge % 3600 // 60:02d}" for edge in edges[:2])
    return f"the first column of times, {quote_value(times.times[0])}, covers {start} to {end}"


def _date_column(sheet: Sheet, header: int, candidates: list[int]) -> int | None:
    """The first column of dates that changes: one that does not may be the day of the export."""
    below = sheet.rows[header + 1 :]
    sample = below[:3] + below[:: max(len(below) // 20, 1)]
    dates = {
        position: {row[position] for row in sample if any(map(is_date, row[position:][:1]))}
        for position in candidates
    }
    dated = [position for position in candidates if dates[position]]
    return min(dated, key=lambda position: len(dates[position]) == 1, default=None)


def _body(sheet: Sheet, times: TimeColumns, dated: int) -> _Body:
    """The rows from the first date to the last, less any repeat of the title and the header."""
    top, width = sheet.rows[: times.row + 1], len(sheet.rows[times.row])
    body = _Body([], [])
    for row, cells in enumerate(sheet.rows[times.row + 1 :], times.row + 1):
        if cells in top:
            continue
        if any(re.search("[0-9]", cell) for cell in cells[width:]):
            raise sheet.error(
                row,
                f"the row has {len(cells)} cells, and the header {width}",
                "If a comma is both separator and decimal mark, save the file with semicolons.",
            )
        body.rows.append(row)
        body.cells.append(cells if len(cells) >= width else cells + [""] * (width - len(cells)))

    def is_data(position: int) -> bool:
        """One with a damaged date must not pass for a row of units, or a footer of totals."""
        cells = body.cells[position]
        has_values = any(re.match("[-.,]?[0-9]", cells[each]) for each in times.places)
        is_summary = any(map(_SUMMARY.match, cells[: times.places[0]]))
        return is_date(cells[dated]) or (has_values and not is_summary)

    if not (data := list(filter(is_data, range(len(body.rows))))):
        raise sheet.error(times.row, "no day follows this header", "Put the header first.")
    kept = slice(data[0], data[-1] + 1)
    return _Body(body.rows[kept], body.cells[kept])


def _days(sheet: Sheet, body: _Body, dated: int, order: str | None) -> Integers:
    """Each row's midnight, in wall seconds."""
    cells = body.column(dated)
    distinct = list(dict.fromkeys(cells))
    try:
        wall = parse_stamps(distinct, order).wall
        for position in np.flatnonzero(wall % DAY)[:1]:
            cause = f"{quote_value(distinct[position])} has a time of day, and so have the columns"
            raise BadCell(int(position), cause, "Give the date alone.")
    except BadCell as error:
        raise located(sheet, body.rows[cells.index(distinct[error.row])], error) from None
    by_text = dict(zip(distinct, wall.tolist(), strict=True))
    return np.array([by_text[cell] for cell in cells], dtype=np.int64)


def _ausgrid_labels(body: _Body, header: list[str]) -> list[int]:
    customer, category = header.index("customer"), header.index("consumption category")
    return [customer, category] if len(set(body.column(customer))) > 1 else [category]


def _labels(body: _Body, header: list[str], others: list[int], days: Integers) -> list[int]:
    """The fewest columns, the leftmost by preference, that tell the rows of one date apart."""
    dates = days.tolist()
    columns = {each: body.column(each) for each in others if not _SUMMARY.search(header[each])}
    if len(set(dates)) > 1:  # a label comes back on another day, as a row's number does not
        columns = {each: cells for each, cells in columns.items() if len(set(cells)) < len(cells)}

    def distinct(positions: list[int]) -> int:
        return len(set(zip(dates, *(columns[each] for each in positions), strict=True)))

    chosen, most = list(columns), distinct(list(columns))
    for position in reversed(columns):
        if distinct(fewer := [each for each in chosen if each != position]) == most:
            chosen = fewer
    return chosen


def _groups(body: _Body, labels: list[int]) -> dict[str, list[int]]:
    """The rows of each name. Letter case and Unicode form make no new name."""
    groups = defaultdict(list)
    spellings: dict[str, str] = {}
    for position, cells in enumerate(body.cells):
        name = " ".join(cells[each] for each in labels).strip() or "value"
        groups[spellings.setdefault(normalize("NFKC", name).casefold(), name)].append(position)
    return groups


def _unit_named(text: str) -> str | None:
    """The unit in a label, unless it is that of a figure, as in "Roof, 4 kW"."""
    return None if re.search(r"[0-9] ?[kKM]?W", text) else unit_spelled(text) or unit_in(text)


def _unit_above(sheet: Sheet, header: int) -> str | None:
    """The one electric unit that the title, or a row of units below the header, names."""
    below = [row for row in sheet.rows[header + 1 : header + 2] if not any(map(is_date, row))]
    units = set(map(_unit_named, chain.from_iterable([*sheet.rows[:header], *below])))
    electric = {unit for unit in units if unit and "W" in unit}
    return electric.pop() if len(electric) == 1 else None


def _unit_in_rows(sheet: Sheet, own: _Body, header: list[str], others: list[int]) -> str | None:
    for position in others:
        texts = own.column(position)
        # Elsewhere, a single letter is a flag rather than watts or amperes.
        shortest = 1 if header[position].startswith(("unit", "uom")) else 2
        units = {text: _unit_named(text) if len(text) >= shortest else None for text in set(texts)}
        if None in units.values():
            continue
        for row, text in zip(own.rows, texts, strict=True):
            if units[text] != units[texts[0]]:
                raise sheet.error(row, f"the unit changes to {units[text]}", "Keep one unit.")
        return units[texts[0]]
    return None


def _in_order(
    sheet: Sheet, rows: list[int], days: Integers, table: Array
) -> tuple[Integers, Array]:
    """The days rising, each once. A day that comes twice must say the same."""
    distinct, firsts, positions = np.unique(days, return_index=True, return_inverse=True)
    for row in np.flatnonzero(firsts[positions] != np.arange(len(days))):
        first = firsts[positions[row]]
        if not np.array_equal(table[row], table[first], equal_nan=True):
            raise sheet.error(
                rows[row],
                f"the date is on line {sheet.lines[rows[first]]} too, with other values",
                "Correct the date, or add a column that tells the series apart.",
            )
    return distinct, table[firsts]
