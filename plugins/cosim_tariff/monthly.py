"""What the charges that go by the month have in common."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

import cosim
from cosim import Array, Integers, Posting
from cosim.optimize import Expression, Plan, Quantity, concatenate


class MonthlyCharge(cosim.Charge):
    """`month` is the number of the present one among `months`."""

    period = "month"
    is_linear = False

    @cached_property
    def months(self) -> cosim.Months:
        return cosim.Months(self.clock)

    def start_period(self, index: int) -> None:
        self.month = int(self.months.of(index))
        self._posted: dict[str, tuple[Any, Any]] = {}

    def cut_short(self, steps: int) -> None:
        """Go by the months of a run that has only so many steps."""
        self.months = cosim.Months(replace(self.clock, steps=steps))

    def so_far(
        self,
        line: str,
        amount: Array,
        quantity: Array | None = None,
        unit: str = "",
        *,
        is_earning: bool = False,
    ) -> Posting:
        """The posting that brings a line to this `amount` and `quantity` for the month."""
        money, counted = self._posted.get(line, (0.0, 0.0))
        self._posted[line] = amount, quantity
        growth = None if quantity is None else quantity - counted
        return Posting(line, amount - money, "cost", None, growth, unit, is_earning)

    def posted(self, member: int, *lines: str) -> float:
        """What a member has been billed this month, on some lines."""
        return float(sum(self._posted[each][0][member] for each in lines if each in self._posted))

    def planned_months(self, plan: Plan) -> tuple[Integers, Integers]:
        """The months that a plan reaches into, and each of its steps' place among them."""
        of_step = self.months.of(np.arange(plan.start, plan.start + plan.steps))
        return np.arange(of_step[0], of_step[-1] + 1), of_step - of_step[0]


def sums(by_step: Expression, groups: Integers) -> Expression:
    """By scenario and group: the sums over the steps of each of the `groups`, which rise from 0."""
    sizes = np.bincount(groups)
    offsets = np.arange(sizes.max())
    steps = np.minimum((np.cumsum(sizes) - sizes)[:, None] + offsets, len(groups) - 1)
    return (by_step[:, steps] * (offsets < sizes[:, None]).astype(float)).sum(axis=2)


def in_the_first(value: float, count: int, unit: str) -> Quantity:
    return Quantity(value * (np.arange(count) == 0), unit)


def side_by_side(columns: list[Expression]) -> Expression:
    """Expressions by scenario, as one by scenario and month."""
    return concatenate([each[:, None] for each in columns], axis=1)


def two_sides(
    plan: Plan, name: str, net: Expression, unit: str, most: tuple[Any, Any]
) -> tuple[Expression, Expression]:
    """How far `net` lies above 0 and how far below, which is at `most` so much."""
    mosts = [Quantity(np.maximum(each, 0.0), unit) for each in most]
    above, below = (
        plan.model.variable(f"{plan.label}: {name}, {side}", unit, net.shape, lower=0, upper=upper)
        for side, upper in zip(("above", "below"), mosts, strict=True)
    )
    plan.require(name, above - below == net)
    plan.exclude(name, above, mosts[0], below, mosts[1])
    return above, below
