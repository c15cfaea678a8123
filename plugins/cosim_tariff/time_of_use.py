"""Prices that follow the local clock and the calendar."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date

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
    season: seasons.SeasonKey = pydantic.Field("all")  # type: ignore[assignment]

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
        self._calendar = calendar = seasons.Calendar([each.season for each in periods], clock)
        weeks = [
            self._week(np.flatnonzero(in_season), calendar.when(kind))
            for kind, in_season in enumerate(calendar.kinds)
        ]
        self._period_at = np.array(weeks)
        self._off_peak = collapse_members(np.array([self._cheapest(week) for week in weeks]))

    def periods_of(self, period_of_row: Integers) -> PricePeriods:
        """The periods that its rows make up, given the number of each row's."""

        def at(wall: Integers) -> Integers:
            period: Integers = period_of_row[self._locate(wall)[1]]
            return period

        return PricePeriods(int(period_of_row.max()) + 1, at, self._times.tolist())

    def price_periods(self) -> Iterator[tuple[cosim.Mask, PricePeriods, Array]]:
        """Members with the same periods, those periods, and the prices by period and member.

        Rows in which a member has one price are one period for it, as a night and a weekend may be.
        """
        first_alike = np.array([(self._prices == row).argmax(axis=0) for row in self._prices])
        patterns, pattern_of = np.unique(first_alike, axis=1, return_inverse=True)
        for number, pattern in enumerate(patterns.T):
            rows, period_of_row = np.unique(pattern, return_inverse=True)
            yield pattern_of.ravel() == number, self.periods_of(period_of_row), self._prices[rows]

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
        days, kind = map(seasons.date_of, numbers.tolist()), self._calendar.kind_at(wall)
        weekday = np.array([_SUNDAY if self._is_holiday(d) else d.weekday() for d in days])[place]
        slot = np.searchsorted(self._times, wall % DAY, side="right") - 1
        return kind, self._period_at[kind, weekday, slot]

    def means(self, start: int, stop: int) -> Array:
        pieces = self._clock.pieces(start, stop, self._times)
        return pieces.means(self._prices[self._locate(pieces.wall)[1]])

    def off_peak(self, start: int, stop: int) -> Array:
        pieces = self._clock.pieces(start, stop, self._times)
        return pieces.means(self._off_peak[self._locate(pieces.wall)])
