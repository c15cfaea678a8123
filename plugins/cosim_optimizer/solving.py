"""Solves a plan, with binaries only where a solution does two things that exclude each other."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim import Array, Mask
from cosim.optimize import Exclusion, Expression, Model, Quantity, Solution, Solver, Status
from cosim_optimizer.planning import GroupModel

TOLERANCE = 1e-6
PATIENT_ROUNDS = 3
"""After so many rounds, an exclusion that is still broken is dealt with at every step."""


class Choice(NamedTuple):
    """A binary for each of the `cells` of an exclusion."""

    exclusion: Exclusion
    cells: Mask
    is_first: Expression


def solve(built: GroupModel, solver: Solver, time_limit: float, gap: float) -> tuple[Solution, int]:
    """The solution, and how many binaries were added.

    The gap is a share of the plan's real money. The solver's own is a share of the objective, in
    which the price of unserved energy can drown all else.
    """
    model, exclusions, parts = built.model, built.exclusions, built.exclusion_parts
    deadline = time.monotonic() + time_limit
    solution = model.solve(time_limit=time_limit, gap=gap, solver=solver)
    bound, asked, rounds = float(solution.bound.base), gap, 0
    enforced: dict[int, Mask] = {}
    choices: list[Choice] = []
    while solution.found:
        broken = _newly_broken(exclusions, enforced)
        is_loose = asked > 0 and _gap(built, solution, bound) > gap
        if not broken and not is_loose:
            break
        if solution.status is Status.TIME_LIMIT or time.monotonic() >= deadline:
            solution = replace(solution, status=Status.TIME_LIMIT)
            break
        if is_loose:
            share = built.money() / max(abs(float(solution.objective.base)), TOLERANCE)
            asked = min(asked, gap * share) / 2 if asked > 1e-9 else 0.0
        rounds += bool(broken)
        for place, cells in broken.items():
            done = enforced.get(place, np.zeros_like(cells))
            cells = cells if rounds <= PATIENT_ROUNDS else ~done
            model.part = parts[place]
            choices.append(_enforce(model, exclusions[place], cells))
            enforced[place] = done | choices[-1].cells
        values = model.values
        better = model.solve(time_limit=max(deadline - time.monotonic(), 0.0), gap=asked)
        bound = max(bound, float(better.bound.base))
        is_worse = not broken and better.objective.base > solution.objective.base
        if better.status is Status.NO_SOLUTION or (better.status is Status.TIME_LIMIT and is_worse):
            model.values, solution = values, replace(solution, status=Status.TIME_LIMIT)
            break
        solution = better
    if solution.status is Status.TIME_LIMIT and _newly_broken(exclusions, {}):
        solution = _fix_directions(built, choices, time_limit, asked)
    if solution.found:
        solution = replace(solution, gap=_gap(built, solution, bound))
    return solution, sum(int(cells.sum()) for cells in enforced.values())


def _gap(built: GroupModel, solution: Solution, bound: float) -> float:
    distance = float(solution.objective.base) - bound
    return 0.0 if distance <= 1e-9 else distance / built.money()


def _fix_directions(
    built: GroupModel, choices: list[Choice], time_limit: float, gap: float
) -> Solution:
    """With no time left to search, keep the greater of two opposite flows and solve again."""
    model, exclusions = built.model, built.exclusions
    deadline = time.monotonic() + time_limit
    for exclusion, cells, is_first in choices:
        model.require(exclusion.name, is_first == _first_leads(exclusion)[cells].astype(float))
    fixed: dict[int, Mask] = {}
    broken, rounds = _newly_broken(exclusions, fixed), 0
    while True:
        rounds += 1
        for place, cells in broken.items():
            exclusion, done = exclusions[place], fixed.get(place, np.zeros_like(cells))
            cells, leads = cells if rounds <= PATIENT_ROUNDS else ~done, _first_leads(exclusion)
            for flow, where in ((exclusion.first, ~leads), (exclusion.second, leads)):
                if (stopped := cells & where).any():
                    model.require(exclusion.name, flow[stopped] <= 0)
            fixed[place] = done | cells
        solution = model.solve(time_limit=max(deadline - time.monotonic(), 0.0), gap=gap)
        if not solution.found:
            return replace(solution, status=Status.NO_SOLUTION)
        if not (broken := _newly_broken(exclusions, fixed)):
            return replace(solution, status=Status.TIME_LIMIT)


def _first_leads(exclusion: Exclusion) -> Mask:
    leads: Mask = exclusion.first.value.base > exclusion.second.value.base + TOLERANCE
    return leads


def _newly_broken(exclusions: list[Exclusion], done: dict[int, Mask]) -> dict[int, Mask]:
    return {
        place: cells
        for place, each in enumerate(exclusions)
        if (cells := _broken(each) & ~done.get(place, np.False_)).any()
    }


def _broken(exclusion: Exclusion) -> Mask:
    first: Mask = exclusion.first.value.base > TOLERANCE
    return first & (exclusion.second.value.base > TOLERANCE) if first.any() else first


def _enforce(model: Model, exclusion: Exclusion, cells: Mask) -> Choice:
    """Add a binary for each of `cells` in which both can be above 0."""
    name, first, first_most, second, second_most = exclusion
    ones: Array = np.ones(cells.shape)
    mosts: list[Quantity] = [first_most * ones, second_most * ones]
    cells = cells & (mosts[0].base > 0) & (mosts[1].base > 0)
    is_first = model.binary(name, int(cells.sum()))
    model.require(name, first[cells] <= is_first * mosts[0][cells])
    model.require(name, second[cells] <= (1 - is_first) * mosts[1][cells])
    return Choice(exclusion, cells, is_first)
