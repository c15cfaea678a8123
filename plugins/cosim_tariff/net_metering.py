"""Net metering: imports and exports cancel within a month and price period."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import cosim
from cosim import Array, Integers, Mask, Posting
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff.energy import EnergyCharge
from cosim_tariff.monthly import MonthlyCharge, side_by_side, two_sides
from cosim_tariff.price_periods import LAPSES, PricePeriods
from cosim_tariff.tiers import (
    LARGEST_OBSERVED,
    Counted,
    Counter,
    TierTable,
    year_elapsed,
    year_firsts,
)

_LATER = 0.999  # a spare kWh is not quite worth buying one


class NetMeteringParameters(cosim.Parameters):
    """`prices` are by period and member. Without them, there is one period with changing prices."""

    payers: Mask
    periods: Any
    prices: Array | None
    tiers: Any
    true_up: int
    surplus_price: Array


def _mean_price(kwh: Array, money: Array) -> Array:
    price: Array = money / np.where(kwh > 0, kwh, np.inf)
    return price


class NetMetering(MonthlyCharge, EnergyCharge):
    """Imports and exports cancel within a month and price period. Spare kWh are sold that month."""

    params: NetMeteringParameters

    def __init__(self, params: NetMeteringParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._periods: PricePeriods = params.periods
        self._tiers: TierTable | None = params.tiers
        self._shares = self._periods.by_step(self.clock)
        self._net = np.zeros((self._periods.count, self.size))
        self._earlier = np.zeros(self.size)  # the year's net import before this month
        self._years = year_firsts(self.months)

    def start_period(self, index: int) -> None:
        bought, spare = np.maximum(self._net, 0.0), np.maximum(-self._net, 0.0)
        self._earlier = (self._earlier + bought.sum(axis=0)) * (index not in self._years)
        self._net = -self._transfer(self.month).T @ spare if index else self._net
        super().start_period(index)
        # By period and member: kWh imported, their cost, kWh exported, and their earnings.
        self._traded = np.zeros((4, *self._net.shape))
        self._set_tiers()

    def _transfer(self, month: int) -> Array:
        """By period of a month and of the next: 1 where spare kWh go from the one to the other."""
        return np.zeros((self._periods.count,) * 2)

    def _set_tiers(self) -> None:
        if self._tiers is not None:
            self._thresholds = self._tiers.thresholds(self.months, self.month, self._earlier)
            self._seasons = self._tier_shares(self._tiers, self.month)

    def _tier_shares(self, tiers: TierTable, month: int) -> Array:
        """The share of a month's steps that each period of the tiers has."""
        first, stop = self.months.firsts[month : month + 2].tolist()
        return np.asarray(
            tiers.periods.shares(self.clock, first, max(stop, first + 1)).mean(axis=0)
        )

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        imported, exported, inputs = reading.imported, reading.exported, reading.inputs
        traded = np.array(
            [imported, imported * inputs["buy_price"], exported, exported * inputs["sell_price"]]
        )
        for period, share in enumerate(self._shares[reading.index].tolist()):
            if share:
                self._traded[:, period] += share * traded
                self._net[period] += share * (imported - exported)
        bought, prices = np.maximum(self._net, 0.0), self.params.prices
        prices = _mean_price(*self._traded[:2]) if prices is None else prices
        yield self.so_far("energy", (bought * prices).sum(axis=0), bought.sum(axis=0), "kWh")
        yield from self._tier_lines(bought)
        yield from self._spare_lines(bought - self._net, reading.index)

    def end_early(self, reading: cosim.Reading) -> Iterator[Posting]:
        self.cut_short(reading.index + 1)
        self._set_tiers()
        return self._tier_lines(np.maximum(self._net, 0.0))

    def _tier_lines(self, bought: Array) -> Iterator[Posting]:
        """Each period's net energy is spread over the tiers as the month's total is."""
        if (tiers := self._tiers) is not None:
            total, weights = bought.sum(axis=0), self._seasons
            if tiers.goes_by_prices:
                weights = bought / np.where(total > 0, total, 1.0)
            billed = tiers.billed(0.0, total, self._thresholds, weights)
            for line, money, kwh in zip(tiers.lines, *billed, strict=True):
                yield self.so_far(line, money, kwh, "kWh")

    def _spare_lines(self, spare: Array, index: int) -> Iterator[Posting]:
        money = (spare * _mean_price(*self._traded[2:])).sum(axis=0)
        yield self.so_far("export", -money, spare.sum(axis=0), "kWh", is_earning=True)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        member, stop = flow.member, plan.start + plan.steps
        months, of_step = self.planned_months(plan)
        all_shares = self._periods.shares(plan.clock, plan.start, stop)
        net: Any = Quantity(self._net[:, member], "kWh")
        most_bought, most_spare = self._net[:, member], -self._net[:, member]
        in_year, costs, earnings = Counted.of(self._earlier[member]), [], []
        for place, month in enumerate(months.tolist()):
            steps = np.flatnonzero(of_step == place)
            shares = all_shares[steps]
            through = (flow.imported - flow.exported)[:, steps, None] * shares
            most_bought = most_bought + flow.most_imported.max(axis=0)[steps] @ shares
            most_spare = most_spare + flow.most_exported.max(axis=0)[steps] @ shares
            most = most_bought, most_spare
            bought, spare = two_sides(plan, "net energy", through.sum(axis=1) + net, "kWh", most)
            cost, prices = self._cost_of(plan, flow, bought, steps, is_present=not place)
            total = Counted(bought.sum(axis=1), 0.0, float(np.maximum(most_bought, 0.0).sum()))
            in_year = Counted.of(0.0) if self.months.firsts[month] in self._years else in_year
            costs.append(cost + self._planned_tiers(plan, member, month, in_year, total))
            earnings.append(self._worth_of(plan, flow, spare, steps, month, prices))
            in_year, transfer = in_year.plus(total), self._transfer(month)
            net = (spare[:, :, None] * -transfer).sum(axis=1)
            most_bought, most_spare = 0 * most_bought, np.maximum(most_spare, 0.0) @ transfer
        lines = ["energy", *(self._tiers.lines if self._tiers else ())]
        costs[0] = costs[0] - Quantity(self.posted(member, *lines), "money")
        earnings[0] = earnings[0] + Quantity(self.posted(member, "export"), "money")
        plan.add_cost(side_by_side(costs))
        self._add_earnings(plan, side_by_side(earnings))

    def _add_earnings(self, plan: Plan, money: Expression) -> None:
        plan.add_earning(money)

    def _planned_tiers(
        self, plan: Plan, member: int, month: int, in_year: Counted, bought: Counted
    ) -> Any:
        if (tiers := self._tiers) is None:
            return Quantity(0.0, "money")
        months, stop = self.months, plan.start + plan.steps
        counters = (
            Counter(Counted.of(0.0), float(months.elapsed(month, stop))),
            Counter(in_year, year_elapsed(self._years, months.firsts[month], stop)),
        )
        weights = self._seasons if month == self.month else self._tier_shares(tiers, month)
        return tiers.planned(plan, member, (months, month), counters, bought, weights)

    def _cost_of(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        bought: Expression,
        steps: Integers,
        is_present: bool,
    ) -> tuple[Expression, Array]:
        """By scenario, the cost of a month's `bought` kWh; and their price by period."""
        if (table := self.params.prices) is not None:
            prices = np.broadcast_to(table, self._net.shape)[:, flow.member]
            return (bought * Quantity(prices, "money/kWh")).sum(axis=1), prices
        # The mean price depends on the plan. This is right for small changes from the past.
        by_step = plan.signals["buy_price"][:, steps]
        kwh, money = self._traded[:2, 0, flow.member] * is_present
        mean = money / kwh if kwh > 0 else float(by_step.mean())
        not_cancelled = max(self._net[0, flow.member], 0.0) / kwh if kwh > 0 else 1.0
        timing = flow.imported[:, steps] * Quantity(not_cancelled * (by_step - mean), "money/kWh")
        return bought[:, 0] * Quantity(mean, "money/kWh") + timing.sum(axis=1), np.array([mean])

    def _worth_of(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        spare: Expression,
        steps: Integers,
        month: int,
        prices: Array,
    ) -> Expression:
        """By scenario, what a month's `spare` kWh are paid."""
        shares = self._periods.shares(plan.clock, plan.start, plan.start + plan.steps)[steps]
        ahead = _mean_price(
            shares.sum(axis=0), plan.signals["sell_price"].mean(axis=0)[steps] @ shares
        )
        kwh, money = self._traded[2:, :, flow.member] * (month == self.month)
        sell = np.where(kwh > 0, _mean_price(kwh, money), ahead)
        return (spare * Quantity(sell, "money/kWh")).sum(axis=1)

    def features(self) -> Mapping[str, cosim.Feature]:
        net = self._net.sum(axis=0)
        return {"month_net_import": cosim.Feature(net, -LARGEST_OBSERVED, LARGEST_OBSERVED)}


