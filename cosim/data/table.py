"""The general reader: a table with a row for each stamp, and perhaps for each channel."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cosim.data import labels
from cosim.data.blocks import split_tables, with_titles
from cosim.data.cells import Cells, release_memory
from cosim.data.channel import Channel
from cosim.data.groups import find_groups
from cosim.data.layout import Layout, filled_on, find_layout
from cosim.data.numbers import BadCell, decimal_mark, parse_numbers
from cosim.data.options import ReadOptions, option
from cosim.data.parts import read_parts
from cosim.data.series import Column, to_channels
from cosim.data.sheet import Sheet
from cosim.data.stamp_columns import find_stamping
from cosim.data.table_units import may_be_in, own_unit, remarked_units, units_of_rows
from cosim.data.totals import without_totals
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array, Integers


def read_table(sheet: Sheet, options: ReadOptions) -> list[Channel]:
    """Read a sheet by the general rules of docs/your-data.md.

    A reader of a layout calls it after adding what that layout leaves unsaid, such as a header.

    Args:
        sheet: One table or several, with any title and footer.
        options: What the user, or the reader, knows beyond the file.

    Returns:
        A channel for each series. A name that comes again gets a number, as in "kWh #2".

    Raises:
        InputError: The sheet holds no table, or its stamps cannot be read.
    """
    if not sheet.head:
        raise InputError("is empty", "Check that the export was complete.", file=sheet.file)
    layout = find_layout(sheet)
    if not (tables := split_tables(layout)):
        return _read(layout, options)
    marks = {decimal_mark(layout.cells[place]) for place in layout.numbers} & {".", ","}
    if len(marks) == 1 and sheet.separator and not options.decimal:  # a short table may not tell
        options = options.model_copy(update={"decimal": "point" if "." in marks else "comma"})
    channels = read_parts(
        (f"table {number}", len(each.packed), partial(_read_alone, each, options))
        for number, each in enumerate(tables, 1)
    )
    names = _numbered([each.name for each in channels])
    return [replace(each, name=name) for each, name in zip(channels, names, strict=True)]


def _read_alone(sheet: Sheet, options: ReadOptions) -> list[Channel]:
    return _read(find_layout(sheet), options)


def _read(layout: Layout, options: ReadOptions) -> list[Channel]:
    sheet, layout = layout.sheet, with_titles(layout)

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
    remarked = [None] * len(places) if options.unit else remarked_units(layout, places)
    for place, name, mark in zip(places, _names(layout, places), marks, strict=True):
        try:
            values = _numbers(layout.cells[place], mark)
            columns.append(Column(name, own_unit(layout, place), values))
        except BadCell as error:
            nothing = np.full(len(layout.rows), np.nan)
            columns.append(Column(name, None, nothing, located(None, error)))
    groups = find_groups(layout, [*layout.texts, *identities], stamping.stamps.instants)
    # The texts of stamps and numbers are done with, and would double the memory from here on.
    layout.cells[:] = [
        cells if at in layout.texts else Cells.of([]) for at, cells in enumerate(layout.cells)
    ]
    release_memory()
    channels = []
    for label, rows in groups.items():
        texts = [layout.cells[place].take(rows) for place in layout.texts]
        kept, when = without_totals(
            stamping.take(rows), [each.values[rows] for each in columns], texts
        )
        rows = rows[kept]
        own, units = [], units_of_rows(layout, rows)
        for place, column, unit in zip(places, columns, remarked, strict=True):
            name = label if label and len(columns) == 1 else f"{label} {column.name}".strip()
            part = replace(column, name=name, values=column.values[rows])
            if not (part.unit or part.error):
                named = units.get(place + 1) or next(iter(units.values()), [])
                is_other = len(columns) > 1 and not all(
                    may_be_in(column.name, each) for each in named
                )
                part = _with_unit(part, [unit] if is_other or not named else named)
            own.append(part)
        channels += to_channels(own, when, options, sheet.file, partial(located, rows))
    return channels


def _with_unit(column: Column, units: Sequence[str | None]) -> Column:
    if len(units) == 1:
        return replace(column, unit=units[0])
    listed = ", ".join(map(str, units))
    cause = f"the unit of {quote_value(column.name)} changes between rows: {listed}"
    return replace(column, error=InputError(cause, "Use one unit throughout."))


def _is_identity(name: str, cells: Sequence[str]) -> bool:
    """A meter's number, or the rows' own, is no measurement."""
    sample = [cell.strip("'=\"") for cell in cells[:50]]
    if labels.unit_in(name) or not all(cell.isdigit() for cell in sample):
        return False
    if labels.says(name, labels.COUNTER):
        return False
    is_counted = (
        name in ("", "#") and len(sample) > 2 and sample[:3] in (["0", "1", "2"], ["1", "2", "3"])
    )
    return is_counted or labels.says(name, labels.IDENTITY) or min(map(len, sample)) >= 10


def _names(layout: Layout, places: list[int]) -> list[str]:
    """Names that repeat take the heading above them, as under merged cells, or else a number."""
    names = [" ".join(layout.names[place].split()) or f"column {place + 1}" for place in places]
    if len(set(names)) < len(names) and layout.header:
        above = filled_on(
            Cells.of(layout.sheet.packed[layout.header - 1] + [""] * len(layout.names))
        )
        headed = [f"{above[place]} {name}" for place, name in zip(places, names, strict=True)]
        names = headed if len(set(headed)) == len(headed) else names
    return _numbered(names)


def _numbered(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        names[position] = name if seen[name] == 1 else f"{name} #{seen[name]}"
    return names


def _marks(sheet: Sheet, layout: Layout, places: list[int], options: ReadOptions) -> list[str]:
    """Each column's decimal mark: by its own cells, or else by the others'. "?" if unknown."""
    if not sheet.separator:  # Excel's numbers were written here, with a point
        marks = [
            decimal_mark(cells.take(np.flatnonzero(cells.matches(",")))) or "."
            for cells in (layout.cells[place] for place in places)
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
