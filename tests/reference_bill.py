"""A second implementation of a bill, written from its rules, a month at a time."""

import calendar

import numpy as np
import pandas as pd

MONTHS = list(calendar.month_name)
DAY_AND_NIGHT = [{"from": "00:00", "to": "12:00", "price": 0.1}, {"price": 0.3}]


def number(text):
    return float(str(text).split()[0])


class ReferenceBill:
    """`times` are the steps' local starts. `buy` is a number or `DAY_AND_NIGHT`."""

    def __init__(self, tariff, times, hours):
        self.tariff, self.hours = tariff, hours
        self.hour, self.day = times.hour.to_numpy(), times.day.to_numpy()
        buy = tariff["buy"]
        self.buy = (
            np.where(self.hour < 12, 0.1, 0.3) if buy == DAY_AND_NIGHT else np.full(len(times), buy)
        )
        self.months = []
        for year, month in dict.fromkeys(zip(times.year, times.month, strict=True)):
            first = pd.Timestamp(year, month, 1).tz_localize(times.tz)
            end = first + pd.DateOffset(months=1)
            steps = np.asarray((times >= first) & (times < end))
            share = steps.sum() * hours / ((end - first).total_seconds() / 3600)
            is_over = times[-1] + pd.Timedelta(hours=hours) >= end
            self.months.append((month, steps, share, first.days_in_month, is_over))

    def by_month(self, net, generation):
        """The bills for these kW by step."""
        tariff, netting = self.tariff, self.tariff.get("netting", {})
        method, sell = netting.get("method"), tariff.get("sell", 0)
        imports, exports = np.maximum(net, 0), np.maximum(-net, 0)
        if method == "separate":
            imports = np.maximum(net + generation, 0)
            exports = imports - net
        bills, bank, credit = [], {}, 0.0
        for month, steps, share, days, is_over in self.months:
            kwh, sold = imports * steps * self.hours, exports * steps * self.hours
            charges, earnings, billed = kwh @ self.buy, sold.sum() * sell, kwh.sum()
            if method in ("energy", "money"):
                nets = {
                    p: (kwh - sold)[self.buy == p].sum() - bank.get(p, 0) for p in set(self.buy)
                }
                charges = sum(price * max(each, 0) for price, each in nets.items())
                billed = sum(max(each, 0) for each in nets.values())
                bank = {price: max(-each, 0) for price, each in nets.items()}
                earnings = sum(bank.values()) * (
                    sell if method == "money" else netting["surplus_price"]
                )
                if method == "money" or (MONTHS[month] == netting["true_up"] and is_over):
                    bank = {}
                else:
                    earnings = 0.0
            elif method == "credit":
                earnings, credit = credit + earnings * (month == self.months[-1][0]), earnings
            charges += kwh.sum() * sum(tariff.get("fees", {}).values())
            charges += number(tariff.get("standing_charge", 0)) * share
            below = 0.0
            for tier in tariff.get("tiers", ()):
                above = number(tier["above"]) * share * (days if "day" in tier["above"] else 1)
                charges += max(billed - above, 0) * (tier["surcharge"] - below)
                below = tier["surcharge"]
            for peak in tariff.get("peak_charges", ()):
                charges += peak["price"] * share * self.peak(peak, imports, steps)
            if "minimum_bill" in tariff:
                charges = max(charges, tariff["minimum_bill"] * share + earnings)
            bills.append(charges * (1 + tariff.get("vat", 0)) - earnings)
        return bills

    def peak(self, peak, imports, steps):
        window = number(peak.get("window", self.hours))
        counts = steps & (self.hour >= int(peak.get("from", "00")[:2]))
        days = []
        for day in set(self.day[counts]):
            today = counts & (self.day == day)
            if window == self.hours:
                days.append(imports[today].max())
            else:
                energy = np.bincount((self.hour[today] // window).astype(int), imports[today])
                days.append(energy.max() * self.hours / window)
        highest = sorted(days)[-peak.get("mean_of", 1) :]
        return max(np.mean(highest), number(peak.get("minimum", 0))) if days else 0.0