class NetMeteringWithCarryOver(NetMetering):
    """Spare kWh carry over from month to month, until they are paid at the end of `true_up`."""

    def __init__(self, params: NetMeteringParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self._ends_with_month = self.periods.ends_with(self.clock.steps - 1)
        self._successors = [
            self._periods.successors(self.months, month)
            for month in range(len(self.months.names) - 1)
        ]

    def _carries_over(self, month: int) -> bool:
        return bool(self.months.of_year[month] != self.params.true_up)

    def _transfer(self, month: int) -> Array:
        if month >= len(self._successors) or not self._carries_over(month):
            return super()._transfer(month)
        return np.asarray(self._successors[month][:, None] == np.arange(self._periods.count), float)

    def start_period(self, index: int) -> None:
        self._lapsed = None
        if index and self._carries_over(self.month):
            lapsed = np.maximum(-self._net[self._successors[self.month] == LAPSES], 0.0)
            self._lapsed = lapsed.sum(axis=0) if lapsed.any() else None
        super().start_period(index)

    def _spare_lines(self, spare: Array, index: int) -> Iterator[Posting]:
        kwh = spare.sum(axis=0)
        if self._lapsed is not None:
            yield self.so_far("spare, lapsed", np.zeros(self.size), self._lapsed, "kWh")
        if not self._carries_over(self.month) and self.periods.ends_with(index):
            money = -kwh * self.params.surplus_price
            yield cosim.Payout("true-up", money, quantity=kwh, unit="kWh", is_earning=True)
            kwh = np.zeros(self.size)
        yield self.so_far("spare, carried over", np.zeros(self.size), kwh, "kWh")

    def _add_earnings(self, plan: Plan, money: Expression) -> None:
        plan.add_payout(money)

    def _worth_of(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        spare: Expression,
        steps: Integers,
        month: int,
        prices: Array,
    ) -> Expression:
        months, price = self.months, self.params.surplus_price[flow.member]
        last = len(months.names) - 1
        due = next((each for each in range(month, last) if not self._carries_over(each)), last)
        price *= not self._carries_over(due) and (due < last or self._ends_with_month)
        if due != month and steps[-1] == plan.steps - 1:
            later = months.firsts[due + 1] - months.firsts[month + 1]
            self._value_for_later(plan, flow, spare, later, (prices, price), month)
        return spare.sum(axis=1) * Quantity(price * (due == month), "money/kWh")

    def _value_for_later(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        spare: Expression,
        steps: int,
        prices: tuple[Array, float],
        month: int,
    ) -> None:
        """Spare kWh save buying as many as the coming `steps` import, at this month's pace."""
        transfer, surplus = self._transfer(month), prices[1]
        past = plan.start - self.months.firsts[self.month]
        pace = self._traded[0, :, flow.member] / past if past else np.inf
        name = f"{plan.label}: spare energy that later months use"
        used = plan.model.variable(
            name, "kWh", spare.shape, lower=0, upper=Quantity(pace * steps, "kWh")
        )
        plan.require("its spare energy", used <= spare)
        saved = np.maximum(_LATER * (transfer @ prices[0]) - surplus, 0.0)
        plan.avoid(used * Quantity(-saved, "money/kWh"))
        plan.avoid(spare * Quantity(-surplus * transfer.sum(axis=1), "money/kWh"))
