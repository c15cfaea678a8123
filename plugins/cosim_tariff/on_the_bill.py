"""The charges that go by the bill's other lines: a minimum, and VAT."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import cosim
from cosim import Array, Integers, Mask, Posting
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff.monthly import MonthlyCharge, side_by_side, sums, two_sides

_CARRIED = "credit, carried over"
_LATER = 0.9  # what a plan counts of credit that only months after it could use


class MinimumParameters(cosim.Parameters):
    """The `least` that is billed. Where a member `keeps_credit`, its earnings are credit."""

    least: Any
    payers: Mask
    keeps_credit: Mask


class MinimumBill(MonthlyCharge):
    """Tops up the month's lines, after earnings. The top-up grows or shrinks as the month goes.

    Credit that would take the bill below the minimum is carried over to the next month instead.
    """

    params: MinimumParameters
    stage = 1
    line = "minimum bill"

    def __init__(self, params: MinimumParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._has_credit = bool(params.keeps_credit.any())
        # Since the minimum was last due. `_least` is that of the months before this one.
        self._charged, self._earned, self._least = np.zeros((3, self.size))
        self._carried, self._brought = np.zeros((2, self.size))

    def _is_due_after(self, month: int) -> bool:
        return True

    def _least_of(self, month: int, stop: int) -> Array:
        """The minimum of a month's steps before `stop`."""
        months = self.months
        share = months.share[month] * months.elapsed(month, stop)
        return np.broadcast_to(self.params.least.in_month(months.days[month]) * share, self.size)

    def start_period(self, index: int) -> None:
        if index and self._is_due_after(self.month):
            self._brought, self._carried = self._carried, np.zeros(self.size)
            self._charged, self._earned, self._least = np.zeros((3, self.size))
        elif index:
            self._least = self._least + self._least_of(self.month, index)
        super().start_period(index)

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        self._charged = self._charged + reading.charged
        self._earned = self._earned + reading.earned
        if self._has_credit and self._brought.any():
            yield Posting("credit, brought forward", -self._brought, is_earning=True)
            self._earned, self._brought = self._earned - self._brought, np.zeros(self.size)
        if self._is_due_after(self.month):
            least = self._least + self._least_of(self.month, reading.index + 1)
            lacking = np.maximum(least - self._charged - self._earned, 0.0)
            if self._has_credit:
                self._carried = np.clip(-self._earned, 0.0, lacking) * self.params.keeps_credit
                yield self.so_far(_CARRIED, self._carried, is_earning=True)
            yield self.so_far(self.line, lacking - self._carried)

    def end_early(self, reading: cosim.Reading) -> Iterator[Posting]:
        self.cut_short(reading.index + 1)
        return self.bill(reading)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        member, (months, of_step) = flow.member, self.planned_months(plan)
        shape, name = (plan.shape[0], len(months)), f"{plan.label}: {self.line}"
        top_up = plan.model.variable(name, "money", shape, lower=0)
        earned = sum((_by_month(each, of_step) for each in flow.earned), top_up * 0.0)
        billed = sum((_by_month(each, of_step) for each in flow.charged), top_up + earned)
        brought = self._brought[member]
        credit: Any = Quantity(brought - self._earned[member], "money")
        lacking = credit + Quantity(self._least[member] - self._charged[member], "money")
        used: Any = Quantity(brought + self.posted(member, _CARRIED), "money")
        costs, credits = [], []
        for place, month in enumerate(months.tolist()):
            least = self._least_of(month, plan.start + plan.steps)[member]
            lacking = Quantity(least, "money") - billed[:, place] + lacking
            credit, carried = credit - earned[:, place], top_up[:, place] * 0.0
            if month == months[-1] or self._is_due_after(month):
                if self.params.keeps_credit[member]:
                    carried = self._planned_carry_over(plan, flow, credit)
                plan.require(f"its {self.line}", lacking <= carried)
                lacking = credit = carried
            paid = 0.0 if place else self.posted(member, self.line)
            costs.append(top_up[:, place] - Quantity(paid, "money"))
            credits.append(used - carried)
            used = carried
        plan.add_cost(side_by_side(costs))
        if self.params.keeps_credit[member]:
            plan.add_earning(side_by_side(credits))
            if plan.start + plan.steps < plan.clock.steps:
                plan.avoid(used * -_LATER)

    def _planned_carry_over(
        self, plan: Plan, flow: cosim.PlannedFlow, credit: Expression
    ) -> Expression:
        """By scenario, a variable for the part of the `credit` that is carried over."""
        sell = plan.signals["sell_price"]
        if sell.min() < 0 or self._earned[flow.member] > 0:  # the credit may be a debt
            known = abs(self._earned[flow.member]) + self._brought[flow.member]
            most = 2 * float(known + (np.abs(sell) * flow.most_exported).sum()) + 1e3
            credit, _ = two_sides(plan, "its credit", credit, "money", (most, most))
        carried = plan.model.variable(f"{plan.label}: {_CARRIED}", "money", credit.shape, lower=0)
        plan.require("its credit", carried <= credit)
        return carried


class YearlyMinimum(MinimumBill):
    """A minimum for the calendar year's months together, which is due with the last of them."""

    stage = 2
    line = "yearly minimum"

    def _is_due_after(self, month: int) -> bool:
        return bool(month >= len(self.months.names) - 1 or self.months.of_year[month] == 12)


def _by_month(term: Expression | Quantity, of_step: Integers) -> Expression | Quantity:
    """A term that goes neither by step nor by month counts in the first month."""
    count = of_step[-1] + 1
    if term.shape[1:] == (count,):
        return term
    is_by_step, is_first = term.shape[1:] == of_step.shape, (np.arange(count) == 0).astype(float)
    if isinstance(term, Quantity):
        money = np.bincount(of_step, term.base[0]) if is_by_step else term.base.sum() * is_first
        return Quantity(money, "money")
    if is_by_step:
        return sums(term, of_step)
    while len(term.shape) > 1:
        term = term.sum(axis=1)
    first: Expression = term[:, None] * is_first
    return first


class VatParameters(cosim.Parameters):
    rate: Array


class Vat(cosim.Charge):
    """A tax on all other charges, and not on earnings."""

    params: VatParameters
    is_linear = True
    stage = 3

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield Posting("VAT", reading.charged * self.params.rate)

    end_early = bill

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        rate = float(self.params.rate[flow.member])
        for term in flow.charged:
            if isinstance(term, Expression):
                plan.add_cost(term * rate)
            else:
                plan.add_fixed_cost(term.base * rate)

    def import_price(self, price: Array, signals: Mapping[str, Array], member: Any) -> Array:
        taxed: Array = price * (1 + self.params.rate[member])
        return taxed
