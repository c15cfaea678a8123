"""Cash flows and their figures. The last axis is the year, and year 0 is the start."""

import numpy as np

from cosim import Array


def is_bought_again(lifetime: Array, years: int) -> Array:
    """1 at the end of each year in which a life ends, unless the appraisal ends with it."""
    lives = np.floor(np.arange(years + 1) / lifetime[..., None] + 1e-9)
    lives[..., -1] = _lives_ended(lifetime, years)
    return np.diff(lives, prepend=0.0)


def _lives_ended(lifetime: Array, years: int) -> Array:
    return np.asarray(np.ceil(years / lifetime - 1e-9) - 1)


def ages(lifetime: Array, years: int) -> Array:
    """The whole years since the last purchase, in each of the years from 1 on."""
    passed = np.arange(years)
    bought = np.maximum.accumulate(passed * (is_bought_again(lifetime, years)[..., :-1] > 0), -1)
    return np.asarray(passed - bought, dtype=float)


def equipment_flows(
    price: Array, subsidy: Array, upkeep: Array, lifetime: Array, years: int
) -> Array:
    """The purchase, upkeep and replacements, and at the end the residual value."""
    flows = -price[..., None] * is_bought_again(lifetime, years) - upkeep[..., None]
    flows[..., 0] = subsidy - price
    flows[..., -1] += residual_value(price, lifetime, years)
    return flows


def residual_value(price: Array, lifetime: Array, years: int) -> Array:
    """What is left of the last life at the end, in a straight line."""
    return np.asarray(price * (_lives_ended(lifetime, years) + 1 - years / lifetime))


def net_present_value(flows: Array, rate: float) -> Array:
    return np.asarray(flows @ (1 + rate) ** -np.arange(flows.shape[-1], dtype=float))


def payback_years(flows: Array) -> float | None:
    """When the running sum of one cash flow is first back at zero, linear within the year."""
    total = np.cumsum(flows)
    if total[:2].min() >= -1e-9:
        return 0.0 if flows.any() else None  # as for a member who buys and gains nothing
    below = np.flatnonzero(total < -1e-9)[0]
    if not len(back := below + np.flatnonzero(total[below:] >= -1e-9)):
        return None
    return float(back[0] - max(total[back[0]], 0.0) / flows[back[0]])


def rate_of_return(flows: Array) -> float | None:
    """The rate at which one cash flow's present value is 0. Of several, the nearest to 0."""
    roots = np.roots(np.round(flows[::-1], 9))
    rates = 1 / roots.real[(roots.imag == 0) & (roots.real > 0)] - 1
    return float(rates[np.abs(rates).argmin()]) if len(rates) else None
