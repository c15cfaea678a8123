"""Takes apart a sheet that holds several tables, side by side or one below the other."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cosim import limits
from cosim.data import labels
from cosim.data.cells import Cells
from cosim.data.layout import Layout, is_header
from cosim.data.numbers import is_number
from cosim.data.sheet import Sheet
from cosim.data.stamps import is_date
from cosim.model.arrays import Integers

_TITLE_ROWS = 3


def split_tables(layout: Layout) -> list[Sheet]:
    """A sheet for each table, or none if the layout is one table."""
    tables = _side_by_side(layout) or _by_header(layout)
    return tables if len(tables) > 1 else []


def _side_by_side(layout: Layout) -> list[Sheet]:
    """A table begins with dates of its own, under the first table's heading or after a blank."""
    if not layout.dates:
        return []
    sheet, names, stamp = layout.sheet, layout.names, layout.dates[0]
    top = [cells[0] for cells in layout.cells]
    lefts = [0]
    for place in range(stamp + 2, len(top) - 1):
        is_apart = not (names[place - 1] or layout.cells[place - 1].filled().any())
        if (
            (is_apart or names[place] == names[stamp] != "")
            and is_date(top[place])
            and any(map(is_number, top[max(lefts[-1], stamp) + 1 : place]))
            and any(map(is_number, top[place + 1 :]))
            and not layout.cells[place].array.equals(layout.cells[stamp].array)
        ):
            lefts.append(place if is_apart else max(place - stamp, lefts[-1] + 1))
    if len(lefts) == 1:
        return []
    rows = np.arange(len(sheet.packed))
    return [sheet.part(rows, left, right) for left, right in pairwise([*lefts, len(top)])]


def _by_header(layout: Layout) -> list[Sheet]:
    """Blocks under the same names make one table, and each table gets the file's title."""
    sheet, stamp = layout.sheet, (layout.dates or layout.numbers or [0])[0]
    words = set(labels.plain(layout.names[stamp]).split())
    header = sheet.packed[layout.header]
    top = sheet.packed[max(layout.header - 50, 0) : layout.rows[0]]

    def is_new_header(row: list[str]) -> bool:
        name = labels.plain(row[stamp]) if stamp < len(row) else ""
        is_like = labels.says(name, labels.TIME) or not words.isdisjoint(name.split())
        named = [each for each in layout.numbers if each < len(row) and row[each]]
        return is_like and row not in top and is_header(row, named) and not any(map(is_date, row))

    heads = [(layout.header, header)]
    for aside in _asides(layout):
        rows = [(place, sheet.packed[place]) for place in aside]
        again = [each for each in rows if each[1] == header]
        heads += (again or [each for each in rows if is_new_header(each[1])])[:1]
    tables: dict[tuple[str, ...], list[range]] = {}
    for (first, row), (stop, _) in pairwise([*heads, (len(sheet.packed), [])]):
        names = tuple(labels.plain(cell) for cell in row if cell)
        tables.setdefault(names, []).append(range(first, stop))
    if len(tables) > limits.DATA_PARTS:
        cause = f"holds more than the limit of {limits.DATA_PARTS:,} tables"
        raise sheet.error(heads[-1][0], cause, "Split it.")
    if len(tables) == 1 or not any(layout.names):
        return []
    title = np.arange(layout.header)
    return [sheet.part(np.concatenate([title, *spans])) for spans in tables.values()]


def with_titles(layout: Layout) -> Layout:
    """The layout with the titles of its blocks, which may be all that tells two series apart."""
    if not 0 < len(asides := _asides(layout)) <= limits.DATA_PARTS:
        return layout
    rows, header = layout.sheet.packed, layout.sheet.packed[layout.header]
    titles = [[row for row in rows[each.start : each.stop] if row != header] for each in asides]
    count = min(max(map(len, titles)), _TITLE_ROWS)
    titles.insert(0, rows[max(layout.header - count, 0) : layout.header])
    texts = [" ".join(cell for row in title[-count:] for cell in row) for title in titles]
    undated = [" ".join(re.sub(r"\d+(?:[-/.:]\d+)+", "", text).split()) for text in texts]
    return replace(layout, titles=Cells.of(undated).take(_blocks(layout, asides)))


def dates_above(layout: Layout) -> Cells | None:
    """For each row, the date in the title of its block, if every such title has just one."""
    if len(asides := _asides(layout)) > limits.DATA_PARTS:
        return None
    dates: list[str] = []
    for title in (range(layout.rows[0])[-_TITLE_ROWS - 1 :], *asides):
        texts = (" ".join(row) for row in layout.sheet.packed[title.start : title.stop])
        words = " ".join(text for text in texts if not labels.says(text, labels.CLERICAL)).split()
        if len(found := set(filter(is_date, (word.strip(",;()") for word in words)))) != 1:
            return None
        dates += found
    return Cells.of(dates).take(_blocks(layout, asides))


def _blocks(layout: Layout, asides: list[range]) -> Integers:
    """The number of each row's block."""
    return np.searchsorted([each.stop for each in asides], layout.rows, side="right")


def _asides(layout: Layout) -> list[range]:
    """The runs of rows between the data."""
    rows = layout.rows
    return [range(rows[at] + 1, rows[at + 1]) for at in np.flatnonzero(np.diff(rows) > 1)]
