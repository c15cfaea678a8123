"""Takes apart several channels that share one column of values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cosim.data import labels
from cosim.data.layout import Layout
from cosim.model.arrays import Array, Integers

Groups = dict[str, Integers]


def find_groups(layout: Layout, candidates: list[int], times: Array) -> Groups:
    """The rows of each channel, by the columns of labels that tell repeated stamps apart."""
    count = len(times)
    places = [place for place in candidates if 1 < len(set(layout.cells[place])) <= count // 2]
    # Sensors' events seldom share a stamp, so their column has to be known by its name.
    chosen = [
        layout.cells[place] for place in places if labels.says(layout.names[place], labels.SENSOR)
    ]

    def repeats(columns: list[Sequence[str]]) -> int:
        return sum(
            len(rows) - len(np.unique(times[rows])) for rows in _by_label(columns, count).values()
        )

    left = repeats(chosen)
    while places and left:
        fewest, best = min((repeats([*chosen, layout.cells[place]]), place) for place in places)
        if left - fewest < 0.1 * count:  # a clock change alone repeats a few stamps
            break
        chosen.append(layout.cells[best])
        left = fewest
    return _with_registers_joined(_by_label(chosen, count), times)


def _by_label(columns: list[Sequence[str]], count: int) -> Groups:
    if not columns:
        return {"": np.arange(count)}
    groups: dict[str, list[int]] = {}
    for row, parts in enumerate(zip(*columns, strict=True)):
        groups.setdefault(" ".join(parts), []).append(row)
    return {label: np.array(rows) for label, rows in groups.items()}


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
