"""The periods of a tariff, such as peak and off-peak, apart from what is charged in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

import cosim
from cosim import DAY, Array, Integers

LAPSES = -1
"""In place of a period: spare kWh that carry over to none."""


@dataclass(frozen=True)
class PricePeriods:
    """`at` gives the period, of `count`, at seconds of the local clock. It changes at `times`.

    `carry_over` has each period's successor by calendar month, if a rule of its own sets those.
    """

    count: int
    at: Callable[[Integers], Integers]
    times: Sequence[int] = ()
    carry_over: Integers | None = None

    def shares(self, clock: cosim.Clock, start: int, stop: int) -> Array:
        """Each period's share of the steps `start` to `stop`, by step and period."""
        if self.count == 1:
            return np.ones((stop - start, 1))
        pieces = clock.pieces(start, stop, self.times)
        return pieces.means(np.eye(self.count)[self.at(pieces.wall)])

    def by_step(self, clock: cosim.Clock) -> cosim.StepCache:
        return cosim.StepCache(partial(self.shares, clock), self.count)

    def successors(self, months: cosim.Months, month: int) -> Integers:
        """For each period, the one that covers most of its hours of the week in the next month.

        Of several that cover as many, it is the period itself, or else the first.
        """
        if self.carry_over is not None:
            return np.asarray(self.carry_over[months.of_year[month] - 1])
        starts = np.unique([0, *self.times])
        before, after = (
            self._week(months.bounds[each : each + 2] // DAY, starts) for each in (month, month + 1)
        )
        overlap = np.einsum("dtp,dtq,t->pq", before, after, np.diff(starts, append=DAY))
        return np.asarray((overlap.round(6) + 1e-7 * np.eye(self.count)).argmax(axis=1))

    def _week(self, ends: Integers, starts: Integers) -> Array:
        """By weekday, time of day and period: the share of a month's days on which it holds."""
        days = np.arange(ends[0], ends[1])
        periods = self.at((days[:, None] * DAY + starts).ravel()).reshape(len(days), -1)
        week = np.zeros((7, len(starts), self.count))
        np.add.at(week, (days[:, None] % 7, np.arange(len(starts)), periods), 1.0)
        return np.asarray(week / week.sum(axis=2, keepdims=True))


ALWAYS = PricePeriods(1, np.zeros_like)
