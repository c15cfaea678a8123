"""Solves a problem of many like parts that meet in a few rows, in time linear in the parts.

At given prices on the common rows, each part can be solved alone. That gives a Lagrangian bound,
and values that break those rows. The parts are then dealt into batches, which are solved in turn
with the common rows. Earlier batches keep their solutions, and those still to come are taken to
change as the present one does. So each batch makes up for the errors of the earlier ones, and the
last is exact. The batches' mean prices give the next bound.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from cosim.model.arrays import Array, Integers
from cosim.optimize.problem import COMMON, Answer, Problem, Status

FEWEST_PARTS = 40
_BATCH_COLUMNS = 15_000
_FEWEST_IN_A_BATCH = 10
_PASSES = 3
Solve = Callable[[Problem, float, float], Answer]


def solve_in_parts(problem: Problem, deadline: float, gap: float, solve: Solve) -> Answer:
    """The best that a few passes find. It has no solution if the problem is not of this kind."""
    best = Answer(Status.NO_SOLUTION)
    if problem.parts is None or len(np.unique(problem.parts)) <= FEWEST_PARTS:
        return best
    whole = _Whole(problem, problem.parts, deadline, solve)
    if not whole.has_few_common_rows:
        return best
    try:
        values, bound = whole.alone(whole.first_prices())
        for turn in range(_PASSES):
            values, prices = whole.in_turn(whole.batches(turn), values, gap)
            objective = float(values @ problem.costs) + problem.offset
            best = best.or_better(Answer(Status.TIME_LIMIT, values, objective, bound))
            if not best.is_within(gap):
                best = replace(best, bound=max(best.bound, whole.alone(prices)[1]))
            if best.is_within(gap):
                break
    except _NoSolution:
        pass
    return best


class _NoSolution(Exception):
    """A batch has none, or the time is up."""


class _Whole:
    def __init__(self, problem: Problem, parts: Integers, deadline: float, solve: Solve) -> None:
        self._problem, self._parts, self._deadline, self._solve = problem, parts, deadline, solve
        count = len(problem.row_lower)
        entries = problem.factors, problem.columns, problem.row_starts
        self._matrix = sparse.csr_array(entries, shape=(count, len(parts)))
        rows = np.repeat(np.arange(count), np.diff(problem.row_starts))
        self._row_parts = np.full(count, COMMON)
        self._row_parts[rows] = parts[problem.columns]
        self._row_parts[rows[self._row_parts[rows] != parts[problem.columns]]] = COMMON
        self._common_rows = np.flatnonzero(self._row_parts == COMMON)
        self._common_columns = np.flatnonzero(parts == COMMON)
        self._links = self._matrix[self._common_rows]
        self._numbers = np.unique(parts[parts != COMMON])
        self.has_few_common_rows = len(self._common_rows) <= 10 * count / len(self._numbers)

    def batches(self, turn: int) -> list[Integers]:
        """The parts in random batches, so that each is like the whole."""
        count = min(len(self._parts) // _BATCH_COLUMNS, len(self._numbers) // _FEWEST_IN_A_BATCH)
        shuffled = np.random.default_rng(turn).permutation(self._numbers)
        return np.array_split(shuffled, max(count, 2))

    def _own(self, batch: Integers) -> tuple[Integers, Integers]:
        rows, columns = (np.isin(each, batch) for each in (self._row_parts, self._parts))
        return np.flatnonzero(rows), np.flatnonzero(columns)

    def first_prices(self) -> Array:
        """Those at which a sample of the parts, scaled up to all, keeps to the common rows."""
        sample = np.concatenate(self.batches(_PASSES)[:2])
        scale, nothing = len(self._numbers) / len(sample), np.zeros(len(self._parts))
        return self._with_common_rows(sample, scale, nothing, 1.0)[2]

    def in_turn(self, batches: list[Integers], start: Array, gap: float) -> tuple[Array, Array]:
        """Values that keep to every row, and the batches' mean prices."""
        values, prices, to_come = start.copy(), [], len(self._numbers)
        for batch in batches:
            own_gap = gap / 4 * to_come / len(self._numbers)
            columns, values[columns], own = self._with_common_rows(
                batch, to_come / len(batch), values, own_gap
            )
            prices.append(own)
            to_come -= len(batch)
        return values, np.mean(prices, axis=0)

    def _with_common_rows(
        self, batch: Integers, scale: float, values: Array, gap: float
    ) -> tuple[Integers, Array, Array]:
        """Columns, their values and the prices, if the batch's change counts `scale` times."""
        problem, (rows, own) = self._problem, self._own(batch)
        columns = np.append(own, self._common_columns)
        weights = np.where(self._parts[columns] == COMMON, 1.0, scale)
        others = values.copy()
        others[columns] *= 1 - weights
        diagonal = sparse.dia_array((weights[None], [0]), shape=(len(weights), len(weights)))
        links = self._links[:, columns] @ diagonal
        part = self._restricted(
            np.append(rows, self._common_rows),
            columns,
            sparse.vstack([self._matrix[rows][:, columns], links], format="csr"),
            problem.costs[columns] * weights,
        )
        taken = np.append(np.zeros(len(rows)), self._links @ others)
        part = replace(
            part,
            row_lower=part.row_lower - taken,
            row_upper=part.row_upper - taken,
            offset=problem.offset + float(others @ problem.costs),
        )
        answer = self._solve(part, self._deadline, gap)
        if answer.values is None or answer.duals is None:
            raise _NoSolution
        return columns, answer.values, answer.duals[len(rows) :]

    def alone(self, prices: Array) -> tuple[Array, float]:
        """The best values and objective if the common rows are paid for, and need not hold."""
        problem, common = self._problem, self._common_rows
        costs, values = problem.costs - self._links.T @ prices, np.zeros(len(self._parts))
        sides = np.where(prices > 0, problem.row_lower[common], problem.row_upper[common])
        for rows, columns in (*map(self._own, self.batches(0)), (common[:0], self._common_columns)):
            part = self._restricted(rows, columns, self._matrix[rows][:, columns], costs[columns])
            relaxed = replace(part, integer=np.zeros(len(columns), dtype=bool))
            if (found := self._solve(relaxed, self._deadline, 0.0).values) is None:
                raise _NoSolution
            values[columns] = found
        return values, problem.offset + float(
            costs @ values + prices[prices != 0] @ sides[prices != 0]
        )

    def _restricted(self, rows: Integers, columns: Integers, matrix: Any, costs: Array) -> Problem:
        problem = self._problem
        return Problem(
            costs=costs,
            offset=0.0,
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            integer=problem.integer[columns],
            row_starts=matrix.indptr,
            columns=matrix.indices,
            factors=matrix.data,
            row_lower=problem.row_lower[rows],
            row_upper=problem.row_upper[rows],
        )
