from typing import Literal

import numpy as np

import cosim
from cosim import Array, Flow, Input, per_member
from cosim_building.plant_ports import (
    CAPACITY_SHARE,
    capacity_at,
    capacity_share,
    least_output_inputs,
)

_RATE = 0.33  # of the capacity per hour (RECSim 2.8)


class TankParameters(cosim.Parameters):
    carrier: Literal["heating", "cooling"] = "heating"
    """Whether it is a hot or a cold store"""
    capacity: Array | None = per_member(
        "kWh", None, ge=0, doc="The heat that it holds when full. Default: by `duration`"
    )
    duration: Array = per_member(
        "h",
        "3 h",
        gt=0,
        doc="In place of `capacity`: for how long it can take the plant's full output",
    )
    max_power: Array | None = per_member(
        "kW",
        None,
        ge=0,
        doc="The most heat flow, charging or discharging. Default: 33 % of the capacity per hour",
    )
    charge_efficiency: Array = per_member(
        "", "98 %", gt=0, le=1, doc="The share of the energy taken in that is stored"
    )
    discharge_efficiency: Array = per_member(
        "", "98 %", gt=0, le=1, doc="The share of the energy drained that is delivered"
    )
    self_discharge: Array = per_member("1/h", "10 %/day", ge=0, doc="The rate of its standing loss")
    initial_soc: Array = per_member("", "0 %", ge=0, le=1, doc="How full it starts")


def _inputs(carrier: str) -> tuple[Input, ...]:
    return (
        Input(f"{carrier}_load", "kW", f"The {carrier} that a house takes"),
        Input(f"{carrier}_limit", "kW", "The capacity of that house's plant", constant=True),
        *least_output_inputs(carrier),
    )


def _shift(carrier: str) -> Flow:
    return Flow(f"{carrier}_shift", "kW", f"The flow into a {carrier} tank, negative out of it")


_SOC = cosim.State("soc", "", "The content, as a share of the capacity")


class Tank(cosim.StoreDevice):
    """Hot or cold thermal storage between a house and its plant (RECSim, Eq. 8 to 13).

    It charges with what the house leaves of the plant's capacity, and delivers no more than the
    house takes. The plant draws the power. The standing loss is exponential, and does not reach the
    house. It idles without a controller. With one, it heats or cools the house in an outage
    whatever the setpoint. A hot tank has only the ports for heating, and a cold one those for
    cooling.
    """

    params: TankParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump}
        thermostat: {model: thermostat, controls: [house]}
        tank: {model: tank, carrier: heating, capacity: 20 kWh}
    """
    inputs = (*_inputs("heating"), *_inputs("cooling"), CAPACITY_SHARE.input)
    outputs: tuple[cosim.State | Flow, ...] = (_SOC, _shift("heating"), _shift("cooling"))

    def setup(self) -> None:
        own = _inputs(self.params.carrier)
        self._load, self._limit, self._least, self._shortest_run = own
        self.inputs = (*own, CAPACITY_SHARE.input)
        self._shift = _shift(self.params.carrier)
        self.outputs = (_SOC, self._shift)
        self._wanted: Array | None = None
        self.wanted_flows = ("power", self._shift.name)

    def start(self) -> None:
        params = self.params
        self._plant = np.array(self.constant(self._limit.name))
        self._share = capacity_share(self) if params.carrier == "heating" else None
        if self._share is not None:
            self.request_input(cosim.shared_ports.TEMP_AIR.input)
        if count := int(np.count_nonzero(self._plant == 0)):
            self.warn(f"{count} of {self.size} tanks have no {params.carrier} plant to charge them")
        capacity = params.duration * self._plant if params.capacity is None else params.capacity
        power = _RATE * capacity if params.max_power is None else params.max_power
        self.make_store(
            capacity=capacity,
            max_power=power,
            initial_soc=params.initial_soc,
            charge_efficiency=params.charge_efficiency,
            discharge_efficiency=params.discharge_efficiency,
            self_discharge=params.self_discharge,
            wear_cost=np.zeros(self.size),
            carrier=params.carrier,
            min_charge=self.constant(self._least.name),
            min_run=self.constant(self._shortest_run.name),
        )

    def wanted(self, now: cosim.Step) -> cosim.Outputs:
        self._wanted = self._flow(now)
        return {"power": 0.0, self._shift.name: self._wanted}

    def _flow(self, now: cosim.Step) -> Array:
        plant = self._plant
        if self._share is not None:
            plant = capacity_at(plant, self._share, now.inputs["temp_air"])
        return self.store.heat_for(now.setpoint, now.hours, now.inputs[self._load.name], plant)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        shift, store = self._flow(now) if self._wanted is None else self._wanted, self.store
        self._wanted = None
        if now.grant is not None:  # the lack of power may end the plant's run early
            shift = np.where(np.isnan(now.grant), shift, now.setpoint)
        if np.count_nonzero(store.min_run):
            runs = now.inputs[self._load.name] + shift > 1e-9
            self.store = store.updated(running=(store.running + now.hours) * runs)
        self.charge(shift, now.hours)
        return {"power": 0.0, self._shift.name: shift}
