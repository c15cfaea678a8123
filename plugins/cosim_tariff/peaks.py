"""Charges on the month's highest import."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pydantic

import cosim
from cosim import DAY, Array, Posting, per_member, quantity
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff import seasons
from cosim_tariff.forms import by_month
from cosim_tariff.monthly import MonthlyCharge, in_the_first, sums, two_sides
from cosim_tariff.peak_windows import Windows
from cosim_tariff.price_periods import ALWAYS, PricePeriods
from cosim_tariff.time_of_use import PricePeriod, TimeOfUse

_LARGEST_OBSERVED = 1e3


class Peak(cosim.Period):
    price: Annotated[
        cosim.Recurring,
        pydantic.PlainValidator(by_month("money/kW"), float | str | list[float | str]),
        "money/kW, by member",
    ]
    """The price of each kW of the peak: per month, or with its unit, as in 0.15 EUR/kW/day"""
    window: float | None = quantity(
        "h",
        None,
        gt=0,
        le=24,
        doc="The time over which the import is averaged to find a peak. Default: one step",
    )
    minimum: Array = per_member("kW", "0 kW", ge=0, doc="The least peak that is billed")
    mean_of: int = pydantic.Field(1, ge=1, le=31)
    """How many of the month's highest daily peaks are averaged for the bill"""
    season: seasons.SeasonKey = pydantic.Field("all")  # type: ignore[assignment]
    """When in the year it applies, as in May to October"""
    name: str | None = pydantic.Field(None, min_length=1, max_length=100)
    """Its line on the bill. Default: peak, peak 2 and so on"""

    def hours(self, is_holiday: Callable[[date], bool], clock: cosim.Clock) -> PricePeriods:
        """The last period is that in which imports count."""
        if not self.model_fields_set & {"start", "end", "days", "season"}:
            return ALWAYS
        when = {key: getattr(self, key) for key in ("start", "end", "days", "season")}
        inside = PricePeriod.model_construct(price=np.ones(1), **when)
        table = TimeOfUse([inside, PricePeriod.read({"price": 0})], is_holiday, clock)
        return table.periods_of(np.array([1, 0]))


class PeakParameters(cosim.Parameters):
    """`prices` recur by tier and member, and hold from the kW `above`, of which the first is 0."""

    line: str
    prices: Any
    above: tuple[float, ...] = (0.0,)
    minimum: Any = 0.0
    mean_of: int = 1
    window: int | None = None
    periods: Any = ALWAYS
    counted: int = -1


