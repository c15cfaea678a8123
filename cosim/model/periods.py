"""Stretches of the local clock that follow one another: hours, days or calendar months."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY, HOUR, Clock
from cosim.model.parameters import Setting, by_entry
from cosim.model.step_cache import StepCache
from cosim.model.units import written_period

PeriodLength = int | Literal["month"]
"""Seconds that divide a day, or the calendar month."""


def _beginnings(months: Any, billing_day: int) -> Integers:
    """The wall seconds at which calendar `months` begin as months of a bill."""
    first, following = (
        each.astype("datetime64[s]").astype(np.int64) for each in (months, months + 1)
    )
    wall: Integers = np.minimum(first + (billing_day - 1) * DAY, following - DAY)
    return wall


def _months_at(wall: Integers, billing_day: int) -> Any:
    """The calendar month in which each time's month of a bill began."""
    months = wall.astype("datetime64[s]").astype("datetime64[M]")
    return months - (wall < _beginnings(months, billing_day)).astype(np.int64)


class Periods:
    """Divides a run's steps into periods of the local clock, such as those of a bill.

    Periods count from local midnight, and a step belongs to the one that it starts in. An hour
    that the clock repeats is a period of its own.

    Args:
        clock: The steps to divide.
        length: Seconds that divide a day, or "month" for months from the clock's `billing_day`.
    """

    def __init__(self, clock: Clock, length: PeriodLength) -> None:
        self._clock, self._length = clock, length
        self._is_last = StepCache(self._ends)

    def ends_with(self, index: int) -> bool:
        """Return whether step `index` is the last of its period."""
        return bool(self._is_last[index])

    def numbers(self, start: int, stop: int) -> Integers:
        """Return which period each of a range of steps belongs to.

        Args:
            start: The first step.
            stop: The step after the last.

        Returns:
            A number for each step, counted from 0 for the period of the step `start`.
        """
        return np.append(0, np.cumsum(self._ends(start, stop - 1), dtype=np.int64))

    def _ends(self, start: int, stop: int) -> Mask:
        wall = self._clock.wall(self._clock.edges(start, stop))
        if self._length == "month":
            months = _months_at(wall, self._clock.billing_day)
            changed: Mask = months[1:] != months[:-1]
            return changed
        if self._length <= self._clock.seconds:  # also where a clock change shifts the steps
            return np.ones(stop - start, dtype=np.bool_)
        number, into = np.divmod(wall, self._length)
        ends: Mask = (number[1:] != number[:-1]) | ((into[1:] == 0) & (self._length < DAY))
        return ends


class Months:
    """The local months of a run, counted from 0. A step belongs to the one that it starts in.

    A month begins on the clock's `billing_day`, and has the name of the calendar month of that day.

    Args:
        clock: The run's steps.

    Attributes:
        names: Each month as "2024-01".
        of_year: Its place in the year, from 1 to 12.
        days: The number of its days.
        hours: Its length, which a change of the clocks alters.
        share: The part of it that the run covers.
        firsts: Its first step. A last entry holds the run's number of steps.
        bounds: The wall seconds at which it begins. A last entry holds the end of the last month.
    """

    def __init__(self, clock: Clock) -> None:
        ends = clock.wall(clock.start + np.array([0, clock.steps - 1]) * clock.seconds)
        first, last = _months_at(ends, clock.billing_day)
        months = np.arange(first, last + np.timedelta64(2, "M"))
        self.bounds = wall = _beginnings(months, clock.billing_day)
        edges = clock.instants(wall)
        covered = np.clip(edges - clock.start, 0, clock.steps * clock.seconds)
        self.names: list[str] = months[:-1].astype(str).tolist()
        self.of_year: Integers = months[:-1].astype(np.int64) % 12 + 1
        self.days: Integers = np.diff(wall) // DAY
        self.hours: Array = np.diff(edges) / HOUR
        self.share: Array = np.diff(covered) / np.diff(edges)
        self.firsts: Integers = -(-covered // clock.seconds)

    @staticmethod
    def is_unit_of(value: object, setting: Setting | None = None) -> Mask:
        """Return for which members a value is written per month or per year.

        A parameter that is declared with `cosim.recurring` keeps this apart by itself.

        Args:
            value: A parameter as the user wrote it: one value, or a list with one for each member.
            setting: The members, as a validator of `Parameters` finds them in `info.context`.
                Default: one member.

        Returns:
            A boolean for each member.

        Raises:
            InputError: The list does not have a value for each member.

        Example:
            >>> Months.is_unit_of("120 EUR/a"), Months.is_unit_of("0.3 EUR/day")
            (array([ True]), array([False]))
        """
        setting = setting or Setting()
        entries = value if isinstance(value, list) else [value] * len(setting.members)
        return (
            by_entry(lambda each: written_period(each) in ("month", "year"), entries, setting) > 0
        )

    def of(self, steps: Any) -> Any:
        """Return the month in which a step starts, counted from the run's first month as 0.

        Args:
            steps: The number of a step, or an array of them. A step outside the run gets the
                nearest month of the run.
        """
        return np.searchsorted(self.firsts[1:-1], steps, side="right")

    def elapsed(self, month: Any, step: int) -> Any:
        """Return how much of a month has passed, as a share of its steps within the run.

        Args:
            month: The month counted from 0, or an array of months.
            step: The present step, which does not count as passed.

        Returns:
            A share from 0 to 1, in the shape of `month`.
        """
        first, stop = self.firsts[month], self.firsts[month + 1]
        return np.clip((step - first) / np.maximum(stop - first, 1), 0.0, 1.0)
