"""When a plan may know of a job or a trip."""

import numpy as np

from cosim import Array, Mask
from cosim.optimize import Plan

INSTANT = 1e-9
"""Hours. Two times that are closer are the same."""


def is_known(plan: Plan, announced: Array) -> Mask:
    known: Mask = plan.foresight | (announced <= plan.hour + INSTANT)
    return known


def announced_between(announced: Array, since: float, until: float) -> Mask:
    is_new: Mask = np.any((announced > since + INSTANT) & (announced <= until + INSTANT), axis=0)
    return is_new
