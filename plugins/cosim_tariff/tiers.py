"""Surcharges on the kWh beyond so many in a month."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pydantic

import cosim
from cosim import Array, Mask, Posting, per_member
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff.forms import by_member
from cosim_tariff.monthly import MonthlyCharge, in_the_first, side_by_side, sums, two_sides
from cosim_tariff.price_periods import ALWAYS, PricePeriods

LARGEST_OBSERVED = 1e6


def _read_threshold(value: object, info: pydantic.ValidationInfo) -> Array:
    """By member, the kWh for a month and then those for each of its days."""
    if "/" not in str(value) and "per" not in str(value):
        return np.outer([1, 0], by_member(value, "kWh", info.context))
    if cosim.Months.is_unit_of(str(value)).any():
        return np.outer([1, 0], by_member(value, "kWh/month", info.context))
    return np.outer([0, 1], by_member(value, "kWh/day", info.context))


class Tier(cosim.Parameters):
    above: Annotated[
        Array,
        pydantic.PlainValidator(_read_threshold, str | list[str]),
        "kWh or kWh/day, by member",
    ]
    """The month's import at which the tier begins, as in 300 kWh, or 11 kWh/day for each of its
    days"""
    surcharge: Array = per_member(
        "money/kWh", doc="The price of each kWh in this tier, on top of `buy`"
    )


@dataclass(frozen=True)
class TierTable:
    """Arrays by price period, tier and member, of which one period or member may stand for all."""

    monthly: Array
    daily: Array
    surcharge: Array
    periods: PricePeriods = ALWAYS

    @classmethod
    def of(cls, tiers: Sequence[Tier]) -> "TierTable":
        monthly, daily = np.array([each.above for each in tiers]).swapaxes(0, 1)
        for days in (28, 31):
            for place in np.flatnonzero((np.diff(monthly + daily * days, axis=0) <= 0).any(axis=1)):
                cause = "is not above the tier before it"
                raise cosim.InputError(
                    cause, "List the tiers in rising order.", key=(int(place) + 1, "above")
                )
        surcharge = np.array([each.surcharge for each in tiers])
        monthly, daily, surcharge = map(cosim.collapse_members, (monthly, daily, surcharge))
        return cls(monthly[None], daily[None], surcharge[None])

    @property
    def lines(self) -> list[str]:
        return [f"tier {tier + 2}" for tier in range(self.surcharge.shape[1])]

    def thresholds(self, months: cosim.Months, month: int) -> Array:
        kwh: Array = (self.monthly + self.daily * months.days[month]) * months.share[month]
        return kwh

    def lines_for(self, beyond: Array, period: int) -> Iterator[tuple[str, Array, Array]]:
        """Each tier's line, money and kWh, from the kWh `beyond` each threshold."""
        for tier, line in enumerate(self.lines):
            kwh = beyond[tier] - beyond[tier + 1] if tier + 1 < len(beyond) else beyond[tier]
            yield line, kwh * self.surcharge[period, tier], kwh

    def rises(self, member: int) -> Array:
        """By period and tier, how much more a kWh costs than in the tier before."""
        return np.diff(of_member(self.surcharge, member), axis=1, prepend=0.0)

    def planned(
        self,
        plan: Plan,
        member: int,
        kwh: Expression,
        most: float,
        thresholds: Array,
        weights: Array,
    ) -> Expression:
        """By scenario, the surcharges on a month's `kwh`, of which periods have these `weights`."""
        rises = self.rises(member) * (weights[:, None] if len(self.surcharge) > 1 else 1.0)
        thresholds = np.minimum(of_member(thresholds, member), most + 1).ravel()
        net = kwh[:, None] - Quantity(thresholds, "kWh")
        beyond, _ = two_sides(plan, "energy in a tier", net, "kWh", (most - thresholds, thresholds))
        return (beyond * Quantity(rises.ravel(), "money/kWh")).sum(axis=1)


def of_member(values: Array, member: int) -> Array:
    return values[..., member if values.shape[-1] > 1 else 0]


class TierParameters(cosim.Parameters):
    table: Any
    payers: Mask


class Tiers(MonthlyCharge):
    """Tiers that fill in the order of time, with the month's import over all periods."""

    params: TierParameters

    def __init__(self, params: TierParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._table: TierTable = params.table
        self._shares = self._table.periods.by_step(self.clock)

    def start_period(self, index: int) -> None:
        super().start_period(index)
        self._imported = np.zeros(self.size)
        self._thresholds = self._table.thresholds(self.months, self.month)

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        self._imported += reading.imported
        for period, share in enumerate(self._shares[reading.index].tolist()):
            if share and (
                not reading.index or self._imported.max() > self._thresholds[period].min()
            ):
                beyond = np.maximum(self._imported - self._thresholds[period], 0.0)
                beyond = np.minimum(beyond, reading.imported, out=beyond)
                for line, money, kwh in self._table.lines_for(
                    beyond if share == 1 else beyond * share, period
                ):
                    if kwh.any() or not reading.index:
                        yield Posting(line, money, quantity=kwh, unit="kWh")

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        table, member, stop = self._table, flow.member, plan.start + plan.steps
        (months, of_step), so_far = self.planned_months(plan), float(self._imported[member])
        totals = sums(flow.imported, of_step) + in_the_first(so_far, len(months), "kWh")
        shares, costs = table.periods.shares(plan.clock, plan.start, stop), []
        for place, month in enumerate(months):
            most = so_far + float(flow.most_imported.max(axis=0)[of_step == place].sum())
            thresholds = table.thresholds(self.months, month) * self.months.elapsed(month, stop)
            weights = shares[of_step == place].mean(axis=0)
            costs.append(table.planned(plan, member, totals[:, place], most, thresholds, weights))
        beyond = np.maximum(so_far - of_member(self._thresholds, member), 0.0)
        paid = shares[of_step == 0].mean(axis=0) @ (beyond * table.rises(member)).sum(axis=1)
        plan.add_cost(side_by_side(costs) - in_the_first(paid, len(months), "money"))

    def features(self) -> Mapping[str, cosim.Feature]:
        return {"month_import": cosim.Feature(self._imported, 0.0, LARGEST_OBSERVED)}
