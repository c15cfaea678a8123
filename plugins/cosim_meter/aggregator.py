from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

import cosim
from cosim import Array, Flow, Kpi, quantity
from cosim import shared_ports as ports
from cosim_meter.accounts import Accounts, Grid
from cosim_meter.bills import CommunityBills, Metered
from cosim_meter.connection import INPUTS, limit_or_none
from cosim_meter.pool import Pool, pool, shared_power
from cosim_meter.rules import AllocationParameters, Proportional
from cosim_meter.settlement import Length, OpenPeriod
from cosim_meter.shares import Shares, read_shares
from cosim_meter.totals import Flows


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
        self._rule = rule = self._read_rule()
        self._settlement = None if rule is None else self._period(rule)
        terms = cosim.SharingTerms(spread=0.0) if rule is None else rule.terms()
        self.sharing_terms = np.array([np.broadcast_to(each, self.size) for each in terms])

    def _read_rule(self) -> cosim.SharingRule | None:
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
        have_supplier = np.append(np.full(self.size - 1, not self._is_single), self._is_connected)
        self._bills = CommunityBills(self, have_supplier, self._open_period())
        has_intensity = self.connected("carbon_intensity")
        if self._is_single:
            has_intensity = np.full(self.size, has_intensity[-1])
        self._accounts = Accounts(
            self, self._bills, self._unserved_price, has_intensity, is_limited=True
        )

    def _open_period(self) -> OpenPeriod | None:
        """A month of settlement is that of the suppliers' bills, if they all have the same."""
        if self._rule is None:
            return None
        tariffs = (each for each in self.peers().values() if isinstance(each, cosim.ChargeProvider))
        days = {int(day) for each in tariffs for day in np.unique(each.billing_days())}
        clock = replace(self.clock, billing_day=days.pop() if len(days) == 1 else 1)
        return OpenPeriod(self._rule, clock, self._settlement, self.cost_shares, self._is_single)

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
        grid, off_peak = self._grid_and_off_peak(inputs, flows)
        by_node = Flows(
            inputs["load_power"],
            generation,
            flows.imported,
            flows.exported,
            curtailed,
            unserved,
            off_peak,
        )
        generated = generation - curtailed
        metered = self._metered(now, flows, generated, grid.available)
        due = self._accounts.book(now, by_node, metered, grid) + inputs["device_cost"]
        net = float(flows.imported.sum() - flows.exported.sum())
        shared = shared_power(generated, flows.imported, flows.exported, net)
        self.post("shared electricity", shared * now.hours, "shared_kwh")
        return {
            "shared": shared,
            "bill": due + due[-1] * (self.cost_shares - own),
            "grid_import": own * max(net, 0.0),
            "grid_export": own * max(-net, 0.0),
            "connection_import": own * flows.connection_import,
            "connection_export": own * flows.connection_export,
            "connection_unserved": flows.short,
            "connection_curtailed": flows.spilled,
            "connection_discomfort": flows.short * self._unserved_price * now.hours,
        }

    def _metered(self, now: cosim.Step, flows: Pool, generated: Array, available: Array) -> Metered:
        """The members' own flows before any cut at its connection, and that connection's."""
        inputs, bills = now.inputs, self._bills
        imported, exported = inputs["import_power"].copy(), inputs["export_power"].copy()
        imported[-1], exported[-1] = flows.connection_import, flows.connection_export
        if bills.billing.needs_generation:
            behind = bills.generated(now, generated, available) * self._behind
            generated = bills.generated(now, generated + flows.spilled, inputs["grid_available"])
            generated[-1] = behind.sum()
        return Metered(imported, exported, generated)

    def _grid_and_off_peak(self, inputs: Mapping[str, Array], flows: Pool) -> tuple[Grid, Array]:
        available, carbon = inputs["grid_available"], inputs["carbon_intensity"]
        if not self._is_single:
            return Grid(available, carbon), inputs["off_peak"]
        from_grid = flows.connection_import and flows.connection_import / flows.imported.sum()
        grid = Grid(
            np.minimum(available, available[-1]), np.full(self.size, carbon[-1] * from_grid)
        )
        return grid, np.full(self.size, inputs["off_peak"][-1])

    def kpis(self) -> dict[str, Kpi]:
        return self._accounts.kpis(pooled=True, is_single=self._is_single)

    def finish(self) -> None:
        self._accounts.finish()
