"""Finds a column's unit: in its header or cells, in a column of units, or in a title or legend."""

from __future__ import annotations

import re
from itertools import chain

from cosim.data import labels
from cosim.data.layout import Layout
from cosim.data.numbers import is_missing, unit_in_cells
from cosim.model.arrays import Integers

_UNIT_PHRASE = r"\b(?:in|en) \S+(?: per \S+)?|[\[(][^\[\]()\d]+[\])]"


def own_unit(layout: Layout, place: int) -> str | None:
    own = labels.unit_spelled(layout.units[place]) or labels.unit_in(layout.names[place])
    return own or unit_in_cells(layout.cells[place][:100])


def remarked_units(layout: Layout, places: list[int]) -> list[str | None]:
    """For each column, its unit by a row of the title or a legend, or else the title's one unit."""
    remarks = [layout.sheet.packed[row] for row in layout.remarks]
    title = remarks[: layout.header]
    if in_row := _row_of_units(title, places):
        return in_row
    legend = _legend(remarks)
    is_bare = not any(own_unit(layout, place) for place in places)
    in_legend = [legend.get(layout.names[place]) for place in places]
    common = None if any(in_legend) else _title_unit(title, len(places) == 1, is_bare)
    return [
        unit or (common if len(places) == 1 or may_be_in(layout.names[place], common) else None)
        for place, unit in zip(places, in_legend, strict=True)
    ]


def may_be_in(name: str, unit: str | None) -> bool:
    """Whether a unit for the whole table can be a column's. It is not that of a cost or a time."""
    is_cost = labels.says(name, labels.MONEY) and "/" not in (unit or "")
    return not (is_cost or labels.says(name, labels.DURATION))


def _row_of_units(title: list[list[str]], places: list[int]) -> list[str | None]:
    """From a row such as "unit,°C,%", which has a cell above each column."""
    for row in title:
        if labels.UNIT.fullmatch(labels.plain(row[0])) and len(row) > max(places):
            texts = [row[place] for place in places]
            if all(texts) and any(units := [labels.unit_spelled(text) for text in texts]):
                return units
    return []


def _legend(remarks: list[list[str]]) -> dict[str, str]:
    """Units by name, from "P: power (W)", "P in W", or "units P: W"."""
    legend: dict[str, str] = {}
    for cell in chain.from_iterable(row[:50] for row in remarks):
        if entry := re.match(
            r"[#\s]*(?:[Uu]nits?: )?(.{1,80}?)(?::| =| in(?= )|  )(.*)", cell[:300]
        ):
            key, rest = entry[1].strip(), entry[2]
            # After a number, a unit is that of a figure.
            unit = labels.unit_spelled(rest) or labels.unit_in(
                re.sub(r"[0-9] ?[kM]?W\w*", "", rest)
            )
            if unit:
                legend |= dict.fromkeys(
                    key.split()[-2:] if labels.says(key, labels.UNIT) else [key], unit
                )
    return legend


def _title_unit(title: list[list[str]], is_alone: bool, is_bare: bool) -> str | None:
    """The one electric unit above the table. One after a number, as in "9.8 kW", is a rating.

    For several columns, it has to be given as a unit; or, if none of them has its own, as "in kWh"
    or "(kWh)".
    """
    cells = chain(*(row for row in title if is_alone or labels.says(row[0], labels.UNIT)))
    phrases = (re.findall(_UNIT_PHRASE, " ".join(row)) for row in title if is_bare)
    texts = (re.sub(r"[0-9] ?\w+", "", text).rstrip(".") for text in chain(cells, *phrases))
    units = {unit for text in texts if (unit := labels.unit_in(text)) and "W" in unit}
    return units.pop() if len(units) == 1 else None


def units_of_rows(layout: Layout, rows: Integers) -> dict[int, list[str]]:
    """The columns that name units, and those units. A lone letter is a flag, unless so headed."""
    found = {}
    for place in layout.texts:
        texts = layout.cells[place].take(rows).distinct()[0]
        named = [text for text in texts[:1000] if not is_missing(text)]
        if any(len(text) > 1 for text in named) or labels.says(layout.names[place], labels.UNIT):
            units = sorted(
                {labels.unit_spelled(text) or labels.unit_in(text) or "" for text in named}
            )
            if units and all(units):
                found[place] = units
    return found
