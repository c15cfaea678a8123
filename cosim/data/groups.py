"""Takes apart several channels that share one column of values."""

from __future__ import annotations

import numpy as np

from cosim.data import labels
from cosim.data.cells import Cells, rows_by_code
from cosim.data.layout import Layout
from cosim.model.arrays import Array, Integers

Groups = dict[str, Integers]


def find_groups(layout: Layout, candidates: list[int], times: Array) -> Groups:
    """The rows of each channel, by the columns of labels that tell repeated stamps apart."""
    count = len(times)
    columns = [layout.cells[place] for place in candidates]
    # Sensors' events seldom share a stamp, so their column has to be known by its name.
    sensors = [labels.says(layout.names[place], labels.SENSOR) for place in candidates]
    if layout.titles is not None:
        columns, sensors = [*columns, layout.titles], [*sensors, False]
    places = [
        place for place, cells in enumerate(columns) if 1 < len(cells.distinct()[0]) <= count // 2
    ]
    chosen = [columns[place] for place in places if sensors[place]]

    def repeats(columns: list[Cells]) -> int:
        return sum(
            int(np.sum(np.diff(np.sort(times[rows])) == 0))
            for rows in _by_label(columns, count).values()
        )

    left = repeats(chosen) if places else 0
    while left >= 0.1 * count:
        fewest, best = min((repeats([*chosen, columns[place]]), place) for place in places)
        if left - fewest < 0.1 * count:  # a clock change alone repeats a few stamps
            break
        chosen.append(columns[best])
        left = fewest
    groups = _by_label(chosen, count)
    return _with_registers_joined(groups, times) if chosen else groups


def _by_label(columns: list[Cells], count: int) -> Groups:
    if not columns:
        return {"": np.arange(count)}
    rest = (*(each.array for each in columns[1:]), Cells.of([" "]).array[0])
    names, codes = columns[0].apply("binary_join_element_wise", *rest).distinct()
    return dict(zip(names, rows_by_code(codes), strict=True))


def _with_registers_joined(groups: Groups, times: Array) -> Groups:
    """Labels that differ in their last word and never share a stamp, as day and night, are one."""
    families: dict[str, list[str]] = {}
    for label in groups:
        is_numbered = label[-1:].isdigit() and label.rpartition(" ")[2].isdigit()
        families.setdefault(label if is_numbered else label.rpartition(" ")[0], []).append(label)
    joined = {}
    for stem, family in families.items():
        stamps = np.concatenate([np.unique(times[groups[label]]) for label in family])
        if (
            stem
            and stem not in groups
            and len(family) > 1
            and len(np.unique(stamps)) == len(stamps)
        ):
            joined[stem] = np.sort(np.concatenate([groups[label] for label in family]))
        else:
            joined |= {label: groups[label] for label in family}
    return joined
