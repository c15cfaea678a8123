"""Finds the gaps that a run would meet, and fills them by a rule."""

from __future__ import annotations

from typing import Literal

import numpy as np

from cosim.data.channel import resample
from cosim.model.arrays import Array
from cosim.model.clock import DAY, Clock

GapRule = Literal["refuse", "zero", "hold", "interpolate", "previous_day"]
"""What to do about missing values within a run: refuse them, or fill them with 0, the last
known value, a straight line, or the values of 24 hours earlier.
"""


def gaps_within(
    edges: Array, values: Array, start: float, stop: float
) -> list[tuple[float, float]]:
    """The stretches of NaN that reach between two instants, each one whole."""
    changes = edges[np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))]
    return [
        (begin, end)
        for begin, end in changes.reshape(-1, 2).tolist()
        if begin < stop and end > start
    ]


def filled(edges: Array, values: Array, rule: GapRule, clock: Clock) -> tuple[Array, Array]:
    """The step function with its gaps within the run filled. Earlier ones stay."""
    grid = clock.edges(0, clock.steps)
    cuts = np.union1d(
        edges, grid[np.isnan(values[np.searchsorted(edges[1:-1], grid, side="right")])]
    )
    values = values[np.searchsorted(edges, cuts[:-1], side="right") - 1]
    known = np.flatnonzero(~np.isnan(values))
    rows = np.flatnonzero(np.isnan(values) & (cuts[1:] > grid[0]) & (cuts[:-1] < grid[-1]))
    middles = (cuts[1:] + cuts[:-1]) / 2
    if rule == "zero" or not len(known):
        values[rows] = 0.0
    elif rule == "interpolate":
        values[rows] = np.interp(middles[rows], middles[known], values[known])
    else:
        held = values[known[np.maximum(np.searchsorted(known, rows) - 1, 0)]]
        for row, fallback in zip(rows, held, strict=True):
            earlier = (
                resample(cuts, values, cuts[row : row + 2] - DAY)[0]
                if rule == "previous_day"
                else np.nan
            )
            values[row] = fallback if np.isnan(earlier) else earlier
    return cuts, values
