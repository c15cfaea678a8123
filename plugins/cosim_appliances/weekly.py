"""Stretches of time that come back by the local clock, and their places in a run."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pydantic

import cosim
from cosim import DAY, HOUR, Array, Integers, Mask

_THURSDAY = 3  # the first day of 1970


class Stretch(cosim.Parameters):
    """From one time of day to the next coming of another, so it may cross midnight."""

    start: cosim.TimeOfDay = pydantic.Field(alias="from")
    """When the period begins, by the local clock"""
    end: cosim.TimeOfDay = pydantic.Field(alias="to")
    """When the period ends. A time that is not later than `from` is on the next day"""
    days: cosim.Days = "all"  # type: ignore[assignment]
    """The days on which the period begins"""

    @property
    def seconds(self) -> int:
        return (self.end - self.start) % DAY or DAY

    def begins_on(self, days: Integers) -> Mask:
        return np.isin((days + _THURSDAY) % 7, list(self.days))

    def __str__(self) -> str:
        return f"{time_text(self.start)} to {time_text(self.end)}"


def time_text(seconds: int) -> str:
    return f"{seconds // HOUR:02}:{seconds % HOUR // 60:02}"


def refuse_overlaps(stretches: Sequence[Stretch], key: str, margin: float = 0.0) -> None:
    """Refuse two stretches that come closer than `margin` seconds."""
    two_weeks = sorted(
        (day * DAY + stretch.start, position)
        for position, stretch in enumerate(stretches)
        for day in range(14)
        if day % 7 in stretch.days
    )
    for (begins, first), (next_begins, second) in pairwise(two_weeks):
        if begins + stretches[first].seconds + margin > next_begins:
            raise cosim.InputError(
                f"{stretches[second]} overlaps {stretches[first]}"
                + ", given the spread" * bool(margin),
                "Shorten one of them, or give them different days.",
                key=(key, second),
            )


def run_hours(clock: cosim.Clock, days: Integers, seconds: int = 0) -> Array:
    """Hours since the run's start at which the clock shows `seconds` after each day's midnight."""
    return (clock.instants(days * DAY + seconds) - clock.start) / HOUR


def uniform_between(share: Array, low: Array, high: Array) -> Array:
    """Hours from `low` to `high`: a whole number of minutes after `low`, on a whole second."""
    minutes = np.floor((high - low) * 60 + 1e-6)
    seconds = np.round(low * HOUR) + 60 * np.floor(share * (minutes + 1))
    hours: Array = np.clip(seconds / HOUR, low - 1e-12, high + 1e-12)
    return hours


def in_order(times: Array, wanted: Mask) -> Array:
    """Pack the `wanted` rows of `times` (field, row, member) in the order of the first field.

    A member with fewer rows is padded with infinity, and there is always one row at least.
    """
    padded = np.where(wanted, times, np.inf)
    order = np.argsort(padded[0], axis=0, kind="stable")[: max(wanted.sum(axis=0).max(), 1)]
    return np.take_along_axis(padded, order[None], axis=1)
