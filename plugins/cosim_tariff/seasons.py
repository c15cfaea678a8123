"""The calendar of a tariff: seasons and holidays. Days are counted on the local clock from 1970."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import Annotated

import numpy as np
import pydantic

import cosim
from cosim import DAY, Integers, Mask

_EPOCH = date(1970, 1, 1)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK_SEASONS = {"summer_time": True, "winter_time": False}
LEAP_YEAR = [date(2000, 1, 1) + timedelta(day) for day in range(366)]


@dataclass(frozen=True)
class Season:
    """From the `first` to the `last` date, as 100 × month + day, or a setting of the clocks."""

    first: int = 101
    last: int = 1231
    summer_time: bool | None = None

    def covers(self, dates: Integers, summer_time: Mask) -> Mask:
        if self.summer_time is not None:
            return summer_time if self.summer_time else ~summer_time
        begun, not_over = dates >= self.first, dates <= self.last
        return begun & not_over if self.first <= self.last else begun | not_over


def parse_season(value: object) -> Season:
    text = " ".join(str(value).lower().split())
    if text == "all":
        return Season()
    if text in _CLOCK_SEASONS:
        return Season(summer_time=_CLOCK_SEASONS[text])
    ends = [_dates_named(each) for each in text.split(" to ")]
    if len(ends) > 2 or not all(ends):
        raise cosim.InputError(
            f"{cosim.quote_value(value)} is not a season",
            "Write it like 'May to October' or '15 Nov to 14 Mar', or summer_time or winter_time.",
        )
    return Season(month_and_day(ends[0][0]), month_and_day(ends[-1][-1]))


SeasonKey = Annotated[Season, pydantic.PlainValidator(parse_season), "a season"]


class Calendar:
    """Sorts the days of any year into kinds, by which of some `seasons` they lie in.

    `kinds` says that by kind and season.
    """

    def __init__(self, seasons: Sequence[Season], clock: cosim.Clock) -> None:
        self._zone = clock.zone
        self._follows_clocks = any(each.summer_time is not None for each in seasons)
        year = [day.replace(year=clock.time(0).year) for day in LEAP_YEAR if day.day == 21]
        if self._follows_clocks and not any(is_summer_time(day, clock.zone) for day in year):
            raise cosim.InputError(
                f"its seasons follow summer time, which {clock.zone} does not have",
                "Give the scenario a time zone such as Europe/Lisbon.",
            )
        dates = np.array([month_and_day(day) for day in LEAP_YEAR] * 2)
        summer_time = np.repeat([False, True], 366)
        in_season = np.array([each.covers(dates, summer_time) for each in seasons]).T
        self.kinds, self._examples, kind_of = np.unique(in_season, True, True, axis=0)
        self._kind_of = np.zeros((2, dates.max() + 1), dtype=np.int64)
        self._kind_of[summer_time.astype(int), dates] = kind_of.ravel()

    def kind_at(self, wall: Integers) -> Integers:
        numbers, place = np.unique(wall // DAY, return_inverse=True)
        days = [date_of(each) for each in numbers.tolist()]
        summer = [int(self._follows_clocks and is_summer_time(day, self._zone)) for day in days]
        kind: Integers = self._kind_of[summer, [month_and_day(day) for day in days]][place]
        return kind

    def when(self, kind: int) -> str:
        """Words for a message on a kind of day, or none if there is only one kind."""
        if len(self.kinds) == 1:
            return ""
        if self._follows_clocks:
            return " in summer time" if self._examples[kind] >= 366 else " in winter time"
        return f" around {spelled(LEAP_YEAR[self._examples[kind] % 366])}"


def parse_month(value: object) -> int:
    """A month's name or number, as its place in the year from 1."""
    text = str(value).strip().lower()
    if text.isascii() and text.isdigit() and len(text) < 3 and 1 <= int(text) <= 12:
        return int(text)
    if not text.isalpha() or not (days := _dates_named(text)):
        raise cosim.InputError(
            f"{cosim.quote_value(value)} is not a month", cosim.suggest(text, _MONTHS)
        )
    return days[0].month


def _dates_named(text: str) -> list[date]:
    """The days of 'may', or the one of '15 may' or 'may 15'. Digits alone are ambiguous."""
    match = re.fullmatch(r"(?:([0-9]{1,2}) )?([a-z]{3,9})(?(1)|(?: ([0-9]{1,2}))?)", text)
    if match is None:
        return []
    day = match[1] or match[3]
    return [
        each
        for each in LEAP_YEAR
        if _MONTHS[each.month - 1].startswith(match[2]) and (not day or each.day == int(day))
    ]


def month_and_day(day: date) -> int:
    return 100 * day.month + day.day


def spelled(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1].title()}"


def date_of(day: int) -> date:
    return _EPOCH + timedelta(day)


def is_summer_time(day: date, zone: tzinfo) -> bool:
    """Whether the clocks are ahead at noon. `dst()` would not do: Ireland's is negative."""
    now, *solstices = (
        datetime(day.year, month, number, 12, tzinfo=zone).utcoffset() or timedelta()
        for month, number in ((day.month, day.day), (6, 21), (12, 21))
    )
    return now > min(solstices)
