"""What the energy in stores is worth at the end of a plan, if the run goes on after it."""

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Plan, Quantity
from cosim_optimizer.node_terms import PlannedStore, import_price

DISCOUNT = 0.95
"""A kWh later counts for a little less than one now, so that a plan buys none just to keep it."""


def steps_after(plan: Plan) -> int:
    return plan.clock.steps - plan.start - plan.steps


def lowest_price(plan: Plan) -> float:
    return DISCOUNT * max(float(import_price(plan).min()), 0.0)


def value_electricity(plan: Plan, stores: list[PlannedStore], net_load: Array) -> None:
    """Every kWh saves buying one, at the plan's lowest price or more.

    The hours after the plan are taken to be like the same hours a day before. What the `net_load`
    (kW) then needs before power is cheap again is worth the price of those hours.
    """
    if not stores:
        return
    lowest = lowest_price(plan)
    for store in stores if steps_after(plan) else ():
        worth = max(lowest - store.offer.wear_cost, 0.0) * store.offer.discharge_efficiency
        plan.avoid(store.energy[:, -1] * Quantity(-worth, "money/kWh"))
    fixed = [each for each in stores if not isinstance(each.offer, cosim.MobileStore)]
    day, prices = cosim.DAY // plan.clock.seconds, DISCOUNT * import_price(plan).mean(axis=0)
    if not fixed or not 0 < day <= plan.steps or prices.max() <= lowest * (1 + 1e-9):
        return
    prices, loads = (each[-day:][: steps_after(plan)] for each in (prices, net_load.mean(axis=0)))
    is_dear = np.logical_and.accumulate((prices > lowest * 1.05) & (loads > 0))
    needed = float(loads[is_dear].sum()) * plan.clock.hours
    kept = _kept(plan, fixed, Quantity(needed, "kWh"))
    counted = max(lowest, *(store.offer.wear_cost for store in fixed))
    more = max(float(prices[is_dear].min()) - counted, 0.0) if needed else 0.0
    plan.avoid(kept * Quantity(-more, "money/kWh"))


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
