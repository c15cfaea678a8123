"""Energy that batteries keep for a peak that no forecast shows."""

import numpy as np

import cosim
from cosim.optimize import Plan, Quantity
from cosim_optimizer.node_terms import PlannedStore

_RESERVE_HOURS = 1.0
_HOURS_OF_A_MONTH = 720


def keep_for_peaks(
    plan: Plan, stores: list[PlannedStore], thresholds: list[cosim.Threshold]
) -> None:
    """Make it cost a little to hold less than an hour's discharge, if a kWh of a peak is dear.

    A kWh that is missing for a whole month is taken to raise one step's import by a kW.
    """
    price = max((float(np.max(each.price)) for each in thresholds), default=0.0)
    if plan.foresight or price <= plan.price:
        return
    per_hour = price * plan.clock.hours / _RESERVE_HOURS / _HOURS_OF_A_MONTH
    for store in stores:
        if not isinstance(store.offer, cosim.MobileStore):
            wanted = store.offer.max_discharge * _RESERVE_HOURS
            missing = store.plan.variable("charge missing for a peak", "kWh", 0.0, np.inf)
            held = store.usable().expression + missing
            store.plan.require("its reserve for a peak", held >= Quantity(wanted, "kWh"))
            plan.avoid(missing * Quantity(per_hour * plan.clock.hours, "money/kWh"))
