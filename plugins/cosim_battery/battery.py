import numpy as np

import cosim
from cosim import Array, Flags, per_member


class BatteryParameters(cosim.Parameters):
    capacity: Array = per_member("kWh", ge=0, doc="The energy that it holds when full")
    max_power: Array = per_member(
        "kW", ge=0, doc="The most power at its terminals, charging or discharging"
    )
    charge_efficiency: Array = per_member(
        "", "95 %", gt=0, le=1, doc="The share of the energy taken in that is stored"
    )
    discharge_efficiency: Array = per_member(
        "", "95 %", gt=0, le=1, doc="The share of the energy drained that is delivered"
    )
    self_discharge: Array = per_member(
        "1/h", "0 %/day", ge=0, doc="The rate at which it loses charge by itself"
    )
    min_soc: Array = per_member(
        "", "0 %", ge=0, le=1, doc="The state of charge below which it does not discharge"
    )
    max_soc: Array = per_member(
        "", "100 %", ge=0, le=1, doc="The state of charge above which it does not charge"
    )
    initial_soc: Array | None = per_member(
        "",
        None,
        ge=0,
        le=1,
        doc="The state of charge at the start. Default: midway between min_soc and max_soc",
    )
    wear_cost: Array = per_member("money/kWh", 0, ge=0, doc="Cost of wear per kWh delivered")
    reserve: Array = per_member(
        "", "0 %", ge=0, le=1, doc="The state of charge below which it discharges only in an outage"
    )
    grid_charging: Flags = True  # type: ignore[assignment]
    """Whether it may charge from the grid. If false, it takes only its node's surplus"""
    grid_export: Flags = True  # type: ignore[assignment]
    """Whether it may discharge into the grid. If false, it serves only its node's loads"""


class Battery(cosim.StoreDevice):
    """A battery with losses, charge limits and a cost of wear.

    Charging stores power × efficiency, and discharging drains power ÷ efficiency (RECSim, Eq. 8 to
    11). The charge decays exponentially at the rate of self-discharge (Pleiad, Fig. 2). It follows
    its setpoint as far as its power and charge allow, and idles without a controller. With a
    controller, it supplies its node during an outage whatever the setpoint.
    """

    params: BatteryParameters
    example = "battery: {model: battery, capacity: 10 kWh, max_power: 5 kW, wear_cost: 0.02}"
    outputs = (cosim.State("soc", "", "The charge, as a share of the capacity"), cosim.COST)

    def setup(self) -> None:
        params = self.params
        for key in ("min_soc", "reserve", "initial_soc"):
            if (share := getattr(params, key)) is not None and np.any(share > params.max_soc):
                raise cosim.InputError("is above max_soc", "Lower it.", key=key)
        usual_floor = np.maximum(params.min_soc, params.reserve)
        soc = (
            (params.min_soc + params.max_soc) / 2
            if params.initial_soc is None
            else params.initial_soc
        )
        self.make_store(
            capacity=params.capacity,
            max_power=params.max_power,
            initial_soc=soc,
            min_soc=usual_floor,
            max_soc=params.max_soc,
            charge_efficiency=params.charge_efficiency,
            discharge_efficiency=params.discharge_efficiency,
            self_discharge=params.self_discharge,
            wear_cost=params.wear_cost,
            reserve_energy=(usual_floor - params.min_soc) * params.capacity,
            grid_charging=params.grid_charging,
            grid_export=params.grid_export,
        )

    def start(self) -> None:
        if np.any(self.params.reserve * ~self.controlled):
            self.warn("its reserve is never used, as no controller has it in 'controls'")

    def try_step(self, now: cosim.Step) -> dict[str, Array]:
        store = self.store
        power = now.granted(store.power_for(now.setpoint, now.hours))
        return {"power": power, "cost": store.wear_cost * (np.maximum(-power, 0.0) * now.hours)}

    def step(self, now: cosim.Step) -> cosim.Outputs:
        flows = self.try_step(now)
        self.charge(flows["power"], now.hours)
        return flows
