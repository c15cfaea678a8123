"""Cuts what devices want to what their nodes can have. docs/supply.md gives the order."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cosim.model.arrays import Array, Integers, Mask

TOLERANCE = 1e-6
"""kW. A plan that sits on a limit, to within a solver's accuracy, is not cut."""


class Kind(IntEnum):
    CURTAILMENT = 0
    STORE = 1
    TANK = 2
    GENERATOR = 3
    CYCLE = 4
    ZONE = 5


class Joined(NamedTuple):
    """A junction: its `rows`, and by node its `limit` and the kW of its `other` devices."""

    rows: Integers
    limit: Array
    other: Array


@dataclass
class Demands:
    """What devices want, with a row for each and a column for each node. All are kW of electricity.

    A zone's row is for all its heat. A tank's is positive to charge, and negative for what it takes
    off the plant.

    Attributes:
        firm: By node, the net power of all that cannot be changed.
        asked: What its controller asks for, which a car's own accord may exceed.
        least: The least at which it can run.
        highest: The most that a controlled store can charge.
        rated: The most that a controlled store or generator can deliver at any moment.
        usual: The most that it can deliver on average over the step.
        backup: The same in an outage.
        zone_of: For each tank's row, the cells of the zone that it serves.
    """

    kinds: list[Kind]
    firm: Array
    wanted: Array
    asked: Array
    least: Array
    highest: Array
    rated: Array
    usual: Array
    backup: Array
    must_run: Mask
    no_grid_charging: Mask
    no_grid_export: Mask
    zone_of: dict[int, Mask]
    junctions: list[Joined]

    @classmethod
    def of(cls, kinds: list[Kind], nodes: int) -> Demands:
        """A table in which nothing is wanted yet."""
        shape = len(kinds), nodes
        powers: Any = np.zeros((7, *shape))
        masks: Any = np.zeros((3, *shape), dtype=bool)
        return cls(kinds, np.zeros(nodes), *powers, *masks, zone_of={}, junctions=[])  # type: ignore[misc]

    def is_of(self, kind: Kind) -> Mask:
        """For each row, as a column."""
        return np.array([each is kind for each in self.kinds], dtype=bool)[:, None]

    def rows(self, *kinds: Kind) -> Integers:
        return np.array([row for row, kind in enumerate(self.kinds) if kind in kinds], np.int64)


class Connections(NamedTuple):
    """By node: the limits in kW, and the share of the step in which the grid is up.

    If `is_common`, the last node's are those of a connection that all nodes sit behind.
    """

    import_limit: Array
    export_limit: Array
    available: Array
    is_common: bool


class Allocation(NamedTuple):
    """Means over a step or a part of it.

    Attributes:
        power: The kW granted, by row and node.
        held_back: The share of the time in which a device got less than it wanted, likewise.
        net: Each node's net demand.
        through: What passes its connection.
        common_cut: Its part of the demand that a common connection cannot meet, or of the surplus.
        lacks_in_outage: The share in which its grid was down, and a zone or a cycle was held back.
        generation_change: What its generators give, less all that is curtailed there.
        generation_change_up: The part of that for which its grid was up.
    """

    power: Array
    held_back: Array
    net: Array
    through: Array
    common_cut: Array
    lacks_in_outage: Array
    generation_change: Array
    generation_change_up: Array


def allocate(demands: Demands, connections: Connections) -> Allocation:
    """Grant power for one step."""
    while True:
        mean = _over_parts(demands, connections)
        if not demands.least.any() or not (changed := _off_or_above_least(demands, mean.power)):
            return mean
        demands = changed


def _off_or_above_least(demands: Demands, power: Array) -> Demands | None:
    """Other wishes, if a step's mean would be less than a device's least."""
    wanted, made = demands.wanted.copy(), power.copy()
    for tank, zone in demands.zone_of.items():
        made += power[tank] * zone
        made[tank] *= ~(zone & (wanted > 0)).any(axis=0)
    is_generator = demands.is_of(Kind.GENERATOR)
    made = np.where(is_generator, -made, made)
    is_little = (made > TOLERANCE) & (made < demands.least - 10 * TOLERANCE)
    wanted[is_little] = np.where(is_generator, -demands.least, np.minimum(wanted, 0.0))[is_little]
    for tank, zone in demands.zone_of.items():
        wanted[tank, (zone & is_little).any(axis=0)] = 0.0
    # Wishes only ever fall, so this comes to an end.
    wanted = np.where(is_generator, np.minimum(wanted, demands.wanted), wanted)
    must_run = demands.must_run | (is_little & is_generator)
    if np.array_equal(wanted, demands.wanted) and np.array_equal(must_run, demands.must_run):
        return None
    asked = np.minimum(demands.asked, wanted)
    return replace(demands, wanted=wanted, asked=asked, must_run=must_run)


