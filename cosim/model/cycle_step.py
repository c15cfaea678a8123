"""One step of the jobs that a `Cycle` describes, exact at any length of step."""

from __future__ import annotations

import numpy as np

from cosim.model.arrays import Array, Integers
from cosim.model.offers import Cycle

_INSTANT = 1e-9  # hours: two times this close are one


class CycleStep:
    """One step of a fleet of appliances that offer a `Cycle`. The offer is not changed.

    Args:
        offer: The appliances at the start of the step, with an array for each field.
        setpoint: By member, 0.5 or more to run. With NaN, a job starts at its preferred time and
            never pauses, as without a controller.
        hour: The start of the step, in hours since the start of the run.
        hours: The length of the step.
        grant: By member, the mean kW that it may take, or NaN for any. Once that energy is used,
            the job waits for the next step, and each hour of waiting costs `discomfort_price`.

    Attributes:
        power: The mean kW drawn, by member.
        discomfort: The step's discomfort in money, by member.
        after: The offer at the end of the step.
    """

    def __init__(
        self, offer: Cycle, setpoint: Array, hour: float, hours: float, grant: Array | None = None
    ) -> None:
        size = len(offer.job)
        self._offer, self._setpoint, self._end = offer, setpoint, hour + hours
        self._ends = np.cumsum(offer.phase_hours, axis=0)
        self._job = offer.job.astype(np.int64)
        self._progress, self._paused = offer.progress.copy(), offer.paused.copy()
        self._budget = None if grant is None else np.where(np.isnan(grant), np.inf, grant * hours)
        self._energy, self.discomfort = np.zeros((2, size))
        members, now = np.arange(size), np.full(size, hour)
        while len(members):
            rows = np.minimum(self._job[members], len(offer.earliest) - 1)
            is_open = (rows == self._job[members]) & (
                offer.earliest[rows, members] < self._end - _INSTANT
            )
            if not is_open.any():
                break
            members, now = self._run_a_phase(members[is_open], rows[is_open], now[is_open])
        self.power: Array = self._energy / hours
        self.after = offer.updated(
            job=self._job.astype(float), progress=self._progress, paused=self._paused
        )

    def _run_a_phase(self, members: Integers, rows: Integers, now: Array) -> tuple[Integers, Array]:
        """Returns the members that finish their phase within the step, and when they do."""
        offer, end, progress = self._offer, self._end, self._progress[members]
        ends, preferred = self._ends[:, members], offer.preferred[rows, members]
        phase = np.minimum((ends <= progress + _INSTANT).sum(axis=0), len(ends) - 1)
        left = self._ends[phase, members] - progress
        is_new = left > offer.phase_hours[phase, members] - _INSTANT
        is_first, setpoint = is_new & (phase == 0), self._setpoint[members]
        opens = np.where(np.isnan(setpoint), preferred, offer.earliest[rows, members])
        begin = np.where(is_first, np.maximum(now, opens), now)
        if (waits := is_new & (setpoint < 0.5)).any():
            latest = offer.deadline[rows, members] - (ends[-1] - progress)
            rested = now + offer.max_pause[phase, members] - self._paused[members]
            until = np.where(is_first, latest, np.minimum(latest, rested))
            begin = np.where(waits, np.maximum(begin, until), begin)
        power, price = offer.phase_power[phase, members], offer.discomfort_price[members]
        ran = np.where(begin < end - _INSTANT, np.minimum(left, end - begin), 0.0)
        if self._budget is not None:
            spare = np.maximum(self._budget[members] - self._energy[members], 0.0)
            is_held = ran * power > spare + _INSTANT
            ran = np.divide(spare * (spare > 1e-7), power, out=ran, where=is_held)
            # One that has not started pays when it does, for its distance from the preferred time.
            self.discomfort[members] += (
                price * (end - begin - ran) * (is_held & (progress + ran > 0))
            )
        self.discomfort[members] += price * np.abs(begin - preferred) * (is_first & (ran > 0))
        self._energy[members] += power * ran
        is_pausing = is_new & ~is_first & (ran == 0)
        self._paused[members] = (self._paused[members] + end - now) * is_pausing
        progress, now = progress + ran, begin + ran
        is_over = progress > ends[-1] - _INSTANT
        self._progress[members] = progress * ~is_over
        self._job[members] += is_over
        goes_on = (ran > left - _INSTANT) & (now < end - _INSTANT)
        return members[goes_on], now[goes_on]
