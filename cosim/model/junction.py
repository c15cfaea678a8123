"""A point through which several devices' power passes, and which has a limit of its own."""

from collections.abc import Sequence

import numpy as np

from cosim.model.arrays import Array
from cosim.model.component import Device, Outputs, Step
from cosim.model.ports import Input

JOINED_POWER = Input("joined_power", "kW", "The net power of the devices that it joins", default=0)


class Junction(Device):
    """Base of a device that joins others, as an inverter does. Set its attributes in `setup`.

    The joined stores are kept within its limit. Generation beyond it charges those that have a
    controller, and the rest is curtailed: that is the junction's own `power`.

    Attributes:
        joins: The names of the generators and stores behind it.
        max_power: The most kW that pass through it either way, by member.
    """

    role = "curtailment"
    inputs = (JOINED_POWER,)
    joins: Sequence[str]
    max_power: Array

    def step(self, now: Step) -> Outputs:
        """Curtail the generation that exceeds the junction's limit.

        Args:
            now: The step, whose input `joined_power` is the net kW of the joined devices.

        Returns:
            `power`: the kW that are curtailed by member, as a positive number.
        """
        return {"power": np.maximum(-now.inputs[JOINED_POWER.name] - self.max_power, 0.0)}

    try_step = step
