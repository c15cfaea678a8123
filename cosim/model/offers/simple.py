"""The offers of appliances, of generation that can be cut, and of generators."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cosim.model.arrays import Array
from cosim.model.least_output import at_least, must_go_on
from cosim.model.offers.base import Feature, Offer, Values


@dataclass(frozen=True, kw_only=True)
class Cycle(Offer):
    """The offer of an appliance, such as a dishwasher, whose jobs each run the same phases.

    A setpoint of 0.5 or more means "run", and a lower one "wait". A waiting job starts at the first
    moment from `earliest` on at which the setpoint says run: the start of a step, or `earliest`
    itself. Before a phase that allows a pause, the job waits while the setpoint says wait. It goes
    on by itself when the pause or the deadline allows no more. A job that gets no power waits where
    it is, and may then end late.

    The arrays of phases have the shape (phases, members). The times of jobs have the shape (jobs,
    members), are in hours since the start of the run, and are padded with infinity. One member's
    jobs are in order, and their windows do not overlap.

    Attributes:
        phase_power: The kW that each phase draws.
        phase_hours: The length of each phase in h.
        max_pause: The longest pause before each phase, in h.
        announced: The time from which a controller without foresight knows of each job.
        earliest: The time from which each job may start.
        preferred: The time at which the occupants would like each job to start.
        deadline: The time by which each job must end.
        discomfort_price: Money for each hour between a job's start and `preferred`, which is
            counted when the job starts.
        job: The row of the first unfinished job.
        progress: The hours of that job that have run.
        paused: The hours that its present pause has lasted.
    """

    phase_power: Array
    phase_hours: Array
    max_pause: Array
    announced: Array
    earliest: Array
    preferred: Array
    deadline: Array
    discomfort_price: Values
    job: Values
    progress: Values
    paused: Values

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return 0 for "wait" and 1 for "run", by member."""
        return np.zeros_like(self.progress), np.ones_like(self.progress)

    def features(self, hour: float) -> dict[str, Feature]:
        """Return the features of the first unfinished job.

        Args:
            hour: The present time, in hours since the start of the run.

        Returns:
            `open`, which is 1 if the job is announced and may start; `hours_to_deadline`, which is
            at most 48, and is 48 unless the job is open; and `progress`, the share that has run.
        """
        rows = np.arange(len(self.earliest))[:, None]
        is_open = (rows == self.job) & (np.maximum(self.earliest, self.announced) <= hour)
        left = np.min(self.deadline - hour, axis=0, where=is_open, initial=48.0)
        return {
            "open": Feature(np.any(is_open, axis=0).astype(float), 0.0, 1.0),
            "hours_to_deadline": Feature(left, 0.0, 48.0),
            "progress": Feature(self.progress / self.phase_hours.sum(axis=0), 0.0, 1.0),
        }


@dataclass(frozen=True, kw_only=True)
class Curtailable(Offer):
    """The offer of generation that can be cut. The setpoint is the share to cut, from 0 to 1.

    Every `Source` of generation has this offer.

    Attributes:
        profile: The name of the controller's input that has the kW before the cut, which are
            negative.
        cut: The share that was cut in the last step.
    """

    profile: str
    cut: Values

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return 0 for no cut and 1 for a full cut, by member."""
        return np.zeros_like(self.cut), np.ones_like(self.cut)


@dataclass(frozen=True, kw_only=True)
class Dispatchable(Offer):
    """The offer of a generator that runs on demand. The setpoint is the kW to generate.

    Attributes:
        max_power: The greatest output in kW.
        price: The money that each kWh generated costs.
        min_power: The least kW of a step in which it runs. A lower setpoint is raised to it.
        min_run: The hours for which it then goes on at that output or more, whatever the setpoint.
        running: The hours for which it has been running.
    """

    max_power: Values
    price: Values
    min_power: Values = 0.0
    min_run: Values = 0.0
    running: Values = 0.0

    def output_for(self, setpoint: Array) -> Array:
        """Return the power that the generator gives at a setpoint, if its node can take it.

        Args:
            setpoint: The kW asked for, by member.

        Returns:
            kW by member, as a positive number, within `max_power`, `min_power` and `min_run`.
        """
        output: Array = np.minimum(np.maximum(setpoint, 0.0), self.max_power)
        if np.count_nonzero(self.min_power):
            output = at_least(output, self.min_power, must_go_on(self.running, self.min_run))
        return output

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return 0 and `max_power`, in kW by member."""
        return np.zeros_like(self.max_power), self.max_power
