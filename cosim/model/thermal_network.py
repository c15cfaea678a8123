"""The offer of a zone with more than one temperature, or with heat that must be forecast."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cosim.model.arrays import Array
from cosim.model.offers import Feature, ThermalZone, Values


@dataclass(frozen=True, kw_only=True)
class ThermalNetwork(ThermalZone):
    """A zone as a linear network, such as a building's air and mass, or a hot-water cylinder.

    Its nodes' temperatures T change by

        dT/dt = rates · (T, outdoor temperature, heat, flow, 1)

    where `flow` is heat that no controller sets, such as sunshine or hot water drawn. The first
    node is the one whose comfort counts.

    The fields of `ThermalZone` describe that node exactly, but only for the device's coming step:
    `gains` holds the effect of the other nodes and of the flow. So a controller that looks one
    step ahead needs to know nothing of this class.

    Attributes:
        temperatures: °C by node and member.
        rates: By node, term and member, per hour. The terms are in °C and kW.
        flow_port: The name of the output that has the flow in kW, for planners to forecast.
        max_temperature: The °C above which the first node cannot be heated.
    """

    temperatures: Array
    rates: Array
    flow_port: str
    max_temperature: Values = np.inf

    @staticmethod
    def response(rates: Array, hours: float) -> Array:
        """Solve a network over a step in which its other terms hold. It is exact at any length.

        Args:
            rates: As the attribute. Every node must lose heat, directly or through others.
            hours: The length of the step in h.

        Returns:
            Factors in the shape of `rates`. Their product with the terms at the step's start is
            the temperatures at its end.

        Example:
            One node of 5 kWh/K, behind 4 K/kW:

            >>> rates = np.array([[-1 / 20, 1 / 20, 1 / 5, 0, 0]])[..., None]
            >>> ThermalNetwork.response(rates, 1.0).ravel().round(3)
            array([0.951, 0.049, 0.195, 0.   , 0.   ])
        """
        among, driven = np.split(np.moveaxis(rates, -1, 0), [len(rates)], axis=-1)
        decay, modes = np.linalg.eig(among)
        decay, inverse = decay[:, None], np.linalg.inv(modes)
        kept = modes * np.exp(decay * hours) @ inverse
        gained = modes * (np.expm1(decay * hours) / decay) @ inverse @ driven
        return np.ascontiguousarray(np.moveaxis(np.concatenate([kept, gained], -1).real, 0, -1))

    def features(self, hour: float) -> dict[str, Feature]:
        return super().features(hour) | {
            f"temperature_{number}": Feature(np.clip(values, -50.0, 100.0), -50.0, 100.0)
            for number, values in enumerate(self.temperatures[1:], 2)
        }
