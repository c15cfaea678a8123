"""A component without memory, which works out many steps at once."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.model.arrays import Array
from cosim.model.component.base import Component
from cosim.model.component.context import (
    Outputs,
    Step,
)


class Source(Component):
    """A component without memory, whose flows are worked out for many steps at once.

    A subclass overrides `series` in place of `step`. It may derive from `Device` too, as a load
    profile or a PV array does.

    Example:
        >>> import cosim
        >>> class Ramp(cosim.Source, cosim.Device):
        ...     def series(self, start, stop, inputs):
        ...         return {"power": 0.5 * np.arange(start, stop)[:, None]}
        >>> time = {"start": "2024-01-15", "end": "2024-01-15 03:00", "step": "1 h"}
        >>> scenario = {"version": 1, "time": time, "components": {"ramp": {"model": Ramp}}}
        >>> cosim.run(scenario, report=False).total("ramp.power").tolist()
        [0.0, 0.5, 1.0]
    """

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> Outputs:
        """Return the flows for a range of steps.

        The values must not depend on how the run is cut into calls. In both inputs and outputs, a
        single column stands for every member.

        Args:
            start: The first step. Steps below 0 lie before the run, and are history for
                forecasters. Return NaN for any of them that is unknown.
            stop: The step after the last.
            inputs: The values of each input, by step and member.

        Returns:
            Each flow by name, with the shape (steps, members), in the unit of its port.
        """
        return {}

    def try_step(self, now: Step) -> Outputs:
        """Return the flows of the step `now` by member, as `series` gives them."""
        inputs = {name: values[None] for name, values in now.inputs.items()}
        rows = self.series(now.index, now.index + 1, inputs)
        return {name: np.atleast_2d(values)[0] for name, values in rows.items()}
