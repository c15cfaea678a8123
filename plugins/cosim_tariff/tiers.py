"""Surcharges on the kWh beyond so many in a month or a year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np
import pydantic

import cosim
from cosim import Array, Mask, Posting, Recurring, per_member
from cosim.optimize import Expression, Plan, Quantity
from cosim_tariff import seasons
from cosim_tariff.forms import by_month
from cosim_tariff.monthly import MonthlyCharge, side_by_side, two_sides
from cosim_tariff.price_periods import PricePeriods

LARGEST_OBSERVED = 1e6


class Tier(cosim.Parameters):
    above: Annotated[
        Recurring,
        pydantic.PlainValidator(by_month("kWh"), str | list[str]),
        "kWh, kWh/day or kWh/year, by member",
    ]
    """The import at which the tier begins: 300 kWh of a month, 11 kWh/day for each of its days, or
    3000 kWh/year of the calendar year"""
    surcharge: Array = per_member(
        "money/kWh", doc="The price of each kWh in this tier, on top of `buy`"
    )
    season: seasons.SeasonKey = pydantic.Field("all")  # type: ignore[assignment]
    """When in the year it applies, as in May to October"""


class Counted(NamedTuple):
    """Planned kWh by scenario, which lie between `least` and `most`."""

    kwh: Any
    least: float
    most: float

    @classmethod
    def of(cls, kwh: float) -> "Counted":
        return cls(Quantity(kwh, "kWh"), kwh, kwh)

    def plus(self, other: "Counted") -> "Counted":
        return Counted(self.kwh + other.kwh, self.least + other.least, self.most + other.most)

    def less(self, other: "Counted") -> "Counted":
        return Counted(self.kwh - other.kwh, self.least - other.most, self.most - other.least)

    def above_zero(self, plan: Plan) -> "Counted":
        if isinstance(self.kwh, Quantity):
            return Counted.of(max(self.most, 0.0))
        above, _ = two_sides(plan, "energy in a tier", self.kwh, "kWh", (self.most, -self.least))
        return Counted(above, max(self.least, 0.0), max(self.most, 0.0))


class Counter(NamedTuple):
    """A month's or a year's import so far, and the share of its thresholds that a plan counts."""

    imported: Counted
    scale: float


@dataclass(frozen=True)
class TierTable:
    """Arrays by period, tier and member, of which one member may stand for all.

    The `periods` are those of the prices if `goes_by_prices`, and else kinds of season. A tier's
    threshold is infinite in the periods that do not have it.
    """

    above: Recurring
    surcharge: Array
    periods: PricePeriods
    goes_by_prices: bool = False

    @classmethod
    def of(cls, tiers: Sequence[Tier], clock: cosim.Clock) -> "TierTable":
        calendar = seasons.Calendar([each.season for each in tiers], clock)
        applies = calendar.kinds[..., None]

        def table(values: list[Array], elsewhere: float = 0.0) -> Array:
            return np.where(applies, cosim.collapse_members(np.array(values)), elsewhere)

        daily, monthly, yearly = np.broadcast_arrays(
            table([each.above.daily for each in tiers]),
            table([each.above.monthly for each in tiers], np.inf),
            table([each.above.yearly for each in tiers]),
        )
        _check_order(above := Recurring(daily, monthly, yearly))
        periods = PricePeriods(len(applies), calendar.kind_at)
        return cls(above, table([each.surcharge for each in tiers]), periods)

    @property
    def lines(self) -> list[str]:
        return [f"tier {tier + 2}" for tier in range(self.surcharge.shape[1])]

    def _written(self, months: cosim.Months, month: int) -> Array:
        """The thresholds, each in its own month or year. Only a month's is scaled to the run."""
        above = self.above
        kwh: Array = (above.monthly + above.daily * months.days[month]) * months.share[month]
        return np.asarray(kwh + above.yearly)

    def thresholds(self, months: cosim.Months, month: int, earlier: Array) -> Array:
        """The month's import from which a kWh is in each tier or a higher one.

        `earlier` is the year's import before the month.
        """
        kwh = self._written(months, month)
        if np.any(self.above.yearly):
            kwh = kwh - earlier * (self.above.yearly > 0)
        return np.minimum.accumulate(kwh[:, ::-1], axis=1)[:, ::-1]

    def billed(self, before: Any, after: Array, thresholds: Array, weights: Any) -> Array:
        """Money and kWh by tier and member, for the month's import from `before` to `after`.

        Each period has the share `weights` of those kWh.
        """
        sums = np.zeros((2, thresholds.shape[1], len(after)))
        for period, weight in enumerate(weights):
            if np.any(weight):
                kwh = np.maximum(after - np.maximum(thresholds[period], before), 0.0) * weight
                kwh[:-1] -= kwh[1:].copy()
                sums += kwh * self.surcharge[period], kwh
        return sums

    def planned(
        self,
        plan: Plan,
        member: int,
        month: tuple[cosim.Months, int],
        counters: tuple[Counter, Counter],
        added: Counted,
        weights: Array,
    ) -> Any:
        """By scenario, the surcharges on kWh that are `added` to the month's and year's `counters`.

        With B(i) the kWh in tier i or a higher one, that is Σ B(i) × the rise of the surcharge.
        """
        written, yearly = (
            of_member(self._written(*month), member),
            of_member(self.above.yearly, member) > 0,
        )
        cost: Any = added.kwh * Quantity(0.0, "money/kWh")
        for period in np.flatnonzero(weights):
            tiers = np.flatnonzero(np.isfinite(written[period]))
            rises = np.diff(of_member(self.surcharge, member)[period, tiers], prepend=0.0)
            higher = None
            for place in reversed(range(len(tiers))):
                counter = counters[int(yearly[period, tiers[place]])]
                kwh = _beyond(plan, counter, added, written[period, tiers[place]])
                if higher is not None and len(set(yearly[period, tiers[place:]])) > 1:
                    more = kwh.less(higher).above_zero(plan)
                    kwh = higher.plus(more)._replace(most=added.most)
                cost = cost + kwh.kwh * Quantity(rises[place] * weights[period], "money/kWh")
                higher = kwh
        return cost


