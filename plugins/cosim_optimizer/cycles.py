"""Appliances' jobs, as a path through the choices that their setpoint leaves.

A junction is a moment at which "run" and "wait" differ. An arc leads from it to the next one, in a
later step. Phases and pauses need not fit the steps: each arc carries the exact energy of every
step that it spans.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array, Mask
from cosim.optimize import Expression, Formulation, Plan, Quantity, concatenate
from cosim_optimizer.announcements import INSTANT, announced_between, is_known
from cosim_optimizer.node_terms import import_price

MAX_ARCS = 200_000


class Job(NamedTuple):
    earliest: float
    preferred: float
    deadline: float


class Waiting(NamedTuple):
    """Ready for a `phase` of a `job`, which starts by itself at the hour `until`."""

    job: int
    phase: int
    until: float


class Junction(NamedTuple):
    """The `state` from `hour` on, which lies in `step`."""

    step: int
    state: Waiting
    hour: float


@dataclass
class Arc:
    """`ends` is None if the plan ends first, with `undone` kWh and `later` discomfort to come."""

    energy: dict[int, float]
    discomfort: float = 0.0
    ends: Junction | None = None
    undone: float = 0.0
    later: float = 0.0


class Walk:
    """Follows a member's appliance as `cosim.Cycle` describes it. Hours count from the plan's."""

    def __init__(self, plan: Plan, offer: cosim.Cycle) -> None:
        self._hours, self._end = plan.clock.hours, plan.steps * plan.clock.hours
        self._offer = offer
        self._power, self._length = offer.phase_power.tolist(), offer.phase_hours.tolist()
        self._pause = [0.0, *offer.max_pause.tolist()[1:]]
        self._hours_left = np.cumsum(offer.phase_hours[::-1])[::-1].tolist()
        self._energy_left = np.cumsum((offer.phase_hours * offer.phase_power)[::-1])[::-1].tolist()
        rows = np.arange(len(offer.earliest))
        known = is_known(plan, offer.announced) | ((rows == offer.job) & (offer.progress > 0))
        rows = rows[known & (rows >= offer.job) & (offer.earliest < plan.hour + self._end)]
        times = np.array([offer.earliest[rows], offer.preferred[rows], offer.deadline[rows]])
        self._jobs = [Job(*each) for each in (times.T - plan.hour).tolist()]

    def opening(self) -> Arc:
        """What happens before the first choice."""
        arc, offer = Arc({}), self._offer
        if not self._jobs:
            return arc
        if offer.progress <= INSTANT:
            return self._follow(arc, self._waiting(0, 0, 0.0), 0.0)
        ends = np.cumsum(offer.phase_hours)
        phase = min(int(np.searchsorted(ends, offer.progress - INSTANT)), len(ends) - 1)
        left = max(float(ends[phase] - offer.progress), 0.0)
        self._draw(arc, self._power[phase], 0.0, left)
        ready = left if left > INSTANT else -float(offer.paused)
        return self._follow(arc, self._after(0, phase, ready), left)

    def leaving(self, junction: Junction, run: bool) -> Arc:
        return self._follow(Arc({}), junction.state, junction.hour, junction.step, run)

    def _waiting(self, job: int, phase: int, ready: float) -> Waiting | None:
        if job == len(self._jobs):
            return None
        latest = self._jobs[job].deadline - self._hours_left[phase]
        until = min(latest, ready + self._pause[phase]) if phase else latest
        return Waiting(job, phase, round(until, 10))

    def _after(self, job: int, phase: int, ready: float) -> Waiting | None:
        if phase + 1 < len(self._power):
            return self._waiting(job, phase + 1, ready)
        return self._waiting(job + 1, 0, ready)

    def _follow(
        self, arc: Arc, state: Waiting | None, hour: float, chosen: int = -1, run: bool = False
    ) -> Arc:
        """Go on from `hour` to the next junction. The setpoint of the step `chosen` is `run`."""
        while state is not None:
            job = self._jobs[state.job]
            if not state.phase:
                hour = max(hour, job.earliest)
            if hour > self._end - INSTANT:
                return self._cut_off(arc, state)
            step = int((hour + INSTANT) / self._hours)
            if state.until > hour + INSTANT and not (step == chosen and run):
                if step != chosen:
                    arc.ends = Junction(step, state, round(hour, 10))
                    return arc
                hour = min(state.until, (step + 1) * self._hours)
                continue
            if not state.phase:
                arc.discomfort += self._offer.discomfort_price * abs(hour - job.preferred)
            end = hour + self._length[state.phase]
            self._draw(arc, self._power[state.phase], hour, end)
            state, hour = self._after(state.job, state.phase, end), end
        return arc

    def _cut_off(self, arc: Arc, state: Waiting) -> Arc:
        """Work that is put off beyond the plan still has to be done."""
        arc.undone += self._energy_left[state.phase]
        arc.undone += self._energy_left[0] * (len(self._jobs) - state.job - 1)
        if not state.phase:
            late = max(self._end - self._jobs[state.job].preferred, 0.0)
            arc.later = self._offer.discomfort_price * late
        return arc

    def _draw(self, arc: Arc, power: float, start: float, end: float) -> None:
        hours = self._hours
        arc.undone += power * max(end - max(start, self._end), 0.0)
        last = math.ceil((min(end, self._end) - INSTANT) / hours)
        for step in range(int((start + INSTANT) / hours), last):
            overlap = min(end, (step + 1) * hours) - max(start, step * hours)
            arc.energy[step] = arc.energy.get(step, 0.0) + power * overlap


class CycleFormulation(Formulation):
    """The choices are the same in every scenario."""

    def check(self, plan: Plan, offer: cosim.Cycle) -> None:
        duration = offer.phase_hours.sum()
        for row in np.flatnonzero(offer.deadline < offer.earliest + duration - 1e-6)[:1]:
            opens = plan.clock.start + offer.earliest[row] * cosim.HOUR
            raise cosim.InputError(
                f"{plan.label} cannot meet its deadline: its cycle takes {duration:.4g} h, and the "
                f"window that opens at {cosim.local_time(opens, plan.clock.zone):%F %H:%M} "
                f"lasts {offer.deadline[row] - offer.earliest[row]:.4g} h",
                "Widen the window, or shorten the cycle.",
                key="controls",
            )

    def needs_replan(self, offer: cosim.Cycle, since: float, until: float) -> Mask:
        return announced_between(offer.announced, since, until)

    def fallback(self, offer: cosim.Cycle, clock: cosim.Clock, now: cosim.Step) -> Array:
        """Run from the step of the preferred time on."""
        is_next = np.arange(len(offer.preferred))[:, None] == offer.job
        is_due = is_next & (offer.preferred < (now.index + 1) * now.hours - INSTANT)
        return np.asarray(is_due.any(axis=0) | (offer.progress > 0), dtype=float)

    def formulate(self, plan: Plan, offer: cosim.Cycle) -> Expression:
        arcs, places = _graph(plan, Walk(plan, offer))
        # The opening is always taken. Waiting is what is left of a junction, and needs no binary.
        model, count = plan.model, len(places)
        taken = [model.variable(f"{plan.label}: so far", "", 1, lower=1, upper=1)]
        if count:
            taken.append(model.binary(f"{plan.label}: runs", count))
            taken.append(model.variable(f"{plan.label}: waits", "", count, lower=0, upper=1))
        path = concatenate(taken)
        if count:
            leaving = [(place % count, place + 1, 1.0) for place in range(2 * count)]
            arriving = [(places[a.ends], place, -1.0) for place, a in enumerate(arcs) if a.ends]
            plan.require(
                "each job runs its phases in order, by its deadline",
                _sums(path, leaving + arriving, count) == 0,
            )
        hours = plan.clock.hours
        draws = [
            (step, place, energy / hours)
            for place, arc in enumerate(arcs)
            for step, energy in arc.energy.items()
        ]
        active = np.bincount([step for step, _, _ in draws], minlength=plan.steps) > 0
        plan.consume(
            _sums(path, draws, plan.steps) * Quantity(1.0, "kW"),
            np.where(active, min(offer.phase_power.min(), 0.0), 0.0),
            np.where(active, max(offer.phase_power.max(), 0.0), 0.0),
        )
        price = max(import_price(plan)[:, -1].mean(), 0.0)
        plan.add_discomfort(path[None] * Quantity([arc.discomfort for arc in arcs], "money"))
        plan.avoid(path[None] * Quantity([arc.undone * price + arc.later for arc in arcs], "money"))
        runs = [(junction.step, place + 1, 1.0) for junction, place in places.items()]
        return _sums(path, runs, plan.steps)


def _graph(plan: Plan, walk: Walk) -> tuple[list[Arc], dict[Junction, int]]:
    """The arcs (the opening, those that run, those that wait), and each junction's place."""
    opening, runs, waits = walk.opening(), [], []
    junctions = [opening.ends] if opening.ends else []
    places = dict.fromkeys(junctions, 0)
    for junction in junctions:  # it grows on the way
        runs.append(walk.leaving(junction, run=True))
        waits.append(walk.leaving(junction, run=False))
        for end in (runs[-1].ends, waits[-1].ends):
            if end and end not in places:
                places[end] = len(junctions)
                junctions.append(end)
        if 2 * len(junctions) > MAX_ARCS:
            raise cosim.RunError(
                f"{plan.label} has more than {MAX_ARCS:,} choices in one plan. "
                "Shorten the horizon or the pauses, or lengthen the step."
            )
    return [opening, *runs, *waits], places


def _sums(path: Expression, entries: list[tuple[int, int, float]], count: int) -> Expression:
    """`count` weighted sums over `path`, from entries of (sum, place in the path, weight)."""
    table = np.array(entries).reshape(-1, 3)
    table = table[np.argsort(table[:, 0], kind="stable")]
    rows = table[:, 0].astype(int)
    slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
    weights = np.zeros((count, slots.max(initial=0) + 1))
    places = np.zeros(weights.shape, dtype=int)
    places[rows, slots], weights[rows, slots] = table[:, 1], table[:, 2]
    return (path[places] * weights).sum(axis=1)
