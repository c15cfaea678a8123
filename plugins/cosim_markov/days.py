"""The calendar of a chain. Days and slots count from 1970 on the local clock.

A slot is one step of a local day. A kind of day is a month's weekdays, or its weekends.
"""

from __future__ import annotations

from datetime import UTC, date, timedelta, tzinfo

import numpy as np

import cosim
from cosim import DAY, HOUR, Integers, Mask

KINDS = 24
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_EPOCH = date(1970, 1, 1)


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def date_of(day: int) -> date:
    return _EPOCH + timedelta(days=day)


def is_weekend(days: Integers) -> Mask:
    return (days + 3) % 7 >= 5


def kinds_of(days: Integers) -> Integers:
    """Twice the month, counted from 0, plus 1 on Saturday and Sunday."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    return 2 * months + is_weekend(days)


def slot_starts(
    first_day: int, days: int, step: int, zone: tzinfo | None
) -> tuple[Integers, Integers]:
    """The instants at which slots start, in order, and each one's slot counted from `first_day`.

    Where the clock changes, a slot of an hour or less is skipped or comes twice, and a longer one
    is stretched or shortened.
    """
    clock = cosim.Clock(0, step, 0, zone or UTC)
    slots = np.arange(days * DAY // step, dtype=np.int64)
    wall = first_day * DAY + slots * step
    if step > HOUR:
        return clock.instants(wall), slots
    noons = np.arange(first_day - 1, first_day + days + 1, dtype=np.int64) * DAY + 12 * HOUR
    candidates = wall - np.unique(clock.wall(noons) - noons)[:, None]
    real = clock.wall(candidates) == wall
    order = np.argsort(candidates[real])
    return candidates[real][order], np.broadcast_to(slots, real.shape)[real][order]
