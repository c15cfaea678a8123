"""Between plans, devices make up for wrong forecasts.

The price of a connection's flow changes at a few kinks: at 0, at a charge's threshold such as a
booked capacity, and at the limits. A plan stays right while the flow stays between the same two
kinks, so up to them the grid absorbs a forecast's error. Stores take what would push the flow past
one. What they cannot take goes to generators and curtailment, if those are cheaper than the grid.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array, Integers, Mask
from cosim_optimizer.network import Driven, Network

TOLERANCE = 1e-5
LAST_RESORT = 1e12
"""Money per kWh unserved, for a meter that sets no price."""


class Adjustment(NamedTuple):
    """A setpoint that may move from `low` to `high`, and draws `kw` for each unit.

    `price` is that of a kWh less drawn. A store has none, since its worth lies in later steps.
    """

    driven: Driven
    low: Array
    high: Array
    kw: Array | float = 1.0
    price: Array | None = None

    def room(self) -> tuple[Array, Array]:
        """The least and the most kW by which it can change the flow."""
        setpoint = self.driven.device.setpoint
        ends = (self.low - setpoint) * self.kw, (self.high - setpoint) * self.kw
        return np.minimum(*ends), np.maximum(*ends)

    def move(self, flow: Array, wanted: Array) -> None:
        """Change its nodes' `flow` by as much as it can of the kW `wanted` of each member."""
        device, change = self.driven.device, np.clip(wanted, *self.room())
        device.setpoint = device.setpoint + change / np.where(self.kw, self.kw, 1.0)
        flow[self.driven.nodes] += change


def stretch(flow: Array, kinks: Array) -> tuple[Array, Array]:
    """The `kinks` on either side of `flow`, or the flow itself where it lies beyond them all."""
    low = np.where(kinks <= flow + TOLERANCE, kinks, -np.inf).max(axis=0)
    high = np.where(kinks >= flow - TOLERANCE, kinks, np.inf).min(axis=0)
    return np.where(flow < kinks[0], flow, low), np.where(flow > kinks[-1], flow, high)


def overlap(first: Array, second: Array) -> Array:
    """As much of one change as the other asks for too."""
    return np.clip(first, np.minimum(second, 0.0), np.maximum(second, 0.0))


