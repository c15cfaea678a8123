"""A second implementation of a bill, written from the manual's rules, a month at a time.

It shares no code with the product. Keys are one member's, in the few spellings that tests use.
"""

import calendar
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

MONTHS = list(calendar.month_name)
DAY_AND_NIGHT = [{"from": "00:00", "to": "12:00", "price": 0.1}, {"price": 0.3}]
GRAIN = pd.Timedelta(minutes=15)  # every time of day in a tariff is a multiple of it
WEEKDAYS = {"all": range(7), "weekdays": range(5), "weekends": (5, 6)}


def number(text):
    value = float(str(text).split()[0])
    return value / 100 if str(text).endswith("%") else value


def hours_of(text):
    return number(text) / 60 if text.endswith("min") else number(text)


def a_months_worth(text, days, usual):
    unit = next((each for each in ("day", "month", "year") if str(text).endswith(each)), usual)
    return number(text) * {"day": days, "month": 1, "year": 1 / 12}[unit]


def in_season(season, wall, zone):
    if season.endswith("_time"):
        noons = (wall.normalize() + pd.Timedelta(hours=12)).tz_localize(zone)
        ahead = {noon: bool(noon.dst()) for noon in noons.unique()}
        return noons.map(ahead).to_numpy(dtype=bool) == (season == "summer_time")
    ends = []
    for text, usual_day in zip(season.split(" to "), (1, 31), strict=True):
        *day, month = text.split()
        ends.append(100 * MONTHS.index(month) + int(day[0] if day else usual_day))
    dates = np.asarray(100 * wall.month + wall.day)
    begun, not_over = dates >= ends[0], dates <= ends[1]
    return begun & not_over if ends[0] <= ends[1] else begun | not_over


def covers(row, wall, zone, holidays):
    """Which of the times on the `wall` clock lie in a period."""
    start, end = (
        pd.Timedelta(f"{row.get(*each)}:00") for each in (("from", "0:00"), ("to", "24:00"))
    )
    time = wall - wall.normalize()
    within = (time >= start) & (time < end) if start < end else (time >= start) | (time < end)
    weekday = np.where(wall.normalize().isin(pd.to_datetime(holidays)), 6, wall.weekday)
    within &= np.isin(weekday, WEEKDAYS[row.get("days", "all")])
    return within & in_season(row["season"], wall, zone) if "season" in row else within


@dataclass
class Month:
    """`steps` start within it, and cover the `share` of its time from `start` to `end`."""

    number: int
    start: pd.Timestamp
    end: pd.Timestamp
    steps: np.ndarray
    share: float
    is_over: bool

    @property
    def days(self):
        return (self.end - self.start).days


