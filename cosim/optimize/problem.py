"""A model as the matrices that solvers take, and what they answer."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass

import numpy as np

from cosim.model.arrays import Array, Integers, Mask


@dataclass(frozen=True)
class Problem:
    """Minimise costs·x + offset, for x and the rows of a sparse matrix within their bounds."""

    costs: Array
    offset: float
    lower: Array
    upper: Array
    integer: Mask
    row_starts: Integers
    columns: Integers
    factors: Array
    row_lower: Array
    row_upper: Array
    hints: Array | None = None  # NaN where there is none

    def admits(self, values: Array) -> bool:
        """Whether `values` keep to every bound and row, within solvers' tolerances."""
        count = len(self.row_lower)
        rows = np.repeat(np.arange(count), np.diff(self.row_starts))
        terms = self.factors * values[self.columns]
        sums = np.bincount(rows, terms, count)
        slack = 1e-5 * (1 + np.bincount(rows, np.abs(self.factors) + np.abs(terms), count))
        margin = 1e-5 * (1 + np.abs(values))
        return bool(
            np.all((sums >= self.row_lower - slack) & (sums <= self.row_upper + slack))
            and np.all((values >= self.lower - margin) & (values <= self.upper + margin))
        )


class Status(enum.StrEnum):
    OPTIMAL = "optimal"
    """Proven to be within the gap that was asked for."""
    TIME_LIMIT = "time_limit"
    """The best solution found in the time."""
    NO_SOLUTION = "no_solution"
    """None was found in the time, or the solver gave up. One may exist."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class Answer:
    status: Status
    values: Array | None = None
    objective: float = math.nan
    bound: float = -math.inf
    warm: bool = False
