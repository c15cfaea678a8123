"""What a step costs a node that has one store, as a function of what the store gains."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array


class Corners(NamedTuple):
    """A function that is linear between `energy` values, which rise along the first axis."""

    energy: Array
    cost: Array

    def slopes(self) -> Array:
        """0 for a piece without length."""
        lengths = np.diff(self.energy, axis=0)
        return np.asarray(np.diff(self.cost, axis=0) / np.where(lengths > 1e-12, lengths, np.inf))


@dataclass(frozen=True)
class StepCosts:
    """All arrays end with an axis of members. `net` is their kW without the store.

    `steering` is a price on all exchange with the grid, which nobody pays, and `tie` likewise one
    on discharging and on curtailment.
    """

    store: cosim.Store
    hours: float
    net: Array
    buy: Array
    sell: Array
    import_limit: Array
    export_limit: Array
    unserved_price: Array
    steering: Array | float = 0.0
    tie: Array | float = 0.0

    def corners(self) -> Corners:
        """Over all that the store may do: it charges from no unserved power, and feeds no spill."""
        store, net = self.store, self.net
        room = np.where(store.grid_charging, self.import_limit, 0.0) - net
        outlet = np.where(store.grid_export, self.export_limit, 0.0) + net
        low, high = -np.clip(outlet, 0.0, store.max_discharge), np.clip(room, 0.0, store.max_charge)
        kinks = [np.minimum(-net, 0.0), np.maximum(-net, 0.0)]
        if np.isfinite(self.import_limit).any() or np.isfinite(self.export_limit).any():
            kinks += [self.import_limit - net, -self.export_limit - net]
            kinks = list(np.sort(kinks, axis=0))
        power = np.clip([low, *kinks, high], low, high)
        flow = net + power
        steered = self.steering * np.abs(flow) + self.unserved_price * self.unserved(power)
        steered += self.tie * (np.maximum(-power, 0.0) + np.maximum(-flow - self.export_limit, 0.0))
        inflow = np.minimum(power * store.charge_efficiency, power / store.discharge_efficiency)
        gained = store.retention(self.hours)[1]
        return Corners(inflow * gained, self.money(power) + steered * self.hours)

    def money(self, power: Array) -> Array:
        """The bill for energy, and the wear, at the store's `power`."""
        flow = np.clip(self.net + power, -self.export_limit, self.import_limit)
        bill = flow * np.where(flow > 0, self.buy, self.sell)
        return np.asarray((bill + self.store.wear_cost * np.maximum(-power, 0.0)) * self.hours)

    def unserved(self, power: Array) -> Array:
        return np.asarray(np.maximum(self.net + power - self.import_limit, 0.0))

    def power_for(self, gain: Array) -> Array:
        """The kW at which the store gains so many kWh in a step."""
        store, inflow = self.store, gain / self.store.retention(self.hours)[1]
        return np.asarray(
            np.maximum(inflow / store.charge_efficiency, inflow * store.discharge_efficiency)
        )
