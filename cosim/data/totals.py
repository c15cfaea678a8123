"""Finds the rows of a series that are totals of its other rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cosim.data import labels
from cosim.data.cells import Cells
from cosim.data.timeline import Stamping
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY, HOUR


def without_totals(
    stamping: Stamping, columns: list[Array], texts: list[Cells]
) -> tuple[Integers, Stamping]:
    """The rows that are no totals, and their stamping.

    A total spans other rows, is marked in one of `texts`, has its day's sum or mean, or is the last
    row and has the sum of all others.
    """
    totals = _day_sums(stamping.stamps.wall, columns[0])
    if stamping.lengths is not None:
        totals |= _spanning(stamping.stamps.instants, stamping.lengths)
    for cells in texts:
        marked = cells.matches(rf"(?i)^(day |daily |month |monthly )?({labels.TOTALS}):?$")
        if 4 * np.count_nonzero(marked) < len(marked):
            totals |= marked
    if len(totals) > 12:  # among fewer rows, one may equal the sum of the others by chance
        totals[-1] |= any(_is_sum(values[-1], values[:-1][~totals[:-1]]) for values in columns)
    rows = np.flatnonzero(~totals)
    if not totals.any():
        return rows, stamping
    note = f"{np.count_nonzero(totals)} rows that are totals of others were left out"
    return rows, replace(stamping.take(rows), notes=(*stamping.notes, note))


def _is_sum(value: float, others: Array) -> bool:
    """It has to stand out too, or a lamp that was on twice would pass for a total."""
    stands_out = abs(value) > 3 * np.nanmax(np.abs(others), initial=0)
    return bool(stands_out and np.isclose(np.nansum(others), value, rtol=1e-3, atol=0))


def _spanning(starts: Array, lengths: Array) -> Mask:
    usual = np.median(lengths)
    # An end that is an hour out comes of a clock change.
    is_long = (lengths >= 2 * usual) & (np.abs(lengths - usual - HOUR) > 60)
    if usual <= 0 or not is_long.any():
        return np.zeros(len(starts), dtype=bool)
    short = np.append(np.sort(starts[~is_long]), np.inf)
    first, last = np.searchsorted(short, [starts, starts + lengths])
    # A row that fills the place before the next one only has a wrong end.
    is_in_turn = np.abs(short[first] - starts - usual) <= 60
    spans = is_long & (last - first >= 2) & ~is_in_turn
    return np.asarray(spans | (spans.any() & is_long & (lengths >= DAY - HOUR)))


def _day_sums(wall: Array, values: Array) -> Mask:
    """Rows out of step, at a second midnight or just before one, with their day's sum or mean."""
    found = np.zeros(len(wall), dtype=bool)
    midnights = np.flatnonzero(wall % DAY == 0)
    _, codes, counts = np.unique(wall[midnights], return_inverse=True, return_counts=True)
    late = np.flatnonzero(wall % DAY >= DAY - 60)
    is_out_of_step = len(late) and np.median(wall % 300) == 0
    if len(rows := np.append(midnights[counts[codes] > 1], late if is_out_of_step else late[:0])):
        days = ((wall - wall.min() // DAY * DAY) // DAY).astype(np.int64)
        others = np.bincount(days)[days[rows]] - 1
        rest = np.bincount(days, np.nan_to_num(values))[days[rows]] - values[rows]
        fits = np.isclose([rest, rest / np.maximum(others, 1)], values[rows], rtol=2e-3, atol=0)
        rows = rows[fits.any(axis=0) & (rest != 0) & (others >= 12)]
        # Two that fit in one day only repeat each other.
        found[rows] = np.bincount(days[rows])[days[rows]] == 1
    return found
