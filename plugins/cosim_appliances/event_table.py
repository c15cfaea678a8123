"""A fleet's jobs or trips, worked out a month at a time so that memory stays flat."""

from collections.abc import Callable

import numpy as np

import cosim
from cosim import DAY
from cosim_appliances.weekly import in_order, run_hours

BLOCK_DAYS = 32
MAX_OFFERED_ENTRIES = 20_000_000
INSTANT = 1e-9
"""Hours: two times this close are one."""
_DAYS_BEFORE = 3  # what began on these may still be under way


class EventTable:
    """`entries` gives an array by field, entry and member for some local days, counted from 1970.

    A member's entries come in order, and are padded with infinity. `rows` holds those that are
    worked out and not yet done with, reaching `days_ahead`, and ends with a row of padding.
    """

    def __init__(
        self,
        fleet: cosim.Fleet,
        entries: Callable[[cosim.Integers], cosim.Array],
        most_per_day: int,
        days_ahead: int = 0,
    ) -> None:
        self._clock = clock = fleet.clock
        first, last = clock.wall(clock.start + np.array([0, clock.steps * clock.seconds])) // DAY
        self._days = np.arange(first - _DAYS_BEFORE, last + days_ahead + 1)
        self._entries, self._days_ahead = entries, days_ahead
        self._most = len(self._days) * most_per_day * len(fleet.members)
        self.rows = self._padded(self._take_days(BLOCK_DAYS))

    def extend_to_the_end(self) -> None:
        """Work out all entries, as a controller needs them. Call it before the first step."""
        if self._most > MAX_OFFERED_ENTRIES:
            raise cosim.InputError(
                f"a controlled device can have {MAX_OFFERED_ENTRIES:,} jobs or trips over all "
                f"members, and this could have {self._most:,}",
                "Shorten the run, or give the device to fewer members.",
            )
        if len(self._days):
            self._append(self._take_days(len(self._days)), 0)

    def extend(self, hour: float, done: cosim.Array | cosim.Integers | int) -> None:
        """Reach beyond `hour`, which lies past `known_until`, and drop the `done` first rows."""
        while hour > self.known_until:
            self._append(self._take_days(BLOCK_DAYS), done)
            done = 0

    def _take_days(self, count: int) -> cosim.Array:
        days, self._days = self._days[:count], self._days[count:]
        # A day early, as chance may move an entry back across midnight.
        hours = run_hours(self._clock, self._days[:1] - 1 - self._days_ahead)
        self.known_until = float(hours.min(initial=np.inf))
        return self._entries(days)

    def _append(self, more: cosim.Array, done: cosim.Array | cosim.Integers | int) -> None:
        rows = np.concatenate([self.rows, more], axis=1)
        is_left = np.arange(rows.shape[1])[:, None] >= done
        self.rows = self._padded(in_order(rows, is_left & np.isfinite(rows[0])))

    @staticmethod
    def _padded(rows: cosim.Array) -> cosim.Array:
        return np.concatenate([rows, np.full_like(rows[:, :1], np.inf)], axis=1)
