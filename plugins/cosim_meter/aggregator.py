from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

import cosim
from cosim import Array, Flow, Kpi, quantity
from cosim import shared_ports as ports
from cosim_meter.after_sharing import BillsAfterSharing, EnergyAfterSharing
from cosim_meter.connection import INPUTS, limit_or_none
from cosim_meter.outage_hours import OutageHours
from cosim_meter.pool import Pool, pool, shared_power
from cosim_meter.postings import FlowLines
from cosim_meter.rules import AllocationParameters, Proportional
from cosim_meter.settlement import Length, OpenPeriod
from cosim_meter.shares import Shares, read_shares
from cosim_meter.totals import OVERREACH, EnergyTotals, Flows

_POOLED_KPIS = ("self_sufficiency", "self_consumption", "peak_to_average")
_CONNECTION_KPIS = ("import_kwh", "export_kwh", "peak_import_kw")


def _read_period(value: object) -> Length | None:
    if value is None:
        return None
    if str(value).strip().lower() in ("month", "1 month"):
        return "month"
    return round(cosim.parse_quantity(value, "s"))


class AggregatorParameters(cosim.Parameters):
    connection: Literal["separate", "single"] = "separate"
    """Whether members keep their own connections and suppliers, or all share the aggregator's"""
    import_limit: float | None = quantity(
        "kW", None, ge=0, doc="The most that the aggregator's own connection may import"
    )
    export_limit: float | None = quantity(
        "kW", None, ge=0, doc="The most that the aggregator's own connection may export"
    )
    sharing: cosim.Method | None = cosim.method(
        "sharing_rules",
        None,
        doc="How electricity is shared: proportional, fixed, internal_price, italy or a "
        "plugin's rule. Default: none, or proportional behind a single connection",
    )
    settlement: Annotated[
        Any,
        pydantic.PlainValidator(_read_period),
        pydantic.WithJsonSchema({"type": ["string", "null"]}),
        "a duration or month",
    ] = None
    """The period over which sharing is settled, such as 15 min, 1 d or month. Default: the rule's,
    or one step"""
    shares: Shares = None
    """Each member's part of the costs and earnings at the aggregator's node. Default: equal
    parts"""


