"""Forecasts from what was measured at the same local time on recent days."""

from collections.abc import Mapping

import numpy as np

import cosim
from cosim import Array


class RecentDays(cosim.WindowForecaster):
    """The mean of the latest `days` records of each time of day, kept in a ring."""

    def learn(self, history: Mapping[str, Array]) -> None:
        self._names = list(history)
        shape = (self.slots_per_day, self.days, len(history), len(self.fleet.members))
        self._records = np.zeros(shape)
        self._known = np.zeros(shape, dtype=bool)
        self._turns = [0] * self.slots_per_day
        steps = len(history[self._names[0]])
        for step, part in enumerate((self.slots[-steps:0] % self.slots_per_day).tolist()):
            self._keep(part, np.array([history[name][step] for name in self._names]))
        counts = self._known.sum(axis=1)
        self._means = self._records.sum(axis=1) / np.where(counts, counts, np.nan)
        self._lacking = ~counts.all(axis=(1, 2))

    def observe(self, index: int, values: Mapping[str, Array]) -> None:
        part = int(self.slots[index]) % self.slots_per_day
        self._now = np.array([values[name] for name in self._names])
        self._keep(part, self._now)
        self._means[part] = self._records[part].sum(axis=0) / self._known[part].sum(axis=0)
        self._lacking[part] = False

    def predict(self, index: int, steps: int) -> dict[str, Array]:
        means = self._means[self.slots[index : index + steps] % self.slots_per_day]
        if self._lacking.any():
            means = np.where(np.isnan(means), self._now, means)
        return {name: means[None, :, place] for place, name in enumerate(self._names)}

    def _keep(self, part: int, values: Array) -> None:
        turn = self._turns[part]
        self._known[part, turn] = known = ~np.isnan(values)
        self._records[part, turn] = np.where(known, values, 0.0)
        self._turns[part] = (turn + 1) % self.days


class Persistence(RecentDays):
    """Forecasts that each local time of day repeats its latest value, which is usually yesterday's.

    A time of day that has no record yet takes the value measured now.
    """


class DailyMean(RecentDays):
    """The mean of each local time of day over a rolling window of days.

    Missing records are left out of the mean. A time of day that has none in the window takes the
    value measured now.
    """

    params: cosim.WindowParameters
