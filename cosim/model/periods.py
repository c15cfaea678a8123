"""Stretches of the local clock that follow one another: hours, days or calendar months."""

from __future__ import annotations

from typing import Literal

import numpy as np

from cosim.model.arrays import Integers, Mask
from cosim.model.clock import DAY, Clock
from cosim.model.step_cache import StepCache

PeriodLength = int | Literal["month"]
"""Seconds that divide a day, or the calendar month."""


class Periods:
    """Divides a run's steps into periods of the local clock, such as those of a bill.

    Periods count from local midnight, and a step belongs to the one that it starts in. An hour
    that the clock repeats is a period of its own.

    Args:
        clock: The steps to divide.
        length: Seconds that divide a day, or "month" for calendar months.
    """

    def __init__(self, clock: Clock, length: PeriodLength) -> None:
        self._clock, self._length = clock, length
        self._is_last = StepCache(self._ends)

    def ends_with(self, index: int) -> bool:
        """Return whether step `index` is the last of its period."""
        return bool(self._is_last[index])

    def numbers(self, start: int, stop: int) -> Integers:
        """Return the period of each of the steps `start` to `stop`, counting the first as 0."""
        return np.append(0, np.cumsum(self._ends(start, stop - 1), dtype=np.int64))

    def _ends(self, start: int, stop: int) -> Mask:
        wall = self._clock.wall(self._clock.edges(start, stop))
        if self._length == "month":
            months = wall.astype("datetime64[s]").astype("datetime64[M]")
            changed: Mask = months[1:] != months[:-1]
            return changed
        number, into = np.divmod(wall, self._length)
        ends: Mask = (number[1:] != number[:-1]) | ((into[1:] == 0) & (self._length < DAY))
        return ends
