"""Equipment with a least output and a shortest run."""

import math

import numpy as np

from cosim import Array
from cosim.optimize import Expression, Plan, Quantity, concatenate
from cosim_optimizer.connection import UNSERVED_PRICE
from cosim_optimizer.node_terms import terms_of


def runs(
    plan: Plan,
    name: str,
    output: Expression,
    limits: tuple[Array | float, float],
    hours: tuple[float, float],
) -> Expression:
    """Keep `output` at 0 or within its `limits` in kW. Returns whether it is on, by step.

    `hours` are those of its shortest run, and those for which it is running already.
    """
    (least, most), (shortest, running) = limits, hours
    is_on = plan.model.binary(f"{plan.label}: {name} is on", plan.shape)
    plan.require(f"its least {name}", output >= is_on * Quantity(least, "kW"))
    plan.require(f"its most {name}", output <= is_on * Quantity(most, "kW"))
    if (steps := _steps(plan, shortest)) <= 1:
        return is_on
    starts = plan.variable(f"{name} starts", "", 0.0, 1.0)
    was_on = np.full((plan.shape[0], 1), float(running > 0))
    plan.require("a run starts", starts >= is_on - concatenate([was_on, is_on[:, :-1]], axis=1))
    earlier = np.arange(plan.steps)[:, None] - np.arange(steps)
    recent = (starts[:, np.maximum(earlier, 0)] * (earlier >= 0).astype(float)).sum(axis=2)
    plan.require(f"its shortest run of {shortest:.4g} h", recent <= is_on)
    if running > 0 and (left := _steps(plan, shortest - running)) > 0:
        if terms_of(plan).may_be_short:  # the lack of power may end it
            price = UNSERVED_PRICE / 10 * plan.price * np.max(least) * plan.clock.hours
            plan.avoid((1 - is_on[:, :left]) * Quantity(price, "money"))
        else:
            plan.require("the run that is under way", is_on[:, :left] == 1)
    return is_on


def _steps(plan: Plan, hours: float) -> int:
    return min(math.ceil((hours - 1e-6) / plan.clock.hours), plan.steps)
