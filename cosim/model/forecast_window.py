"""What the forecasters that learn from a rolling window of days have in common."""

from __future__ import annotations

from typing import ClassVar

import pydantic

from cosim.errors import InputError
from cosim.model.arrays import Integers
from cosim.model.clock import DAY
from cosim.model.component import Fleet
from cosim.model.forecast import Forecaster
from cosim.model.parameters import Parameters, quantity
from cosim.model.step_cache import StepCache


class WindowParameters(Parameters):
    """The parameters of a `WindowForecaster`. Subclass it to add keys.

    Attributes:
        window: How many of the latest days the forecaster learns from, a whole number up to 366.
    """

    window: float = quantity(
        "d", "30 d", ge=1, le=366, doc="How many of the latest days it learns from"
    )

    @pydantic.field_validator("window")
    @classmethod
    def _whole_days(cls, days: float) -> float:
        if abs(days - round(days)) > 1e-9:
            raise InputError("is not a whole number of days", "Write it like 30 d.")
        return days


class WindowForecaster(Forecaster):
    """Base of forecasters that learn from the same local time on each of the latest days.

    A *slot* is one of the equal parts of a local day, each about as long as a step.

    Attributes:
        days: The length of the window: `window` if `params` are `WindowParameters`, and else 1.
        slots_per_day: How many slots a day has.
        slots: `slots[index]` or `slots[start:stop]` is the slot in which each step starts, counted
            from 1970. `divmod(slot, slots_per_day)` gives its day and its time of day.
        max_values: The most values of one input, over all members, that it may hold in memory.
    """

    max_values: ClassVar[int] = 500_000_000

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        super().__init__(params, fleet)
        self.days = round(params.window) if isinstance(params, WindowParameters) else 1
        self.slots_per_day = max(DAY // self.clock.seconds, 1)
        self.slots = StepCache(self._slots_of)

    def history_steps(self) -> int:
        """Return the steps in the window plus one day, which covers a time that the clock skips.

        Raises:
            InputError: If that history is larger than `max_values`.
        """
        steps = -(-(self.days + 1) * DAY // self.clock.seconds)
        self.check_size(steps)
        return steps

    def check_size(self, values_per_member: int) -> None:
        """Refuse an array that would not fit in memory, before it is made.

        Args:
            values_per_member: How many values of one input the array holds for each member.

        Raises:
            InputError: If that is more than `max_values` over all members.
        """
        if values_per_member * len(self.fleet.members) > self.max_values:
            raise InputError(
                f"the forecast would keep more than {self.max_values:,} values of each input",
                "Shorten its window, or lengthen the step.",
            )

    def _slots_of(self, start: int, stop: int) -> Integers:
        return self.clock.wall(self.clock.edges(start, stop)[:-1]) * self.slots_per_day // DAY