def _beyond(plan: Plan, counter: Counter, added: Counted, threshold: float) -> Counted:
    """The part of `added` that lies above a counter's threshold."""
    before = counter.imported.less(Counted.of(threshold * counter.scale))
    kwh = before.plus(added).above_zero(plan).kwh - before.above_zero(plan).kwh
    return Counted(kwh, 0.0, added.most)


def _check_order(above: Recurring) -> None:
    """Within a season, the tiers of the month must rise, and so must those of the year."""
    is_yearly = above.yearly > 0
    for days in (28, 31):
        kwh = above.in_month(days)
        for counts in (is_yearly & np.isfinite(kwh), ~is_yearly & np.isfinite(kwh)):
            highest = np.maximum.accumulate(np.where(counts, kwh, -1.0), axis=1)
            falls = (counts[:, 1:] & (kwh[:, 1:] <= highest[:, :-1])).any(axis=(0, 2))
            for place in np.flatnonzero(falls):
                cause, remedy = "is not above the tier before it", "List the tiers in rising order."
                raise cosim.InputError(cause, remedy, key=(int(place) + 1, "above"))


def of_member(values: Array, member: int) -> Array:
    return values[..., member if values.shape[-1] > 1 else 0]


def year_firsts(months: cosim.Months) -> list[int]:
    """The steps at which the run's years begin, and last its number of steps."""
    januaries = months.firsts[:-1][months.of_year == 1]
    return np.unique([0, *januaries, months.firsts[-1]]).tolist()  # type: ignore[no-any-return]


def year_elapsed(firsts: list[int], step: int, stop: int) -> float:
    """The share of the run's steps in the year of `step` that lie before `stop`."""
    first, last = next(each for each in pairwise(firsts) if step < each[1])
    return min((stop - first) / (last - first), 1.0)


class TierParameters(cosim.Parameters):
    table: Any
    payers: Mask


class _Stretch(NamedTuple):
    """Steps with the same `shares` of the periods: the month's and year's import before them."""

    shares: list[float]
    before: Array
    earlier: Array


