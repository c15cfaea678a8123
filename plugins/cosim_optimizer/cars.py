"""Stores that leave on trips, and charge for them of their own accord if they must."""

from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array, Integers, Mask
from cosim.optimize import Expression, Formulation, Plan, Quantity, concatenate
from cosim_optimizer.announcements import INSTANT, announced_between, is_known
from cosim_optimizer.leftovers import steps_after
from cosim_optimizer.node_terms import Amount, terms_of
from cosim_optimizer.stores import TOP_UP_PRICE, stored


class Itinerary(NamedTuple):
    """The rows of the `trips` to come, the steps they begin in, and the steps spent at home."""

    trips: Integers
    leaves: Integers
    plugged: Array


class Floors(NamedTuple):
    """kWh at the end of each step.

    Below `due`, the store charges at full power. However it is driven it holds `lowest`, and its
    trip then takes `lacking` more than it has.
    """

    due: Array
    lowest: Array
    lacking: Array


def itinerary(plan: Plan, offer: cosim.MobileStore) -> Itinerary:
    """It reaches to the first known departure beyond the plan."""
    hours = plan.clock.hours
    known = is_known(plan, np.minimum(offer.announced, offer.departure))
    trips = np.flatnonzero(known & np.isfinite(offer.departure) & (offer.arrival > plan.hour))
    leaves = np.floor((offer.departure[trips] - plan.hour + INSTANT) / hours).astype(np.int64)
    count = np.searchsorted(leaves, plan.steps) + 1
    trips, leaves = trips[:count], leaves[:count]
    plugged = np.ones(max(plan.steps, leaves.max(initial=0)))
    returns = np.ceil((offer.arrival[trips] - plan.hour - INSTANT) / hours)
    for first, last in zip(leaves, np.minimum(returns, len(plugged)), strict=True):
        plugged[max(first, 0) : int(last)] = 0.0
    plugged[0] = offer.plugged
    return Itinerary(trips[leaves >= 0], leaves[leaves >= 0], plugged)


def floors(offer: cosim.MobileStore, ahead: Itinerary, hours: float, is_sure: bool) -> Floors:
    """Unless it `is_sure` to get the power, an overdue store may gain nothing, or even give."""
    gain = ahead.plugged * hours * offer.max_charge * offer.charge_efficiency
    due, lowest, lacking = np.zeros((3, len(gain) + 1))
    energy, first = float(offer.energy), 0
    for trip, leave in zip(ahead.trips, ahead.leaves, strict=True):
        idle = min(energy, offer.min_energy) if offer.max_discharge else energy
        gained, total = np.cumsum(gain[first:leave]), gain[first:leave].sum()
        needed = min(offer.needed[trip], offer.max_energy)
        due[first:leave] = needed - (total - gained)
        reached = np.minimum(due[first:leave], energy + gained)
        lowest[first:leave] = np.maximum(reached * is_sure, idle)
        left = max(min(needed, energy + total) * is_sure, idle) - offer.trip_energy[trip]
        energy, first = max(left, 0.0), leave
        lacking[leave] += energy - left
    lowest[first:] = min(energy, offer.min_energy)
    return Floors(due, lowest, lacking)


class MobileStoreFormulation(Formulation):
    def needs_replan(self, offer: cosim.MobileStore, since: float, until: float) -> Mask:
        return announced_between(offer.announced, since, until)

    def formulate(self, plan: Plan, offer: cosim.MobileStore) -> Expression:
        ahead, steps = itinerary(plan, offer), plan.steps
        is_sure = bool(offer.grid_charging) and not terms_of(plan).may_be_short
        bounds = floors(offer, ahead, plan.clock.hours, is_sure)
        due, lowest, lacking = (each[:steps] for each in bounds)
        plugged, within = ahead.plugged[:steps], ahead.leaves < steps
        trips, leaves = ahead.trips[within], ahead.leaves[within]
        taken = Quantity(np.bincount(leaves, offer.trip_energy[trips], steps), "kWh")
        if lacking.any():  # a trip cannot take more than there is
            missing = plan.variable("energy that a trip lacks", "kWh", 0.0, lacking)
            power, car = stored(plan, offer, plugged, lowest, taken - missing)
            full = Quantity(offer.max_energy, "kWh")
            plan.exclude("runs empty", missing, Quantity(lacking, "kWh"), car.energy, full)
        else:
            power, car = stored(plan, offer, plugged, lowest, taken)
        energy, now = car.energy, Quantity(np.full((plan.shape[0], 1), offer.energy), "kWh")
        at_start = concatenate([now, energy], axis=1)
        plan.consume(
            power, -offer.max_discharge * plugged, offer.max_charge * plugged, is_storage=True
        )
        if (most := np.maximum(due - lowest, 0.0) * plugged).any():
            behind = plan.variable("charge that is overdue", "kWh", 0.0, most)
            reached = energy
            if car.in_outage is not None:  # it asks for what would do if the grid stayed up
                gain = Quantity(plan.clock.hours * offer.charge_efficiency, "h")
                whole = at_start[:, :-1] + car.charge.expression * gain
                reached = energy + (whole - energy) * (1.0 * (car.in_outage.charge.most > 0))
            plan.require("its next trip", reached + behind >= Quantity(due * plugged, "kWh"))
            plan.break_tie(behind / plan.step)
            if steps_after(plan) and not is_sure:  # it stands for the shortfall of a later trip
                price = max(offer.shortfall_price, TOP_UP_PRICE * plan.price)
                plan.avoid(behind[:, -1] * Quantity(price * (not within.all()), "money/kWh"))
            if offer.grid_charging:
                car.overdue = Amount(behind, most, "kWh")
        if len(trips):
            at_departure = at_start[:, leaves]
            shape = at_departure.shape
            short = plan.model.variable(f"{plan.label}: shortfall", "kWh", shape, lower=0)
            needed = Quantity(offer.needed[trips], "kWh")
            plan.require("the charge that its trips need", at_departure + short >= needed)
            plan.add_discomfort(short * Quantity(offer.shortfall_price, "money/kWh"))
        if steps_after(plan):
            _charge_ahead(plan, offer, ahead, energy)
        return power


def _charge_ahead(
    plan: Plan, offer: cosim.MobileStore, ahead: Itinerary, energy: Expression
) -> None:
    """Leave no more for after the plan than the connection can carry.

    It counts on half of what the plan's highest load leaves, since later loads are unseen.
    """
    room = max(plan.import_limit - float(plan.signals["load"].max()), 0.0) / 2
    if room >= offer.max_charge or not len(ahead.trips) or ahead.leaves[-1] < plan.steps:
        return
    later = ahead.plugged[plan.steps :].sum() * plan.clock.hours * room * offer.charge_efficiency
    due = min(offer.needed[ahead.trips[-1]], offer.max_energy) - later
    late = plan.model.variable(f"{plan.label}: charge left too late", "kWh", plan.shape[0], lower=0)
    plan.require("its trip after the plan", energy[:, -1] + late >= Quantity(due, "kWh"))
    plan.avoid(late * Quantity(TOP_UP_PRICE * plan.price, "money/kWh"))