class PeakCharge(MonthlyCharge):
    """A price on the highest mean import of a window, or of the part of it that counts."""

    params: PeakParameters

    def __init__(self, params: PeakParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self._windows = Windows(self.clock, params.window, params.periods, params.counted)
        self._days = cosim.Periods(self.clock, DAY)
        self._count_days()

    def _count_days(self) -> None:
        """A month has as many daily peaks as it has days that count within the run."""
        days = np.array([self._windows.days(*each) for each in pairwise(self.months.firsts)])
        self._share = self.months.share * (days > 0)
        self._mean_of = np.clip(days, 1, self.params.mean_of)

    def _rises_in(self, month: int) -> Array:
        """By tier and member, how much more a kW costs than in the tier before."""
        prices: Array = self.params.prices.in_month(self.months.days[month])
        return np.diff(prices, axis=0, prepend=0.0)

    def start_period(self, index: int) -> None:
        super().start_period(index)
        self._rises = self._rises_in(self.month)
        self._highest = np.zeros((self._mean_of[self.month], self.size))  # of past days, rising
        self._today, self._open = np.zeros((2, self.size))  # of past windows, and of this one
        self._in_window, self._window_hours = np.zeros(self.size), 0.0

    def _peak(self) -> Array:
        today = np.maximum(self._today, self._open)
        if len(self._highest) == 1:
            return np.asarray(np.maximum(self._highest[0], today))
        total = self._highest[1:].sum(axis=0) + np.maximum(self._highest[0], today)
        peak: Array = total / len(self._highest)
        return peak

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        share, hours, ends_window = self._windows.by_step[reading.index]
        if share:
            self._in_window = self._in_window + reading.imported * share
            self._window_hours += reading.hours * share
            self._open = self._in_window / hours
        if share or not self._posted:
            yield self._line()
        if ends_window and self._window_hours:
            self._today = np.maximum(self._today, self._open)
            (self._in_window, self._open), self._window_hours = np.zeros((2, self.size)), 0.0
        if self._days.ends_with(reading.index):
            self._highest = np.sort(np.vstack([self._highest, self._today]), axis=0)[1:]
            self._today = np.zeros(self.size)

    def _line(self) -> Posting:
        share = self._share[self.month]
        peak = np.maximum(self._peak(), self.params.minimum if share else 0.0)
        money = peak * self._rises[0]
        for above, rise in zip(self.params.above[1:], self._rises[1:], strict=True):
            money += np.maximum(peak - above, 0.0) * rise
        return self.so_far(self.params.line, money if share == 1 else money * share, peak, "kW")

    def end_early(self, reading: cosim.Reading) -> Iterator[Posting]:
        self.cut_short(reading.index + 1)
        self._count_days()
        self._highest = self._highest[-self._mean_of[self.month] :]
        self._open = self._in_window / (self._window_hours or 1.0)
        yield self._line()

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> cosim.Threshold | None:
        params, member = self.params, flow.member
        months, of_step = self.planned_months(plan)
        rises = np.array([self._rises_in(month)[:, member] for month in months]).T
        if not rises.any():
            return None
        shares = self._windows.shares(plan.start, plan.start + plan.steps)
        least = np.broadcast_to(params.minimum, self.size)[member]
        shape, name = (plan.shape[0], len(months)), f"{plan.label}: {params.line}"
        billed = plan.model.variable(name, "kW", shape, lower=Quantity(least, "kW"))
        level = self._bound_windows(plan, flow, billed, shares)
        money = billed * Quantity(rises[0], "money/kW")
        most = max(least, self._today[member], self._highest[-1, member])
        most += float(flow.most_imported.max()) / plan.clock.hours
        most += self._in_window[member] / (self._window_hours or 1.0)
        for above, rise in zip(params.above[1:], rises[1:], strict=True):
            net = billed - Quantity(above, "kW")
            beyond, _ = two_sides(
                plan, f"{params.line} in a tier", net, "kW", (most - above, above)
            )
            money = money + beyond * Quantity(rise, "money/kW")
        paid = in_the_first(self.posted(member, params.line), len(months), "money")
        plan.add_cost(money * self._share[months] - paid)
        level = billed[:, of_step] if params.mean_of == 1 else level
        price = rises[0, 0] / self._windows.hours / params.mean_of
        return cosim.Threshold(level + Quantity(np.where(shares > 0, 0.0, np.inf), "kW"), price)

    def _bound_windows(
        self, plan: Plan, flow: cosim.PlannedFlow, billed: Expression, shares: Array
    ) -> Expression:
        """Keep `billed` above the mean of the highest days. Returns each step's day's peak.

        The sum of the k highest is the least of k × level + the days' excess over that level.
        """
        (months, of_step), member, line = self.planned_months(plan), flow.member, self.params.line
        start, stop, scenarios = plan.start, plan.start + plan.steps, plan.shape[0]
        day, past = self._days.numbers(start, stop), self._highest[:, member]
        level, excess, earlier = (
            plan.model.variable(f"{plan.label}: {line}, {name}", "kW", (scenarios, count), lower=0)
            for name, count in (("level", len(months)), ("day", day[-1] + 1), ("past", len(past)))
        )
        by_step = level[:, of_step] + excess[:, day]
        window = self._windows.numbers(start, stop)
        firsts = np.searchsorted(window, np.arange(window[-1] + 1))
        energy = sums(flow.imported * shares, window)
        energy = energy + in_the_first(self._in_window[member], len(firsts), "kWh")
        hours = Quantity(np.bincount(window, shares) * plan.clock.hours, "h")
        hours = hours + in_the_first(self._window_hours, len(firsts), "h")
        plan.require(f"its {line}", energy <= by_step[:, firsts] * hours)
        plan.require(f"its {line} today", by_step[:, 0] >= Quantity(self._today[member], "kW"))
        plan.require(f"its {line} so far", level[:, :1] + earlier >= Quantity(past, "kW"))
        total = sums(excess, of_step[np.searchsorted(day, np.arange(day[-1] + 1))])
        total = total + earlier.sum(axis=1)[:, None] * (months == months[0]).astype(float)
        plan.require(f"its {line}", billed >= level + total / self._mean_of[months].astype(float))
        return by_step

    def features(self) -> Mapping[str, cosim.Feature]:
        return {f"month_{self.params.line}": cosim.Feature(self._peak(), 0.0, _LARGEST_OBSERVED)}
