"""An input ahead of its step. An offer is made before the step, and must hold for it."""

import numpy as np

import cosim
from cosim import Array


def read_ahead(component: cosim.Component, name: str, start: int, stop: int) -> Array:
    """An input by step and member, or with one column for all. Outside the run it may be NaN."""
    values = cosim.collapse_members(component.outlook(name).between(start, stop))
    if start == 0 and np.isnan(values[0]).any():
        raise cosim.InputError(
            "must be known ahead of each step",
            "Take it from a weather, a profile or another source.",
            key=("inputs", name),
        )
    return values


def block_steps(clock: cosim.Clock) -> int:
    """How many steps of light to read at once. Ten days stay within the weather's own cache."""
    return min(max(10 * cosim.DAY // clock.seconds, 1), 256)


def by_step(component: cosim.Component, name: str) -> cosim.StepCache:
    """An input at any step of the run, and at the one after it."""

    def read(start: int, stop: int) -> Array:
        stop = min(stop, component.clock.steps + 1)
        return np.nan_to_num(read_ahead(component, name, start, stop))

    return cosim.StepCache(read, component.size)
