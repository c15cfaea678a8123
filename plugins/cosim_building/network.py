"""Steps the temperatures of a `ThermalNetwork`, and keeps its offer true for the coming step."""

from typing import Any

import numpy as np

import cosim
from cosim import Array


class Network:
    """Each step is `expect`, which takes the flow, and then `advance`.

    Attributes:
        temperatures: °C by node and member.
        per_heat: The K that each node gains over a step, for each kW of heat.
    """

    def __init__(self, rates: Array, hours: float, temperature: Array) -> None:
        self._rates, self._hours = rates, hours
        terms = cosim.ThermalNetwork.response(rates, hours).swapaxes(0, 1).copy()
        *self._kept, self._per_outdoor, self.per_heat, self._per_flow, self._steady = terms
        self._own = np.maximum(self._kept[0][0], 1e-300)  # what the first node keeps of itself
        self._share = 1 - self._own
        self.temperatures: Array = np.broadcast_to(temperature, self.per_heat.shape)

    def expect(self, flow: Array) -> None:
        """Work out all of the coming step that is known before it: kW of `flow`, and the past."""
        self._known = self._per_flow * flow + self._steady
        for kept, temperature in zip(self._kept, self.temperatures, strict=True):
            self._known += kept * temperature

    def heat_to_reach(self, target: Array, outdoor: Array | float) -> Array:
        """The kW, or else 0, with which the first node ends the coming step at `target`."""
        lacking = target - self._known[0] - self._per_outdoor[0] * outdoor
        heat: Array = np.maximum(lacking, 0.0) / self.per_heat[0]
        return heat

    def advance(self, outdoor: Array | float, heat: Array) -> Array:
        """Take the step, and return the first node's temperature."""
        self.temperatures = self._known + self._per_outdoor * outdoor + self.per_heat * heat
        first: Array = self.temperatures[0]
        return first

    def first_offer(self, flow_port: str, **fields: Any) -> cosim.ThermalNetwork:
        """An offer with the one-node `ThermalZone` that takes the same step as the first node."""
        return cosim.ThermalNetwork(
            rates=self._rates,
            flow_port=flow_port,
            time_constant=-self._hours / np.log(self._own),
            resistance=self.per_heat[0] / self._share,
            exposure=self._per_outdoor[0] / self._share,
            **self.state(),
            **fields,
        )

    def state(self) -> dict[str, Any]:
        """The fields of that offer which change from step to step."""
        gains = (self._known[0] - self._own * self.temperatures[0]) / self._share
        return {"temperatures": self.temperatures, "gains": cosim.Schedule.constant(gains)}
