from collections.abc import Mapping
from dataclasses import replace

import numpy as np

import cosim
from cosim import HOUR, Array, Integers, quantity

_DEFAULT_RATE = 2 / 8766  # per hour: two a year
_LONGEST = 20  # mean durations; one outage in 500 million would last longer


class Event(cosim.Parameters):
    start: cosim.Instant
    """When the grid fails, such as 2024-01-15 17:30"""
    duration: float = quantity("h", ge=1 / HOUR, le=1e6, doc="How long it stays down")


class OutageParameters(cosim.Parameters):
    events: list[Event] = []  # noqa: RUF012
    """Outages at stated times"""
    rate: float | None = quantity(
        "1/h",
        None,
        ge=0,
        le=1,
        doc="How often random outages occur. Default: 2/year, or never if `events` is given",
    )
    mean_duration: float = quantity(
        "h", "2 h", gt=0, le=720, doc="The mean length of a random outage"
    )


class Outage(cosim.Source):
    """Failures of the grid, at stated times or at random, for all of its members at once.

    A random outage starts in any hour with the chance `rate` × 1 h, and lasts an exponentially
    distributed time. Outages that overlap merge. Devices then get only what their node's
    generation and stores can supply.
    """

    params: OutageParameters
    uniform = True
    serves_aggregators = True
    outputs = (cosim.Flow("grid_available", "", "The share of the step in which the grid is up"),)

    def setup(self) -> None:
        events, clock = self.params.events, self.clock
        stated = [(each.start, each.start + round(each.duration * HOUR)) for each in events]
        self._stated = np.array(stated, dtype=np.int64).reshape(-1, 2)
        rate = self.params.rate
        self._rate = (0.0 if events else _DEFAULT_RATE) if rate is None else rate
        # One random stream for the whole grid, whoever the members are.
        self._random = replace(self.fleet.random, member_keys=np.zeros(1, dtype=np.uint64))
        end = clock.start + clock.steps * clock.seconds
        if outside := sum(stop <= clock.start or start >= end for start, stop in stated):
            self.warn(f"the run misses {outside} of the {len(stated)} stated outages")

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        edges = self.clock.edges(start, stop)
        outages = np.concatenate([self._stated, self._random_outages(edges[0], edges[-1])])
        down = np.diff(seconds_covered(outages, edges))
        return {"grid_available": 1 - down[:, None] / self.clock.seconds}

    def _random_outages(self, begin: int, end: int) -> Integers:
        """The start and stop of each one that could reach in between the two instants."""
        mean = self.params.mean_duration
        hours = np.arange(begin // HOUR - int(_LONGEST * mean) - 2, end // HOUR + 1)
        hours = hours[self._random.uniform("happens", hours)[:, 0] < self._rate]
        starts = (hours + self._random.uniform("start", hours)[:, 0]) * HOUR
        lengths = np.minimum(-np.log(self._random.uniform("duration", hours)[:, 0]), _LONGEST)
        return np.column_stack([starts, starts + lengths * mean * HOUR]).astype(np.int64)


def seconds_covered(spans: Integers, instants: Integers) -> Integers:
    """For how long before each of `instants` one or more of the (start, stop) `spans` held."""
    if not len(spans):
        return np.zeros_like(instants)
    starts, stops = spans[np.argsort(spans[:, 0])].T
    stops = np.maximum.accumulate(stops)
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    lengths = stops - starts
    last = np.maximum(np.searchsorted(starts, instants, side="right") - 1, 0)
    covered: Integers = np.cumsum(lengths)[last] - np.clip(stops[last] - instants, 0, lengths[last])
    return covered