class Corrector:
    """Holds the plans' flows by node, for the `rows` steps between two regular plans."""

    def __init__(self, network: Network, rows: int) -> None:
        self._driven = network.driven
        self._stores = [each for each in network.driven if each.stores_electricity]
        self._is_pooled = network.coupling == "behind one connection"
        self._least, self._most = -network.export_limit, network.import_limit
        self._unserved_price = np.where(network.unserved_price, network.unserved_price, LAST_RESORT)
        self._low, self._high, self._surcharge = np.zeros((3, rows, len(network.names)))
        kinks = np.array([self._least, np.zeros(len(network.names)), self._most, self._most])
        if self._is_pooled:  # a member's own link has limits, and no price
            kinks[1, :-1] = self._least[:-1]
        self._kinks = np.repeat(kinks[:, None], rows, axis=1)

    def expect(
        self,
        nodes: list[int],
        row: int,
        flows: Array,
        available: Array,
        thresholds: tuple[Array, Array] | None = None,
    ) -> None:
        """Take a plan's kW from `row` on, by scenario, step and each of `nodes`.

        `thresholds` are the kW above which a kWh costs more, and how much more, by step and node.
        """
        rows = slice(row, row + flows.shape[1])
        if thresholds is not None:
            self._kinks[2][rows, nodes] = np.minimum(thresholds[0], self._most[nodes])
            self._surcharge[rows, nodes] = thresholds[1]
        kinks = np.where(available > 0, self._kinks[:, None, rows][..., nodes], 0.0)
        low, high = stretch(self._metered(flows, available), kinks)
        if len(flows) > 1:
            low, high = (np.sort(each, axis=0)[len(flows) // 2 :] for each in (low, high))
        self._low[rows, nodes], self._high[rows, nodes] = low[0], high[0]

    def do_without_plan(self, nodes: list[int], row: int, available: Array) -> None:
        """The stores then keep the connection's flow at 0, as far as they can."""
        self.expect(nodes, row, np.zeros((1, len(self._low) - row, len(nodes))), available)
        for each in self._driven:
            each.powers[row:, np.isin(each.nodes, nodes)] = 0.0

    def _metered(self, flows: Array, available: Array) -> Array:
        if not self._is_pooled:
            return flows
        metered = flows.copy()
        passed = np.clip(flows, self._least, self._most) * available
        metered[..., -1] += passed[..., :-1].sum(axis=-1)
        return metered

    def correct(self, row: int, now: cosim.Step, unplanned: Mask) -> None:
        """Change the devices' setpoints."""
        flow, reserves = self._follow(row, now, unplanned)
        stores = [
            Adjustment(each, *each.device.offer.power_range(now.hours)) for each in self._stores
        ]
        for store in stores:  # to within what each can do now
            store.move(flow, np.zeros(store.driven.device.size))
        # Generation that is cut comes back before a store is drained in its place.
        free = [each for each in reserves if not np.any(each.price)]
        turns = [(free, 0.0), (stores, np.inf), (reserves, np.inf)]
        for adjustments, most in turns:
            for adjustment in adjustments:
                nodes = adjustment.driven.nodes
                wanted = np.minimum(np.clip(flow, self._low[row], self._high[row]) - flow, most)
                if self._is_pooled:
                    wanted[-1] = 0.0
                adjustment.move(
                    flow, self._worthwhile(adjustment, wanted[nodes], flow, nodes, row, now)
                )
        if self._is_pooled:
            for adjustments, most in turns:
                for adjustment in adjustments:
                    self._spread(adjustment, flow, most, row, now)

    def _follow(self, row: int, now: cosim.Step, unplanned: Mask) -> tuple[Array, list[Adjustment]]:
        """Have each device keep to its plan. Returns the kW by node, and adjustable devices."""
        measured = self._measured(now)
        flow = measured["load"] + measured["generation"]
        reserves, retreats = [], []
        for each in self._driven:
            device, formulation = each.device, each.formulation
            if each.stores_electricity:
                flow[each.nodes] += device.setpoint
                continue
            offer, planned = device.offer, device.setpoint
            own = {name: values[device.members] for name, values in measured.items()}
            power = formulation.power(offer, planned, own)
            if each.notes:
                notes = {name: values[row] for name, values in each.notes.items()}
                followed = formulation.follow(offer, planned, notes, replace(now, inputs=own))
                device.setpoint = np.where(unplanned[each.nodes], planned, followed)
                before, power = power, formulation.power(offer, device.setpoint, own)
                if before is not None and power is not None:
                    retreats.append(self._retreat(each, planned, power - before))
            flow[each.nodes] += each.powers[row] if power is None else power
            if (reserve := formulation.reserve(offer, own)) is not None:
                low, high = offer.setpoint_range()
                reserves.append(Adjustment(each, low, high, reserve.kw, reserve.price))
        return flow, reserves + retreats

    def _retreat(self, driven: Driven, planned: Array, extra: Array) -> Adjustment:
        """The `extra` kW that following takes are given up rather than leave demand unserved."""
        setpoint = driven.device.setpoint
        kw = np.divide(extra, setpoint - planned, out=np.zeros_like(extra), where=extra > 0)
        ends = np.minimum(planned, setpoint), np.maximum(planned, setpoint)
        return Adjustment(driven, *ends, kw, self._unserved_price[driven.nodes] * (1 - 1e-9))

    def _measured(self, now: cosim.Step) -> Mapping[str, Array]:
        measured = dict(now.inputs)
        for tank in self._driven:
            if isinstance(tank.first_offer, cosim.Store) and not tank.stores_electricity:
                taken = measured.setdefault(tank.first_offer.carrier, np.zeros(len(self._most)))
                low, high = tank.device.offer.power_range(now.hours)
                taken[tank.nodes] += np.clip(tank.device.setpoint, low, high)
        return measured

    def _worthwhile(
        self,
        adjustment: Adjustment,
        wanted: Array,
        flow: Array,
        nodes: Integers,
        row: int,
        now: cosim.Step,
    ) -> Array:
        """The part of a change `wanted` in the `flow` of `nodes` that pays at its price."""
        if adjustment.price is None or not wanted.any():
            return wanted
        billed = -1 if self._is_pooled else nodes
        buy, sell = now.inputs["buy_price"][billed], now.inputs["sell_price"][billed]
        surcharge = self._surcharge[row, billed]
        available, unserved = now.inputs["grid_available"][nodes], self._unserved_price[nodes]
        buy, sell = buy * available + unserved * (1 - available), sell * available
        # The grid's price below each kink. The best flow is at the first one above the device's.
        prices = [np.minimum(sell, 0.0), sell, buy, buy + surcharge, unserved]
        kinks = np.where(available > 0, self._kinks[:, row, nodes], 0.0)
        best = np.select([adjustment.price <= each for each in prices], [-np.inf, *kinks], np.inf)
        return overlap(wanted, best - flow[nodes])

    def _spread(
        self, adjustment: Adjustment, flow: Array, most: float, row: int, now: cosim.Step
    ) -> None:
        """Share a change of the pooled flow among a device's members, by what each can give."""
        low, high, nodes = self._low[row], self._high[row], adjustment.driven.nodes
        metered = self._metered(flow, now.inputs["grid_available"])
        if not (wanted := min(np.clip(metered[-1], low[-1], high[-1]) - metered[-1], most)):
            return
        hub = np.full_like(nodes, -1)
        shares = self._worthwhile(adjustment, np.full(len(nodes), wanted), metered, hub, row, now)
        to_limit = (high if wanted > 0 else low) - flow
        to_limit[-1] = wanted * np.inf
        room = overlap(adjustment.room()[int(wanted > 0)], to_limit[nodes]) * (shares != 0)
        if room.any():
            adjustment.move(flow, room * min(np.abs(shares).max() / np.abs(room).sum(), 1.0))
