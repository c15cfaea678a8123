"""The supply: one component over all nodes, which steps between the wishes and the devices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.engine.supply.allocation import (
    TOLERANCE,
    Allocation,
    Connections,
    Joined,
    Kind,
    allocate,
)
from cosim.engine.supply.demands import DemandTable, Row
from cosim.engine.supply.wishes import Wish
from cosim.errors import quote_value
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.component import Component, Device, Fleet, Outputs, Step
from cosim.model.offers import Store
from cosim.model.parameters import Parameters

NET, PLANTS = "net", "plants"
"""Inputs: the power that all metered devices want, and the part of it that makes heat."""
HELD_BACK_TABLE = "held_back"


class JunctionRows(NamedTuple):
    """The `port` with the power that a junction's devices want, their rows, and its limit."""

    port: str
    rows: Integers
    limit: Array


class Supply(Component):
    """`unheld` are devices that have an offer and yet cannot be held back, by their input here."""

    outputs = (
        ports.OUTAGE_SHIFT.output,
        ports.COMMON_CUT.output,
        ports.LACKS_IN_OUTAGE.output,
        ports.GENERATION_SHIFT.output,
    )

    def __init__(
        self,
        fleet: Fleet,
        connections: Connections,
        rows: list[Row],
        junctions: list[JunctionRows],
        unheld: dict[str, Device],
    ) -> None:
        super().__init__(Parameters(), fleet)
        self._connections = connections
        self._rows, self._junctions, self._unheld = rows, junctions, unheld
        self._is_restricted = np.zeros(self.size, dtype=bool)
        for row in rows:
            self._is_restricted |= keeps_off_the_grid(row.wish)[row.places] & (row.places >= 0)
        self._hours_held = np.zeros((len(rows), self.size))
        self._untroubled = {port.name: 0.0 for port in self.outputs}

    def step(self, now: Step) -> Outputs:
        net, available = now.inputs[NET], now.inputs[ports.GRID_AVAILABLE.name]
        self._net, self._available = net, available
        if not len(nodes := self._troubled(now)):
            return self._untroubled
        available = np.clip(available[nodes], 0.0, 1.0)
        table = DemandTable(
            self._rows, nodes, net[nodes], now.inputs[PLANTS][nodes], bool(available.min() < 1)
        )
        demands = table.demands
        for port, rows, limit in self._junctions:
            other = now.inputs[port][nodes] - demands.wanted[rows].sum(axis=0)
            demands.junctions.append(Joined(rows, limit[nodes], other))
            for row in rows:
                table.add_room_to_charge(row)
        most_in, most_out, _, is_common = self._connections
        granted = allocate(
            demands, Connections(most_in[nodes], most_out[nodes], available, is_common)
        )
        table.grant(granted.power)
        if available.min() < 1:
            down = 1 - (np.minimum(available, available[-1]) if is_common else available)
            lacks = np.maximum(granted.lacks_in_outage, down * table.lets_zones_go(granted.power))
            granted = granted._replace(lacks_in_outage=lacks)
        self._hours_held[:, nodes] += granted.held_back * now.hours
        self._net = net.copy()
        self._net[nodes] = granted.net
        for port, device in self._unheld.items():
            self._warn_if_short(device, now.inputs[port], np.zeros(self.size))
        return self._for_meters(nodes, granted, available)

    def _troubled(self, now: Step) -> Integers:
        """The nodes at which a wish may not be met."""
        net, (most_in, most_out, _, is_common) = self._net, self._connections
        troubled: Mask = (net > most_in) | (net < -most_out) | (self._available < 1)
        troubled |= self._is_restricted
        for port, _, limit in self._junctions:
            troubled |= np.abs(now.inputs[port]) > limit
        if is_common and (troubled.any() or not -most_out[-1] <= net.sum() <= most_in[-1]):
            return np.arange(self.size)
        return np.flatnonzero(troubled)

    def _for_meters(self, nodes: Integers, granted: Allocation, available: Array) -> Outputs:
        """A meter sees only means, from which it cannot tell a step's parts apart."""
        if available.min() == 1:
            return self._untroubled
        shift, common_cut, lacks, generation_shift = flows = np.zeros((4, self.size))
        lacks[nodes] = granted.lacks_in_outage
        if np.any((available > 0) & (available < 1)):
            demand = granted.net.copy()
            common_cut[nodes] = granted.common_cut
            if self._connections.is_common:
                demand[-1] += granted.through[:-1].sum()
            elif self.fleet.is_aggregator[nodes[-1]]:
                common_cut[-1] = demand[-1] - granted.through[-1]
            shift[nodes] = granted.through - available * demand
            up = np.minimum(available, available[-1]) if self._connections.is_common else available
            generation_shift[nodes] = granted.generation_change_up - up * granted.generation_change
        return {port.name: flow for port, flow in zip(self.outputs, flows, strict=True)}

    def check(self, row: Row, now: Step, power: Array) -> None:
        """Warn if a device, in its step `now`, took power that its node did not have."""
        excess = power - now.granted(row.wish.power)
        is_for_plant = row.has_plant or row.kind is Kind.TANK
        if not is_for_plant and excess.max() > 100 * TOLERANCE:
            by_node = np.maximum(excess[row.places], 0.0) * (row.places >= 0)
            self._warn_if_short(row.wish.device, by_node, by_node)

    def _warn_if_short(self, device: Device, taken: Array, unplanned: Array) -> None:
        most_in, _, _, is_common = self._connections
        net = self._net + unplanned
        if is_common:
            net[-1] = net.sum()
        is_short = net > np.where(self._available < 1, 0.0, most_in) + 100 * TOLERANCE
        is_short |= is_common and is_short[-1]
        if len(nodes := np.flatnonzero(is_short & (taken > 100 * TOLERANCE))):
            warnings, start = device._engine_log.warnings, "it took power that was not granted"
            if not any(each.startswith(start) for each in warnings):
                device.warn(
                    f"{start}, first at {quote_value(self.fleet.members[nodes[0]])}; that energy "
                    "is counted as unserved. Its model should define 'wanted' and obey its grant"
                )

    def finish(self) -> None:
        for row, hours in zip(self._rows, self._hours_held, strict=True):
            if count := np.count_nonzero(hours):
                self.log(
                    HELD_BACK_TABLE,
                    component=row.wish.fleet.name.partition("~")[0],
                    members=count,
                    mean_hours=float(hours.sum() / count),
                    most_hours=float(hours.max()),
                )


def keeps_off_the_grid(wish: Wish) -> Mask:
    """The members whose store may not charge from the grid, or not feed it."""
    offer = wish.first_offer
    if not isinstance(offer, Store):
        return np.zeros(wish.size, dtype=bool)
    return np.broadcast_to((offer.grid_charging == 0) | (offer.grid_export == 0), wish.size)
