"""A model as the matrices that solvers take, and what they answer."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, replace

import numpy as np

from cosim.model.arrays import Array, Integers, Mask

COMMON = -1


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
    parts: Integers | None = None  # of each column, or COMMON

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
    """How a solve ended.

    Attributes:
        OPTIMAL: The solution is proven to be within the gap that was asked for.
        TIME_LIMIT: The solution is the best that was found in the time.
        NO_SOLUTION: No solution was found in the time, or the solver gave up. One may exist.
        INFEASIBLE: The constraints cannot all hold. `Model.conflict` names some that clash.
        UNBOUNDED: The objective can be made as low as one likes.
    """

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    NO_SOLUTION = "no_solution"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class Answer:
    status: Status
    values: Array | None = None
    objective: float = math.nan
    bound: float = -math.inf
    warm: bool = False
    duals: Array | None = None  # of the rows, in the relaxation

    def is_within(self, gap: float) -> bool:
        """Whether it has values, and they are proven this close to the best."""
        distance = self.objective - self.bound
        return self.values is not None and distance <= gap * abs(self.objective) + 1e-9

    def or_better(self, other: Answer) -> Answer:
        """The better of two answers to one problem, with the higher of their bounds."""
        if self.values is None:
            return replace(other, bound=max(self.bound, other.bound))
        best = self if other.values is None or self.objective < other.objective else other
        status = Status.OPTIMAL if other.status is Status.OPTIMAL else Status.TIME_LIMIT
        return replace(best, status=status, bound=max(self.bound, other.bound))

    def judged(self, gap: float) -> Answer:
        return replace(self, status=Status.OPTIMAL) if self.is_within(gap) else self
