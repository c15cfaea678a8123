"""A store's best move in one step, given what some evenly spaced levels cost from then on."""

import numpy as np

import cosim
from cosim import Array
from cosim_optimizer.step_costs import StepCosts
from cosim_optimizer.store_paths import greatest_fall

_TIE = 1e-7
"""Of a kWh's price. Of levels that cost the same the lowest wins, whatever the rounding."""


def levels_of(store: cosim.Store, count: int) -> Array:
    """kWh by level and member."""
    return np.linspace(store.min_energy, store.max_energy, count)


def best_gains(costs: StepCosts, energy: Array, later: Array) -> tuple[Array, Array]:
    """The kWh to gain, and the cost of this step and all later ones, by energy, outcome and member.

    `energy` is by row and member, `costs` by outcome and member, and `later` by level and member.
    Each piece of a step's cost has a level that is best at its slope, and the store goes as far
    towards that as the piece allows. That is exact where the costs are convex.
    """
    store, step = costs.store, costs.corners()
    slopes, levels = step.slopes(), levels_of(store, len(later))
    tie = _TIE * np.abs(costs.buy)
    best = (later[:, None, None] + (slopes + tie) * levels[:, None, None]).argmin(axis=0)
    members = np.arange(later.shape[1])
    left = (energy * store.retention(costs.hours)[0])[:, None]
    wanted = levels[best, members][:, None] - left
    starts, lengths = step.energy[:-1, None], np.diff(step.energy, axis=0)[:, None]
    taken = np.minimum(np.maximum(wanted - starts, 0.0), lengths)
    if (is_bent := greatest_fall(step) > 1e-3 * np.abs(costs.buy)).any():
        # The pieces are then alternatives, and each is tried with all before it taken whole.
        bounds = np.minimum(levels[0] - left, 0.0), np.maximum(levels[-1] - left, 0.0)
        ends = np.broadcast_to(step.energy[[0, -1], None], (2, *taken.shape[1:]))
        options = np.clip(np.concatenate([starts + taken, ends]), *bounds)[:, None]
        taken = np.where(is_bent, np.minimum(np.maximum(options - starts, 0.0), lengths), taken)
    else:
        taken = taken[None]
    gains = step.energy[0] + taken.sum(axis=1)
    cost = step.cost[0] + (taken * slopes[:, None]).sum(axis=1)
    spacing = np.maximum(levels[1] - levels[0], 1e-12)
    place = np.minimum(np.maximum((left + gains - levels[0]) / spacing, 0.0), len(later) - 1.0)
    below = np.minimum(place.astype(np.int64), len(later) - 2)
    flat = below * len(members) + members
    cost += later.take(flat) + (place - below) * np.diff(later, axis=0).take(flat)
    if len(cost) == 1:
        return gains[0], cost[0]
    chosen = (cost + tie * gains).argmin(axis=0)
    return np.take_along_axis(gains, chosen[None], 0)[0], cost.min(axis=0)
