from functools import cached_property

import numpy as np

import cosim
from cosim_appliances.event_table import EventTable
from cosim_appliances.jobs import ApplianceParameters, JobSampler
from cosim_appliances.waiting import INSTANT, told_to_run, until


class Appliance(cosim.EventDevice):
    """An appliance that runs jobs of fixed phases: dishwasher, washer, dryer, oven, stove or TV.

    These are Pleiad's flexible and activity-based loads (4.1.1, 4.2.1), which differ in the width
    of their windows and in their price of discomfort. Without a controller, each job starts at
    its preferred time and never pauses. With one, it starts when told to, or else at the last
    moment that meets its deadline. Power is exact at any step.

    A job that the occupants would have started before the run is found under way. In a window
    that the run's end cuts, a controller must get as far by then as the occupants would have.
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
        self._phases = np.array([[each.power, each.duration, each.max_pause] for each in phases])
        self._duration = self._phases[:, 1].sum(axis=0)
        sampler = JobSampler(self.params, self.fleet, self._duration)
        self._jobs = EventTable(self.fleet, sampler.jobs, len(self.params.windows or []))
        self._hour = 0.0
        self._finished = np.zeros(self.size)
        self._started_as_if = np.full(self.size, np.inf)  # its start, plus its pauses so far
        self._paused_since = np.full(self.size, np.inf)

    def process(self, unit: cosim.Unit) -> cosim.Process:
        return self._jobs.follow(self.env, unit, self._job)

    def _job(
        self, unit: cosim.Unit, earliest: float, preferred: float, deadline: float
    ) -> cosim.Process:
        env, member = self.env, unit.index
        controlled = self.controlled[member]
        latest = deadline - self._duration[member]
        start = preferred
        if controlled and preferred >= 0:
            yield until(env, earliest)
            yield from told_to_run(env, unit, latest)
            start = env.now
            unit.charge(discomfort=self.params.discomfort_price[member] * abs(start - preferred))
        else:
            yield until(env, start)
        self._started_as_if[member] = hour = start
        for power, duration, max_pause in self._phases[:, :, member].tolist():
            if controlled and max_pause and hour >= -INSTANT:
                unit.draw(0.0)
                self._paused_since[member] = hour
                slack = latest - self._started_as_if[member]
                yield from told_to_run(env, unit, hour + min(max_pause, slack))
                self._paused_since[member] = np.inf
                self._started_as_if[member] += env.now - hour
                hour = env.now
            hour += duration
            unit.draw(power)
            yield until(env, hour)
        unit.draw(0.0)
        self._started_as_if[member] = np.inf
        self._finished[member] += 1

    def step(self, now: cosim.Step) -> cosim.Outputs:
        self._hour = (now.index + 1) * now.hours
        return super().step(now)

    @cached_property
    def _first_offer(self) -> cosim.Cycle:
        earliest, preferred, deadline = self._jobs.whole()
        return cosim.Cycle(
            phase_power=self._phases[:, 0],
            phase_hours=self._phases[:, 1],
            max_pause=self._phases[:, 2],
            announced=earliest - self.params.notice,
            earliest=earliest,
            preferred=preferred,
            deadline=deadline,
            discomfort_price=self.params.discomfort_price,
            job=np.zeros(self.size),
            progress=np.maximum(-preferred[0], 0.0),
            paused=np.zeros(self.size),
        )

    def offer(self) -> cosim.Cycle:
        if not self._hour:
            return self._first_offer
        progress = np.maximum(np.minimum(self._hour, self._paused_since) - self._started_as_if, 0.0)
        # The event of a job that ends with the step comes at the start of the next one.
        ended = progress > self._duration - INSTANT
        return self._first_offer.updated(
            job=self._finished + ended,
            progress=np.where(ended, 0.0, progress),
            paused=np.maximum(self._hour - self._paused_since, 0.0),
        )
