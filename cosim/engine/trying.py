"""Notices a `try_step` that advances a state, which a loop would do again in every round."""

from __future__ import annotations

from typing import Any

import numpy as np

from cosim.errors import RunError
from cosim.model.component import Component, Outputs, Step
from cosim.model.ports import State


def try_step_checked(component: Component, now: Step) -> Outputs | None:
    """The flows of `try_step`. Raises `RunError` if that changes a state."""
    is_step = type(component).try_step is type(component).step
    states = _states(component)
    flows = component.try_step(now)
    changed = _first_change(states, _states(component))
    if changed is None and is_step:
        # A value that is merely noted comes out the same a second time, and a state does not.
        numbers = _numbers(component)
        flows = component.try_step(now)
        changed = _first_change(numbers, _numbers(component))
    if changed is None:
        return flows
    remedy = (
        "'try_step = step' is for a model without memory. Write a 'try_step' that only returns "
        "the flows, and advance the state in 'step'."
        if is_step
        else "Advance it in 'step' alone."
    )
    raise RunError(
        f"its 'try_step' changes '{changed}', which a loop would advance in every round. {remedy}"
    )


def _states(component: Component) -> dict[str, Any]:
    names = (port.name for port in component.outputs if isinstance(port, State))
    return {name: np.array(component.state(name), dtype=float) for name in names}


def _numbers(component: Component) -> dict[str, Any]:
    return {
        name: np.array(value)
        for name, value in vars(component).items()
        if isinstance(value, int | float | np.number | np.ndarray)
        and np.asarray(value).dtype.kind in "biuf"
    }


def _first_change(before: dict[str, Any], after: dict[str, Any]) -> str | None:
    for name, value in before.items():
        if name in after and not np.array_equal(value, after[name], equal_nan=True):
            return name
    return None
