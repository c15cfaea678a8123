"""One step of a thermal zone, and its inverse."""

import numpy as np

from cosim.model.arrays import Array


class ThermalStep:
    """Solves τ dT/dt = steady − T over one step (RECSim, Eq. 1). It is exact at any step length.

    `steady` is the temperature at which the zone would settle: that of its surroundings, plus its
    gains, plus resistance × heat. Keep the object between steps, as it holds an exponential.

    Args:
        time_constant: τ in h, by member.
        hours: The length of the step in h, for all members or for each.

    Attributes:
        share: The part of the way to `steady` that the zone goes in the step, 1 − exp(−hours ÷ τ).

    Example:
        >>> step = ThermalStep(time_constant=np.array([20.0]), hours=1.0)
        >>> unheated = step.temperature_after(np.array([20.0]), steady=np.array([0.0]))
        >>> unheated.round(2), step.heat_to_reach(20.0, unheated, resistance=4.0).round(2)
        (array([19.02]), array([5.]))
    """

    def __init__(self, time_constant: Array | float, hours: Array | float) -> None:
        self.share: Array = -np.expm1(-hours / time_constant)

    def temperature_after(self, temperature: Array, steady: Array) -> Array:
        """Return the zone's temperature at the end of the step.

        Args:
            temperature: At the start of the step, in °C.
            steady: The temperature at which the zone would settle, in °C.

        Returns:
            °C, by member.
        """
        return temperature + self.share * (steady - temperature)

    def heat_to_reach(
        self, target: Array | float, unheated: Array, resistance: Array | float
    ) -> Array:
        """Return the constant heat that brings the zone to `target` by the end of the step.

        Args:
            target: The temperature wanted at the end of the step, in °C.
            unheated: The `temperature_after` the step if it gets no heat, in °C.
            resistance: Between the zone and its surroundings, in K/kW.

        Returns:
            kW by member, negative to cool, whatever the capacity of the plant.
        """
        return (target - unheated) / (self.share * resistance)
