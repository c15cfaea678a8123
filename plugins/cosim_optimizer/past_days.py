"""The net load at each time of day, on each of the latest days."""

from collections.abc import Mapping

import numpy as np

import cosim
from cosim import Array


class PastDays(cosim.WindowForecaster):
    """Each day is one scenario. What was not measured is NaN."""

    def learn(self, history: Mapping[str, Array]) -> None:
        net = history["load"] + history["generation"]
        self._net = np.full((self.slots_per_day, self.days, len(self.fleet.members)), np.nan)
        days, times = np.divmod(self.slots[-len(net) : 0], self.slots_per_day)
        self._net[times, days % self.days] = net

    def observe(self, index: int, values: Mapping[str, Array]) -> None:
        day, time = divmod(int(self.slots[index]), self.slots_per_day)
        self._net[time, day % self.days] = values["load"] + values["generation"]

    def at(self, index: int) -> Array:
        """By day and member, at the time of day of a step."""
        net: Array = self._net[self.slots[index] % self.slots_per_day]
        return net

    def predict(self, index: int, steps: int) -> Mapping[str, Array]:
        return {"net": np.stack([self.at(step) for step in range(index, index + steps)], axis=1)}