class ReferenceBill:
    """`times` are the steps' local starts. A price that is an array has a value for each step."""

    def __init__(self, tariff, times, hours):
        self.tariff, self.times, self.hours = tariff, times, hours
        self.end = times[-1] + pd.Timedelta(hours=hours)
        self.fine = pd.date_range(times[0], self.end, freq=GRAIN, inclusive="left").tz_localize(
            None
        )
        self.wall = times.tz_localize(None)
        self.months = list(self.find_months())
        self.buy, self.sell = (self.by_step(tariff.get(key, 0)) for key in ("buy", "sell"))
        self.fees = sum(map(self.by_step, tariff.get("fees", {}).values()), 0 * self.buy)
        self.surcharge = self.by_step(tariff.get("level_surcharge", 0))
        netting = tariff.get("netting", {})
        self.netting = {"method": netting} if isinstance(netting, str) else netting
        self.method, self.vat = self.netting.get("method", "none"), number(tariff.get("vat", 0))
        self.seasons = [self.means(self.covers(each)) for each in tariff.get("tiers", ())]
        self.peaks = [(each, self.peak_windows(each)) for each in tariff.get("peak_charges", ())]
        self.fixed = self.fixed_charges()
        if self.method in ("energy", "money"):
            self.periods = self.price_periods()
            self.successors = [
                self.carry_over(*each) for each in zip(self.months, self.months[1:], strict=False)
            ]

    def month_from(self, month):
        day = min(self.tariff.get("billing_day", 1), month.days_in_month)
        return pd.Timestamp(date(month.year, month.month, day))

    def hours_between(self, *walls):
        start, end = (each.tz_localize(self.times.tz) for each in walls)
        covered = min(end, self.end) - max(start, self.times[0])
        return covered / pd.Timedelta(hours=1), (end - start) / pd.Timedelta(hours=1)

    def calendar(self):
        for month in pd.period_range(self.wall[0] - pd.Timedelta(days=32), self.fine[-1], freq="M"):
            yield month, self.month_from(month), self.month_from(month + 1)

    def find_months(self):
        for month, start, end in self.calendar():
            if (steps := np.asarray((self.wall >= start) & (self.wall < end))).any():
                covered, whole = self.hours_between(start, end)
                is_over = self.end.tz_localize(None) >= end
                yield Month(month.month, start, end, steps, covered / whole, is_over)

    def means(self, fine_values):
        return np.reshape(fine_values, (len(self.times), -1)).mean(axis=1)

    def covers(self, row, wall=None):
        wall = self.fine if wall is None else wall
        return covers(row, wall, self.times.tz, self.tariff.get("holidays", []))

    def price_at(self, rows, wall):
        prices = np.zeros(len(wall))
        for row in sorted(rows, key=lambda each: len(each) > 1):
            prices[self.covers(row, wall)] = row["price"]
        return prices

    def by_step(self, price):
        if isinstance(price, list):
            return self.means(self.price_at(price, self.fine))
        return np.broadcast_to(price, len(self.times)).astype(float)

    def fixed_charges(self):
        """By step. A step that reaches into the next month pays that month's rate for the rest."""
        rate, tariff = np.zeros(len(self.fine)), self.tariff
        booked = number(tariff.get("booked_capacity", 0))
        for _, start, end in self.calendar():
            within, (_, hours) = (
                (self.fine >= start) & (self.fine < end),
                self.hours_between(start, end),
            )
            for key, factor in (("standing_charge", 1), ("booking_fee", booked)):
                text = tariff.get(key, 0)
                by_month = a_months_worth(text, 0, "day")
                rate[within] += factor * (by_month / hours or number(text) / 24)
        return self.means(rate) * self.hours

    def price_periods(self):
        """Each period's share of the steps, by its price. A price by step has one period."""
        if not isinstance(buy := self.tariff["buy"], list):
            return {None if np.ndim(buy) else buy: np.ones(len(self.times))}
        prices = self.price_at(buy, self.fine)
        return {row["price"]: self.means(prices == row["price"]) for row in buy}

    def carry_over(self, month, following):
        """For each period, the one that covers most of its hours of the week in the next month."""
        if len(self.periods) == 1:
            return {period: period for period in self.periods}
        weeks = []
        for each in (month, following):
            wall = pd.date_range(each.start, each.end, freq=GRAIN, inclusive="left")
            slots = wall.weekday * 1440 + wall.hour * 60 + wall.minute
            weeks.append(
                pd.crosstab(slots, self.price_at(self.tariff["buy"], wall), normalize="index")
            )
        overlap = (weeks[0].T @ weeks[1]).reindex(
            index=list(self.periods), columns=list(self.periods)
        )
        overlap = overlap.fillna(0).round(6)
        return {
            period: period if row[period] == row.max() else row.idxmax()
            for period, row in overlap.iterrows()
        }

    def windows(self, length):
        """Each step's window: a new one begins at each multiple of `length` after midnight."""
        if length <= self.hours:
            return np.arange(len(self.times))
        time = (self.wall - self.wall.normalize()) / pd.Timedelta(hours=1)
        label = pd.Series(list(zip(self.wall.normalize(), time // length, strict=True)))
        return (
            ((label != label.shift()) | ((time % length == 0) & (length < 24))).cumsum().to_numpy()
        )

    def peak_windows(self, peak):
        """For each month, its days, each with the weights by step of its windows' means."""
        window, found = self.windows(hours_of(peak.get("window", "0 h"))), []
        for month in self.months:
            in_month = (self.fine < month.end) | peak.keys().isdisjoint(
                {"from", "to", "season", "days"}
            )
            counts = self.means(self.covers(peak) & in_month) * month.steps
            days = defaultdict(list)
            for each in np.unique(window[counts > 0]):
                weights = counts * (window == each)
                days[self.wall[weights.argmax()].date()].append(weights / weights.sum())
            found.append([np.array(each) for each in days.values()])
        return found

    def peak_charges(self, place, imports):
        month, money = self.months[place], 0.0
        for peak, windows in self.peaks:
            if daily := sorted((each @ imports).max() for each in windows[place]):
                kw = max(np.mean(daily[-peak.get("mean_of", 1) :]), number(peak.get("minimum", 0)))
                money += kw * a_months_worth(peak["price"], month.days, "month") * month.share
        return money

    def level_surcharges(self, imports):
        """By step."""
        listed = [each for each in self.tariff.get("charges", ()) if "booked_capacity" in each]
        keys, money = listed[0] if listed else self.tariff, np.zeros(len(imports))
        if "booked_capacity" not in keys:
            return money
        excess = np.maximum(imports - number(keys["booked_capacity"]), 0)
        if (frame := keys.get("frame", keys.get("level_frame"))) is None:
            return excess * self.hours * self.surcharge
        window = self.windows(hours_of(frame))
        return imports * self.hours * self.surcharge * np.isin(window, window[excess > 1e-6])

    def daily_peaks(self, imports):
        """By step: the charge of the plugin that tests use."""
        charges = self.tariff.get("charges", ())
        if not (price := sum(each["price"] for each in charges if each["method"] == "daily_peak")):
            return 0 * imports
        so_far = pd.Series(imports).groupby(self.wall.date).cummax()
        return price * so_far.groupby(self.wall.date).diff().fillna(so_far).to_numpy()

    def tier_surcharge(self, month, kwh, in_month, in_year, seasons):
        """On `kwh` that come on top of so many, with these shares of them in each tier's season."""
        tiers, starts = self.tariff.get("tiers", ()), []
        for tier in tiers:
            above = a_months_worth(tier["above"], month.days, "month") * month.share - in_month
            starts.append(number(tier["above"]) - in_year if "year" in tier["above"] else above)
        money, cuts = 0.0, np.unique(np.clip([0, *starts, kwh], 0, kwh))
        for low, high in pairwise(cuts):
            for applying, share in seasons.items():
                reached = [
                    t
                    for t, start, on in zip(tiers, starts, applying, strict=True)
                    if on and start <= low
                ]
                money += (high - low) * share * (reached[-1]["surcharge"] if reached else 0)
        return money

    def seasons_of(self, steps):
        """The shares of some steps, by which tiers are in season then."""
        if not any("season" in each for each in self.tariff["tiers"]):
            return {(True,) * len(self.seasons): 1.0}
        fine = self.fine[np.repeat(steps, len(self.fine) // len(steps))]
        rows = zip(*(self.covers(each, fine) for each in self.tariff["tiers"]), strict=True)
        return {applying: count / len(fine) for applying, count in Counter(rows).items()}

    def tiers_by_step(self, month, kwh):
        money, indices = 0.0, np.arange(len(kwh))
        for step in np.flatnonzero(month.steps) if self.seasons else ():
            before, shares = kwh * (indices < step), [each[step] for each in self.seasons]
            in_year = before[self.wall.year == self.wall[step].year].sum()
            is_whole = all(share in (0, 1) for share in shares)
            seasons = {tuple(shares): 1.0} if is_whole else self.seasons_of(indices == step)
            money += self.tier_surcharge(month, kwh[step], before @ month.steps, in_year, seasons)
        return money

    def netted(self, place, kwh, sold, state):
        """A month's charges for energy and tiers, its earnings, and its true-up."""
        month, bought, charges, earnings, spare = self.months[place], 0.0, 0.0, 0.0, {}
        for period, shares in self.periods.items():
            ins, outs = kwh * shares * month.steps, sold * shares * month.steps
            net = ins.sum() - outs.sum() - state["spare"].get(period, 0)
            price = ins @ self.buy / (ins.sum() or 1) if period is None else period
            bought, charges = bought + max(net, 0), charges + max(net, 0) * price
            spare[period] = max(-net, 0)
            earnings += spare[period] * (outs @ self.sell) / (outs.sum() or 1)
        in_year = state["year"] * (month.number != 1)
        if self.seasons:
            charges += self.tier_surcharge(month, bought, 0, in_year, self.seasons_of(month.steps))
        state["year"], state["spare"] = in_year + bought, defaultdict(float)
        if self.method == "money":
            return charges, earnings, 0.0
        if MONTHS[month.number] == self.netting.get("true_up", "December"):
            price = self.netting.get("surplus_price", 0) * month.is_over
            return charges, 0.0, sum(spare.values()) * price
        for period, successor in (
            self.successors[place].items() if place < len(self.successors) else ()
        ):
            state["spare"][successor] += spare[period]
        return charges, 0.0, 0.0

    def by_month(self, net, generation):
        """The bills for these kW by step."""
        return self.metered(np.maximum(net, 0), np.maximum(-net, 0), generation)

    def at_the_meters(self, imports, exports, generation):
        if self.method != "separate":
            return imports, exports
        used = np.maximum(imports - exports + generation, 0)
        return used, used - imports + exports

    def metered(self, imports, exports, generation, received=0.0):
        """The bills for these kW by step. The level surcharge is due on what was `received` too."""
        imports, exports = self.at_the_meters(imports, exports, generation)
        kwh, sold = imports * self.hours, exports * self.hours
        by_step = kwh * self.fees + self.fixed + self.level_surcharges(imports + received)
        by_step += self.daily_peaks(imports)
        bills, state = [], defaultdict(float, spare={})
        for place, month in enumerate(self.months):
            if self.method in ("energy", "money"):
                charges, earnings, true_up = self.netted(place, kwh, sold, state)
            else:
                charges = (kwh * self.buy) @ month.steps + self.tiers_by_step(month, kwh)
                earnings, true_up = (sold * self.sell) @ month.steps, 0.0
            if self.method == "credit":
                is_last = month is self.months[-1]
                earnings, state["credit"] = state["credit"] + earnings * is_last, earnings
            charges += by_step @ month.steps + self.peak_charges(place, imports)
            if "minimum_bill" in self.tariff:
                charges, earnings = self.with_minimum(month, charges, earnings, state)
            bills.append(charges * (1 + self.vat) - earnings - true_up)
        return bills

    def with_minimum(self, month, charges, earnings, state):
        text, earnings = self.tariff["minimum_bill"], earnings + state.pop("carried", 0)
        state["lacking"] += a_months_worth(text, month.days, "month") * month.share
        state["lacking"] += earnings - charges
        state["earned"] += earnings
        if "year" in str(text) and month.number != 12 and month is not self.months[-1]:
            return charges, earnings
        lacking, credit = max(state.pop("lacking"), 0), max(state.pop("earned"), 0)
        state["carried"] = carried = min(lacking, credit) * (self.method == "credit")
        return charges + lacking - carried, earnings - carried
