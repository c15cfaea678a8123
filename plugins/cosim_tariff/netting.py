"""The ways in which exports are set against imports."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pydantic

import cosim
from cosim import Array, Mask, Posting, per_member
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff import seasons
from cosim_tariff.energy import EnergyCharge, earning, for_energy
from cosim_tariff.forms import flags
from cosim_tariff.monthly import MonthlyCharge, side_by_side, sums, two_sides
from cosim_tariff.price_periods import PricePeriods
from cosim_tariff.tiers import LARGEST_OBSERVED, TierTable

MethodName = Literal["none", "energy", "money", "credit", "separate"]
_LATER = 0.999  # a spare kWh is not quite worth buying one


def _read_methods(value: object, info: pydantic.ValidationInfo) -> dict[str, Mask]:
    """The members of each method."""
    names = get_args(MethodName)
    for each in value if isinstance(value, list) else [value]:
        if each not in names:
            raise cosim.InputError(
                f"{cosim.quote_value(each)} is not a method", cosim.suggest(each, names)
            )
    members = {name: flags(value, name.__eq__, info.context) for name in names}
    return {name: mask for name, mask in members.items() if mask.any()}


_Month = Annotated[int, pydantic.PlainValidator(seasons.parse_month, str), "a month"]


class Netting(cosim.Parameters):
    method: Annotated[
        dict[str, Mask] | None,
        pydantic.PlainValidator(
            lambda value, info: value and _read_methods(value, info), MethodName | list[MethodName]
        ),
        "none, energy, money, credit or separate, by member",
    ] = None
    """The kind of netting: `energy` is net metering, and `none` bills step by step"""
    true_up: _Month = "December"  # type: ignore[assignment]
    """With `energy`, the month at whose end spare kWh are paid"""
    surplus_price: Array = per_member(
        "money/kWh", 0, doc="The price that is paid for those spare kWh"
    )


class NettingParameters(cosim.Parameters):
    """`prices` are by period and member. Without them, there is one period with changing prices."""

    payers: Mask
    periods: Any
    prices: Array | None
    tiers: Any
    true_up: int
    surplus_price: Array


class TwoMeters(EnergyCharge):
    """All consumption is bought, and all generation is sold."""

    params: NettingParameters
    has_two_meters = True
    is_linear = False

    def __init__(self, params: NettingParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers


class Credit(MonthlyCharge, EnergyCharge):
    """Step by step, but a month's earnings are credited to the next. The last keeps its own."""

    params: NettingParameters

    def __init__(self, params: NettingParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._waiting = np.zeros((2, self.size))

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield for_energy("energy", reading.imported, reading.inputs["buy_price"])
        if reading.index == self.months.firsts[self.month]:
            yield earning("credit for last month", *self._waiting)
            self._waiting = np.zeros((2, self.size))
        sold = reading.exported, reading.exported * reading.inputs["sell_price"]
        if self.month == len(self.months.names) - 1:
            yield earning("export", *sold)
        else:
            self._waiting += sold

    def earned(self, plan: Plan, flow: cosim.PlannedFlow) -> Expression:
        months, of_step = self.planned_months(plan)
        return sums(super().earned(plan, flow), np.minimum(of_step + 1, len(months) - 1))


class NetMetering(MonthlyCharge, EnergyCharge):
    """Imports and exports cancel within a month and price period. Spare kWh are sold that month."""

    params: NettingParameters

    def __init__(self, params: NettingParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._periods: PricePeriods = params.periods
        self._tiers: TierTable | None = params.tiers
        self._shares = self._periods.by_step(self.clock)
        self._net = np.zeros((self._periods.count, self.size))

    def start_period(self, index: int) -> None:
        carried = self._carried_over() if index else 0.0
        super().start_period(index)
        # By period and member: kWh imported, their cost, kWh exported, and their earnings.
        self._traded = np.zeros((4, *self._net.shape))
        self._net = np.zeros_like(self._net) - carried

    def _carried_over(self) -> Array | float:
        return 0.0

    def _mean_price(self, kwh: Array, money: Array) -> Array:
        price: Array = money / np.where(kwh > 0, kwh, np.inf)
        return price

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
        prices = self._mean_price(*self._traded[:2]) if prices is None else prices
        yield self.so_far("energy", (bought * prices).sum(axis=0), bought.sum(axis=0), "kWh")
        if self._tiers is not None:
            yield from self._tier_lines(self._tiers, bought)
        yield from self._spare_lines(bought - self._net, reading.index)

    def _tier_lines(self, tiers: TierTable, bought: Array) -> Iterator[Posting]:
        """Each period's net energy is spread over the tiers as the month's total is."""
        total = bought.sum(axis=0)
        beyond = np.maximum(total - tiers.thresholds(self.months, self.month), 0.0)
        if len(beyond) > 1:
            beyond *= (bought / np.where(total > 0, total, 1.0))[:, None]
        by_period = [tiers.lines_for(each, period) for period, each in enumerate(beyond)]
        for lines in zip(*by_period, strict=True):
            money, kwh = np.sum([each[1:] for each in lines], axis=0)
            yield self.so_far(lines[0][0], money, kwh, "kWh")

    def _spare_lines(self, spare: Array, index: int) -> Iterator[Posting]:
        money = (spare * self._mean_price(*self._traded[2:])).sum(axis=0)
        yield self.so_far("export", -money, spare.sum(axis=0), "kWh", is_earning=True)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        member, stop = flow.member, plan.start + plan.steps
        months, of_step = self.planned_months(plan)
        all_shares = self._periods.shares(plan.clock, plan.start, stop)
        net: Any = Quantity(self._net[:, member], "kWh")
        most_bought, most_spare = self._net[:, member], -self._net[:, member]
        costs, earnings = [], []
        for place, month in enumerate(months.tolist()):
            steps = np.flatnonzero(of_step == place)
            shares = all_shares[steps]
            through = (flow.imported - flow.exported)[:, steps, None] * shares
            most_bought = most_bought + flow.most_imported.max(axis=0)[steps] @ shares
            most_spare = most_spare + flow.most_exported.max(axis=0)[steps] @ shares
            most = most_bought, most_spare
            bought, spare = two_sides(plan, "net energy", through.sum(axis=1) + net, "kWh", most)
            cost, prices = self._cost_of(plan, flow, bought, steps, is_present=not place)
            if (tiers := self._tiers) is not None:
                thresholds = tiers.thresholds(self.months, month) * self.months.elapsed(month, stop)
                total, highest = bought.sum(axis=1), float(np.maximum(most_bought, 0.0).sum())
                cost = cost + tiers.planned(
                    plan, member, total, highest, thresholds, shares.mean(axis=0)
                )
            costs.append(cost)
            earnings.append(self._worth_of(plan, flow, spare, steps, month, prices))
            is_carried = self._carries_over(month)
            net = spare * -float(is_carried)
            most_bought, most_spare = 0 * most_bought, np.maximum(most_spare, 0.0) * is_carried
        lines = ["energy", *(self._tiers.lines if self._tiers else ())]
        costs[0] = costs[0] - Quantity(self.posted(member, *lines), "money")
        earnings[0] = earnings[0] + Quantity(self.posted(member, "export"), "money")
        plan.add_cost(side_by_side(costs))
        plan.add_earning(side_by_side(earnings))

    def _carries_over(self, month: int) -> bool:
        return False

    def _cost_of(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        bought: Expression,
        steps: cosim.Integers,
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
        steps: cosim.Integers,
        month: int,
        prices: Array,
    ) -> Expression:
        """By scenario, what a month's `spare` kWh are paid."""
        shares = self._periods.shares(plan.clock, plan.start, plan.start + plan.steps)[steps]
        ahead = self._mean_price(
            shares.sum(axis=0), plan.signals["sell_price"].mean(axis=0)[steps] @ shares
        )
        kwh, money = self._traded[2:, :, flow.member] * (month == self.month)
        sell = np.where(kwh > 0, self._mean_price(kwh, money), ahead)
        return (spare * Quantity(sell, "money/kWh")).sum(axis=1)

    def features(self) -> Mapping[str, cosim.Feature]:
        net = self._net.sum(axis=0)
        return {"month_net_import": cosim.Feature(net, -LARGEST_OBSERVED, LARGEST_OBSERVED)}


class NetMeteringWithCarryOver(NetMetering):
    """Spare kWh carry over within their period, until they are paid at the end of `true_up`."""

    def _carries_over(self, month: int) -> bool:
        return bool(self.months.of_year[month] != self.params.true_up)

    def _carried_over(self) -> Array | float:
        return np.maximum(-self._net, 0.0) * self._carries_over(self.month)

    def _spare_lines(self, spare: Array, index: int) -> Iterator[Posting]:
        kwh = spare.sum(axis=0)
        if not self._carries_over(self.month) and self.periods.ends_with(index):
            yield earning("true-up", kwh, kwh * self.params.surplus_price)
            kwh = np.zeros(self.size)
        yield self.so_far("spare, carried over", np.zeros(self.size), kwh, "kWh")

    def _worth_of(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        spare: Expression,
        steps: cosim.Integers,
        month: int,
        prices: Array,
    ) -> Expression:
        months, price = self.months, self.params.surplus_price[flow.member]
        last = len(months.names) - 1
        due = next((each for each in range(month, last) if not self._carries_over(each)), last)
        ends_with_month = self.clock.time(self.clock.steps).month != months.of_year[last]
        price *= not self._carries_over(due) and (due < last or ends_with_month)
        if due != month and steps[-1] == plan.steps - 1:
            self._value_for_later(
                plan,
                flow,
                spare,
                months.firsts[due + 1] - months.firsts[month + 1],
                (prices, price),
            )
        return spare.sum(axis=1) * Quantity(price * (due == month), "money/kWh")

    def _value_for_later(
        self,
        plan: Plan,
        flow: cosim.PlannedFlow,
        spare: Expression,
        steps: int,
        prices: tuple[Array, float],
    ) -> None:
        """Spare kWh save buying as many as the coming `steps` import, at this month's pace."""
        buy, surplus = prices
        past = plan.start - self.months.firsts[self.month]
        pace = self._traded[0, :, flow.member] / past if past else np.inf
        name = f"{plan.label}: spare energy that later months use"
        used = plan.model.variable(
            name, "kWh", spare.shape, lower=0, upper=Quantity(pace * steps, "kWh")
        )
        plan.require("its spare energy", used <= spare)
        plan.avoid(used * Quantity(-np.maximum(_LATER * buy - surplus, 0.0), "money/kWh"))
        plan.avoid(spare * Quantity(-surplus, "money/kWh"))


CHARGES = {
    "energy": NetMeteringWithCarryOver,
    "money": NetMetering,
    "credit": Credit,
    "separate": TwoMeters,
}
