"""The one keeper of the nodes' accounts: their bills, their other lines, and their KPIs.

The meter holds it, unless the scenario has an aggregator. Only that knows what a common connection
carried, so it then holds the accounts of all nodes.
"""

from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array, Kpi, Mask
from cosim_meter.bills import Bills, Metered
from cosim_meter.outage_hours import OutageHours
from cosim_meter.totals import OVERREACH, EnergyTotals, Flows

_POOLED_KPIS = ("self_sufficiency", "self_consumption", "peak_to_average")
_CONNECTION_KPIS = ("import_kwh", "export_kwh", "peak_import_kw")


class Grid(NamedTuple):
    """By node: the share of a step in which the grid is up, and the kg/kWh of imports."""

    available: Array
    carbon_intensity: Array


class Accounts:
    """Posts for the nodes of `component`, which has the inputs of a connection.

    `has_intensity` says for which nodes the grid's emissions are known. Unless `is_limited`,
    nothing can go unserved.
    """

    def __init__(
        self,
        component: cosim.Component,
        bills: Bills,
        unserved_price: Array,
        has_intensity: Mask,
        is_limited: bool,
    ) -> None:
        self._component, self._bills = component, bills
        self._unserved_price = unserved_price
        self._is_priced = unserved_price > 0 if unserved_price.any() else None
        self._has_intensity = has_intensity if has_intensity.any() else None
        self._is_limited = is_limited
        self._totals = EnergyTotals(component.clock, component.size)
        has_outages = component.connected("grid_available").any()
        self._outages = OutageHours(component.fleet) if has_outages else None

    def book(self, now: cosim.Step, flows: Flows, metered: Metered, grid: Grid) -> Array:
        """Take a step or a block. Returns each node's bill for it, without its devices' costs."""
        due = self._bills.book(now, flows, metered)
        self._totals.add(flows)
        if self._outages is not None and grid.available.min() < 1:
            self._outages.add(grid.available, flows.unserved, now.inputs["lacks_in_outage"])
        post, hours = self._component.post, now.hours
        post("consumption", flows.consumption * hours, "consumption_kwh")
        if self._is_limited or not now.index:  # once is enough to make the KPI 0, and not null
            unserved = flows.unserved * hours
            post("unserved energy", unserved, "unserved_kwh")
            if self._is_priced is not None:
                discomfort = unserved * self._unserved_price
                post("unserved energy", discomfort, "discomfort", self._is_priced)
        if self._has_intensity is not None:
            emitted = flows.imported * grid.carbon_intensity * hours
            post("imports", emitted, "emissions_kg", self._has_intensity)
        return due

    def finish(self) -> None:
        self._bills.finish()
        if self._totals.stores_overreach():
            self._component.warn(OVERREACH)

    def kpis(self, *, pooled: bool = False, is_single: bool = False) -> dict[str, Kpi]:
        """If `pooled`, the community's ratios are those of the flow that is left after exchange.

        Behind a connection that `is_single`, so are its import, export and peak.
        """
        nodes, community = self._totals.by_node(), self._totals.together()
        kpis = self._bills.kpis() | (self._outages.kpis() if self._outages else {})
        if pooled:
            net = self._totals.together(pooled=True)
            exchanged = community["import_kwh"] - net["import_kwh"]
            label = "Exchanged between members"
            kpis["exchanged_kwh"] = Kpi(community=exchanged, label=label, unit="kWh")
            community |= {name: net[name] for name in _POOLED_KPIS + _CONNECTION_KPIS * is_single}
        return {name: Kpi(nodes[name], community.get(name, np.nan)) for name in nodes} | kpis