def _parts(connections: Connections) -> list[tuple[Array | float, Mask]]:
    """The step's parts, outages first: each one's share of it, and the nodes whose grid is up."""
    available = connections.available
    if not np.any((available > 0) & (available < 1)):
        return [(1.0, available > 0)]
    if not connections.is_common:
        return [(1 - available, available > 1), (available, available <= 1)]
    levels = np.unique([0.0, *available, 1.0])[::-1]  # outages in one step are taken to overlap
    return [(high - low, available >= high) for high, low in pairwise(levels)]


def _over_parts(demands: Demands, connections: Connections) -> Allocation:
    parts = _parts(connections)
    delivered = np.zeros_like(demands.wanted)
    if len(parts) == 1:
        return _Part(demands, connections, *parts[0], delivered).allocation()
    weighted = []
    for share, is_up in parts:
        part = _Part(demands, connections, share, is_up, delivered).allocation()
        delivered = delivered + share * np.maximum(-part.power, 0.0)
        weighted.append([share * each for each in part])
    return Allocation(*(np.sum(each, axis=0) for each in zip(*weighted, strict=True)))


class _Part:
    """A `share` of a step, in which stores have `delivered` some of their energy before."""

    def __init__(
        self,
        demands: Demands,
        connections: Connections,
        share: Array | float,
        is_up: Mask,
        delivered: Array,
    ) -> None:
        self._demands = demands
        self._most_in = np.where(is_up, connections.import_limit, 0.0)
        self._most_out = np.where(is_up, connections.export_limit, 0.0)
        self._is_down = ~is_up
        self._common: tuple[float, float] | None = None
        if connections.is_common:
            self._common = self._most_in[-1], self._most_out[-1]
            self._most_in[-1] = self._most_out[-1] = np.inf
            self._is_down |= self._is_down[-1]
        self._stores = demands.rows(Kind.STORE)
        self._power, self._lowest = demands.wanted.copy(), np.zeros_like(demands.wanted)
        if self._is_down.any() or delivered.any():
            left = np.where(self._is_down, demands.backup, demands.usual) - delivered
            self._lowest = -np.clip(left / np.maximum(share, 1e-12), 0.0, demands.rated)
            self._power = np.maximum(self._power, self._lowest)
            self._lowest *= self._is_down

    def allocation(self) -> Allocation:
        self._keep_within_junctions()
        power, asked = self._power[self._stores], self._demands.asked[self._stores]
        own_accord = np.maximum(
            np.minimum(power, self._demands.wanted[self._stores]) - np.maximum(asked, 0.0), 0.0
        )
        wanted_export = np.maximum(own_accord.sum(axis=0) - self._net(), 0.0)
        self._keep_off_the_grid()
        allowed = self._power.copy()
        self._cover_shortage(is_common=False)
        # What is cut must not leave a store discharging for nothing.
        self._shed_surplus(np.minimum(self._most_out, wanted_export))
        if self._common is not None:
            self._cover_shortage(is_common=True)
            self._shed_surplus(self._most_out)
            self._shed_common_surplus(self._common[1])
        net, through = self._net(), self._through()
        common_cut, spilled = np.zeros_like(net), np.maximum(through - net, 0.0)
        if self._common is not None:
            passed = np.clip(total := through.sum(), -self._common[1], self._common[0])
            if passed != total:
                weights = np.maximum(through * np.sign(total), 0.0)
                common_cut = (total - passed) * weights / weights.sum()
            through[-1] = passed
        is_held = (self._power < allowed - TOLERANCE) & (allowed > 0)
        in_use = self._demands.rows(Kind.CYCLE, Kind.ZONE)
        lacks = is_held[in_use].any(axis=0) & self._is_down
        generators = self._demands.rows(Kind.GENERATOR, Kind.CURTAILMENT)
        clipped = net - self._demands.firm - self._power.sum(axis=0)
        change = (
            np.minimum(common_cut, 0.0) - self._power[generators].sum(axis=0) - clipped - spilled
        )
        held, lacked = is_held.astype(float), lacks.astype(float)
        return Allocation(
            self._power, held, net, through, common_cut, lacked, change, change * ~self._is_down
        )

    def _passing(self, junction: Joined) -> Array:
        passing: Array = junction.other + self._power[junction.rows].sum(axis=0)
        return passing

    def _net(self) -> Array:
        net: Array = self._demands.firm + self._power.sum(axis=0)
        for junction in self._demands.junctions:
            net += np.maximum(-self._passing(junction) - junction.limit, 0.0)
        return net

    def _through(self) -> Array:
        return np.minimum(np.maximum(self._net(), -self._most_out), self._most_in)

    def _pooled_at_the_last(self, by_node: Array) -> Array:
        """A store at a common connection has the whole community for its node."""
        return by_node if self._common is None else np.append(by_node[:-1], by_node.sum())

    def _keep_within_junctions(self) -> None:
        demands = self._demands
        for junction in demands.junctions:
            stores = np.intersect1d(junction.rows, self._stores)
            excess = self._passing(junction) - junction.limit
            self._lower(stores, np.minimum(self._power[stores], 0.0), excess)
            for ceiling in (0.0, demands.highest[stores]):
                self._raise(stores, ceiling, -self._passing(junction) - junction.limit)

    def _keep_off_the_grid(self) -> None:
        stores = self._stores
        if (restricted := self._demands.no_grid_charging[stores]).any():
            power = self._power[stores]
            lacking = self._pooled_at_the_last(self._net() - np.minimum(power, 0.0).sum(axis=0))
            self._lower(stores, np.where(restricted, np.minimum(power, 0.0), power), lacking)
        self._stop_exports()

    def _stop_exports(self) -> None:
        stores = self._stores
        if (restricted := self._demands.no_grid_export[stores]).any():
            ceiling = np.where(restricted, 0.0, -np.inf)
            self._raise(stores, ceiling, -self._pooled_at_the_last(self._net()))

    def _cover_shortage(self, is_common: bool) -> None:
        demands, power, lowest = self._demands, self._power, self._lowest
        stores, tanks = self._stores, demands.rows(Kind.TANK)

        def relieve(rows: Integers, floor: Array | float, local: Mask | bool) -> None:
            """At `local` nodes, relief of a common connection stops short of an export."""
            if not len(rows):
                return
            if not is_common:
                self._lower(rows, floor, self._net() - self._most_in)
                return
            assert self._common is not None
            through = self._through()
            most = np.maximum(np.where(local, through, through + self._most_out), 0.0)
            most[-1] = np.inf
            self._lower(rows, floor, np.array([through.sum() - self._common[0]]), most)

        relieve(demands.rows(Kind.CURTAILMENT), 0.0, False)
        asked = np.maximum(demands.asked[stores], np.minimum(lowest, power)[stores])
        relieve(stores, asked, False)
        self._stop_exports()
        # A member's store does not come to feed its neighbours unless it is told to.
        local = np.asarray((power[stores] < 0).any(axis=0))
        charging = np.concatenate([stores, tanks])
        relieve(charging, np.minimum(power[charging], 0.0), local)
        local |= self._is_down
        if self._is_down.any():
            relieve(tanks, self._lowest_of_tanks(tanks), local)
            if is_common:  # the members' own stores come before the community's
                is_member = np.arange(len(demands.firm)) < len(demands.firm) - 1
                relieve(stores, np.where(is_member, lowest[stores], np.inf), local)
            relieve(stores, lowest[stores], local)
            generators = demands.rows(Kind.GENERATOR)
            relieve(generators, lowest[generators], local)
            output = power[generators]
            power[generators] = np.minimum(output, -demands.least[generators] * (output < 0))
            self._stop_exports()
        relieve(demands.rows(Kind.CYCLE), 0.0, local)
        zones = demands.rows(Kind.ZONE)
        relieve(zones, self._from_tanks()[zones], local)

    def _from_tanks(self) -> Array:
        """The part of each zone's heat that its plant need not make."""
        covered = np.zeros_like(self._power)
        for tank, zone in self._demands.zone_of.items():
            covered += np.maximum(-self._power[tank], 0.0) * zone
        return covered

    def _heat_beside(self, tank: int) -> Array:
        heat: Array = (self._power * self._demands.zone_of[tank]).sum(axis=0)
        return heat

    def _lowest_of_tanks(self, tanks: Integers) -> Array:
        """A tank gives its zone all it takes, or leaves the plant its least output."""
        lowest = self._lowest[tanks]
        for place, tank in enumerate(tanks):
            heat, least = self._heat_beside(tank), self._demands.least[tank]
            partly = np.maximum(lowest[place], np.minimum(least - heat, 0.0))
            lowest[place] = np.where(lowest[place] <= -heat, -heat, partly)
        return lowest

    def _least(self) -> Array:
        """The least of each row that keeps its device, or its plant, running."""
        least = self._demands.least + self._from_tanks()
        for tank in self._demands.zone_of:
            least[tank] -= self._heat_beside(tank)
        return np.where(self._demands.is_of(Kind.TANK) | (self._power > 0), least, -np.inf)

    def _lower(
        self, rows: Integers, floor: Array | float, amount: Array, most: Array | None = None
    ) -> None:
        """Lower `rows` towards `floor`, in proportion, by an `amount` at each node.

        With `most`, there is one amount for all nodes, of which each gives that much at most.
        """
        if amount.max() <= TOLERANCE:
            return
        power = self._power[rows]
        room = np.maximum(power - floor, 0.0)
        for junction in self._demands.junctions:
            behind = np.isin(rows, junction.rows)
            room[behind] = _at_most(room[behind], self._passing(junction) + junction.limit)
        room = room if most is None else _at_most(room, most)
        least = np.zeros_like(room)
        if self._demands.least.any():
            least = np.maximum(self._least()[rows] - (power - room), 0.0)
        shape = -1, len(amount)
        cut = _cut(room.reshape(shape), least.reshape(shape), _beyond_tolerance(amount))
        self._power[rows] = power - cut.reshape(room.shape)

    def _raise(
        self, rows: Integers, ceiling: Array | float, amount: Array, most: Array | None = None
    ) -> None:
        """The opposite of `_lower`."""
        if not len(rows) or amount.max() <= TOLERANCE:
            return
        room = np.maximum(ceiling - self._power[rows], 0.0)
        room = room if most is None else _at_most(room, most)
        taken = _at_most(room.reshape(-1, len(amount)), _beyond_tolerance(amount))
        self._power[rows] += taken.reshape(room.shape)

    def _shed_surplus(self, allowed: Array) -> None:
        self._stop_exports()
        generators = self._demands.rows(Kind.GENERATOR)
        surplus = -self._net() - allowed
        self._raise(generators, self._least_output(generators, surplus), surplus)
        self._raise(self._stores, 0.0, -self._net() - allowed)

    def _shed_common_surplus(self, allowed: float) -> None:
        generators = self._demands.rows(Kind.GENERATOR)
        for rows in (generators, self._stores):
            through = self._through()
            surplus, most = np.array([-through.sum() - allowed]), np.maximum(-through, 0.0)
            most[-1] = np.inf
            ceiling = self._least_output(rows, np.minimum(most, surplus)) * (rows is generators)
            self._raise(rows, ceiling, surplus, most)

    def _least_output(self, generators: Integers, surplus: Array) -> Array:
        """A generator may stop if none of its output is needed, and else keeps its least."""
        is_needed = -self._power[generators] > surplus + TOLERANCE
        return -self._demands.least[generators] * (is_needed | self._demands.must_run[generators])


