"""An appliance's parameters, and the jobs that its occupants give it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic

import cosim
from cosim import DAY, HOUR, Array, per_member
from cosim_appliances import library
from cosim_appliances.event_table import INSTANT
from cosim_appliances.weekly import (
    Stretch,
    in_order,
    refuse_overlaps,
    run_hours,
    time_text,
    uniform_between,
)


class Phase(cosim.Parameters):
    power: Array = per_member(
        "kW", ge=0, doc="The power that the appliance draws throughout the phase"
    )
    duration: Array = per_member("h", ge=1 / HOUR, doc="How long the phase lasts")
    max_pause: Array = per_member(
        "h", "0 min", ge=0, doc="How long a controller may pause the job before this phase"
    )


class Window(Stretch):
    preferred: cosim.TimeOfDay | None = None
    """When the occupants would start the job. Default: `from`"""

    @property
    def delay(self) -> int:
        """Seconds from its opening to the preferred start."""
        return 0 if self.preferred is None else (self.preferred - self.start) % DAY


class ApplianceParameters(cosim.Parameters):
    kind: Literal["dishwasher", "washer", "dryer", "oven", "stove", "tv"] | None = None
    """A preset for the other keys. If you give `windows`, its `probability` and `spread` are not
    used"""
    phases: Annotated[list[Phase], pydantic.Field(min_length=1, max_length=100)] | None = None
    """The phases of one job, in order. Required unless `kind` is given"""
    windows: Annotated[list[Window], pydantic.Field(min_length=1, max_length=100)] | None = None
    """The times within which a job may run, with one job in each. Required unless `kind` is
    given"""
    probability: Array = per_member(
        "", "100 %", ge=0, le=1, doc="The chance that there is a job in a window"
    )
    spread: Array = per_member(
        "h",
        "0 min",
        ge=0,
        doc="The most by which the preferred start varies at random, earlier or later",
    )
    discomfort_price: Array = per_member(
        "money/h",
        0,
        ge=0,
        doc="The discomfort of each hour between a job's start and its preferred start",
    )
    notice: Array = per_member(
        "h",
        "0 h",
        ge=0,
        doc="How long before `from` a controller without foresight learns of a job",
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        preset = library.preset_for(data, library.APPLIANCES)
        if preset and "windows" in data:
            del preset["probability"], preset["spread"]
        return preset | dict(data)

    @pydantic.model_validator(mode="after")
    def _is_complete(self) -> Self:
        for key in ("phases", "windows"):
            if getattr(self, key) is None:
                kinds = ", ".join(library.APPLIANCES)
                raise cosim.InputError("is missing", f"Add it, or a 'kind': {kinds}.", key=key)
        return self


class JobSampler:
    """The jobs of a fleet of appliances."""

    def __init__(self, params: ApplianceParameters, fleet: cosim.Fleet, duration: Array) -> None:
        self._params = params
        self._windows = params.windows or []
        self._fleet = fleet
        self._duration = duration
        refuse_overlaps(self._windows, "windows")
        for position, window in enumerate(self._windows):
            self._refuse_misfit(window, position)

    def _refuse_misfit(self, window: Window, position: int) -> None:
        longest, length = self._duration.max(), window.seconds / HOUR
        cycle = f"the {longest:.4g} h cycle of '{self._fleet.name}'"
        if np.ptp(self._duration):
            cycle += f" at member '{self._fleet.members[self._duration.argmax()]}'"
        if longest > length + INSTANT:
            raise cosim.InputError(
                f"{cycle} does not fit in the {length:.4g} h window {window}",
                "Widen the window, or shorten the phases.",
                key=("windows", position),
            )
        if window.delay / HOUR + longest > length + INSTANT:
            latest = (window.end - round(longest * HOUR)) % DAY
            raise cosim.InputError(
                f"from {time_text(window.preferred or 0)}, {cycle} overruns the window {window}",
                f"Prefer a time from {time_text(window.start)} to {time_text(latest)}.",
                key=("windows", position, "preferred"),
            )

    def jobs(self, days: cosim.Integers) -> Array:
        """The jobs of the windows that open on `days`, as far as they concern the run.

        The axes are (earliest start, preferred start, deadline), job and member.
        """
        clock = self._fleet.clock
        end = clock.steps * clock.seconds / HOUR
        times = np.concatenate([self._jobs_in(each, days) for each in self._windows], axis=1)
        earliest, preferred, deadline = times
        preferred_end = preferred + self._duration
        wanted = (preferred_end > INSTANT) & (earliest < end - INSTANT)
        earliest = np.maximum(earliest, np.minimum(preferred, 0.0))
        # No controller may push work out of the run that the occupants would have done in it.
        deadline = np.minimum(deadline, np.maximum(preferred_end, end))
        return in_order(np.stack([earliest, preferred, deadline]), wanted)

    def _jobs_in(self, window: Window, days: cosim.Integers) -> Array:
        params, clock, random = self._params, self._fleet.clock, self._fleet.random
        opens, usual, closes = (
            run_hours(clock, days, window.start + offset)[:, None]
            for offset in (0, window.delay, window.seconds)
        )
        closes = np.maximum(closes, opens + self._duration)  # the clock may skip an hour
        latest = np.maximum(closes - self._duration, opens)
        preferred = uniform_between(
            random.uniform(f"time {window.start}", days),
            np.clip(usual - params.spread, opens, latest),
            np.clip(usual + params.spread, opens, latest),
        )
        used = random.uniform(f"use {window.start}", days) < params.probability
        times = np.stack(np.broadcast_arrays(opens, preferred, closes))
        return np.where(used & window.begins_on(days)[:, None], times, np.inf)
