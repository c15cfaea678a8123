"""Steps that are partly in an outage, in which setpoints hold only while the grid is up."""

import numpy as np

from cosim import Array
from cosim.optimize import Expression, Plan, Quantity
from cosim_optimizer.connection import share_up
from cosim_optimizer.node_terms import Amount, OutagePart, PlannedStore, only_without, terms_of


def split_at_outages(store: PlannedStore, before: Expression, up: Array) -> None:
    """Turn the store's flows into those of its setpoint, and add those of the outages' parts.

    `before` is its energy as each step begins. `up` is the share of a step with the grid up, and 1
    unless the step has two parts.
    """
    plan, offer, is_split = store.plan, store.offer, np.where(up < 1, 1.0, 0.0)
    if not is_split.any():
        return
    mean_in, mean_out = store.charge, store.discharge

    def flow(name: str, most: Array | float) -> Amount:
        return Amount(plan.variable(name, "kW", 0.0, most), most)

    store.charge = told_in = flow("charging with the grid up", mean_in.most)
    store.discharge = told_out = flow("discharging with the grid up", mean_out.most)
    down_in = flow("charging with the grid down", mean_in.most * is_split)
    down_out = flow("discharging with the grid down", mean_out.most * is_split)
    told, down = told_in.expression - told_out.expression, down_in.expression - down_out.expression
    name = "a step's two parts"
    plan.require(name, mean_in.expression - mean_out.expression == told * up + down * (1 - up))
    plan.require(name, down_in.expression <= told_in.expression)
    for first, second in ((told_in, told_out), (down_in, down_out)):
        only_without(plan, "charges or discharges", first, second)
        plan.break_tie(second.expression * 0.1)

    # A setpoint must suit a whole step, and an outage can draw only on what the step began with.
    kept, gained = offer.retention(plan.clock.hours)
    most = max(offer.max_energy, offer.energy)
    drained = Quantity(is_split * gained / offer.discharge_efficiency, "h")
    stored = told_in.expression * Quantity(is_split * gained * offer.charge_efficiency, "h")
    plan.require(name, before * kept + stored <= Quantity(most, "kWh"))

    def held_above(floor: float, discharge: Amount) -> Expression:
        lacking = plan.variable("charge that it lacks to discharge", "kWh", 0.0, floor * is_split)
        only_without(plan, name, Amount(lacking, floor * is_split, "kWh"), discharge)
        plan.break_tie(lacking / plan.step * 0.1)
        held: Expression = (before * kept - Quantity(floor, "kWh")) * is_split + lacking
        return held

    usual = held_above(offer.min_energy, told_out)
    plan.require(name, told_out.expression * drained <= usual)
    left = held_above(offer.min_energy - offer.reserve_energy, down_out)
    left = left - down_out.expression * (drained * (1 - up))
    plan.require(name, left >= 0)
    shift = (down - told) * is_split
    store.in_outage = OutagePart(down_in, down_out, Amount(left, most, "kWh"), shift)


def while_down(plan: Plan, name: str, most: Array | float) -> tuple[Expression, Array] | None:
    """A variable of kW for the part of steps in which the grid is down, and that part's share."""
    if not terms_of(plan).has_outage or (up := share_up(plan.signals["grid_available"])).min() == 1:
        return None
    return plan.variable(name, "kW", 0.0, most * (up < 1)), 1 - up
