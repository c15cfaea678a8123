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
    """One series of measurements, on the time intervals that its file gives.

    The intervals are in order and do not overlap, but there may be holes between them.

    Attributes:
        name: The name of the series, usually its column's header.
        unit: The unit of the values, or None if it is not known.
        starts: The start of each interval, in seconds since 1970 in UTC.
        ends: The end of each interval, in the same seconds.
        values: A value for each interval, with NaN where it is missing. It is the interval's total
            if `unit` is one of energy or volume, and otherwise its mean.
        file: The file that the series came from.
        notes: What the reader had to infer. A run shows these as warnings.
        error: Why the column could not be read, if so. It is raised only if the column is used.
        zone: The time zone of the file's own clock.
        stated: Sentences that say which zone applies and what a time stamp marks, and why.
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
        """The series as a step function, `(edges, values)`, with NaN for each hole.

        The edges are in seconds since 1970 in UTC, and there is one more of them than of values.
        """
        holes = np.flatnonzero(self.starts[1:] > self.ends[:-1]) + 1
        edges = np.append(np.insert(self.starts, holes, self.ends[holes - 1]), self.ends[-1])
        return edges, np.insert(self.values, holes, np.nan)

    def rates(self, unit: str) -> tuple[Array, Array]:
        """Return the series as a step function of means in a given unit.

        Args:
            unit: The unit to convert to. If it is a rate of the channel's unit, as kW is of kWh,
                each total is spread evenly over its interval.

        Returns:
            `(edges, values)`, as `steps` has them.

        Raises:
            InputError: The channel's unit does not convert to `unit`.
        """
        edges, values = self.steps
        own = self.unit or ""
        if own != unit and unit and converts(own, f"({unit})*h"):
            return edges, values * (conversion(own, f"({unit})*h")[0] * HOUR / np.diff(edges))
        factor, offset = conversion(own, unit)
        return edges, values * factor + offset

    def missing(self) -> int:
        """Return the number of intervals that have no value.

        A hole counts as the number of intervals that would fill it, each as long as the one before.
        """
        holes = (self.starts[1:] - self.ends[:-1]) / (self.ends - self.starts)[:-1]
        return int(np.isnan(self.values).sum() + np.ceil(holes - 1e-6).sum())


def resample(edges: Array, values: Array, grid: Array | Integers) -> Array:
    """Average a step function over the steps of another time grid, so that energy is conserved.

    Args:
        edges: The rising times that bound the function's intervals, in s.
        values: The mean in each interval, with the shape (intervals,) or (intervals, columns).
        grid: The rising times that bound the new steps, in s.

    Returns:
        The time-weighted means, with a row for each new step. A step that overlaps a NaN, or
        reaches outside `edges`, is NaN.

    Example:
        >>> resample(np.array([0, 900, 3600]), np.array([4.0, 0.0]), np.array([0, 1800, 3600]))
        array([2., 0.])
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
