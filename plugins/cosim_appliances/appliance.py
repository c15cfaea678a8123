import math

import numpy as np

import cosim
from cosim_appliances.event_table import INSTANT, EventTable
from cosim_appliances.jobs import ApplianceParameters, JobSampler


class Appliance(cosim.Device):
    """An appliance that runs jobs of fixed phases: dishwasher, washer, dryer, oven, stove or TV.

    These are Pleiad's flexible and activity-based loads (4.1.1, 4.2.1), which differ in the width
    of their windows and in their price of discomfort. Without a controller, each job starts at
    its preferred time and never pauses. With one, it starts when told to, or else at the last
    moment that meets its deadline. Power is exact at any step. A job that loses power waits, and
    goes on when power is back.

    A job that the occupants would have started before the run is found under way. If the run ends
    within a window, a controller must have got the job as far by then as the occupants would have.
    """

    params: ApplianceParameters
    example = "dishes: {model: appliance, kind: dishwasher, probability: 100 %}"
    outputs = (cosim.DISCOMFORT,)

    def setup(self) -> None:
        phases = self.params.phases or []
        if phases[0].max_pause.any():
            raise cosim.InputError(
                "there is no pause before the first phase",
                "Remove it: the window says how late a job may start.",
                key=("phases", 0, "max_pause"),
            )
        power, hours, max_pause = np.array(
            [[each.power, each.duration, each.max_pause] for each in phases]
        ).swapaxes(0, 1)
        sampler = JobSampler(self.params, self.fleet, hours.sum(axis=0))
        self._jobs = EventTable(self.fleet, sampler.jobs, len(self.params.windows or []))
        times = self._times()
        self._cycle = cosim.Cycle(
            phase_power=power,
            phase_hours=hours,
            max_pause=max_pause,
            discomfort_price=self.params.discomfort_price,
            job=np.zeros(self.size),
            progress=np.maximum(-times["preferred"][0], 0.0),
            paused=np.zeros(self.size),
            **times,
        )
        self._idle_until = self._hour = 0.0
        self._is_idle = False
        self._wanted: cosim.CycleStep | None = None

    def start(self) -> None:
        if self.controlled.any():
            self._jobs.extend_to_the_end()
            self._cycle = self._cycle.updated(**self._times())

    def _times(self) -> dict[str, cosim.Array]:
        earliest, preferred, deadline = self._jobs.rows
        return {
            "announced": earliest - self.params.notice,
            "earliest": earliest,
            "preferred": preferred,
            "deadline": deadline,
        }

    def offer(self) -> cosim.Cycle:
        return self._cycle

    def wanted(self, now: cosim.Step) -> cosim.Outputs:
        self._wanted = self._work_out(now)
        return {"power": 0.0 if self._wanted is None else self._wanted.power}

    def _work_out(self, now: cosim.Step) -> cosim.CycleStep | None:
        """None if no job can run in the step."""
        hour, end = now.index * now.hours, (now.index + 1) * now.hours
        if end > self._jobs.known_until:
            self._jobs.extend(end, self._cycle.job)
            self._cycle = self._cycle.updated(job=np.zeros(self.size), **self._times())
        elif end < self._idle_until + INSTANT:
            return None
        setpoint = np.where(self.controlled, now.setpoint, np.nan)
        return cosim.CycleStep(self._cycle, setpoint, hour, now.hours, now.grant)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        step = (self._wanted if now.grant is None else None) or self._work_out(now)
        self._wanted, self._hour = None, (now.index + 1) * now.hours
        self._is_idle = step is None
        if step is None:
            return {"power": 0.0, "discomfort": 0.0}
        self._cycle = cycle = step.after
        self._idle_until = 0.0
        if not cycle.progress.any():
            job = cycle.job.astype(np.int64), np.arange(self.size)
            opens = np.where(self.controlled, cycle.earliest[job], cycle.preferred[job])
            self._idle_until = float(opens.min())
        is_last = now.index == self.clock.steps - 1
        discomfort = step.discomfort + self._never_started() if is_last else step.discomfort
        return {"power": step.power, "discomfort": discomfort}

    def _never_started(self) -> cosim.Array:
        """The discomfort so far of the jobs that are overdue for want of power."""
        cycle, end = self._cycle, self._hour
        latest = cycle.deadline - cycle.phase_hours.sum(axis=0)
        is_waiting = np.arange(len(latest))[:, None] >= cycle.job + (cycle.progress > 0)
        is_due = np.where(self.controlled, latest, cycle.preferred) < end - INSTANT
        late: cosim.Array = np.sum(end - cycle.preferred, axis=0, where=is_waiting & is_due)
        return late * self.params.discomfort_price

    def quiet_steps(self, most: int) -> int:
        wait = min(self._idle_until, self._jobs.known_until) + INSTANT / 2 - self._hour
        return max(math.floor(min(wait / self.clock.hours, most)), 0) if self._is_idle else 0