class Aggregator(cosim.Component):
    """The community as a whole: shared electricity, a common connection, and shared bills.

    Shared electricity is the lesser of the community's generation and consumption at each step
    (RECSim 2.9), with net charging counted as consumption. The community's self-sufficiency,
    self-consumption and peak-to-average ratio are those of its pooled flow.

    The aggregator is a node too: a device, a tariff or an outage is placed there with `node: NAME`.
    With a single connection it alone deals with the supplier, and the cost is attributed to the
    members afterwards (Pleiad 4.1.1). The KPI `cost_alone` is a member's bill without the
    community.
    """

    params: AggregatorParameters
    example = """
        load: {model: profile, daily: [0.3 kW, 0.8 kW, 0.6 kW, 1.4 kW]}
        roof: {model: profile, role: generation, node: community, daily: [0 kW, 3 kW, 3 kW, 0 kW]}
        tariff: {model: tariff, buy: 0.25, sell: 0.05}
        meter: {model: meter}
        community: {model: aggregator, sharing: proportional}
    """
    is_node = True
    single = True
    may_lag = True
    inputs = (
        *INPUTS,
        ports.COMMON_CUT.input,
        ports.IMPORT_POWER.input,
        ports.EXPORT_POWER.input,
        ports.UNSERVED.input,
        ports.CURTAILED.input,
        ports.UNSERVED_PRICE.input,
    )
    outputs = (
        Flow("shared", "kW", "Shared electricity, counted at the node that uses it"),
        Flow("bill", "money", "Each member's bill and devices' costs, after sharing"),
        Flow("grid_import", "kW", "The community's pooled import, given at the aggregator's node"),
        Flow("grid_export", "kW", "The community's pooled export, given at the aggregator's node"),
        Flow("connection_unserved", "kW", "Demand that the aggregator's connection could not meet"),
        Flow(
            "connection_curtailed",
            "kW",
            "Surplus that the aggregator's connection could not export",
        ),
        Flow("connection_discomfort", "money", "The discomfort of `connection_unserved`"),
        ports.CONNECTION_IMPORT.output,
        ports.CONNECTION_EXPORT.output,
        ports.BEHIND_CONNECTION.output,
        ports.CONNECTION_IMPORT_LIMIT.output,
        ports.CONNECTION_EXPORT_LIMIT.output,
        ports.COST_SHARES.output,
        ports.SHARING_TERMS.output,
    )

    def setup(self) -> None:
        params = self.params
        self._is_single = params.connection == "single"
        self.behind_connection = np.full(self.size, float(self._is_single))
        self.connection_import_limit = limit_or_none(params.import_limit, self.size)
        self.connection_export_limit = limit_or_none(params.export_limit, self.size)
        self._own = self.fleet.is_aggregator.astype(float)
        self._behind = np.maximum(self.behind_connection, self._own)
        self.cost_shares = read_shares(params.shares, self.fleet, "shares")
        self._open_period: OpenPeriod | None = None
        terms = cosim.SharingTerms(spread=0.0)
        if (rule := self._rule()) is not None:
            period = self._period(rule)
            self._open_period = OpenPeriod(rule, period, self.cost_shares, self._is_single)
            terms = rule.terms()
        self.sharing_terms = np.array([np.broadcast_to(each, self.size) for each in terms])

    def _rule(self) -> cosim.SharingRule | None:
        method = self.params.sharing
        if method is None:
            if self._is_single:
                return Proportional(AllocationParameters.read({}), self.fleet)
            if self.params.settlement is not None:
                raise cosim.InputError("needs a rule", "Add 'sharing'.", key="settlement")
            return None
        try:
            rule: cosim.SharingRule = method.cls(method.params, self.fleet)
        except cosim.InputError as error:
            raise error.under("sharing") from None
        if self._is_single and rule.uses_public_grid():
            raise cosim.InputError(
                "its fee or incentive is for energy that crosses the public grid",
                "Remove 'connection: single', or choose a rule without one.",
                key="sharing",
            )
        return rule

    def _period(self, rule: cosim.SharingRule) -> Length | None:
        period: Length | None = self.params.settlement
        if period is None:
            if rule.period_hours is None:
                return None
            period = round(rule.period_hours * cosim.HOUR)
        if period != "month" and (period <= 0 or period % self.clock.seconds or cosim.DAY % period):
            raise cosim.InputError(
                f"{period / 60:g} min must divide a day, and be a whole number of steps",
                "Change 'settlement' or the scenario's step. It may also be 'month'.",
                key="settlement",
            )
        return period

    def start(self) -> None:
        powers = ("load_power", "generation_power", "storage_power", "cut_power")
        self._is_connected = self._is_single or any(self.connected(name)[-1] for name in powers)
        self._check_wiring()
        price = self.constant("unserved_price")
        self._unserved_price = np.append(price[:-1], price[:-1].mean())
        self._billing = cosim.Billing(self)
        shares_bills = self._open_period is not None and not self._is_single
        self._after_sharing, self._shared_energy = None, None
        if shares_bills and self._billing.has_listed_charges:
            self._after_sharing = BillsAfterSharing(self)
        elif shares_bills:
            self._shared_energy = EnergyAfterSharing(self)
        # Who has a supplier: with a single connection only itself, and else whoever is connected.
        self._is_supplied = np.append(
            np.full(self.size - 1, not self._is_single), self._is_connected
        )
        self._payers: dict[str, cosim.Mask] = {}
        self._is_priced = bool(self.connected("buy_price")[-1] or self.connected("sell_price")[-1])
        has_intensity = self.connected("carbon_intensity")
        if self._is_single:
            has_intensity = np.full(self.size, has_intensity[-1])
        self._lines = FlowLines(self, self._unserved_price, has_intensity, is_limited=True)
        self._totals = EnergyTotals(self.clock, self.size)
        self._billed_alone, self._received = np.zeros((2, self.size))
        self._has_outages = bool(self.connected("grid_available").any())
        self._outages = OutageHours(self.fleet)

    def _check_wiring(self) -> None:
        name, priced = self.fleet.name, self.connected("buy_price")
        if not self.connected("import_power")[:-1].all():
            raise cosim.InputError("needs a meter at every member", "Add 'meter: {model: meter}'.")
        if self._is_connected and priced.any() and not priced[-1]:
            raise cosim.InputError("its connection has no tariff", f"Add one with 'node: {name}'.")
        billed = priced[-1:] if self._is_single else priced[:-1]
        if self.params.sharing is not None and not billed.all():
            raise cosim.InputError("needs a tariff for every member", "Add one.", key="sharing")
        for key in ("import_limit", "export_limit"):
            if getattr(self.params, key) is not None and not self._is_connected:
                raise cosim.InputError(
                    "would limit nothing, since no power flows through its own connection",
                    "Add 'connection: single', or put the limit on the meter.",
                    key=key,
                )
        if self._is_single and self.connected("grid_available")[:-1].any():
            self.warn(
                "an outage at a member cuts it off from its neighbours too; "
                f"for an outage of the common connection alone, give it 'node: {name}'"
            )

    def step(self, now: cosim.Step) -> cosim.Outputs:
        inputs, own = now.inputs, self._own
        limits = self.connection_import_limit[-1], self.connection_export_limit[-1]
        flows = pool(inputs, self._behind, *limits)
        generation = 0.0 - inputs["generation_power"]
        unserved = inputs["unserved"] + flows.short
        curtailed = inputs["curtailed"] + inputs["cut_power"] * own + flows.spilled
        generated = generation - curtailed
        bill = self._bill(now, flows, generated)
        carbon, off_peak = self._carbon_and_off_peak(inputs, flows)
        by_node = Flows(
            inputs["load_power"],
            generation,
            flows.imported,
            flows.exported,
            curtailed,
            unserved,
            off_peak,
        )
        self._totals.add(by_node)
        if self._has_outages and (available := inputs["grid_available"]).min() < 1:
            available = np.minimum(available, available[-1]) if self._is_single else available
            self._outages.add(available, unserved, inputs["lacks_in_outage"])
        self._lines.post(now.index, by_node, carbon)
        net = float(flows.imported.sum() - flows.exported.sum())
        shared = shared_power(generated, flows.imported, flows.exported, net)
        self.post("shared electricity", shared * now.hours, "shared_kwh")
        return {
            "shared": shared,
            "bill": bill,
            "grid_import": own * max(net, 0.0),
            "grid_export": own * max(-net, 0.0),
            "connection_import": own * flows.connection_import,
            "connection_export": own * flows.connection_export,
            "connection_unserved": flows.short,
            "connection_curtailed": flows.spilled,
            "connection_discomfort": flows.short * self._unserved_price * now.hours,
        }

    def _bill(self, now: cosim.Step, flows: Pool, generated: Array) -> Array:
        """Post the suppliers' bills and what sharing changes. Returns each member's part."""
        inputs = now.inputs
        imported, exported = inputs["import_power"].copy(), inputs["export_power"].copy()
        imported[-1], exported[-1] = flows.connection_import, flows.connection_export
        if self._is_single and self._billing.needs_generation:
            generated = np.append(generated[:-1], generated.sum())
        bill = self._billing.bill(now, imported, exported, generated)
        self._billed_alone += bill.total
        self._post_lines(bill.postings)
        due = bill.total * self._is_supplied + inputs["device_cost"]
        if self._after_sharing is not None:
            self._after_sharing.book(now, (imported, exported, generated), bill.postings)
        if (period := self._open_period) is not None:
            buy, sell, by_use = inputs["buy_price"], inputs["sell_price"], 0.0
            if self._is_single:
                buy, sell, by_use = buy[-1:], sell[-1:], bill.total[-1] - bill.fixed[-1]
            change = period.book(now.index, flows.imported, flows.exported, buy, sell, by_use)
            change[-1] -= by_use  # which the supplier's lines hold already
            if period.ends_with(now.index):
                settled, corrected = self._settle(period)
                change += settled
                due += corrected
            self._post_sharing(change)
            due += change
        if self._shared_energy and self._shared_energy.months.ends_with(now.index):
            self._post_lines(self._shared_energy.moved())
        passed_on: Array = due + due[-1] * (self.cost_shares - self._own)
        return passed_on

    def _post_lines(self, postings: list[cosim.Posting]) -> None:
        supplied = self._is_supplied
        for line, amount, account, members, counted, unit, _ in postings:
            if line not in self._payers:
                self._payers[line] = supplied & (True if members is None else members)
            counted = None if counted is None else counted * supplied
            self.post(line, amount * supplied, account, self._payers[line], counted, unit)

    def _settle(self, period: OpenPeriod) -> tuple[Array, Array | float]:
        """Returns what members pay each other, and the change in their suppliers' lines."""
        traded = period.traded()
        received, given = period.rule.allocated(traded)
        self._received += received
        if self._shared_energy is not None:
            self._shared_energy.add(traded, received, given)
        if self._after_sharing is None:
            return period.settle(), 0.0
        corrections = self._after_sharing.settle(traded, received, given)
        self._post_lines(corrections)
        # The rule counts on saving this, which is now gone from the suppliers' lines instead.
        saved = received * traded.buy_price - given * traded.sell_price
        costs = (each.amount for each in corrections if each.account == "cost")
        return period.settle() + saved, sum(costs, 0.0) * self._is_supplied

    def _post_sharing(self, change: Array) -> None:
        if self._is_priced or change.any():
            self.post("sharing", change)

    def _carbon_and_off_peak(self, inputs: Mapping[str, Array], flows: Pool) -> tuple[Array, Array]:
        carbon, off_peak = inputs["carbon_intensity"], inputs["off_peak"]
        if not self._is_single:
            return carbon, off_peak
        from_grid = flows.connection_import and flows.connection_import / flows.imported.sum()
        return np.full(self.size, carbon[-1] * from_grid), np.full(self.size, off_peak[-1])

    def kpis(self) -> dict[str, Kpi]:
        nodes, community = self._totals.by_node(), self._totals.together()
        pooled = self._totals.together(pooled=True)
        exchanged = community["import_kwh"] - pooled["import_kwh"]
        for name in _POOLED_KPIS + (_CONNECTION_KPIS if self._is_single else ()):
            community[name] = pooled[name]
        has_tariff = self.connected("buy_price") & ~self.fleet.is_aggregator
        alone = np.where(has_tariff, self._billed_alone, np.nan)
        kpis = {name: Kpi(values, community.get(name, np.nan)) for name, values in nodes.items()}
        if self._has_outages:
            kpis |= self._outages.kpis()
        if self._open_period is not None:
            kpis["received_kwh"] = Kpi(self._received, label="Received by sharing", unit="kWh")
        return kpis | {
            "exchanged_kwh": Kpi(
                community=exchanged, label="Exchanged between members", unit="kWh"
            ),
            "cost_alone": Kpi(
                alone,
                float(alone[:-1].sum()),
                label="Cost alone",
                unit="money",
                plus_account="cost",
            ),
        }

    def finish(self) -> None:
        if self._open_period is not None:  # an interrupted run leaves a period open
            self._post_sharing(self._settle(self._open_period)[0])
        if self._shared_energy is not None:
            self._post_lines(self._shared_energy.moved())
        if self._totals.stores_overreach():
            self.warn(OVERREACH)
