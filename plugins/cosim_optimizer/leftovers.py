"""What the energy in stores is worth at the end of a plan, if the run goes on after it."""

from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Plan, Quantity
from cosim_optimizer.node_terms import PlannedStore, import_price

DISCOUNT = 0.95
"""A kWh later counts for a little less than one now, so that a plan buys none just to keep it."""


class Leftovers(NamedTuple):
    """A kWh delivered after a plan saves `lowest`, and the first `needed` kWh save `dear`."""

    lowest: Array
    needed: Array
    dear: Array


def leftovers(prices: Array, net_load: Array, clock: cosim.Clock, steps_left: int) -> Leftovers:
    """From a plan's import prices and kW, by scenario and step, and perhaps by member.

    The hours after the plan are taken to be like the same hours a day before. What the load then
    needs before power is cheap again is worth the price of those hours.
    """
    lowest = DISCOUNT * np.maximum(prices.min(axis=(0, 1)), 0.0) * bool(steps_left)
    if not (steps_left and 0 < (day := cosim.DAY // clock.seconds) <= prices.shape[1]):
        return Leftovers(lowest, 0 * lowest, lowest)
    prices, loads = (
        each.mean(axis=0)[-day:][:steps_left] for each in (DISCOUNT * prices, net_load)
    )
    is_dear = np.logical_and.accumulate((prices > lowest * 1.05) & (loads > 0))
    dear = np.where(is_dear[0], prices.min(axis=0, where=is_dear, initial=np.inf), lowest)
    return Leftovers(lowest, (loads * is_dear).sum(axis=0) * clock.hours, dear)


def steps_after(plan: Plan) -> int:
    return plan.clock.steps - plan.start - plan.steps


def lowest_price(plan: Plan) -> float:
    return DISCOUNT * max(float(import_price(plan).min()), 0.0)


def value_electricity(plan: Plan, stores: list[PlannedStore], net_load: Array) -> None:
    """Every kWh saves buying one, at the plan's lowest price or more. `net_load` is in kW."""
    if not stores or not steps_after(plan):
        return
    prices = import_price(plan)
    lowest, needed, dear = map(float, leftovers(prices, net_load, plan.clock, steps_after(plan)))
    for store in stores:
        worth = max(lowest - store.offer.wear_cost, 0.0) * store.offer.discharge_efficiency
        plan.avoid(store.energy[:, -1] * Quantity(-worth, "money/kWh"))
    fixed = [each for each in stores if not isinstance(each.offer, cosim.MobileStore)]
    if fixed:  # even if nothing is needed, so that plans keep one shape
        more = max(dear - max(lowest, *(store.offer.wear_cost for store in fixed)), 0.0)
        plan.avoid(_kept(plan, fixed, Quantity(needed, "kWh")) * Quantity(-more, "money/kWh"))


def value_heat(plan: Plan, tanks: list[PlannedStore], used: Expression, cop: Array) -> None:
    """A tank's heat saves making it, as far as its zone has `used` heat (kW) within the plan."""
    if tanks and steps_after(plan):
        kept = _kept(plan, tanks, used.sum(axis=1) * plan.step)
        plan.avoid(kept * Quantity(-lowest_price(plan) / float(cop.max()), "money/kWh"))


def _kept(plan: Plan, stores: list[PlannedStore], needed: Expression | Quantity) -> Expression:
    name = f"{plan.label}: energy kept for after the plan"
    kept = plan.model.variable(name, "kWh", plan.shape[0], lower=0)
    plan.require("what is needed after the plan", kept <= needed)
    held = [each.usable().expression[:, -1] * each.offer.discharge_efficiency for each in stores]
    plan.require("what is left after the plan", kept <= sum(held[1:], held[0]))
    return kept
