"""One measured series, on the intervals that its file gives."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.model.arrays import Array, Integers
from cosim.model.clock import HOUR
from cosim.model.units import conversion, converts


@dataclass(frozen=True, eq=False)
class Channel:
    """Values over rising intervals that do not overlap, in seconds since 1970 in UTC.

    A value is an amount if `unit` is one of energy or volume, and else a mean; NaN is missing.
    `zone` is the file's own clock. `notes` say what was inferred, and are a run's warnings;
    `stated` says first which zone holds and then what a stamp marks, each with its reason. A column
    that cannot be read has an `error`, which is raised only if the column is used.
    """

    name: str
    unit: str | None
    starts: Array
    ends: Array
    values: Array
    file: Path
    notes: tuple[str, ...] = ()
    error: InputError | None = None
    zone: tzinfo | None = None
    stated: tuple[str, ...] = ()

    @cached_property
    def steps(self) -> tuple[Array, Array]:
        """Edges, and the values between them, with NaN in the holes."""
        holes = np.flatnonzero(self.starts[1:] > self.ends[:-1]) + 1
        edges = np.append(np.insert(self.starts, holes, self.ends[holes - 1]), self.ends[-1])
        return edges, np.insert(self.values, holes, np.nan)

    def rates(self, unit: str) -> tuple[Array, Array]:
        """As `steps`, with means in `unit`. Amounts are spread evenly, as kWh become kW."""
        edges, values = self.steps
        own = self.unit or ""
        if own != unit and unit and converts(own, f"({unit})*h"):
            return edges, values * (conversion(own, f"({unit})*h")[0] * HOUR / np.diff(edges))
        factor, offset = conversion(own, unit)
        return edges, values * factor + offset

    def missing(self) -> int:
        """The intervals without a value, with a hole counted in intervals like the one before."""
        holes = (self.starts[1:] - self.ends[:-1]) / (self.ends - self.starts)[:-1]
        return int(np.isnan(self.values).sum() + np.ceil(holes - 1e-6).sum())


def resample(edges: Array, values: Array, grid: Array | Integers) -> Array:
    """Time-weighted means of a step function between the instants of `grid`.

    `values` has a row for each interval between `edges`, and may have columns. Energy is conserved.
    A step that touches a NaN, or reaches outside the edges, is NaN.
    """
    first, last = np.searchsorted(edges, [grid[0], grid[-1]])
    if np.array_equal(edges[first : last + 1], grid):
        return values[first:last]
    cuts = np.union1d(edges[first:last], grid)
    rows = np.searchsorted(edges, cuts[:-1], side="right") - 1
    steps = np.searchsorted(grid, cuts[:-1], side="right") - 1
    shares = np.where(
        (rows >= 0) & (rows < len(values)), np.diff(cuts) / np.diff(grid)[steps], np.nan
    )
    weighted = (values[np.clip(rows, 0, len(values) - 1)].T * shares).T
    return np.add.reduceat(weighted, np.searchsorted(cuts, grid[:-1]), axis=0)
