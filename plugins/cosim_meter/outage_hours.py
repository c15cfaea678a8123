"""How long the grid was down, and for how much of that time nobody noticed."""

import numpy as np

import cosim
from cosim import Array, Kpi

_NOTHING = 1e-5  # kW


class OutageHours:
    def __init__(self, fleet: cosim.Fleet) -> None:
        self._hours, self._is_member = fleet.clock.hours, ~fleet.is_aggregator
        self._down, self._carried = np.zeros((2, len(fleet.members)))

    def add(self, available: Array, unserved: Array, was_held_back: Array) -> None:
        """Take a step's share with the grid up, its kW unserved, and its `lacks_in_outage`."""
        down = (1 - np.clip(available, 0.0, 1.0)) * self._hours
        self._down += down
        self._carried += down * ((unserved < _NOTHING) & (was_held_back == 0))

    def kpis(self) -> dict[str, Kpi]:
        """The community's figures are the members' means."""
        hours = {"outage_hours": self._down, "outage_hours_carried": self._carried}
        return {
            name: Kpi(values.copy(), float(values[self._is_member].mean()), combine="mean")
            for name, values in hours.items()
        }
