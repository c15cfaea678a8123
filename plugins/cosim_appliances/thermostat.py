"""A first-order store of heat under an on/off thermostat, solved in closed form.

Temperatures are °C and times are hours. To cool, negate every temperature.
"""

from typing import NamedTuple

import numpy as np

from cosim import Array, Mask, ThermalStep


def hours_to_rise(start: Array, goal: Array, target: Array, time_constant: Array) -> Array:
    """The hours from `start` up to `goal`, when it settles at `target`: infinite if never."""
    beyond = target - goal
    hours = time_constant * np.log1p(np.maximum(goal - start, 0.0) / np.maximum(beyond, 1e-100))
    return np.where(start >= goal, 0.0, np.where(beyond > 0, hours, np.inf))


class Thermostat(NamedTuple):
    """It switches on at `low` and off at `high`. Being on raises the target by `lift` K."""

    low: Array
    high: Array
    lift: Array
    time_constant: Array

    def hours_to_switch(self, temperature: Array, on: Mask, drift: Array) -> Array:
        """`drift` is the temperature at which it would settle if it stayed off."""
        return hours_to_rise(
            np.where(on, temperature, -temperature),
            np.where(on, self.high, -self.low),
            np.where(on, drift + self.lift, -drift),
            self.time_constant,
        )

    def run(
        self, temperature: Array, on: Mask, drift: Array, hours: float
    ) -> tuple[Array, Mask, Array]:
        """The temperature and the switch after `hours`, and the hours for which it was on."""
        left, hours_on = np.full_like(temperature, hours), np.zeros_like(temperature)
        # Up to the first switch, and after it. A start outside the band adds a leg.
        for leg in range(5):
            wait = self.hours_to_switch(temperature, on, drift)
            spent, switches = np.minimum(wait, left), wait < left
            thermal = ThermalStep(self.time_constant, spent)
            temperature = thermal.temperature_after(temperature, drift + on * self.lift)
            hours_on += on * spent
            if not switches.any():
                break
            left, on = left - spent, on ^ switches
            if leg == 1:  # whoever switches now is at an edge of the band: skip its whole cycles
                rise = hours_to_rise(self.low, self.high, drift + self.lift, self.time_constant)
                fall = hours_to_rise(-self.high, -self.low, -drift, self.time_constant)
                cycles = np.floor(left / (rise + fall))
                hours_on += cycles * np.minimum(rise, hours)
                left -= cycles * np.minimum(rise + fall, hours)
        return temperature, on, hours_on
