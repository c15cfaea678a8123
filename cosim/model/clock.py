"""The run's time grid. Steps are uniform in UTC; schedules follow the local wall clock.

Instants are whole seconds since 1970 in UTC. *Wall seconds* count the same way on the local clock.
"""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING

import numpy as np

from cosim.errors import InputError, nearest, quote_value
from cosim.model.arrays import Array, Integers

if TYPE_CHECKING:
    import pandas as pd

HOUR = 3600
"""Seconds in an hour."""
DAY = 24 * HOUR
"""Seconds in a day without a clock change."""
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([-+−])\s*(\d{1,2})(?::?([0-5]\d))?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Clock:
    """A time grid of equal steps, with the time zone that schedules follow.

    Steps are numbered from 0, and negative steps lie before the start. An *instant* is a number of
    seconds since 1970 in UTC. *Wall seconds* count in the same way on the local clock, so that
    `wall % DAY` is the local time of day.

    Attributes:
        start: The instant at which step 0 starts.
        seconds: The length of a step in s.
        steps: The number of steps in the run.
        zone: The local time zone.
        billing_day: The day on which a month begins for `Months` and `Periods`, or its last day if
            it has no such day. It is other than 1 only on the clock of a charge.

    Example:
        Paris skips an hour on this night:

        >>> paris = parse_zone("Europe/Paris")
        >>> clock = Clock(parse_instant("2024-03-31", paris), seconds=3600, steps=23, zone=paris)
        >>> clock.times(0, 4).hour.tolist()
        [0, 1, 3, 4]
    """

    start: int
    seconds: int
    steps: int
    zone: tzinfo
    billing_day: int = 1

    @property
    def hours(self) -> float:
        """The length of a step in h."""
        return self.seconds / HOUR

    def time(self, index: int) -> datetime:
        """Return the local time at which a step starts.

        Args:
            index: The number of the step, which may lie outside the run.

        Returns:
            A datetime in the clock's zone.
        """
        return local_time(self.start + index * self.seconds, self.zone)

    def edges(self, start: int, stop: int) -> Integers:
        """Return the instants that bound a range of steps.

        Args:
            start: The first step.
            stop: The step after the last.

        Returns:
            Seconds since 1970 in UTC, with one entry more than there are steps.
        """
        return self.start + self.seconds * np.arange(start, stop + 1, dtype=np.int64)

    def times(self, start: int, stop: int) -> pd.DatetimeIndex:
        """Return the local times at which a range of steps start.

        Args:
            start: The first step.
            stop: The step after the last.

        Returns:
            An index named "time" in the clock's zone, with an entry for each step.
        """
        return local_times(self.edges(start, stop)[:-1], self.zone)

    def wall(self, instants: Integers) -> Integers:
        """Convert instants to what the local clock shows at them.

        Args:
            instants: Whole seconds since 1970 in UTC, in an array of any shape.

        Returns:
            Wall seconds, in the same shape.
        """
        if (fixed := self.zone.utcoffset(None)) is not None:
            return instants + int(fixed.total_seconds())
        naive = local_times(instants.ravel(), self.zone).tz_localize(None)
        return naive.to_numpy().astype("datetime64[s]").astype(np.int64).reshape(instants.shape)

    def instants(self, wall: Integers) -> Integers:
        """Convert times on the local clock to instants.

        A time that the clock shows twice gives the first of its instants. A time that the clock
        skips is read with the offset from before the change, so 02:30 becomes 03:30.

        Args:
            wall: Whole wall seconds, in an array of any shape.

        Returns:
            Seconds since 1970 in UTC, in the same shape.
        """
        by_old_offset = wall - (self.wall(wall - DAY) - (wall - DAY))
        by_new_offset = wall - (self.wall(wall + DAY) - (wall + DAY))
        changed = (self.wall(by_old_offset) != wall) & (self.wall(by_new_offset) == wall)
        return np.where(changed, by_new_offset, by_old_offset)

    def pieces(self, start: int, stop: int, times_of_day: Iterable[int]) -> Pieces:
        """Cut steps at local times of day, to average a value that changes within a step.

        Args:
            start: The first step.
            stop: The step after the last.
            times_of_day: Where to cut, in seconds after local midnight. Steps are always cut at
                midnight and at clock changes too.

        Returns:
            An object with `wall`, the start of each piece in wall seconds, and `share`, its part of
            its step. Its `means(values)` turns values by piece and member into time-weighted means
            by step and member.
        """
        edges = self.edges(start, stop)
        offsets = self.wall(edges) - edges
        days = np.arange(edges[0] // DAY - 1, edges[-1] // DAY + 2) * DAY
        marks = (days[:, None] + np.array([0, *times_of_day], dtype=np.int64)).ravel()
        cuts = [edges, *(marks - offset for offset in np.unique(offsets))]
        for step in np.flatnonzero(np.diff(offsets)):  # clocks change on a quarter hour
            cuts.append(np.arange(edges[step] // 900 * 900, edges[step + 1], 900))
        bounds = np.unique(np.clip(np.concatenate(cuts), edges[0], edges[-1]))
        return Pieces(
            wall=self.wall(bounds[:-1]),
            share=np.diff(bounds) / self.seconds,
            firsts=np.searchsorted(bounds, edges[:-1]),
        )


@dataclass(frozen=True)
class Pieces:
    """Stretches of time within steps: their `wall` seconds, and each one's `share` of its step."""

    wall: Integers
    share: Array
    firsts: Integers

    def means(self, values: Array) -> Array:
        """From `values` by piece and member to time-weighted means by step and member."""
        if len(self.firsts) == len(self.share):
            return values
        return np.add.reduceat(values * self.share[:, None], self.firsts, axis=0)


def local_time(instant: float, zone: tzinfo = UTC) -> datetime:
    """Convert an instant to a datetime. It also works on Windows for times before 1970.

    Args:
        instant: Seconds since 1970 in UTC.
        zone: The clock on which to show it.

    Example:
        >>> local_time(-1800, parse_zone("UTC+2")).isoformat()
        '1970-01-01T01:30:00+02:00'
    """
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(instant))).astimezone(zone)


def local_times(instants: Integers, zone: tzinfo) -> pd.DatetimeIndex:
    import pandas as pd

    return pd.DatetimeIndex(instants.astype("datetime64[s]"), tz=UTC, name="time").tz_convert(zone)


def parse_zone(name: object) -> tzinfo:
    """Read the name of a time zone.

    Args:
        name: An IANA name such as "Europe/Paris", or a fixed offset such as "UTC+10".

    Returns:
        The time zone.

    Raises:
        InputError: The name is neither of the two.
    """
    text = str(name).strip()
    if text and (match := _OFFSET.fullmatch(text)) and int(match[2] or 0) <= 14:
        offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    try:
        if text != "localtime":  # it would make results depend on the host
            return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    close = nearest(text, zoneinfo.available_timezones() - {"localtime"})
    raise InputError(
        f"{quote_value(name)} is not a time zone",
        f"Did you mean '{close}'?" if close else "Use a name like Europe/Paris, or UTC+10.",
    )


def parse_instant(value: object, zone: tzinfo) -> int:
    """Read a date, or a date and time, as an instant.

    Args:
        value: Text in ISO 8601 form, such as "2024-03-31" or "2024-03-31 18:30", or a datetime.
        zone: The time zone of a value that has no offset from UTC.

    Returns:
        Seconds since 1970 in UTC. A date alone gives the start of that day.

    Raises:
        InputError: The value is not a date from 1800 to 2200 in whole seconds, or it has no offset
            and is a time that the local clock skips or repeats.
    """
    try:
        moment = datetime.fromisoformat(re.sub(r"(?<=[ T])(\d:)", r"0\1", str(value).strip()))
    except ValueError:
        raise InputError(
            f"{quote_value(value)} is not a date", "Write it like 2024-03-31 or 2024-03-31 18:30."
        ) from None
    if not 1800 <= moment.year <= 2200 or moment.microsecond:
        raise InputError(
            f"{quote_value(value)} is out of range", "Use whole seconds from 1800 to 2200."
        )
    if moment.tzinfo is not None:
        return int(moment.timestamp())
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() == second.timestamp():
        return int(first.timestamp())
    if moment.time() == datetime.min.time():  # a day starts at its first instant
        return int(first.timestamp())
    happens = "twice" if first.timestamp() < second.timestamp() else "never"
    raise InputError(
        f"the clock in {zone} shows {quote_value(value)} {happens}",
        f"Add the offset from UTC, as in {first.isoformat(' ', 'minutes')}.",
    )
