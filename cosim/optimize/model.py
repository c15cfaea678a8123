"""A mixed-integer linear model, with named variables and constraints."""

from __future__ import annotations

import math
import os
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim.model.arrays import Array
from cosim.optimize.dimensions import NONE, measure
from cosim.optimize.expression import Constraint, Expression
from cosim.optimize.problem import COMMON, Problem, Status
from cosim.optimize.quantity import Quantity, base_of
from cosim.optimize.solver import Solver


@dataclass(frozen=True)
class Solution:
    """The outcome of `Model.solve`. The variables' values are in each expression's `value`.

    Attributes:
        status: How the solve ended.
        objective: The objective's value, which has a meaning only if a solution was `found`.
        bound: A value that the objective is proven not to go below.
        gap: The distance from `bound` to `objective`, as a share of `objective`.
        seconds: The time that the solve took.
        warm: Whether the solver started from the basis of the last model that it solved.
    """

    status: Status
    objective: Quantity
    bound: Quantity
    gap: float
    seconds: float
    warm: bool

    @property
    def found(self) -> bool:
        """Whether the variables have values."""
        return self.status in (Status.OPTIMAL, Status.TIME_LIMIT)


@dataclass(frozen=True)
class _Variables:
    name: str
    lower: Array
    upper: Array
    integer: bool
    part: int


