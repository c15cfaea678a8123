"""A component that steers devices, and how it sees them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cosim.model.arrays import Array, Selection
from cosim.model.component.base import Component
from cosim.model.component.context import (
    SeenJunction,
)
from cosim.model.offers import Offer


@dataclass(slots=True)
class Controlled:
    """A device as its controller sees it, for the members that the two have in common.

    Attributes:
        name: The name of the device's component.
        members: An index that picks the common members out of the controller's arrays.
        size: The number of common members.
        hours: The length of the device's step in h.
        offer: The device's offer at the start of the step, for the common members.
        setpoint: The setpoint for each common member, which the controller sets. It starts at 0.
    """

    name: str
    members: Selection
    size: int
    hours: float
    offer: Any = None
    setpoint: Array = field(init=False)

    def __post_init__(self) -> None:
        self.setpoint = np.zeros(self.size)


class Controller(Component):
    """A component that steers devices: it reads each one's offer and sets its setpoint.

    A setpoint holds until the controller changes it. Offers can be read from `start` on.

    Attributes:
        accepts: The kinds of offer that the controller can work with.
        devices: The devices that it drives, in the order of its `controls` in the scenario.

    Example:
        A controller that charges every store at 1 kW:

        >>> import cosim
        >>> class Trickle(cosim.Controller):
        ...     accepts = (cosim.Store,)
        ...
        ...     def step(self, now):
        ...         for device in self.devices:
        ...             device.setpoint = np.ones(device.size)
        >>> time = {"start": "2024-01-15", "end": "2024-01-15 02:00", "step": "1 h"}
        >>> components = {
        ...     "battery": {"model": "battery", "capacity": "10 kWh", "max_power": "5 kW"},
        ...     "control": {"model": Trickle, "controls": ["battery"]},
        ... }
        >>> scenario = {"version": 1, "time": time, "components": components}
        >>> cosim.run(scenario, report=False).total("battery.power").tolist()
        [1.0, 1.0]
    """

    serves_aggregators = True
    accepts: tuple[type[Offer], ...] = (Offer,)
    devices: list[Controlled]

    def junctions(self) -> list[SeenJunction]:
        """Return the junctions, such as inverters, that the controller's members have.

        Call it in `start`, since it adds an input to the controller for each junction.

        Returns:
            For each junction, `max_power`: its limit in kW by member, infinite for a member
            without it; `devices`: the names of the devices that it joins; and `others`: the name
            of the new input, with the power of the joined devices that the controller does not
            drive.
        """
        return self._engine_connections.junctions()
