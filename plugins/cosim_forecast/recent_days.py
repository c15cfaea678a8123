"""Forecasts from what was measured at the same local time on recent days."""

from collections.abc import Mapping

import numpy as np
import pydantic

import cosim
from cosim import DAY, Array, Integers

MOST_RECORDS = 500_000_000


class TimesOfDay:
    """Numbers each step by where it starts in the local day, which has `count` equal parts."""

    def __init__(self, clock: cosim.Clock) -> None:
        self.count = max(1, DAY // clock.seconds)
        self._clock = clock
        self._first = 0
        self._parts: Integers = np.zeros(0, dtype=np.int64)

    def of(self, start: int, stop: int) -> Integers:
        if start < self._first or stop > self._first + len(self._parts):
            wall = self._clock.wall(self._clock.edges(start, stop + 4096))
            self._first, self._parts = start, wall % DAY * self.count // DAY
        return self._parts[start - self._first : stop - self._first]


class RecentDays(cosim.Forecaster):
    """The mean of the latest `days` records of each time of day, kept in a ring."""

    days: int

    def history_steps(self) -> int:
        # A day more, for the time of day that a clock change skips.
        steps = -(-(self.days + 1) * DAY // self.clock.seconds)
        if steps * len(self.fleet.members) > MOST_RECORDS:
            raise cosim.InputError(
                f"the forecast would keep more than {MOST_RECORDS:,} values of each input",
                "Shorten its window, or lengthen the step.",
            )
        return steps

    def learn(self, history: Mapping[str, Array]) -> None:
        self._names = list(history)
        self._times = TimesOfDay(self.clock)
        shape = (self._times.count, self.days, len(history), len(self.fleet.members))
        self._records = np.zeros(shape)
        self._known = np.zeros(shape, dtype=bool)
        self._turns = [0] * self._times.count
        steps = len(history[self._names[0]])
        for step, part in enumerate(self._times.of(-steps, 0).tolist()):
            self._keep(part, np.array([history[name][step] for name in self._names]))
        counts = self._known.sum(axis=1)
        self._means = self._records.sum(axis=1) / np.where(counts, counts, np.nan)
        self._lacking = ~counts.all(axis=(1, 2))

    def observe(self, index: int, values: Mapping[str, Array]) -> None:
        part = int(self._times.of(index, index + 1)[0])
        self._now = np.array([values[name] for name in self._names])
        self._keep(part, self._now)
        self._means[part] = self._records[part].sum(axis=0) / self._known[part].sum(axis=0)
        self._lacking[part] = False

    def predict(self, index: int, steps: int) -> dict[str, Array]:
        means = self._means[self._times.of(index, index + steps)]
        if self._lacking.any():
            means = np.where(np.isnan(means), self._now, means)
        return {name: means[None, :, place] for place, name in enumerate(self._names)}

    def _keep(self, part: int, values: Array) -> None:
        turn = self._turns[part]
        self._known[part, turn] = known = ~np.isnan(values)
        self._records[part, turn] = np.where(known, values, 0.0)
        self._turns[part] = (turn + 1) % self.days


class Persistence(RecentDays):
    """Yesterday again: each local time of day repeats its latest value.

    A time of day that has no record yet takes the value measured now.
    """

    days = 1


class DailyMeanParameters(cosim.Parameters):
    window: float = cosim.quantity(
        "d", "30 d", ge=1, le=366, doc="How many of the latest days are averaged"
    )

    @pydantic.field_validator("window")
    @classmethod
    def _whole_days(cls, days: float) -> float:
        if abs(days - round(days)) > 1e-9:
            raise cosim.InputError("is not a whole number of days", "Write it like 30 d.")
        return days


class DailyMean(RecentDays):
    """The mean of each local time of day over a rolling window of days.

    Missing records are left out of the mean. A time of day that has none in the window takes the
    value measured now.
    """

    params: DailyMeanParameters

    def __init__(self, params: DailyMeanParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.days = round(params.window)
