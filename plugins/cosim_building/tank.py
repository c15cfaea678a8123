from typing import Literal

import numpy as np

import cosim
from cosim import Array, Flow, Input, per_member

_RATE = 0.33  # of the capacity per hour (RECSim 2.8)


class TankParameters(cosim.Parameters):
    carrier: Literal["heating", "cooling"] = "heating"
    """Whether it is a hot or a cold store"""
    capacity: Array | None = per_member("kWh", None, ge=0, doc="Heat held. Default: by duration")
    duration: Array = per_member(
        "h", "3 h", gt=0, doc="Without a capacity, it holds this long of the plant's full output"
    )
    max_power: Array | None = per_member(
        "kW", None, ge=0, doc="Heat flow, both ways. Default: 33 % of the capacity per hour"
    )
    charge_efficiency: Array = per_member("", "98 %", gt=0, le=1, doc="Stored ÷ taken")
    discharge_efficiency: Array = per_member("", "98 %", gt=0, le=1, doc="Delivered ÷ drained")
    self_discharge: Array = per_member("1/h", "10 %/day", ge=0, doc="The rate of its standing loss")
    initial_soc: Array = per_member("", "0 %", ge=0, le=1, doc="How full it starts")


def _inputs(carrier: str) -> tuple[Input, ...]:
    return (
        Input(f"{carrier}_load", "kW", f"The {carrier} that a house takes"),
        Input(f"{carrier}_limit", "kW", "The capacity of that house's plant", constant=True),
    )


def _shift(carrier: str) -> Flow:
    return Flow(f"{carrier}_shift", "kW", f"In a {carrier} tank: the flow, positive when charging")


_SOC = cosim.State("soc", "", "The content, as a share of the capacity")


class Tank(cosim.StoreDevice):
    """Hot or cold thermal storage between a house and its plant (RECSim, Eq. 8 to 13).

    It charges with what the house leaves of the plant's capacity, and delivers no more than the
    house takes. The plant draws the power. The standing loss is exponential, and does not reach
    the house. It idles without a controller, and has only the ports of its carrier.
    """

    params: TankParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump}
        thermostat: {model: thermostat, controls: [house]}
        tank: {model: tank, carrier: heating, capacity: 20 kWh}
    """
    inputs = (*_inputs("heating"), *_inputs("cooling"))
    outputs: tuple[cosim.State | Flow, ...] = (_SOC, _shift("heating"), _shift("cooling"))

    def setup(self) -> None:
        self.inputs = self._load, self._limit = _inputs(self.params.carrier)
        self._shift = _shift(self.params.carrier)
        self.outputs = (_SOC, self._shift)

    def start(self) -> None:
        params = self.params
        self._plant = np.array(self.constant(self._limit.name))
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
        )

    def step(self, now: cosim.Step) -> cosim.Outputs:
        load = now.inputs[self._load.name]
        low, high = self.store.power_range(now.hours)
        low, high = np.maximum(low, -load), np.minimum(high, self._plant - load)
        shift = np.maximum(np.minimum(now.setpoint, high), low)
        self.charge(shift, now.hours)
        return {"power": 0.0, self._shift.name: shift}
