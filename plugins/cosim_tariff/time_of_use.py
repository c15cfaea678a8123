"""Prices that follow the local clock and the calendar."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Annotated

import numpy as np
import pydantic

import cosim
from cosim import DAY, Array, Integers, collapse_members, per_member
from cosim_tariff import seasons
from cosim_tariff.price_periods import PricePeriods

_MONDAY = 4  # 1970 began on a Thursday
_SUNDAY = 6
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class PricePeriod(cosim.Period):
    price: Array = per_member("money/kWh")
    season: Annotated[seasons.Season, pydantic.PlainValidator(seasons.parse_season)] = (
        pydantic.Field("all")  # type: ignore[assignment]
    )

    @property
    def is_fallback(self) -> bool:
        """A price alone holds whenever no other period does."""
        return self.model_fields_set == {"price"}


class TimeOfUse:
    """A table of prices by kind of season, weekday and time of day, checked for the whole year."""

    def __init__(
        self, periods: Sequence[PricePeriod], is_holiday: Callable[[date], bool], clock: cosim.Clock
    ) -> None:
        self._periods, self._is_holiday, self._clock = periods, is_holiday, clock
        self._times = np.unique([0, *(t % DAY for each in periods for t in (each.start, each.end))])
        self._prices = collapse_members(np.array([each.price for each in periods]))
        self._follows_clocks = any(each.season.summer_time is not None for each in periods)
        year = [day.replace(year=clock.time(0).year) for day in seasons.LEAP_YEAR if day.day == 21]
        if self._follows_clocks and not any(seasons.is_summer_time(d, clock.zone) for d in year):
            raise cosim.InputError(
                f"its seasons follow summer time, which {clock.zone} does not have",
                "Give the scenario a time zone such as Europe/Lisbon.",
            )
        dates = np.array([seasons.month_and_day(day) for day in seasons.LEAP_YEAR] * 2)
        summer_time = np.repeat([False, True], 366)
        in_season = np.array([each.season.covers(dates, summer_time) for each in periods]).T
        kinds, examples, kind_of = np.unique(in_season, True, True, axis=0)
        self._kind_of = np.zeros((2, dates.max() + 1), dtype=np.int64)
        self._kind_of[summer_time.astype(int), dates] = kind_of.ravel()
        weeks = [
            self._week(np.flatnonzero(kind), self._when(example) if len(kinds) > 1 else "")
            for kind, example in zip(kinds, examples, strict=True)
        ]
        self._period_at = np.array(weeks)
        self._off_peak = collapse_members(np.array([self._cheapest(week) for week in weeks]))
        # Rows with one price are one period, as a night and a weekend may be.
        self.prices, of_row = np.unique(self._prices, axis=0, return_inverse=True)
        self._period_of_row = of_row.ravel()
        self.periods = PricePeriods(len(self.prices), self._period_of, self._times.tolist())

    def _period_of(self, wall: Integers) -> Integers:
        period: Integers = self._period_of_row[self._locate(wall)[1]]
        return period

    def _when(self, example: int) -> str:
        if self._follows_clocks:
            return " in summer time" if example >= 366 else " in winter time"
        return f" around {seasons.spelled(seasons.LEAP_YEAR[example % 366])}"

    def _week(self, in_season: Integers, when: str) -> Integers:
        """Which period holds, by weekday and time of day."""
        wall = (_MONDAY + np.arange(7))[:, None] * DAY + self._times
        layers = np.full((2, *wall.shape), -1)
        for number in in_season:
            period = self._periods[number]
            layer, covered = layers[int(period.is_fallback)], period.covers(wall)
            for other in np.unique(layer[covered & (layer >= 0)]):
                if not np.array_equal(self._prices[other], self._prices[number]):
                    moment = self._moment(covered & (layer == other))
                    raise cosim.InputError(
                        f"periods {other + 1} and {number + 1} both price {moment}{when}",
                        "Narrow one of them with 'from', 'to', 'days' or 'season'.",
                        key=(int(number),),
                    )
            layer[covered] = number
        week: Integers = np.where(layers[0] >= 0, layers[0], layers[1])
        if np.any(week < 0):
            raise cosim.InputError(
                f"no period covers {self._moment(week < 0)}{when}",
                "Add one. A period with only a 'price' holds at all other times.",
            )
        return week

    def _moment(self, where: cosim.Mask) -> str:
        weekday, slot = np.argwhere(where)[0]
        hour, minute = divmod(self._times[slot] // 60, 60)
        return f"{_WEEKDAYS[weekday]} {hour:02}:{minute:02}"

    def _cheapest(self, week: Integers) -> Array:
        """By period and member, 1 for the week's lowest price, unless it is the only one."""
        used = self._prices[np.unique(week)]
        lowest = used.min(axis=0)
        return np.where((self._prices == lowest) & (lowest < used.max(axis=0)), 1.0, 0.0)

    def _locate(self, wall: Integers) -> tuple[Integers, Integers]:
        """The kind of season, and the period that holds, at `wall` seconds."""
        numbers, place = np.unique(wall // DAY, return_inverse=True)
        days, zone = [seasons.date_of(each) for each in numbers.tolist()], self._clock.zone
        summer = [int(self._follows_clocks and seasons.is_summer_time(day, zone)) for day in days]
        kind = self._kind_of[summer, [seasons.month_and_day(day) for day in days]][place]
        weekday = np.array([_SUNDAY if self._is_holiday(d) else d.weekday() for d in days])[place]
        slot = np.searchsorted(self._times, wall % DAY, side="right") - 1
        return kind, self._period_at[kind, weekday, slot]

    def means(self, start: int, stop: int) -> Array:
        pieces = self._clock.pieces(start, stop, self._times)
        return pieces.means(self._prices[self._locate(pieces.wall)[1]])

    def off_peak(self, start: int, stop: int) -> Array:
        pieces = self._clock.pieces(start, stop, self._times)
        return pieces.means(self._off_peak[self._locate(pieces.wall)])
