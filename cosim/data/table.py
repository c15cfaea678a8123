"""The general reader: a table with a row for each stamp, and perhaps for each channel."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cosim.data import labels
from cosim.data.channel import Channel
from cosim.data.groups import find_groups
from cosim.data.layout import Layout, filled_on, find_layout
from cosim.data.numbers import BadCell, decimal_mark, parse_numbers, unit_in_cells
from cosim.data.options import ReadOptions, option
from cosim.data.series import Column, to_channels
from cosim.data.sheet import Sheet
from cosim.data.stamp_columns import find_stamping
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array, Integers


def read_table(sheet: Sheet, options: ReadOptions) -> list[Channel]:
    layout = find_layout(sheet)

    def located(rows: Integers | None, error: BadCell) -> InputError:
        (problem,) = error.problems
        row = error.row if rows is None else rows[error.row]
        return sheet.error(layout.rows[row], problem.cause, problem.remedy)

    try:
        stamping, used = find_stamping(layout, options)
    except BadCell as error:
        raise located(None, error) from None
    numbers = [place for place in layout.numbers if place not in used]
    identities = [
        place for place in numbers if _is_identity(layout.names[place], layout.cells[place])
    ]
    if not (places := [place for place in numbers if place not in identities] or numbers):
        remedy = "Check the separator and the values."
        raise sheet.error(layout.rows[0], "no column holds numbers", remedy)
    columns, marks = [], _marks(sheet, layout, places, options)
    for place, name, mark in zip(places, _names(layout, places), marks, strict=True):
        try:
            columns.append(Column(name, _unit(layout, place), _numbers(layout.cells[place], mark)))
        except BadCell as error:
            nothing = np.full(len(layout.rows), np.nan)
            columns.append(Column(name, None, nothing, located(None, error)))
    instants = stamping.stamps.wall - np.nan_to_num(stamping.stamps.offset)
    title_unit = None if options.unit else _title_unit(layout, len(columns))
    channels = []
    for label, rows in find_groups(layout, [*layout.texts, *identities], instants).items():
        own = []
        for column in columns:
            name = label if label and len(columns) == 1 else f"{label} {column.name}".strip()
            part = replace(column, name=name, values=column.values[rows])
            is_money = len(columns) > 1 and labels.says(column.name, labels.MONEY)
            if not (part.unit or part.error or is_money):
                part = _with_unit_of_rows(replace(part, unit=title_unit), rows, layout)
            own.append(part)
        channels += to_channels(
            own, stamping.take(rows), options, sheet.file, partial(located, rows)
        )
    return channels


def _is_identity(name: str, cells: Sequence[str]) -> bool:
    """A meter's number, or the rows' own, is no measurement."""
    sample = [cell.strip("'=\"") for cell in cells[:50]]
    if labels.unit_in(name) or not all(cell.isdigit() for cell in sample):
        return False
    if labels.says(name, labels.COUNTER):
        return False
    is_counted = not name and len(sample) > 2 and sample[:3] in (["0", "1", "2"], ["1", "2", "3"])
    return is_counted or labels.says(name, labels.IDENTITY) or min(map(len, sample)) >= 10


def _names(layout: Layout, places: list[int]) -> list[str]:
    """Names that repeat take the heading above them, as under merged cells, or else a number."""
    names = [" ".join(layout.names[place].split()) or f"column {place + 1}" for place in places]
    if len(set(names)) < len(names) and layout.preamble:
        above = filled_on([*layout.preamble[-1], *[""] * len(layout.names)])
        headed = [f"{above[place]} {name}" for place, name in zip(places, names, strict=True)]
        names = headed if len(set(headed)) == len(headed) else names
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        names[position] = name if seen[name] == 1 else f"{name} #{seen[name]}"
    return names


def _marks(sheet: Sheet, layout: Layout, places: list[int], options: ReadOptions) -> list[str]:
    """Each column's decimal mark: by its own cells, or else by the others'. "?" if unknown."""
    if not sheet.separator:  # Excel's numbers were written here, with a point
        marks = [
            decimal_mark(cell for cell in layout.cells[place] if "," in cell) or "."
            for place in places
        ]
        return [
            {"point": ".", "comma": ","}.get(options.decimal or "", mark) if mark == "?," else mark
            for mark in marks
        ]
    if options.decimal:
        return ["." if options.decimal == "point" else ","] * len(places)
    own = [decimal_mark(layout.cells[place]) or "" for place in places]
    certain = {mark for mark in own if mark in (".", ",")}
    if not certain and sheet.separator != ";" and "?," not in own:
        certain = {"."}
    usual = certain.pop() if len(certain) == 1 else "?"
    return [mark if mark in (".", ",") else usual if mark else "." for mark in own]


def _numbers(cells: Sequence[str], mark: str) -> Array:
    if mark.startswith("?"):
        row = next(row for row, cell in enumerate(cells) if re.search("[.,]", cell))
        cause = f"the mark in {quote_value(cells[row])} may be for decimals or for thousands"
        raise BadCell(row, cause, f"Give {option('decimal')}: point or comma.")
    return parse_numbers(cells, mark)


def _unit(layout: Layout, place: int) -> str | None:
    own = labels.unit_spelled(layout.units[place]) or labels.unit_in(layout.names[place])
    return own or unit_in_cells(layout.cells[place][:100])


def _title_unit(layout: Layout, count: int) -> str | None:
    """The one electric unit above the table. One after a number, as in "9.8 kW", is a rating."""
    rows = [row for row in layout.preamble if count == 1 or labels.says(row[0], labels.UNIT)]
    texts = (re.sub(r"[0-9] ?\w+", "", cell) for cell in itertools.chain(*rows))
    units = {unit for text in texts if (unit := labels.unit_in(text)) and "W" in unit}
    return units.pop() if len(units) == 1 else None


def _with_unit_of_rows(column: Column, rows: Integers, layout: Layout) -> Column:
    """A unit from a column of units or of labels. A lone letter is a flag, unless headed "unit"."""
    for place in layout.texts:
        cells = layout.cells[place]
        texts = {cells[row] for row in rows.tolist()} - {""}
        if all(len(text) < 2 for text in texts) and not labels.says(
            layout.names[place], labels.UNIT
        ):
            continue
        units = sorted({labels.unit_spelled(text) or labels.unit_in(text) or "" for text in texts})
        if len(units) == 1 and all(units):
            return replace(column, unit=units[0])
        if units and all(units):
            cause = (
                f"the unit of {quote_value(column.name)} changes between rows: {', '.join(units)}"
            )
            return replace(column, error=InputError(cause, "Use one unit throughout."))
    return column
