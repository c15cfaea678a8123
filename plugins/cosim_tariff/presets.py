"""Regulated tariffs, as the periods that a user would otherwise type."""

from datetime import date, timedelta
from functools import cache
from typing import Any, Literal

import numpy as np

import cosim
from cosim import DAY, Array, per_member
from cosim_tariff.time_of_use import PricePeriod

Row = dict[str, Any]
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Bands(cosim.Parameters):
    off_peak: Array = per_member("money/kWh")
    mid: Array = per_member("money/kWh")
    peak: Array = per_member("money/kWh")


class Preset(cosim.Parameters):
    preset: Literal["ontario_2019", "france_base_2024", "france_off_peak_2024", "portugal_daily"]
    off_peak_hours: list[cosim.Period] | None = None
    prices: Bands | None = None

    def is_holiday(self, day: date) -> bool:
        return self.preset == "ontario_2019" and (
            day in _off_peak_in_ontario(day.year) or day in cosim.Holidays(["CA-ON"])
        )

    def periods(self, setting: Any) -> list[PricePeriod]:
        for key, owner, example in (
            ("off_peak_hours", "france_off_peak_2024", '[{from: "22:00", to: "06:00"}]'),
            ("prices", "portugal_daily", "{off_peak: ..., mid: ..., peak: ...}"),
        ):
            if self.preset == owner and getattr(self, key) is None:
                remedy = f"Take them from the contract, as in '{key}: {example}'."
                raise cosim.InputError(f"'{owner}' needs '{key}'", remedy)
            if self.preset != owner and getattr(self, key) is not None:
                raise cosim.InputError(f"goes with '{owner}'", "Remove it.", key=key)
        if self.prices is not None:
            rows = _portugal(self.prices)
        elif self.off_peak_hours is not None:
            rows = _france(self.off_peak_hours)
        else:
            rows = _ontario() if self.preset == "ontario_2019" else [{"price": 0.2516}]
        return [PricePeriod.read(row, setting) for row in rows]


def _during(price: object, *spans: str, **when: object) -> list[Row]:
    return [{"from": span[:5], "to": span[6:], "price": price, **when} for span in spans]


def _ontario() -> list[Row]:
    """Time-of-use prices from 1 November 2019, in CAD/kWh."""
    off_peak, mid, peak = 0.101, 0.144, 0.208
    rows: list[Row] = [{"price": off_peak}]
    for season, midday, ends in (("Nov to Apr", mid, peak), ("May to Oct", peak, mid)):
        rows += _during(midday, "11:00-17:00", days="weekdays", season=season)
        rows += _during(ends, "07:00-11:00", "17:00-19:00", days="weekdays", season=season)
    return rows


@cache
def _off_peak_in_ontario(year: int) -> frozenset[date]:
    """The Civic Holiday, and the next free weekday after each holiday on a weekend."""
    civic = date(year, 8, 1) + timedelta(-date(year, 8, 1).weekday() % 7)
    fixed = [date(year, *each) for each in ((1, 1), (7, 1), (12, 25), (12, 26))]
    days = {civic, *(day for day in fixed if day.weekday() < 5)}
    for day in (each for each in fixed if each.weekday() >= 5):
        while day.weekday() >= 5 or day in days:
            day += timedelta(1)
        days.add(day)
    return frozenset(days)


def _france(hours: list[cosim.Period]) -> list[Row]:
    """Tarif Bleu with off-peak hours in 2024, in EUR/kWh."""
    minutes = np.arange(0, 7 * DAY, 60)
    covered = np.zeros(len(minutes), dtype=bool)
    for period in hours:
        covered |= period.covers(minutes)
    if np.any(covered.reshape(7, -1).sum(axis=1) != 8 * 60):
        raise cosim.InputError(
            "they do not make eight hours each day", "Check the contract.", key="off_peak_hours"
        )
    rows: list[Row] = [{"price": 0.2700}]
    for period in hours:
        span = "-".join(
            f"{time // 3600:02}:{time // 60 % 60:02}" for time in (period.start, period.end)
        )
        rows += _during(0.2068, span, days=[_DAYS[day] for day in period.days])
    return rows


def _portugal(prices: Bands) -> list[Row]:
    """The daily cycle with three bands. Its seasons are those of the clocks."""
    peak = prices.peak.tolist()
    return [
        {"price": prices.mid.tolist()},
        *_during(prices.off_peak.tolist(), "22:00-08:00"),
        *_during(peak, "09:00-10:30", "18:00-20:30", season="winter_time"),
        *_during(peak, "10:30-13:00", "19:30-21:00", season="summer_time"),
    ]
