"""The suppliers' bills, as they are metered or as a sharing rule leaves them."""

from typing import Any, NamedTuple

import numpy as np

import cosim
from cosim import Array, Kpi, Mask, Posting
from cosim import shared_ports as ports
from cosim_meter.after_sharing import BillsAfterSharing, EnergyAfterSharing
from cosim_meter.settlement import OpenPeriod
from cosim_meter.totals import Flows


class Metered(NamedTuple):
    """The mean kW at each node's own meters. `generated` counts only where it has two."""

    imported: Array
    exported: Array
    generated: Array


class Bills:
    """Bills each of a component's nodes by itself."""

    def __init__(self, component: cosim.Component) -> None:
        self._component = component
        self.billing = cosim.Billing(component)
        if self.billing.needs_generation:
            component.request_input(ports.GENERATION_SHIFT.input)

    def generated(self, now: cosim.Step, generation: Array, available: Array) -> Array:
        """The part of the kW of `generation`, after curtailment, for which the grid was up."""
        if not self.billing.needs_generation or available.min() >= 1:
            return generation
        shift = now.inputs[ports.GENERATION_SHIFT.name] * (available < 1)
        return generation * np.clip(available, 0.0, 1.0) + shift

    def book(self, now: cosim.Step, flows: Flows, metered: Metered) -> Array:
        """Post a step's or a block's lines, and return their sum by node."""
        bill = self.billing.bill(now, *metered)
        bill.post(self._component)
        return bill.total

    def finish(self) -> None:
        self.billing.end_early().post(self._component)

    def kpis(self) -> dict[str, Kpi]:
        return {}


class CommunityBills(Bills):
    """Bills an aggregator's nodes, of which some `have_supplier`, and settles any `period`.

    Behind a single connection only the aggregator has a supplier.
    """

    def __init__(
        self, aggregator: cosim.Component, have_supplier: Mask, period: OpenPeriod | None
    ) -> None:
        super().__init__(aggregator)
        self._have_supplier: Any = have_supplier
        self._period = period
        self._after_sharing: BillsAfterSharing | EnergyAfterSharing | None = None
        if period is not None and not period.is_pooled:
            has_more = self.billing.has_listed_charges
            self._after_sharing = (BillsAfterSharing if has_more else EnergyAfterSharing)(
                aggregator
            )
        connected = aggregator.connected
        self._is_priced = bool(connected("buy_price")[-1] or connected("sell_price")[-1])
        self._alone, self._received = np.zeros((2, aggregator.size))

    def book(self, now: cosim.Step, flows: Flows, metered: Metered) -> Array:
        bill = self.billing.bill(now, *metered)
        self._alone += bill.total
        self._post(bill.postings)
        due: Array = bill.total * self._have_supplier
        if (period := self._period) is None:
            return due
        if self._after_sharing is not None:
            self._after_sharing.book(now, metered, bill.postings)
        buy, sell, by_use = self.billing.import_prices(now.inputs), now.inputs["sell_price"], 0.0
        if period.is_pooled:
            buy, sell, by_use = buy[-1:], sell[-1:], bill.total[-1] - bill.fixed[-1]
        change = period.book(flows.imported, flows.exported, buy, sell, by_use)
        change[-1] -= by_use  # which the supplier's lines hold already
        if period.ends_with(now.index):
            settled, corrected = self._settle(period)
            change, due = change + settled, due + corrected
        self._post_sharing(change)
        return due + change

    def _settle(self, period: OpenPeriod) -> tuple[Array, Array | float]:
        """Returns what members pay each other, and the change in their suppliers' lines."""
        traded = period.traded()
        received, given = period.rule.allocated(traded)
        self._received += received
        if self._after_sharing is None:
            return period.settle(), 0.0
        corrections, saved = self._after_sharing.settle(traded, received, given)
        self._post(corrections)
        costs = (each.amount for each in corrections if each.account == "cost")
        return period.settle() + saved, sum(costs, 0.0) * self._have_supplier

    def _post(self, postings: list[Posting]) -> None:
        supplied = self._have_supplier
        for line, amount, account, members, counted, unit, _ in postings:
            payers = supplied if members is None else supplied & members
            counted = None if counted is None else counted * supplied
            self._component.post(line, amount * supplied, account, payers, counted, unit)

    def _post_sharing(self, change: Array) -> None:
        if self._is_priced or change.any():
            self._component.post("sharing", change)

    def finish(self) -> None:
        """A run that was stopped leaves a settlement period and a month open."""
        if self._period is not None and self._period.steps:
            self._post_sharing(self._settle(self._period)[0])
        alone = self.billing.end_early()
        self._alone += alone.total
        after = self._after_sharing
        self._post(alone.postings if after is None else after.finish(alone.postings))

    def kpis(self) -> dict[str, Kpi]:
        aggregator, kpis = self._component, {}
        if self._period is not None:
            kpis["received_kwh"] = Kpi(self._received, label="Received by sharing", unit="kWh")
        has_tariff = aggregator.connected("buy_price") & ~aggregator.fleet.is_aggregator
        alone = np.where(has_tariff, self._alone, np.nan)
        kpis["cost_alone"] = Kpi(
            alone, float(alone[:-1].sum()), label="Cost alone", unit="money", plus_account="cost"
        )
        return kpis
