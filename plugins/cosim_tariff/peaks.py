"""Charges on the month's highest import."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Annotated, Any

import numpy as np
import pydantic

import cosim
from cosim import DAY, HOUR, Array, Posting, per_member, quantity
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff import seasons
from cosim_tariff.forms import by_member
from cosim_tariff.monthly import MonthlyCharge, in_the_first, sums, two_sides
from cosim_tariff.price_periods import ALWAYS, PricePeriods
from cosim_tariff.time_of_use import PricePeriod, TimeOfUse

_LARGEST_OBSERVED = 1e3
_BLOCK = 2**16


def _read_price(value: object, info: pydantic.ValidationInfo) -> Array:
    has_time = cosim.Months.is_unit_of(str(value)).any() or "day" in str(value)
    return by_member(value, "money/kW/month" if has_time else "money/kW", info.context)


class Peak(cosim.Period):
    price: Annotated[
        Array,
        pydantic.PlainValidator(_read_price, float | str | list[float | str]),
        "money/kW, by member",
    ]
    """The price of each kW of the peak, per month"""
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
    season: Annotated[seasons.Season, pydantic.PlainValidator(seasons.parse_season), "a season"] = (
        pydantic.Field("all")  # type: ignore[assignment]
    )
    """When in the year it applies, as in May to October"""
    name: str | None = pydantic.Field(None, min_length=1, max_length=100)
    """Its line on the bill. Default: peak, peak 2 and so on"""

    def hours(self, is_holiday: Callable[[date], bool], clock: cosim.Clock) -> PricePeriods:
        """The last period is that in which imports count."""
        if not self.model_fields_set & {"start", "end", "days", "season"}:
            return ALWAYS
        when = {key: getattr(self, key) for key in ("start", "end", "days", "season")}
        inside = PricePeriod.model_construct(price=np.ones(1), **when)
        return TimeOfUse([inside, PricePeriod.read({"price": 0})], is_holiday, clock).periods


class PeakParameters(cosim.Parameters):
    """`prices` are by tier and member, and hold from the kW `above`, of which the first is 0."""

    line: str
    prices: Array
    above: tuple[float, ...] = (0.0,)
    minimum: Any = 0.0
    mean_of: int = 1
    window: int | None = None
    periods: Any = ALWAYS
    counted: int = -1


class PeakCharge(MonthlyCharge):
    """A price on the highest mean import of a window. Windows count from local midnight.

    A step counts if half of it or more lies in the period `counted`.
    """

    params: PeakParameters

    def __init__(self, params: PeakParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        seconds = max(params.window or 0, self.clock.seconds)
        self._window_hours = seconds / HOUR
        self._windows = cosim.Periods(self.clock, seconds) if seconds > self.clock.seconds else None
        self._days = cosim.Periods(self.clock, DAY)
        self._counts = cosim.StepCache(self._counted)
        self._rises = np.diff(params.prices, axis=0, prepend=0.0)
        days = np.array([self._days_counted(month) for month in range(len(self.months.names))])
        self._share = self.months.share * (days > 0)
        self._mean_of = np.maximum(days, 1)

    def _counted(self, start: int, stop: int) -> cosim.Mask:
        shares: Array = self.params.periods.shares(self.clock, start, stop)
        return shares[:, self.params.counted] > 0.5 - 1e-9

    def _days_counted(self, month: int) -> int:
        """On how many of the month's days the run can have a peak, up to `mean_of`."""
        days, (first, last) = set[int](), self.months.firsts[month : month + 2].tolist()
        for start in range(first, last, _BLOCK):
            stop = min(start + _BLOCK, last)
            wall = self.clock.wall(self.clock.edges(start, stop)[:-1])
            days.update(np.unique(wall[self._counted(start, stop)] // DAY).tolist())
        return min(len(days), self.params.mean_of)

    def start_period(self, index: int) -> None:
        super().start_period(index)
        self._in_window, self._today = np.zeros((2, self.size))
        self._highest = np.zeros((self._mean_of[self.month], self.size))  # of past days, rising
        self._is_new = True

    def _peak(self) -> Array:
        if len(self._highest) == 1:
            return np.asarray(np.maximum(self._highest[0], self._today))
        total = self._highest[1:].sum(axis=0) + np.maximum(self._highest[0], self._today)
        peak: Array = total / len(self._highest)
        return peak

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        counts = self._counts[reading.index]
        if counts:
            energy = (
                reading.imported if self._windows is None else self._in_window + reading.imported
            )
            self._in_window = self._in_window if self._windows is None else energy
            np.maximum(self._today, energy / self._window_hours, out=self._today)
        if counts or self._is_new:
            self._is_new, share = False, self._share[self.month]
            peak = np.maximum(self._peak(), self.params.minimum if share else 0.0)
            money = peak * self._rises[0]
            for above, rise in zip(self.params.above[1:], self._rises[1:], strict=True):
                money += np.maximum(peak - above, 0.0) * rise
            yield self.so_far(self.params.line, money if share == 1 else money * share, peak, "kW")
        if self._windows is not None and self._windows.ends_with(reading.index):
            self._in_window = np.zeros(self.size)
        if self._days.ends_with(reading.index):
            self._highest = np.sort(np.vstack([self._highest, self._today]), axis=0)[1:]
            self._today = np.zeros(self.size)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> cosim.Threshold | None:
        params, member = self.params, flow.member
        if not (rises := self._rises[:, member]).any():
            return None
        months, of_step = self.planned_months(plan)
        counts = self._counts[plan.start : plan.start + plan.steps]
        least = np.broadcast_to(params.minimum, self.size)[member]
        shape, name = (plan.shape[0], len(months)), f"{plan.label}: {params.line}"
        billed = plan.model.variable(name, "kW", shape, lower=Quantity(least, "kW"))
        level = self._bound_windows(plan, flow, billed, counts)
        money = billed * Quantity(rises[0], "money/kW")
        most = max(least, self._today[member], self._highest[-1, member])
        most += float(flow.most_imported.max()) / plan.clock.hours
        for above, rise in zip(params.above[1:], rises[1:], strict=True):
            net = billed - Quantity(above, "kW")
            beyond, _ = two_sides(
                plan, f"{params.line} in a tier", net, "kW", (most - above, above)
            )
            money = money + beyond * Quantity(rise, "money/kW")
        paid = in_the_first(self.posted(member, params.line), len(months), "money")
        plan.add_cost(money * self._share[months] - paid)
        level = billed[:, of_step] if params.mean_of == 1 else level
        price = params.prices[0, member] / self._window_hours / params.mean_of
        return cosim.Threshold(level + Quantity(np.where(counts, 0.0, np.inf), "kW"), price)

    def _bound_windows(
        self, plan: Plan, flow: cosim.PlannedFlow, billed: Expression, counts: cosim.Mask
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
        window = (
            np.arange(plan.steps) if self._windows is None else self._windows.numbers(start, stop)
        )
        firsts = np.searchsorted(window, np.arange(window[-1] + 1))
        energy = sums(flow.imported * counts.astype(float), window)
        energy = energy + in_the_first(self._in_window[member], len(firsts), "kWh")
        plan.require(
            f"its {line}", energy <= by_step[:, firsts] * Quantity(self._window_hours, "h")
        )
        plan.require(f"its {line} today", by_step[:, 0] >= Quantity(self._today[member], "kW"))
        plan.require(f"its {line} so far", level[:, :1] + earlier >= Quantity(past, "kW"))
        total = sums(excess, of_step[np.searchsorted(day, np.arange(day[-1] + 1))])
        total = total + earlier.sum(axis=1)[:, None] * (months == months[0]).astype(float)
        plan.require(f"its {line}", billed >= level + total / self._mean_of[months].astype(float))
        return by_step

    def features(self) -> Mapping[str, cosim.Feature]:
        return {f"month_{self.params.line}": cosim.Feature(self._peak(), 0.0, _LARGEST_OBSERVED)}
