import numpy as np

import cosim
from cosim import Array, Flow, Kpi, per_member
from cosim import shared_ports as ports
from cosim_meter.accounts import Accounts, Grid
from cosim_meter.bills import Bills, Metered
from cosim_meter.connection import INPUTS, carried, limit_or_none
from cosim_meter.totals import Flows


class MeterParameters(cosim.Parameters):
    import_limit: Array | None = per_member(
        "kW", None, ge=0, doc="The most that the member may import"
    )
    export_limit: Array | None = per_member(
        "kW",
        None,
        ge=0,
        doc="The most that the member may export. Any further surplus is curtailed",
    )
    unserved_price: Array = per_member(
        "money/kWh", 0, ge=0, doc="The discomfort of each kWh of demand that is not met"
    )


class Meter(cosim.Component):
    """Each member's balance, bill and KPIs. It finds the member's devices and tariff by itself.

    At every step, consumption + storage + export + curtailed = generation + import + unserved.
    Under a limit or in an outage, devices that can be controlled are held back. What the other
    loads then still lack is unserved, and surplus is curtailed. The ratios among the KPIs are those
    of RECSim, section 4.
    """

    params: MeterParameters
    example = """
        load: {model: profile, daily: [0.3 kW, 0.8 kW, 0.6 kW, 4 kW]}
        tariff: {model: tariff, buy: 0.25}
        meter: {model: meter, import_limit: 3 kW}
    """
    single = True
    may_lag = True
    inputs = INPUTS
    outputs = (
        Flow(
            "consumption",
            "kW",
            "The demand of the loads, whether it is met or not, without storage",
        ),
        Flow("generation", "kW", "Generation before curtailment"),
        ports.IMPORT_POWER.output,
        ports.EXPORT_POWER.output,
        ports.UNSERVED.output,
        ports.CURTAILED.output,
        Flow("cost", "money", "The supplier's bill and the devices' costs, before any sharing"),
        Flow("discomfort", "money", "The devices' discomfort, and that of unserved energy"),
        ports.IMPORT_LIMIT.output,
        ports.EXPORT_LIMIT.output,
        ports.UNSERVED_PRICE.output,
    )

    def setup(self) -> None:
        self.import_limit = limit_or_none(self.params.import_limit, self.size)
        self.export_limit = limit_or_none(self.params.export_limit, self.size)
        self.unserved_price = self.params.unserved_price

    def start(self) -> None:
        params, connected = self.params, self.connected
        self._bills = Bills(self)
        self._nothing = np.zeros(self.size)
        # What cannot happen in this run costs no time in its steps.
        self._has_outages = bool(connected("grid_available").any())
        self._is_limited = self._has_outages or not (
            params.import_limit is None and params.export_limit is None
        )
        self._has_cuts = bool(connected("cut_power").any())
        self._prices_unserved = self._is_limited and bool(self.unserved_price.any())
        self._accounts = None
        if not self.request_input(ports.COST_SHARES.input).any():  # else an aggregator has them
            has_intensity = connected("carbon_intensity")
            self._accounts = Accounts(
                self, self._bills, self.unserved_price, has_intensity, self._is_limited
            )
        for what, port in (("tariff", "buy_price"), ("carbon intensity", "carbon_intensity")):
            has = connected(port)
            if has.any() and not has.all():
                self.warn(
                    f"{np.count_nonzero(~has)} of the members, such as "
                    f"'{self.fleet.members[np.argmin(has)]}', have no {what}: "
                    "their imports count for nothing in the community's total"
                )

    def try_step(self, now: cosim.Step) -> dict[str, Array]:
        """All flows but the cost, since a bill cannot be taken back."""
        inputs = now.inputs
        consumption, generation = inputs["load_power"], 0.0 - inputs["generation_power"]
        curtailed, discomfort = inputs["cut_power"], inputs["device_discomfort"]
        net = consumption - generation
        net += inputs["storage_power"]
        if self._has_cuts:
            net += curtailed
        passed = net
        if self._has_outages and inputs["grid_available"].min() < 1:
            limits = self.import_limit, self.export_limit
            passed = carried(net, limits, inputs["grid_available"], inputs["outage_shift"])
        elif self._is_limited:
            passed = np.minimum(np.maximum(net, -self.export_limit), self.import_limit)
        imported = np.maximum(passed, self._nothing)
        exported = imported - passed
        unserved = self._nothing if net.ndim == 1 else np.zeros_like(net)
        if self._is_limited:
            net -= passed
            unserved = np.maximum(net, self._nothing)
            curtailed = unserved - net + curtailed
            if self._prices_unserved:
                discomfort = discomfort + unserved * self.unserved_price * now.hours
        return {
            "consumption": consumption,
            "generation": generation,
            "import_power": imported,
            "export_power": exported,
            "unserved": unserved,
            "curtailed": curtailed,
            "discomfort": discomfort,
        }

    def step(self, now: cosim.Step) -> cosim.Outputs:
        inputs, outputs = now.inputs, self.try_step(now)
        consumption, generation, imported, exported, unserved, curtailed, _ = outputs.values()
        grid, generated = Grid(inputs["grid_available"], inputs["carbon_intensity"]), generation
        if self._bills.billing.needs_generation:
            generated = self._bills.generated(now, generation - curtailed, grid.available)
        metered = Metered(imported, exported, generated)
        if self._accounts is None:
            due = self._bills.billing.bill(now, *metered).total
        else:
            flows = Flows(
                consumption, generation, imported, exported, curtailed, unserved, inputs["off_peak"]
            )
            due = self._accounts.book(now, flows, metered, grid)
        outputs["cost"] = due + inputs["device_cost"]
        return outputs

    step_block = step

    @property
    def can_step_block(self) -> bool:
        # Outages are counted step by step, and a run keeps every step before a charge that fails.
        is_plain = not (self._has_outages or self._bills.billing.nonlinear())
        return super().can_step_block and is_plain

    def kpis(self) -> dict[str, Kpi]:
        return {} if self._accounts is None else self._accounts.kpis()

    def finish(self) -> None:
        if self._accounts is not None:
            self._accounts.finish()
