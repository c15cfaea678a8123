"""Values that repeat with the local clock: times of day, periods and weekly schedules."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
import pydantic

from cosim.errors import InputError, quote_value, suggest
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY, HOUR, Clock
from cosim.model.parameters import Parameters, as_list

WEEK = 7 * DAY
_MONDAY = 4 * DAY  # 1970 began on a Thursday
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {
    "all": range(7),
    "weekdays": range(5),
    "mon-fri": range(5),
    "sat-sun": (5, 6),
    "weekends": (5, 6),
    "weekend": (5, 6),
    **{name[:length]: (day,) for day, name in enumerate(_DAY_NAMES) for length in (9, 3)},
}


def parse_time_of_day(value: object) -> int:
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?", str(value).strip())
    seconds = int(match[1]) * HOUR + int(match[2]) * 60 + int(match[3] or 0) if match else -1
    if not 0 <= seconds <= DAY:
        raise InputError(
            f"{quote_value(value)} is not a time of day", "Write it like 06:30, up to 24:00."
        )
    return seconds


def _parse_days(value: object) -> frozenset[int]:
    names = as_list(value)
    if not isinstance(names, list | tuple) or not names:
        raise InputError("names no day", "Write weekdays, weekends, or a list like [mon, tue].")
    for name in names:
        if str(name).strip().lower() not in _DAY_SETS:
            raise InputError(f"{quote_value(name)} is not a day", suggest(name, _DAY_SETS))
    return frozenset(day for name in names for day in _DAY_SETS[str(name).strip().lower()])


TimeOfDay = Annotated[
    int,
    pydantic.PlainValidator(parse_time_of_day),
    pydantic.WithJsonSchema({"type": "string"}),
    "a time of day",
]
"""A time such as "06:30", as seconds after midnight on the local clock."""

Days = Annotated[
    frozenset[int],
    pydantic.PlainValidator(_parse_days),
    pydantic.WithJsonSchema({"type": ["string", "array"]}),
    "all, weekdays, weekends or a list of days",
]
"""`all`, `weekdays`, `weekends` or a list of names, as numbers from Monday = 0."""


def weekday(wall: Integers) -> Integers:
    """The day of the week at `wall` seconds, from Monday = 0."""
    return (wall - _MONDAY) // DAY % 7


class Period(Parameters):
    """A part of the day on the local clock, on some days of the week.

    A period that ends before it starts covers the evening and the morning of each of its days.

    Attributes:
        start: The key `from`, in seconds after midnight. Default: 00:00.
        end: The key `to`, in seconds after midnight. The period excludes it. Default: 24:00.
        days: The days of the week, as numbers from Monday = 0. Default: all.
    """

    start: TimeOfDay = pydantic.Field("00:00", alias="from")  # type: ignore[assignment]
    """When the period begins, by the local clock"""
    end: TimeOfDay = pydantic.Field("24:00", alias="to")  # type: ignore[assignment]
    """When the period ends, by the local clock"""
    days: Days = "all"  # type: ignore[assignment]
    """The days of the week on which the period applies"""

    @pydantic.model_validator(mode="after")
    def _has_a_length(self) -> Period:
        if self.start == self.end or (self.start, self.end) == (DAY, 0):
            raise InputError(
                "the period is empty", "A whole day runs from 00:00 to 24:00.", key="to"
            )
        return self

    def covers(self, wall: Integers) -> Mask:
        """Return which times lie within the period.

        Each time is judged by its own calendar day, even in a period that passes midnight.

        Args:
            wall: Seconds since 1970 on the local clock, as `Clock.wall` gives them.

        Returns:
            Booleans in the shape of `wall`.
        """
        after_start, before_end = wall % DAY >= self.start, wall % DAY < self.end
        within = after_start & before_end if self.start < self.end else after_start | before_end
        return within & np.isin(weekday(wall), list(self.days))


@dataclass(frozen=True)
class Schedule:
    """A value that follows the local clock and repeats every week, such as a thermostat's setting.

    Attributes:
        starts: The times at which the value changes, in seconds after Monday 00:00, rising from 0.
        values: A row for each of `starts`, with a column for each member or one for all.

    Example:
        The step from 06:00 to 07:00 is half at 16 °C and half at 20 °C:

        >>> from datetime import UTC
        >>> daytime = Period.read({"from": "06:30", "to": "22:00"})
        >>> heating = Schedule.of_periods([(daytime, 20.0)], otherwise=16.0)
        >>> heating.means(Clock(0, 3600, 24, UTC), 5, 8).ravel()
        array([16., 18., 20.])
    """

    starts: Integers
    values: Array

    @classmethod
    def constant(cls, values: Array | float) -> Schedule:
        """Make a schedule that never changes.

        Args:
            values: A value for each member, or one number for all.
        """
        return cls(np.zeros(1, dtype=np.int64), np.atleast_2d(np.asarray(values, dtype=float)))

    @classmethod
    def daily(cls, values: Array) -> Schedule:
        """Make a schedule that is the same on every day.

        Args:
            values: A row for each of the equal parts of a day, from midnight, so that 24 rows are
                hours. A second axis, if there is one, is the member.
        """
        rows = values.reshape(len(values), -1)
        return cls(np.arange(7 * len(rows)) * DAY // len(rows), np.tile(rows, (7, 1)))

    @classmethod
    def of_periods(
        cls, periods: Sequence[tuple[Period, Array | float]], otherwise: Array | float
    ) -> Schedule:
        """Make a schedule from periods of the week, each with its own value.

        Args:
            periods: Pairs of a period and its value, by member or for all. Where two periods
                overlap, the later one in the list holds.
            otherwise: The value outside all periods, by member or for all.
        """
        times = [0, *(time % DAY for period, _ in periods for time in (period.start, period.end))]
        starts = np.unique(np.arange(7)[:, None] * DAY + np.array(times))
        values = np.tile(np.asarray(otherwise, dtype=float), (len(starts), 1))
        for period, value in periods:
            values = np.where(period.covers(starts + _MONDAY)[:, None], value, values)
        return cls(starts, values)

    def at(self, wall: Integers) -> Array:
        """Return the values that hold at given times.

        Args:
            wall: Seconds since 1970 on the local clock, as `Clock.wall` gives them.

        Returns:
            A row for each time, with the columns of `values`.
        """
        return self.values[self._rows_at(wall)]

    def means(self, clock: Clock, start: int, stop: int) -> Array:
        """Return the time-weighted mean over each of a range of steps.

        Args:
            clock: The time grid.
            start: The first step.
            stop: The step after the last.

        Returns:
            A row for each step, with the columns of `values`. It may be read-only.
        """
        if len(self.starts) == 1:
            return np.broadcast_to(self.values, (stop - start, self.values.shape[1]))
        pieces = clock.pieces(start, stop, np.unique(self.starts % DAY))
        return pieces.means(self.at(pieces.wall))

    def rows_by_step(self, clock: Clock, start: int, stop: int) -> list[tuple[Integers, Array]]:
        """Return which rows of `values` hold within each step, and for how long.

        It depends on `starts` alone, so a `StepCache` of it stays right when the values change.

        Args:
            clock: The time grid.
            start: The first step.
            stop: The step after the last.

        Returns:
            For each step, `(rows, shares)`: the rows in order of time, and the share of the step
            that each takes. The step's mean is `shares @ values[rows]`.
        """
        pieces = clock.pieces(start, stop, np.unique(self.starts % DAY))
        rows, bounds = self._rows_at(pieces.wall), [*pieces.firsts.tolist(), len(pieces.wall)]
        return [(rows[first:last], pieces.share[first:last]) for first, last in pairwise(bounds)]

    def _rows_at(self, wall: Integers) -> Integers:
        return np.searchsorted(self.starts, (wall - _MONDAY) % WEEK, side="right") - 1
