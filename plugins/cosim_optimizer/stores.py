"""Batteries and tanks (Pleiad, Fig. 2), with the same equations as their offers."""

from typing import Any, Literal

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Formulation, Plan, Quantity, concatenate
from cosim_optimizer.connection import share_up
from cosim_optimizer.node_terms import Amount, PlannedStore, only_without, terms_of
from cosim_optimizer.partial_outages import split_at_outages

# In multiples of the dearest price: above any gain from trade, and below unserved energy.
TOP_UP_PRICE = 3.0
FINAL_CHARGE_PRICE = 30.0


def final_energy(first: cosim.Store, final_soc: float | Literal["initial"] | None) -> Any:
    """The kWh to end with, if any, given a store's `first` offer."""
    if final_soc is None:
        return None
    return first.energy if final_soc == "initial" else final_soc * first.max_energy


def stored(
    plan: Plan,
    offer: cosim.Store,
    plugged: Array | float,
    lowest: Array,
    taken: Expression | Quantity | None = None,
) -> tuple[Expression, PlannedStore]:
    """The power at a store's terminals, and its variables.

    The energy is at least `lowest`. What is `taken` leaves it otherwise than by its terminals.
    """
    most_in, most_out = offer.max_charge * plugged, offer.max_discharge * plugged
    charge = plan.variable("charging", "kW", 0.0, most_in)
    discharge = plan.variable("discharging", "kW", 0.0, most_out)
    energy = plan.variable("charge", "kWh", lowest, max(offer.max_energy, offer.energy))
    kept, gained = offer.retention(plan.clock.hours)
    now = Quantity(np.full((plan.shape[0], 1), offer.energy), "kWh")
    before = concatenate([now, energy[:, :-1]], axis=1)
    after = (
        before * kept
        + charge * Quantity(gained * offer.charge_efficiency, "h")
        + discharge * Quantity(-gained / offer.discharge_efficiency, "h")
    )
    plan.require(
        f"it holds {offer.energy:.4g} kWh and charges at up to {offer.max_charge:.4g} kW",
        energy == (after if taken is None else after - taken),
    )
    out = Quantity(most_out, "kW")
    plan.exclude("charges or discharges", charge, Quantity(most_in, "kW"), discharge, out)
    plan.break_tie(discharge)
    if offer.wear_cost:
        plan.add_cost(discharge * (plan.step * Quantity(offer.wear_cost, "money/kWh")))
    floor, below = floor_of(plan, offer), None
    if offer.max_discharge and np.any(lowest < floor):
        most = np.maximum(floor - lowest, 0.0)
        below = plan.variable("charge below the minimum", "kWh", 0.0, most)
        plan.require("its minimum charge", energy + below >= Quantity(floor, "kWh"))
        plan.exclude("stops at its minimum", below, Quantity(most, "kWh"), discharge, out)
        plan.break_tie(below / plan.step * min(10 / plan.steps, 1.0))
    flows = Amount(charge, most_in), Amount(discharge, most_out)
    store = PlannedStore(
        plan, offer, *flows, energy, below, floor if offer.max_discharge else lowest
    )
    terms_of(plan).stores.append(store)
    if offer.min_charge and offer.carrier == "electricity":
        least = offer.min_charge * np.asarray(plugged)
        lacking = plan.variable("charging below its least", "kW", 0.0, least)
        plan.require("its least charging", charge + lacking >= Quantity(least, "kW"))
        only_without(plan, "its least charging", Amount(lacking, least), flows[0], store.room())
    elif offer.carrier == "electricity" and terms_of(plan).has_outage:
        split_at_outages(store, before, share_up(plan.signals["grid_available"]))
    return store.charge.expression - store.discharge.expression, store


def floor_of(plan: Plan, offer: cosim.Store) -> Array | float:
    """The kWh below which it does not discharge, in each step."""
    floor: Array | float = offer.min_energy
    return (
        floor - offer.reserve_energy * terms_of(plan).is_islanded if offer.reserve_energy else floor
    )


class StoreFormulation(Formulation):
    def check(self, plan: Plan, offer: cosim.Store) -> None:
        if (final := final_energy(plan.first_offer, plan.final_soc)) is None:
            return
        hours = plan.clock.steps * plan.clock.hours
        kept, gained = offer.retention(hours)
        reach = offer.energy * kept + offer.max_charge * offer.charge_efficiency * gained
        if reach < final - 1e-9:
            raise cosim.InputError(
                f"{plan.label} cannot end with {final:.4g} kWh: from {offer.energy:.4g} kWh, "
                f"{hours:g} h at {offer.max_charge:.4g} kW reach {reach:.4g} kWh",
                "Lower the final charge, lengthen the run or raise the store's power.",
                key="final_soc",
            )

    def formulate(self, plan: Plan, offer: cosim.Store) -> Expression:
        decay = np.exp(-offer.self_discharge * plan.clock.hours * np.arange(1, plan.steps + 1))
        lowest = min(float(np.min(floor_of(plan, offer))), offer.energy) * decay
        power, store = stored(plan, offer, 1.0, lowest)
        low, high = offer.setpoint_range()
        plan.consume(power, low, high, carrier=offer.carrier, is_storage=True)
        if (final := final_energy(plan.first_offer, plan.final_soc)) is not None:
            last = store.energy[:, -1]
            # Neither a wrong forecast nor an outage may end the run.
            if plan.start or not plan.is_certain or terms_of(plan).has_outage:
                short = plan.model.variable(
                    f"{plan.label}: short of the final charge", "kWh", plan.shape[0], lower=0
                )
                plan.avoid(short * Quantity(FINAL_CHARGE_PRICE * plan.price, "money/kWh"))
                last = last + short
            plan.require(f"it must end with {final:.4g} kWh", last >= Quantity(final, "kWh"))
        return power
