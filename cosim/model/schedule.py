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
    int, pydantic.PlainValidator(parse_time_of_day), pydantic.WithJsonSchema({"type": "string"})
]
"""A time such as "06:30", as seconds after midnight on the local clock."""

Days = Annotated[
    frozenset[int],
    pydantic.PlainValidator(_parse_days),
    pydantic.WithJsonSchema({"type": ["string", "array"]}),
]
"""`all`, `weekdays`, `weekends` or a list of names, as numbers from Monday = 0."""


def weekday(wall: Integers) -> Integers:
    """The day of the week at `wall` seconds, from Monday = 0."""
    return (wall - _MONDAY) // DAY % 7


class Period(Parameters):
    """Part of a day. One that ends before it starts covers the evening and the morning."""

    start: TimeOfDay = pydantic.Field("00:00", alias="from")  # type: ignore[assignment]
    end: TimeOfDay = pydantic.Field("24:00", alias="to")  # type: ignore[assignment]
    days: Days = "all"  # type: ignore[assignment]

    @pydantic.model_validator(mode="after")
    def _has_a_length(self) -> Period:
        if self.start == self.end or (self.start, self.end) == (DAY, 0):
            raise InputError(
                "the period is empty", "A whole day runs from 00:00 to 24:00.", key="to"
            )
        return self

    def covers(self, wall: Integers) -> Mask:
        """Whether each of `wall` seconds is inside. Its own calendar day decides on `days`."""
        after_start, before_end = wall % DAY >= self.start, wall % DAY < self.end
        within = after_start & before_end if self.start < self.end else after_start | before_end
        return within & np.isin(weekday(wall), list(self.days))


@dataclass(frozen=True)
class Schedule:
    """A weekly step function of the local clock.

    `starts` are seconds after Monday 00:00, rising from 0. `values` has a row for each, and a
    column for each member or one for all.
    """

    starts: Integers
    values: Array

    @classmethod
    def constant(cls, values: Array | float) -> Schedule:
        return cls(np.zeros(1, dtype=np.int64), np.atleast_2d(np.asarray(values, dtype=float)))

    @classmethod
    def daily(cls, values: Array) -> Schedule:
        """Every day alike: the rows of `values` share it equally, from midnight."""
        rows = values.reshape(len(values), -1)
        return cls(np.arange(7 * len(rows)) * DAY // len(rows), np.tile(rows, (7, 1)))

    @classmethod
    def of_periods(
        cls, periods: Sequence[tuple[Period, Array | float]], otherwise: Array | float
    ) -> Schedule:
        """Each period has its value, and a later one wins where two overlap."""
        times = [0, *(time % DAY for period, _ in periods for time in (period.start, period.end))]
        starts = np.unique(np.arange(7)[:, None] * DAY + np.array(times))
        values = np.tile(np.asarray(otherwise, dtype=float), (len(starts), 1))
        for period, value in periods:
            values = np.where(period.covers(starts + _MONDAY)[:, None], value, values)
        return cls(starts, values)

    def at(self, wall: Integers) -> Array:
        """The values at `wall` seconds, by time and member."""
        return self.values[self._rows_at(wall)]

    def means(self, clock: Clock, start: int, stop: int) -> Array:
        """The time-weighted means over the steps `start` to `stop`, by step and member."""
        if len(self.starts) == 1:
            return np.broadcast_to(self.values, (stop - start, self.values.shape[1]))
        pieces = clock.pieces(start, stop, np.unique(self.starts % DAY))
        return pieces.means(self.at(pieces.wall))

    def rows_by_step(self, clock: Clock, start: int, stop: int) -> list[tuple[Integers, Array]]:
        """Which rows of `values` hold within each step, and for how long.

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