class Model:
    """A mixed-integer linear program, with named variables and constraints that carry dimensions.

    HiGHS solves it with fractions allowed, and SCIP takes over if integers are still needed.

    Attributes:
        part: The number of the part, such as a member, to which new variables belong, or -1 for
            none. Many similar parts that meet in only a few constraints are solved in batches.

    Example:
        Buy 3 kWh in the cheapest of three hours, at no more than 2 kW:

        >>> hour, price = Quantity(1, "h"), Quantity([0.3, 0.1, 0.2], "money/kWh")
        >>> model = Model()
        >>> power = model.variable("power", "kW", 3, lower=0, upper=Quantity(2, "kW"))
        >>> model.require("the energy needed", (power * hour).sum() == Quantity(3, "kWh"))
        >>> model.minimize(price * power * hour)
        >>> solution = model.solve()
        >>> print(solution.status, power.value.to("kW"))
        optimal [0. 2. 1.]
    """

    def __init__(self) -> None:
        self.values: Array | None = None
        self.part = COMMON
        self._variables: list[_Variables] = []
        self._constraints: list[tuple[str, Constraint]] = []
        self._objective: Expression | None = None
        self._hints: list[tuple[Expression, Array]] = []
        self._count = 0

    def variable(
        self,
        name: str,
        unit: str = "",
        shape: int | tuple[int, ...] = (),
        *,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        integer: bool = False,
    ) -> Expression:
        """Add an array of variables.

        Args:
            name: What the variables stand for, for `conflict` and for LP files.
            unit: A unit that gives their dimension, such as "kW". "" is a plain number.
            shape: The shape of the array. By default it is a single variable.
            lower: The lower bound, as a `Quantity` that broadcasts to `shape`. A plain number will
                do if it is 0 or infinite, or if the variables have no unit.
            upper: The upper bound, in the same form.
            integer: Whether the variables take only whole values.

        Returns:
            The variables.

        Raises:
            DimensionError: A bound has another dimension than `unit`.
            TypeError: An integer variable is given a unit.
        """
        dimension = measure(unit)[0]
        if integer and dimension != NONE:
            raise TypeError("an integer variable has no unit: multiply it by a quantity")
        zeros = np.zeros(shape)
        bounds = ((zeros + base_of(each, dimension, "compare")).ravel() for each in (lower, upper))
        self._variables.append(_Variables(name, next(bounds), next(bounds), integer, self.part))
        columns = np.arange(self._count, self._count + zeros.size).reshape(*zeros.shape, 1)
        self._count += zeros.size
        return Expression(self, columns, np.ones(columns.shape), zeros, dimension)

    def binary(self, name: str, shape: int | tuple[int, ...] = ()) -> Expression:
        """Add an array of variables that are each 0 or 1.

        Args:
            name: What the variables stand for, for `conflict` and for LP files.
            shape: The shape of the array. By default it is a single variable.

        Returns:
            The variables, which have no unit.
        """
        return self.variable(name, "", shape, lower=0, upper=1, integer=True)

    def require(self, name: str, constraint: Constraint) -> None:
        """Add a constraint.

        Args:
            name: What the constraint demands, in the user's terms, since `conflict` returns these
                names. Several constraints may share one.
            constraint: A comparison of expressions, such as `energy <= capacity`.

        Raises:
            TypeError: It is not a constraint on this model's variables.
        """
        if not isinstance(constraint, Constraint) or constraint.excess.model is not self:
            raise TypeError(f"'{name}' is not a constraint on this model's variables")
        self._constraints.append((name, constraint))

    def minimize(self, objective: Expression) -> None:
        """Set the objective, in place of any earlier one.

        Args:
            objective: An expression of any shape. The sum of its elements is minimised.
        """
        self._objective = objective.sum()

    def suggest(self, variable: Expression, value: Any) -> None:
        """Give the search for integer solutions values to start from.

        Args:
            variable: Variables as `variable` or `binary` returned them, or a slice of them.
            value: Their suggested values, as a quantity that broadcasts to their shape.

        Raises:
            DimensionError: The values have another dimension than the variables.
        """
        self._hints.append((variable, base_of(value, variable.dimension, "compare")))

    def solve(
        self,
        *,
        time_limit: float = math.inf,
        gap: float = 0.0,
        relaxed: bool = False,
        solver: Solver | None = None,
    ) -> Solution:
        """Solve the model. If a solution is `found`, each expression then has a `value`.

        Args:
            time_limit: The time allowed, in s.
            gap: Stop once the objective is proven to be within this share of the best.
            relaxed: Whether integer variables may take fractions.
            solver: A solver to reuse, so that a similar model starts from the last one's basis.

        Returns:
            The outcome. An infeasible or unbounded model is reported in its `status`.

        Raises:
            ValueError: The model has a NaN, or an infinite coefficient.
        """
        began, problem = time.perf_counter(), self._problem(self._constraints)
        if relaxed:
            problem = replace(problem, integer=np.zeros(self._count, dtype=bool))
        answer = (solver or Solver())._solve(problem, time_limit, gap)
        self.values = answer.values
        dimension = NONE if self._objective is None else self._objective.dimension
        distance = answer.objective - answer.bound
        return Solution(
            answer.status,
            Quantity.in_base_units(answer.objective, dimension),
            Quantity.in_base_units(answer.bound, dimension),
            0.0 if distance <= 1e-9 else distance / max(abs(answer.objective), 1e-9),
            time.perf_counter() - began,
            answer.warm,
        )

    def conflict(self, *, time_limit: float = 10.0) -> list[str]:
        """Explain an infeasible model, by finding constraints that cannot hold together.

        Args:
            time_limit: The time allowed, in s. If it runs out, the list may be longer than needed.

        Returns:
            The names of constraints that clash, given the variables' bounds. If some variables have
            a lower bound above their upper one, their names are returned instead.
        """
        if crossed := [each.name for each in self._variables if np.any(each.lower > each.upper)]:
            return crossed
        deadline = time.monotonic() + time_limit
        names = list(dict.fromkeys(name for name, _ in self._constraints))
        stride = len(names)
        while stride:  # try dropping many at a time first
            for start in reversed(range(0, len(names), stride)):
                if (left := deadline - time.monotonic()) <= 0:
                    return names
                rest = {*names[:start], *names[start + stride :]}
                problem = self._problem([each for each in self._constraints if each[0] in rest])
                problem = replace(problem, costs=np.zeros(self._count), hints=None)
                if Solver()._solve(problem, left, 0.0).status is Status.INFEASIBLE:
                    del names[start : start + stride]
            stride //= 2
        return names

    def write_lp(self, path: str | os.PathLike[str]) -> None:
        """Write the model as a file in LP format, for another solver to read.

        Args:
            path: The file to write. Its numbers are in kW, h, K and money.

        Raises:
            ValueError: The model has a NaN, or an infinite coefficient.
        """
        from cosim.optimize.highs import write_lp

        columns = _lp_names("x", ((each.name, len(each.lower)) for each in self._variables))
        rows = _lp_names(
            "c", ((name, each.excess.constant.size) for name, each in self._constraints)
        )
        write_lp(self._problem(self._constraints), columns, rows, Path(path))

    def _problem(self, constraints: list[tuple[str, Constraint]]) -> Problem:
        count, variables, objective = self._count, self._variables, self._objective
        excesses = [constraint.excess for _, constraint in constraints]
        sizes = [excess.constant.size for excess in excesses]
        sides = -_joined(excess.constant for excess in excesses)
        senses = np.repeat(np.array([each.sense for _, each in constraints], dtype="U2"), sizes)
        widths = np.repeat(
            np.array([excess.columns.shape[-1] for excess in excesses], dtype=int), sizes
        )
        cells = np.repeat(np.arange(len(sides)) * count, widths) + _joined(
            each.columns for each in excesses
        ).astype(np.int64)
        # A variable may stand in a row more than once, and solvers take it once.
        cells, which = np.unique(cells, return_inverse=True)
        factors = np.bincount(which, _joined(excess.factors for excess in excesses), len(cells))
        rows, columns = np.divmod(cells[factors != 0], max(count, 1))
        lengths = [len(each.lower) for each in variables]
        problem = Problem(
            costs=np.zeros(count)
            if objective is None
            else np.bincount(objective.columns, objective.factors, count).astype(float),
            offset=0.0 if objective is None else float(objective.constant),
            lower=_joined(each.lower for each in variables),
            upper=_joined(each.upper for each in variables),
            integer=np.repeat(np.array([each.integer for each in variables], dtype=bool), lengths),
            row_starts=np.searchsorted(rows, np.arange(len(sides) + 1)),
            columns=columns,
            factors=factors[factors != 0].astype(float),
            row_lower=np.where(senses == "<=", -math.inf, sides),
            row_upper=np.where(senses == ">=", math.inf, sides),
            hints=self._hinted(),
            parts=np.repeat(np.array([each.part for each in variables], dtype=int), lengths),
        )
        finite = problem.factors.sum() + problem.costs.sum()
        if (
            not math.isfinite(finite)
            or np.isnan(_joined([sides, problem.lower, problem.upper])).any()
        ):
            raise ValueError("the model has a NaN, or an infinite coefficient")
        return problem

    def _hinted(self) -> Array | None:
        if not self._hints:
            return None
        hints = np.full(self._count, np.nan)
        for variable, values in self._hints:
            hints[variable.columns[..., 0]] = values
        return hints


def _joined(arrays: Iterable[Any]) -> Array:
    return np.concatenate([np.zeros(0), *(array.ravel() for array in arrays)])


def _lp_names(prefix: str, groups: Iterable[tuple[str, int]]) -> list[str]:
    names = []
    for number, (name, size) in enumerate(groups):
        stem = f"{prefix}{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:80]}"
        names += [f"{stem}_{position}" for position in range(size)]
    return names
