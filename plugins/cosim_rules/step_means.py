from functools import partial

import cosim
from cosim import Array


class StepMeans:
    """Reads an offer's schedule step by step. Its values may change, so only times are kept."""

    def __init__(self, clock: cosim.Clock) -> None:
        self._clock = clock
        self._starts: cosim.Integers | None = None

    def at(self, schedule: cosim.Schedule, index: int) -> Array:
        """The time-weighted mean over step `index`, by member."""
        values = schedule.values
        if len(schedule.starts) == 1:
            constant: Array = values[0]
            return constant
        if schedule.starts is not self._starts:
            self._starts = schedule.starts
            self._rows = cosim.StepCache(partial(schedule.rows_by_step, self._clock))
        rows, shares = self._rows[index]
        mean: Array = values[rows[0]] if len(rows) == 1 else shares @ values[rows]
        return mean
