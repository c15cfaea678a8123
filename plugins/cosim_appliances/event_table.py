"""A fleet's jobs or trips, worked out a month at a time so that memory stays flat."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import simpy

import cosim
from cosim import DAY
from cosim_appliances.waiting import until
from cosim_appliances.weekly import run_hours

BLOCK_DAYS = 32
MAX_OFFERED_ENTRIES = 20_000_000
_DAYS_BEFORE = 3  # what began on these may still be under way


class EventTable:
    """`entries` gives an array by field, entry and member for some local days, counted from 1970.

    A member's entries come in order, and are padded with infinity.
    """

    def __init__(
        self,
        fleet: cosim.Fleet,
        entries: Callable[[cosim.Integers], cosim.Array],
        most_per_day: int,
        days_after: int = 0,
    ) -> None:
        clock = fleet.clock
        first, last = clock.wall(clock.start + np.array([0, clock.steps * clock.seconds])) // DAY
        self._days = days = np.arange(first - _DAYS_BEFORE, last + days_after + 1)
        self._entries = entries
        self._most = len(days) * most_per_day * len(fleet.members)
        self._block = lru_cache(maxsize=2)(lambda at: entries(days[at : at + BLOCK_DAYS]))
        # A day early, as chance may move an entry back across midnight.
        self._block_hours = run_hours(clock, days[::BLOCK_DAYS] - 1).tolist()

    def follow(
        self, env: simpy.Environment, unit: cosim.Unit, process: Callable[..., cosim.Process]
    ) -> cosim.Process:
        """Run `process(unit, *fields)` for each of a member's entries in turn."""
        for block, hour in enumerate(self._block_hours):
            yield until(env, hour)
            for entry in self._block(block * BLOCK_DAYS)[:, :, unit.index].T.tolist():
                if entry[0] < np.inf:
                    yield from process(unit, *entry)

    def whole(self) -> cosim.Array:
        """All the entries at once, as an offer needs them."""
        if self._most > MAX_OFFERED_ENTRIES:
            raise cosim.InputError(
                f"a controlled device can have {MAX_OFFERED_ENTRIES:,} jobs or trips over all "
                f"members, and this could have {self._most:,}",
                "Shorten the run, or give the device to fewer members.",
            )
        return self._entries(self._days)
