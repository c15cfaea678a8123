"""Keeps a plan to what the supply will grant, so that the run does as planned."""

from typing import NamedTuple

import numpy as np

from cosim import Array
from cosim.optimize import Draw, Plan, Quantity
from cosim_optimizer.connection import Connection, Overflow
from cosim_optimizer.node_terms import Amount, NodeTerms, PlannedStore, only_without, sum_of


class Behind(NamedTuple):
    """A node's terms, and its own connection if it is planned apart from the common one."""

    terms: NodeTerms
    connection: Connection | None = None

    def while_connected(self, amounts: list[Amount]) -> list[Amount]:
        if self.connection is None or self.connection.available.min() == 1:
            return amounts
        return [each.only(self.connection.available == 1) for each in amounts]


def pass_through_junction(
    plan: Plan, limit: float, others: Array, draws: list[Draw], stores: list[PlannedStore]
) -> Draw:
    """Keep `draws` and the kW of `others` within a junction's `limit`. Returns what it curtails."""
    most = np.maximum(-others - limit, 0.0)
    clipped = plan.variable("power that its inverter curtails", "kW", 0.0, most)
    passing = sum((draw.power for draw in draws), clipped + Quantity(others, "kW"))
    highest = np.maximum(others, limit)
    name = f"its inverter passes {limit:.4g} kW at most"
    plan.require(name, passing >= Quantity(-limit, "kW"))
    plan.require(name, passing <= Quantity(highest, "kW"))
    room = Amount(passing + Quantity(limit, "kW"), highest + limit)
    curtailed, name = Amount(clipped, most), "its inverter curtails as a last resort"
    only_without(plan, name, curtailed, room)
    for store in stores:
        store.junction = room
        if store.in_outage is not None:
            plan.require(name, passing + store.in_outage.shift >= Quantity(-limit, "kW"))
        only_without(plan, name, curtailed, store.discharge)
        if not store.offer.min_charge:
            only_without(plan, name, curtailed, store.room(), store.spare(store.charge))
    return Draw(clipped, 0.0, most, "electricity", is_storage=False)


def keep_to_connection(plan: Plan, connection: Connection, nodes: list[Behind]) -> None:
    """The rules for what `connection` cannot carry. The last of `nodes` is its own."""
    own = nodes[-1].terms
    _limit_overflow(plan, connection.overflow, nodes)
    if connection.overflow.lost is not None and connection.available.min() == 0:
        lost = connection.overflow.lost.only(connection.available == 0)
        for store in own.stores_of():
            _carry_outage(store, lost, store.usable(), store.discharge)
        for spare in own.spare_generation:
            only_without(plan, "its generator carries an outage", lost, spare)
    _in_part_of_a_step(plan, connection.in_outage, nodes)
    for store in own.stores_of():
        if not store.offer.grid_export:
            only_without(store.plan, "it does not export", store.discharge, connection.given)
        if not store.offer.grid_charging:
            others = [s.discharge for n in nodes for s in n.terms.stores_of() if s is not store]
            slacks = sum_of([connection.taken, *others]), *filter(None, [store.junction])
            only_without(store.plan, "it charges from surplus", store.charge, *slacks)


def _limit_overflow(plan: Plan, overflow: Overflow, nodes: list[Behind]) -> None:
    """Nothing that could be held back draws while demand is lost, nor runs into a spill."""
    if (lost := overflow.lost) is not None:
        intakes = []
        for node in nodes:
            stores = node.terms.stores_of()
            free = [store.charge for store in stores if store.junction is None]
            intakes += node.while_connected(free + node.terms.heat_power)
            for store in stores:
                if store.junction is not None:  # it may take what cannot pass its inverter
                    (charge,) = node.while_connected([store.charge])
                    only_without(plan, "loads come first", lost, charge, store.junction)
        _apart(plan, "loads come first", [lost], intakes)
    if overflow.spilled is not None:
        outputs = []
        for node in nodes:
            discharges = [store.discharge for store in node.terms.stores_of()]
            outputs += node.while_connected(discharges + node.terms.generation_above_least)
        _apart(plan, "nothing runs to be curtailed", [overflow.spilled], outputs)


def _in_part_of_a_step(plan: Plan, overflow: Overflow, nodes: list[Behind]) -> None:
    """The same rules while the grid is down for a part of a step, but for inverters' stores."""
    lost, spilled = overflow
    if lost is None or spilled is None:
        return
    own, name = nodes[-1].terms, "the order in which devices give way"
    charging, feeding, heating = [], [*own.heat_withheld, *own.generation_started], []
    for node in nodes:
        stores = [store for store in node.terms.stores_of() if store.junction is None]
        charging += node.while_connected([(s.in_outage or s).charge for s in stores])
        discharging = [(s.in_outage or s).discharge for s in stores]
        feeding += node.while_connected(discharging + node.terms.generation_above_least)
        heating += node.while_connected(node.terms.heat_power)
    _apart(plan, name, [lost, *own.heat_withheld, *own.generation_started], charging)
    _apart(
        plan, name, [lost], heating + [Amount(-each.expression, 0.0) for each in own.heat_withheld]
    )
    unmet = sum_of([lost, *own.heat_withheld])
    for spare in own.spare_generation:
        only_without(plan, "its generator carries an outage", unmet, spare)
    for store in own.stores:
        if (part := store.in_outage) is not None and store.junction is None:
            _carry_outage(
                store, sum_of([unmet, *own.generation_started]), part.usable, part.discharge
            )
            # A store that is told to charge takes the surplus then too.
            feeding.append(
                Amount(store.charge.expression - part.charge.expression, store.charge.most)
            )
    _apart(plan, name, [spilled], feeding)


def _apart(plan: Plan, name: str, first: list[Amount], second: list[Amount]) -> None:
    if second:
        only_without(plan, name, sum_of(first), sum_of(second))


def _carry_outage(store: PlannedStore, unmet: Amount, usable: Amount, discharge: Amount) -> None:
    """Demand is unmet only once the store gives all that it can."""
    if store.offer.max_discharge:
        slacks = usable, store.spare(discharge), *filter(None, [store.junction])
        only_without(store.plan, "it carries an outage", unmet, *slacks)


def charge_when_overdue(terms: NodeTerms, connections: list[Connection]) -> None:
    """A car that is late for its trip takes all that it can get through its `connections`."""
    for car in terms.stores:
        if car.overdue is None:
            continue
        full = car.spare(car.charge)
        if not terms.may_be_short:
            idle = sum_of([full, car.discharge])
            only_without(car.plan, "charges by itself", car.overdue, idle)
            continue
        available = np.min([each.available for each in connections], axis=0)
        only_without(car.plan, "charges by itself", car.overdue.only(available > 0), car.discharge)
        if car.junction is None:  # else some room may stay unused
            slacks = [*(each.headroom() for each in connections), full]
            overdue = car.overdue.only((available % 1 == 0) | (car.in_outage is not None))
            if car.offer.min_charge:  # it may stay off, but only for lack of room to start
                to_start = (_room_to_start(car, each) for each in slacks[:-1])
                only_without(car.plan, "charges by itself", overdue, *to_start, full)
                slacks.append(car.charge)
            only_without(car.plan, "charges by itself", overdue, *slacks)


def _room_to_start(car: PlannedStore, room: Amount) -> Amount:
    least = float(car.offer.min_charge) - 1e-3  # with just that much, it starts
    beyond = car.plan.variable("room beyond its least charge", "kW", 0.0, room.most)
    car.plan.require("charges by itself", beyond >= room.expression - Quantity(least, "kW"))
    return room._replace(expression=beyond)
