"""Hot-water draws as a Poisson process (RECSim, Eq. 5), after Jordan and Vajen's DHWcalc."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, Integers

# Short draws, medium draws, baths and showers.
_FLOW = np.array([1.0, 6.0, 14.0, 8.0])  # L/min
_FLOW_SPREAD = np.array([2.0, 2.0, 0.2, 0.4])  # L/min
_MINUTES = np.array([1.0, 1.0, 10.0, 5.0])
_VOLUME_SHARE = np.array([0.14, 0.36, 0.10, 0.40])
_PER_LITRE = _VOLUME_SHARE / (_FLOW * _MINUTES)
LONGEST = 60 * _MINUTES.max()

# From midnight (ANSI/RESNET/ICC 301).
_HOURLY = np.array([
    12, 6, 4, 5, 10, 34, 78, 86, 80, 67, 56, 47, 40, 35, 33, 31, 38, 51, 60, 60, 55, 48, 38, 26,
])  # fmt: skip
_WEEKEND = 1.2
_SEASON_SWING, _SEASON_PEAK = 0.1, 45

_FLOW_LEVELS = 256
_ROUND = 16  # draws per member at a time


def day_factor(day: int, southern: cosim.Mask) -> Array:
    """p_week × p_season of Eq. 5 on a `day` since 1970. Its mean over the years is 1."""
    today = date(1970, 1, 1) + timedelta(day)
    week = (_WEEKEND if today.weekday() >= 5 else 1.0) * 7 / (5 + 2 * _WEEKEND)
    swing = _SEASON_SWING * np.cos(2 * np.pi * (today.timetuple().tm_yday - _SEASON_PEAK) / 365)
    factor: Array = week * (1 + np.where(southern, -swing, swing))
    return factor


@dataclass(frozen=True)
class Draws:
    """Each draw's member, its start in seconds since 1970, its seconds, and its litres a second."""

    member: Integers
    start: Array
    seconds: Array
    flow: Array

    def add_to(self, litres: Array, clock: cosim.Clock, first_step: int) -> None:
        """Add what flows to `litres`, which is by step from `first_step` and by member."""
        begin, end = clock.edges(first_step, first_step + len(litres))[[0, -1]]
        near = np.flatnonzero((self.start < end) & (self.start > begin - LONGEST))
        start = self.start[near] - clock.start
        row = np.floor(start / clock.seconds).astype(np.int64)
        room = (row + 1) * clock.seconds - start
        cell = (row - first_step) * litres.shape[1] + self.member[near]
        left, flow = self.seconds[near], self.flow[near]
        while len(cell):
            inside = (cell >= 0) & (cell < litres.size)
            volume = flow * np.minimum(left, room)
            np.add.at(litres.reshape(-1), cell[inside], volume[inside])
            left = left - room
            going = np.flatnonzero(left > 0)
            cell, left, flow = cell[going] + litres.shape[1], left[going], flow[going]
            room = np.asarray(clock.seconds)


def draws_of_day(fleet: cosim.Fleet, day: int, litres: Array) -> Draws:
    """The draws that start on a local `day` since 1970, for members who expect `litres`."""
    member, position, mark = _arrivals(fleet, day, litres * _PER_LITRE.sum())
    hours = fleet.clock.instants(day * DAY + HOUR * np.arange(25))
    start = np.interp(position, np.append(0, np.cumsum(_HOURLY)) / _HOURLY.sum(), hours)
    kind = sum(mark > bound for bound in np.cumsum(_PER_LITRE)[:-1] / _PER_LITRE.sum())
    # The leading digits of a mark choose the kind, and later ones the flow.
    level = (mark * 2.0**40).astype(np.int64) & (_FLOW_LEVELS - 1)
    flow = _flow_quantiles().take(kind * _FLOW_LEVELS + level)
    return Draws(member, start, (60 * _MINUTES).take(kind), flow)


def _flow_quantiles() -> Array:
    """Gaussian flows in L/s by kind. Both tails are cut alike, which keeps the mean."""
    from scipy.special import ndtri

    normal = ndtri((np.arange(_FLOW_LEVELS) + 0.5) / _FLOW_LEVELS)
    mean = _FLOW[:, None]
    flows: Array = np.clip(mean + _FLOW_SPREAD[:, None] * normal, 0.0, 2 * mean) / 60
    return flows


def _arrivals(fleet: cosim.Fleet, day: int, expected: Array) -> tuple[Integers, Array, Array]:
    """Events of a Poisson process from 0 to 1: the member, the position and a uniform mark."""
    found = [(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))]
    members = np.flatnonzero(expected > 0)
    reached = np.zeros(len(members))
    counters = day * 2**20 + np.arange(_ROUND)
    while len(members):
        random = replace(fleet.random, member_keys=fleet.random.member_keys[members])
        gaps = np.log(random.uniform("draw times", counters)) / -expected[members]
        gaps[0] += reached
        positions = gaps.cumsum(axis=0)
        within = positions < 1
        marks = random.uniform("draw kinds", counters)
        found.append(
            (np.broadcast_to(members, within.shape)[within], positions[within], marks[within])
        )
        members, reached = members[within[-1]], positions[-1, within[-1]]
        counters = counters + _ROUND
    member, position, mark = map(np.concatenate, zip(*found, strict=True))
    return member, position, mark
