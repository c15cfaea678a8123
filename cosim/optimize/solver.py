"""Chooses how a problem is solved: as a linear program, by rounding, in parts, or by search."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.optimize.problem import Answer, Problem, Status

LARGE = 10_000
"""From so many variables on, rounding is tried before the search."""
_WHOLE = 1e-9
_ROUNDINGS = 200


class Solver:
    """A solver to reuse for a sequence of similar models, by passing it to `Model.solve`.

    Its linear program is then built once. While the coefficients of the constraints stay the same,
    only costs and bounds are changed, and each solve starts from the last one's basis.
    """

    def __init__(self) -> None:
        self._highs: Any = None

    def _solve(self, problem: Problem, time_limit: float, gap: float) -> Answer:
        empty = np.diff(problem.row_starts) == 0
        if (
            np.any(problem.lower > problem.upper)
            or np.any(problem.row_lower[empty] > 1e-9)
            or np.any(problem.row_upper[empty] < -1e-9)
        ):
            return Answer(Status.INFEASIBLE)
        if not len(problem.costs):
            return Answer(Status.OPTIMAL, np.zeros(0), problem.offset, problem.offset)
        deadline, best = time.monotonic() + time_limit, Answer(Status.NO_SOLUTION)
        if (is_large := len(problem.costs) >= LARGE) and gap > 0:
            from cosim.optimize.decomposition import solve_in_parts

            best = solve_in_parts(problem, deadline, gap, _solve_batch)
        if not best.is_within(gap):
            best = best.or_better(self._solve_whole(problem, deadline, gap, is_large))
        return best.judged(gap)

    def _solve_whole(self, problem: Problem, deadline: float, gap: float, is_large: bool) -> Answer:
        if self._highs is None:
            from cosim.optimize.highs import Highs

            self._highs = Highs()
        has_integers = problem.integer.any()
        share = 1 / 4 if has_integers and not is_large else 1.0
        relaxed: Answer = self._highs.solve(problem, _left(deadline) * share)
        if not has_integers or relaxed.status is Status.INFEASIBLE:
            return relaxed
        # Schedules often come out whole by themselves.
        rounded = self._rounded(problem, relaxed, deadline, _ROUNDINGS if is_large else 0)
        if rounded.is_within(gap):
            return rounded
        if rounded.values is not None:
            problem = replace(problem, hints=np.where(problem.integer, rounded.values, np.nan))
        return replace(rounded.or_better(_search(problem, deadline, gap)), duals=relaxed.duals)

    def _rounded(self, problem: Problem, relaxed: Answer, deadline: float, turns: int) -> Answer:
        """Round the integer that is nearest to a whole value, solve again, and so on."""
        answer = relaxed
        for turn in range(turns + 1):
            if (values := answer.values) is None:
                break
            whole = np.where(problem.integer, np.round(values), values)
            if (distance := np.abs(whole - values)).max() < _WHOLE:
                return replace(relaxed, values=whole, objective=answer.objective)
            column = np.where(distance < _WHOLE, np.inf, distance).argmin()
            other = whole[column] + np.sign(values[column] - whole[column])
            for value in (whole[column], other) if turn < turns else ():
                lower, upper = problem.lower.copy(), problem.upper.copy()
                lower[column] = upper[column] = value
                problem = replace(problem, lower=lower, upper=upper)
                if (answer := self._highs.solve(problem, _left(deadline))).values is not None:
                    break
        return Answer(Status.NO_SOLUTION, bound=relaxed.bound)


def _solve_batch(problem: Problem, deadline: float, gap: float) -> Answer:
    return Solver()._solve_whole(problem, deadline, gap, is_large=True)


def _search(problem: Problem, deadline: float, gap: float) -> Answer:
    from cosim.optimize.scip import solve_milp

    if len(problem.costs) >= LARGE and not _left(deadline):  # merely to load it takes long
        return Answer(Status.NO_SOLUTION)
    for presolve in (True, False):  # its answer is checked, since presolving has been wrong
        answer = solve_milp(problem, _left(deadline), gap, presolve=presolve)
        if answer.status is not Status.INFEASIBLE and (
            answer.values is None or problem.admits(answer.values)
        ):
            return answer
    return answer if answer.values is None else Answer(Status.NO_SOLUTION)


def _left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)