class Tiers(MonthlyCharge):
    """Tiers that fill in the order of time, with the import over all periods."""

    params: TierParameters

    def __init__(self, params: TierParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._table: TierTable = params.table
        self._shares = self._table.periods.by_step(self.clock)
        self._years = year_firsts(cosim.Months(replace(self.clock, billing_day=1)))
        # The year's import is the sum of the two.
        self._imported, self._earlier = np.zeros((2, self.size))

    def start_period(self, index: int) -> None:
        super().start_period(index)
        self._earlier, self._imported = self._earlier + self._imported, np.zeros(self.size)
        self._stretches: list[_Stretch] = []

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        shares, before = self._shares[reading.index].tolist(), self._imported
        if is_new_year := reading.index in self._years:
            self._earlier = -before
        if is_new_year or not self._stretches or shares != self._stretches[-1].shares:
            self._stretches.append(_Stretch(shares, before, self._earlier))
            self._thresholds = self._table.thresholds(self.months, self.month, self._earlier)
            self._lowest = self._thresholds.min()
        self._imported = before + reading.imported
        if not reading.index or self._imported.max() > self._lowest:
            billed = self._table.billed(before, self._imported, self._thresholds, shares)
            yield from self._postings(billed, every_line=not reading.index)

    def _postings(self, billed: Array, every_line: bool = False) -> Iterator[Posting]:
        for line, money, kwh in zip(self._table.lines, *billed, strict=True):
            if every_line or kwh.any() or money.any():
                yield Posting(line, money, quantity=kwh, unit="kWh")

    def end_early(self, reading: cosim.Reading) -> Iterator[Posting]:
        billed = self._month_so_far()
        self.cut_short(reading.index + 1)
        return self._postings(self._month_so_far() - billed)

    def _month_so_far(self) -> Any:
        table, ends = self._table, [*(each.before for each in self._stretches[1:]), self._imported]
        return sum(
            table.billed(before, after, table.thresholds(self.months, self.month, earlier), shares)
            for (shares, before, earlier), after in zip(self._stretches, ends, strict=True)
        )

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        table, member, start, stop = self._table, flow.member, plan.start, plan.start + plan.steps
        months, of_step = self.planned_months(plan)
        shares = table.periods.shares(plan.clock, start, stop)
        # Exact tiers for prices by the hour would take a binary variable at each change of price.
        changes = np.diff(of_step) | (np.diff(shares, axis=0).any(axis=1) & ~table.goes_by_prices)
        cuts = {0, plan.steps, *(np.flatnonzero(changes) + 1).tolist()}
        cuts |= {each - start for each in self._years if start < each < stop}
        in_month = Counted.of(self._imported[member])
        in_year = Counted.of(self._imported[member] + self._earlier[member])
        costs: list[Expression] = []
        for first, last in pairwise(sorted(cuts)):
            month, is_new_month = int(months[of_step[first]]), of_step[first] == len(costs)
            in_month = Counted.of(0.0) if first and is_new_month else in_month
            in_year = Counted.of(0.0) if start + first in self._years else in_year
            most = float(flow.most_imported.max(axis=0)[first:last].sum())
            added = Counted(flow.imported[:, first:last].sum(axis=1), 0.0, most)
            counters = (
                Counter(in_month, float(self.months.elapsed(month, stop))),
                Counter(in_year, year_elapsed(self._years, start + first, stop)),
            )
            weights = shares[first:last].mean(axis=0)
            cost = table.planned(plan, member, (self.months, month), counters, added, weights)
            costs.append(cost if is_new_month else costs.pop() + cost)
            in_month, in_year = in_month.plus(added), in_year.plus(added)
        plan.add_cost(side_by_side(costs))

    def features(self) -> Mapping[str, cosim.Feature]:
        features = {"month_import": cosim.Feature(self._imported, 0.0, LARGEST_OBSERVED)}
        if np.any(self._table.above.yearly):
            in_year = self._imported + self._earlier
            features["year_import"] = cosim.Feature(in_year, 0.0, LARGEST_OBSERVED)
        return features