def _beyond_tolerance(amount: Array) -> Array:
    return np.where(amount > TOLERANCE, amount, 0.0)


def _at_most(amounts: Array, most: Array) -> Array:
    """`amounts`, scaled down so that no column adds up to more than its `most`."""
    total, most = amounts.sum(axis=0), np.maximum(most, 0.0)
    scaled: Array = amounts * np.divide(most, total, out=np.ones_like(total), where=total > most)
    return scaled


def _cut(room: Array, least: Array, amount: Array) -> Array:
    """The part of each cell's `room` that gives up its column's `amount`, in proportion.

    A cell that would be left with less than its `least` gives up all. Those whose least is the
    largest share of their room go first, and the others then keep more.
    """
    cut = _at_most(room, amount)
    if not np.any((room - cut < least - TOLERANCE) & (cut > 0)):
        return cut
    left = room.sum(axis=0) - amount
    needed = np.minimum(np.divide(least, room, out=np.ones_like(room), where=room > 0), 1.0)
    order = np.argsort(needed, axis=0, kind="stable")
    running = np.take_along_axis(room, order, 0).cumsum(axis=0)
    goes_on = np.empty(room.shape, dtype=bool)
    fits = np.take_along_axis(needed, order, 0) * running <= left + TOLERANCE
    np.put_along_axis(goes_on, order, fits, 0)
    return room - _at_most(room * goes_on, left)
