"""The charges that go by the bill's other lines: a minimum, and VAT."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import cosim
from cosim import Array, Integers, Posting
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff.monthly import MonthlyCharge, side_by_side, sums


class MinimumParameters(cosim.Parameters):
    """The least that is billed: `monthly` and `daily` for each month, or else `yearly`."""

    line: str = "minimum bill"
    monthly: Any = 0.0
    daily: Any = 0.0
    yearly: float = 0.0


class MinimumBill(MonthlyCharge):
    """Tops up the month's lines, after earnings. The top-up grows or shrinks as the month goes."""

    params: MinimumParameters
    stage = 1

    def __init__(self, params: MinimumParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self._billed, self._least = np.zeros((2, self.size))

    def _starts_afresh(self, month: int) -> bool:
        return (
            not self.params.yearly
            or month == len(self.months.names)
            or self.months.of_year[month] == 1
        )

    def _least_of(self, month: int) -> Array:
        params, months = self.params, self.months
        whole = params.monthly + params.daily * months.days[month] + params.yearly / 12
        return np.broadcast_to(whole * months.share[month], self.size)

    def start_period(self, index: int) -> None:
        earlier = self._least + self._least_of(self.month) if index else 0.0
        super().start_period(index)
        goes_on = not self._starts_afresh(self.month)
        self._billed, self._least = self._billed * goes_on, np.zeros(self.size) + earlier * goes_on

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        self._billed += reading.charged + reading.earned
        if self._starts_afresh(self.month + 1):
            elapsed = self.months.elapsed(self.month, reading.index + 1)
            least = self._least + self._least_of(self.month) * elapsed
            yield self.so_far(self.params.line, np.maximum(least - self._billed, 0.0))

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        member, (months, of_step) = flow.member, self.planned_months(plan)
        shape, name = (plan.shape[0], len(months)), f"{plan.label}: {self.params.line}"
        top_up = plan.model.variable(name, "money", shape, lower=0)
        billed = sum((_by_month(each, of_step) for each in (*flow.charged, *flow.earned)), top_up)
        lacking: Any = Quantity(self._least[member] - self._billed[member], "money")
        columns = []
        for place, month in enumerate(months.tolist()):
            least = self._least_of(month)[member] * self.months.elapsed(
                month, plan.start + plan.steps
            )
            lacking = Quantity(least, "money") - billed[:, place] + lacking
            if month == months[-1] or self._starts_afresh(month + 1):
                plan.require(f"its {self.params.line}", lacking <= 0)
                lacking = Quantity(0.0, "money")
            paid = 0.0 if place else self.posted(member, self.params.line)
            columns.append(top_up[:, place] - Quantity(paid, "money"))
        plan.add_cost(side_by_side(columns))


class YearlyMinimum(MinimumBill):
    stage = 2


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
