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
    _limit_overflow(plan, connection.overflow, nodes, is_second_part=False)
    _limit_overflow(plan, connection.in_outage, nodes, is_second_part=True)
    if connection.overflow.lost is not None and connection.available.min() == 0:
        lost = connection.overflow.lost.only(connection.available == 0)
        _carry_outage(plan, lost, own, [(s, s.discharge, s.usable()) for s in own.stores_of()])
    if connection.in_outage.lost is not None:
        parts = [(s, s.in_outage.discharge, s.in_outage.usable) for s in own.stores if s.in_outage]
        _carry_outage(plan, connection.in_outage.lost, own, parts)
    for store in own.stores_of():
        if not store.offer.grid_export:
            only_without(store.plan, "it does not export", store.discharge, connection.given)
        if not store.offer.grid_charging:
            others = [s.discharge for n in nodes for s in n.terms.stores_of() if s is not store]
            slacks = sum_of([connection.taken, *others]), *filter(None, [store.junction])
            only_without(store.plan, "it charges from surplus", store.charge, *slacks)


def _limit_overflow(
    plan: Plan, overflow: Overflow, nodes: list[Behind], is_second_part: bool
) -> None:
    """Nothing that could be held back draws while demand is lost, nor runs into a spill."""
    if overflow.lost is None and overflow.spilled is None:
        return
    intakes, outputs = [], []
    for node in nodes:
        terms = node.terms
        parts = [(is_second_part and s.in_outage) or s for s in terms.stores_of()]
        intakes += node.while_connected([each.charge for each in parts] + terms.heat_power)
        feeding = [each.discharge for each in parts] + terms.generation_above_least
        if is_second_part:  # a store that is told to charge takes the surplus then too
            feeding += [
                Amount(s.charge.expression - s.in_outage.charge.expression, s.charge.most)
                for s in terms.stores
                if s.in_outage
            ]
        outputs += node.while_connected(feeding)
    if overflow.lost is not None and intakes:
        only_without(plan, "loads come first", overflow.lost, sum_of(intakes))
    if overflow.spilled is not None and outputs:
        only_without(plan, "nothing runs to be curtailed", overflow.spilled, sum_of(outputs))


def _carry_outage(
    plan: Plan, lost: Amount, terms: NodeTerms, stores: list[tuple[PlannedStore, Amount, Amount]]
) -> None:
    """Demand is lost only once `stores`, each with its discharge and usable energy, give all."""
    for store, discharge, usable in stores:
        if store.offer.max_discharge:
            slacks = usable, store.spare(discharge), *filter(None, [store.junction])
            only_without(store.plan, "it carries an outage", lost, *slacks)
    for spare in terms.spare_generation:
        only_without(plan, "its generator carries an outage", lost, spare)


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
        if not car.offer.min_charge and car.junction is None:  # else some room may stay unused
            rooms = [each.headroom() for each in connections]
            overdue = car.overdue.only((available == 0) | (available == 1))
            only_without(car.plan, "charges by itself", overdue, *rooms, full)
