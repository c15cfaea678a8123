"""The draws from which a random scenario is made."""

import numpy as np
import pandas as pd

from net.case import HUB, ByMember


class Dice:
    """Draws for a `case`, and adds components to it."""

    def __init__(self, random: np.random.Generator, case):
        self.random, self.case = random, case

    def chance(self, share=0.5):
        return bool(self.random.random() < share)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def number(self, low, high, unit=""):
        value = float(f"{self.random.uniform(low, high):.3g}")
        return f"{value:g} {unit}" if unit else value

    def by_member(self, draw, share=0.4):
        """What `draw()` gives: one value for all, or by chance one for each node."""
        if self.chance(share):
            return ByMember({node: draw() for node in (*self.case.members, HUB)})
        return draw()

    def each(self, low, high, unit=""):
        return self.by_member(lambda: self.number(low, high, unit))

    def one_of(self, *options):
        return self.by_member(lambda: self.pick(*options))

    def some(self, share=0.25, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def maybe(self, share=0.25, **keys):
        """All of the keys, or none."""
        return keys if self.chance(share) else {}

    def owners(self, share=0.25):
        """By chance, the key that gives a component to only some members."""
        members = [each for each in self.case.members if self.chance(0.6)]
        return {"members": members} if members and self.chance(share) else {}

    def times_of_day(self, count):
        """Rising, and mostly on the hour."""
        grain = self.pick(60, 60, 15)
        minutes = np.sort(self.random.choice(np.arange(0, 1440, grain), count, replace=False))
        return [f"{each // 60:02}:{each % 60:02}" for each in minutes]

    def days(self):
        return self.some(days=self.pick("weekdays", "weekends"))

    def period(self):
        ends = self.times_of_day(2)
        return dict(zip(("from", "to"), ends[:: self.pick(1, 1, -1)], strict=True)) | self.days()

    def least_output(self):
        return self.some(min_output=self.each(20, 50, "%"), min_run=self.each(30, 200, "min"))

    def add(self, name, share, model, **keys):
        if self.chance(share):
            self.case.components[name] = {"model": model, **keys}
        return self.has(name)

    def has(self, *names):
        return any(name in self.case.components for name in names)

    def among(self, *names):
        return [name for name in names if self.has(name)]

    def file(self, name, column, low, high, hours):
        """Add a file of values that hold for so many `hours`, from two days before the run."""
        case = self.case
        first = case.start.timestamp() - 48 * 3600
        count = int((case.steps * case.hours + 96) // hours) + 2
        stamps = np.datetime_as_string((first + hours * 3600 * np.arange(count)).astype("M8[s]"))
        values = self.random.uniform(low, high, count)
        rows = "".join(f"{at}Z,{value:.3f}\n" for at, value in zip(stamps, values, strict=True))
        case.files[name] = f"time,{column}\n{rows}"
        return name

    def history(self):
        """Add a file with the run's months of an earlier year. Return a Markov source's keys."""
        case, times = self.case, pd.date_range("2022-01-01", "2022-12-31 23:00", freq="h")
        times = times[times.month.isin({*case.times.month, case.times[-1].month % 12 + 1})]
        rows = (f"{at:%Y-%m-%d %H:%M},{self.random.uniform(0.1, 2):.2f}\n" for at in times)
        case.files["history.csv"] = "time,load (kW)\n" + "".join(rows)
        return {"file": "history.csv", "timezone": "UTC", "clusters": 2}
