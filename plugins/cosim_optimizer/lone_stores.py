"""Plans for nodes that have only a battery to drive: without a solver, and many at once."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim import Array, Integers, Mask
from cosim_optimizer.connection import EARLY_EXCHANGE, UNSERVED_PRICE
from cosim_optimizer.leftovers import leftovers
from cosim_optimizer.network import Driven, Network
from cosim_optimizer.parameters import OptimizerParameters
from cosim_optimizer.planning import Outlook
from cosim_optimizer.step_costs import Corners, StepCosts
from cosim_optimizer.store_paths import any_path, convex_paths, greatest_fall
from cosim_optimizer.stores import FINAL_CHARGE_PRICE, StoreFormulation, final_energy

_LONGEST_CONVEX = 400  # steps; the work grows with their square, and a solver's does not
_VALUES_AT_ONCE = 200_000
_TIE = 1e-4  # of the dearest price, as in `Plan.break_tie`


class LonePlans(NamedTuple):
    """For some `places` among a device's members: kW by step, and money over the horizon."""

    driven: Driven
    places: Integers
    power: Array
    flows: Array
    cost: Array
    discomfort: Array


class LoneStores:
    """Gives the linear program's plans, where those come down to the path of one store's energy."""

    def __init__(self, network: Network, params: OptimizerParameters) -> None:
        self._network, self._params = network, params
        self._is_simple = np.array([len(devices) == 1 for devices in network.at])
        self._is_simple &= network.coupling == "alone" and not params.lp_files
        for payers in network.billing.nonlinear().values():
            self._is_simple &= ~payers
        for junction in network.junctions:
            self._is_simple &= junction.max_power == np.inf
        self._driven = [
            each
            for each in network.driven
            if type(each.formulation) is StoreFormulation and each.stores_electricity
        ]

    def plans(self, is_due: Mask, outlook: Outlook) -> Iterator[LonePlans]:
        """For those of the nodes that are due which it can plan."""
        signals = outlook.signals
        if not self._is_simple.any() or max(map(len, signals.values())) > 1:
            return
        is_due = is_due & self._is_simple & (signals["grid_available"][0].min(axis=0) == 1)
        buy = self._network.billing.import_prices(signals)
        size = max(_VALUES_AT_ONCE // outlook.steps // 8, 1)
        for driven in self._driven:
            store = driven.device.offer
            # One that is below its least charge, or may leak to there, needs choices of its own.
            stays_up = (store.energy >= store.min_energy - 1e-9) & (store.min_charge == 0)
            stays_up &= (store.self_discharge == 0) | (store.min_energy == 0)
            places = np.flatnonzero(is_due[driven.nodes] & stays_up)
            for first in range(0, len(places), size):
                yield self._plan(driven, places[first : first + size], outlook, buy)

    def _plan(self, driven: Driven, places: Integers, outlook: Outlook, buy: Array) -> LonePlans:
        network, nodes, clock = self._network, driven.nodes[places], outlook.clock
        store = driven.device.offer.select(places, len(places))
        signals = {name: values[0][:, nodes] for name, values in outlook.signals.items()}
        price = np.max([np.abs(signals[name]).max(axis=0) for name in network.price_signals], 0)
        price = np.where(price, price, 1.0)
        steps_left = clock.steps - outlook.start - outlook.steps
        early = EARLY_EXCHANGE * (1.1 - np.arange(outlook.steps)[:, None] / outlook.steps)
        unserved_price = network.unserved_price[nodes]
        costs = StepCosts(
            store,
            clock.hours,
            signals["load"] + signals["generation"],
            buy[0][:, nodes],
            signals["sell_price"],
            network.import_limit[nodes],
            network.export_limit[nodes],
            np.where(unserved_price, unserved_price, UNSERVED_PRICE * price),
            price * (_TIE if outlook.foresight and not steps_left else early),
            price * _TIE,
        )
        final = self._final(driven, places, costs, price, outlook)
        power = costs.power_for(self._gains(costs, final, price))
        found = ~np.isnan(power[0])
        cost = costs.money(power).sum(axis=0) + self._fixed(outlook, buy)[nodes]
        discomfort = costs.unserved(power).sum(axis=0) * clock.hours * unserved_price
        power, flows = power[: outlook.held, found], (costs.net + power)[: outlook.held, found]
        return LonePlans(driven, places[found], power, flows, cost[found], discomfort[found])

    def _fixed(self, outlook: Outlook, buy: Array) -> Array:
        """The standing charges by node, with the taxes that a price of energy bears too."""
        signals = outlook.signals
        if not np.any(rate := signals.get("standing_charge", 0.0)):
            return np.zeros(buy.shape[-1])
        dearer = self._network.billing.import_prices(
            {**signals, "buy_price": signals["buy_price"] + rate}
        )
        return np.asarray((dearer - buy).sum(axis=(0, 1)) * outlook.clock.hours)

    def _final(
        self, driven: Driven, places: Integers, costs: StepCosts, price: Array, outlook: Outlook
    ) -> Corners:
        """What the energy at the plan's end is worth, and what a missing final charge costs."""
        store, steps_left = costs.store, outlook.clock.steps - outlook.start - outlook.steps
        lowest, needed, dear = leftovers(
            costs.buy[None], costs.net[None], outlook.clock, steps_left
        )
        low, high = store.min_energy, np.maximum(store.max_energy, store.energy)
        wished = final_energy(driven.first_offer, self._params.final_soc)
        wished = low if wished is None else wished[places]
        out = store.discharge_efficiency
        energy = np.sort(np.clip([low, low + needed / out, wished, high], low, high), axis=0)
        worth = np.maximum(lowest - store.wear_cost, 0.0) * out * energy
        more = np.maximum(dear - np.maximum(lowest, store.wear_cost), 0.0)
        worth += more * np.minimum((energy - low) * out, needed)
        return Corners(energy, FINAL_CHARGE_PRICE * price * np.maximum(wished - energy, 0) - worth)

    def _gains(self, costs: StepCosts, final: Corners, price: Array) -> Array:
        """By step and member, and NaN for those that are left to the solver."""
        store, steps = costs.store, costs.corners()
        kept = np.broadcast_to(store.retention(costs.hours)[0], len(price))
        gains = np.full(costs.net.shape, np.nan)
        is_convex = greatest_fall(steps) <= 2 * EARLY_EXCHANGE * price  # but for the steering
        if len(gains) <= _LONGEST_CONVEX and kept.min() ** len(gains) > 1e-6:
            gains = np.where(is_convex, convex_paths(steps, final, store.energy, kept), np.nan)
        if not is_convex.all():
            # Steering that differs by step would give the values many more corners.
            steps = replace(costs, steering=0.0, tie=0.0).corners()
        for member in np.flatnonzero(~is_convex):
            own = (Corners(*(part[..., member] for part in each)) for each in (steps, final))
            deadline = time.monotonic() + self._params.time_limit / 2
            path = any_path(next(own), next(own), store.energy[member], kept[member], deadline)
            gains[:, member] = np.nan if path is None else path
        return gains
