"""Runs a case, and reads what it recorded as arrays by step and node."""

import itertools
from functools import cached_property

import numpy as np

import cosim
from net.case import HUB


class Bench:
    """Runs cases, each in a folder of its own within `folder`."""

    def __init__(self, folder):
        self.folder, self._numbers = folder, itertools.count()

    def run(self, case, **options):
        folder = self.folder / str(next(self._numbers))
        options = {"fuse": True, "report": False} | options
        return Recorded(case, cosim.run(case.write(folder), folder / "out", **options))

    def figures(self, case, **options):
        """A run of which only KPIs, statements and tables are needed."""
        return self.run(case, overrides={"record": "none"}, **options)


class Recorded:
    def __init__(self, case, results):
        self.case, self.results, self._series = case, results, {}
        self.hub = case.components.get(HUB)
        self.is_single = bool(self.hub) and self.hub.get("connection") == "single"

    def __getitem__(self, name):
        """0 for a node that lacks it."""
        if name not in self._series:
            values = np.zeros((self.case.steps, len(self.case.nodes)))
            if name in self.results.units:
                values = self.results.series(name).reindex(columns=self.case.nodes, fill_value=0.0)
            self._series[name] = np.asarray(values)
        return self._series[name]

    def power(self, *roles):
        about = self.results.components
        return sum((self[f"{n}.power"] for n in about if about[n]["role"] in roles), self[""])

    @cached_property
    def available(self):
        """The share of each step in which each node's own connection is up."""
        shares = np.ones_like(self[""])
        if "outage" in self.case.components:
            cut = np.isin(self.case.nodes, self.case.fleet("outage"))
            shares[:, cut] = self.results.series("outage.grid_available")
        return shares

    @property
    def has_split_steps(self):
        return bool(np.any((self.available > 0) & (self.available < 1)))

    @cached_property
    def net(self):
        return self.power("load", "generation", "storage", "curtailment")

    @cached_property
    def metered(self):
        """The kW imported and exported through each node's own connection."""
        return [
            self[f"meter.{way}_power"] + self[f"{HUB}.connection_{way}"]
            for way in ("import", "export")
        ]

    @property
    def ran_out_of_time(self):
        return "time limit" in str(self.results.warnings)
