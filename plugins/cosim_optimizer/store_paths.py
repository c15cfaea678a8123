"""The cheapest path of a store's energy through known steps, by exact dynamic programming.

`steps` are the cost of each step by what the store gains, and `final` that of the energy at the
end, whose first and last corner bound it throughout. The share `kept` of it lasts a step.
"""

import time

import numpy as np

from cosim import Array
from cosim_optimizer.step_costs import Corners

_TINY = 1e-9
_MOST_CORNERS = 20_000


def convex_paths(steps: Corners, final: Corners, start: Array, kept: Array) -> Array:
    """The gains by step and member, if every slope rises with the energy.

    At a worth of a kWh, each step takes all pieces that are cheaper than that. Going backwards,
    this gives the level that the store should have at that worth. A piece is then taken up to the
    level that belongs to its own slope.
    """
    lengths, count = np.diff(steps.energy, axis=0), steps.energy.shape[1]
    decay = kept ** np.arange(count + 1)[:, None]
    slopes = _rising(steps) * decay[1:]  # for a kWh held from the start
    worth = slopes.transpose(1, 0, 2)  # by step, piece and member
    low, high = final.energy[0], final.energy[-1]
    is_cheaper = _rising(final)[:, None, None] * decay[-1] < -worth
    level = low + (np.diff(final.energy, axis=0)[:, None, None] * is_cheaper).sum(axis=0)
    for step in range(count - 1, 0, -1):
        is_cheaper = slopes[:, step, None, None] < worth[:step]
        taken = (lengths[:, step, None, None] * is_cheaper).sum(axis=0) + steps.energy[0, step]
        np.minimum(np.maximum((level[:step] - taken) / kept, low), high, out=level[:step])
    level -= steps.energy[:-1].transpose(1, 0, 2)
    gains: Array = steps.energy[0].copy()
    energy = start
    for step in range(count):
        energy = energy * kept
        gains[step] += np.minimum(np.maximum(level[step] - energy, 0), lengths[:, step]).sum(axis=0)
        energy = energy + gains[step]
    return gains


def _rising(corners: Corners) -> Array:
    has_length = np.diff(corners.energy, axis=0) > 1e-12
    return np.maximum.accumulate(np.where(has_length, corners.slopes(), -1e30), axis=0)


def greatest_fall(steps: Corners) -> Array:
    """By member, how far any slope lies below an earlier one of its step. 0 if all are convex."""
    has_length = np.diff(steps.energy, axis=0) > 1e-12
    return np.asarray(((_rising(steps) - steps.slopes()) * has_length).max(axis=(0, 1)))


def any_path(
    steps: Corners, final: Corners, start: float, kept: float, deadline: float
) -> Array | None:
    """One member's gains by step, whatever the slopes. None if that would take too long."""
    each_step = [_distinct(*each) for each in zip(steps.energy.T, steps.cost.T, strict=True)]
    values = [_distinct(*final)]
    for step in each_step[:0:-1]:
        values.append(_a_step_earlier(values[-1], step, kept))
        if len(values[-1].energy) > _MOST_CORNERS or time.monotonic() > deadline:
            return None
    gains = []
    for step, value in zip(each_step, values[::-1], strict=True):
        left = start * kept
        options = np.clip(np.append(step.energy, value.energy - left), *step.energy[[0, -1]])
        options = np.clip(options, *value.energy[[0, -1]] - left)
        costs = np.interp(options, *step) + np.interp(left + options, *value)
        gains.append(options[(costs + _TINY * np.abs(options)).argmin()])
        start = left + gains[-1]
    return np.array(gains)


def _distinct(energy: Array, cost: Array) -> Corners:
    """Without corners that repeat the one before, or at which the slope stays."""
    is_new = np.append(True, np.diff(energy) > _TINY)
    energy, cost = energy[is_new], cost[is_new]
    bends = np.ones(len(energy), dtype=bool)
    bends[1:-1] = np.abs(np.diff(np.diff(cost) / np.diff(energy))) > 100 * _TINY
    return Corners(energy[bends], cost[bends])


def _a_step_earlier(value: Corners, step: Corners, kept: float) -> Corners:
    """The least cost of this step and all later ones, by the energy before it.

    The best gain ends at a corner of the step or at one of the `value`. Between two energies from
    which corners meet, each of those choices is a line, and the answer is the lowest.
    """
    (ends, costs), gains = value, step.energy[:, None]
    if len(ends) == 1:
        return Corners(ends, costs + np.interp(ends * (1 - kept), *step))
    low, high = ends[[0, -1]] * kept
    cuts = np.unique(np.clip(np.append(ends - gains, [low, high]), low, high))
    cuts = cuts[np.append(True, np.diff(cuts) > _TINY)]
    middle, sides = (cuts[:-1] + cuts[1:]) / 2, np.array([cuts[:-1], cuts[1:]])[:, None]
    is_outside = (middle + gains < ends[0]) | (middle + gains > ends[-1])
    lines = [np.interp(sides + gains, ends, costs) + step.cost[:, None] + 1e9 * is_outside]
    reached = np.searchsorted(ends, middle + gains)
    for piece, slope in enumerate(step.slopes()):
        spans = reached[piece : piece + 2]
        least = np.minimum.reduceat(np.append(costs + slope * ends, 0.0), spans.T.ravel())[::2]
        least = np.where(spans[0] < spans[1], least, 1e9)
        lines.append(least + step.cost[piece] - slope * (sides + step.energy[piece]))
    left, right = np.concatenate(lines, axis=1)
    energy, cost = _lowest(cuts, left, right)
    return _distinct(energy / kept, cost)


def _lowest(cuts: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """The corners of the lowest of some lines, given by their values at each interval's ends."""
    found = [(cuts, np.append(left.min(axis=0), right[:, -1].min()))]
    starts, stops = cuts[:-1], cuts[1:]
    for _ in left:
        first, last, places = left.argmin(axis=0), right.argmin(axis=0), np.arange(len(starts))
        behind = left[last, places] - left[first, places]
        ahead = right[first, places] - right[last, places]
        if not (cross := np.minimum(behind, ahead) > 1e-12).any():
            break
        share = behind[cross] / (behind + ahead)[cross]
        at = starts[cross] + share * (stops - starts)[cross]
        there = left[:, cross] + share * (right - left)[:, cross]
        found.append((at, there.min(axis=0)))
        starts, stops = np.append(starts[cross], at), np.append(at, stops[cross])
        left, right = np.hstack([left[:, cross], there]), np.hstack([there, right[:, cross]])
    energy, cost = np.concatenate(found, axis=1)
    order = np.argsort(energy)
    return energy[order], cost[order]
