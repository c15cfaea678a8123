"""A component that consumes or generates electricity."""

from __future__ import annotations

from cosim.model.arrays import Mask
from cosim.model.component.base import Component
from cosim.model.component.context import (
    Outputs,
    Step,
)
from cosim.model.offers import Offer
from cosim.model.ports import Role


class Device(Component):
    """A component that consumes or generates electricity at its nodes.

    Every device has the flow `power`, in kW and positive when consumed, which the meter sums
    without being wired. To have a cost, discomfort or emissions too, add `COST`, `DISCOMFORT` or
    `EMISSIONS` to `outputs`.

    Under a power limit or in an outage, a controlled device is held back through its setpoint, as
    its offer describes. A device that also acts by itself overrides `wanted`, and obeys
    `Step.grant`.

    Attributes:
        role: How the meter counts the power: "load", "generation", "storage" or "curtailment".

    Example:
        >>> import cosim
        >>> class Standby(cosim.Device):
        ...     def step(self, now):
        ...         return {"power": 0.25}
        >>> day = {"start": "2024-01-15", "end": "2024-01-16", "step": "1 h"}
        >>> components = {"standby": {"model": Standby}, "meter": {"model": "meter"}}
        >>> results = cosim.run({"version": 1, "time": day, "components": components}, report=False)
        >>> results.community["import_kwh"]
        6.0
    """

    role: Role = "load"
    controlled: Mask
    """For which members a controller sends setpoints. Known from `start` on."""
    wanted_flows: tuple[str, ...] = ("power",)
    """The flows that `wanted` returns."""

    def offer(self) -> Offer | None:
        """Describe to controllers what the device can do from the coming step on.

        Returns:
            The offer, such as a `Store`. None, the default, if the device cannot be controlled.
        """
        return None

    def wanted(self, now: Step) -> Outputs | None:
        """Return the power that `step` would draw if the node had enough, and advance no state.

        It is called before each step of a device with an offer, in runs where power can be short.

        Args:
            now: The step, with the setpoints as the controller gave them.

        Returns:
            The flows named in `wanted_flows`, with `power` in kW by member. With None, the
            default, the engine works the power out from the offer and the setpoint.
        """
        return None

    def quiet_steps(self, most: int) -> int:
        """Return how many of the coming steps will repeat the last one, if nothing outside changes.

        The engine skips these steps for a device without inputs, states or a controller. Each has
        the last step's flows and postings.

        Args:
            most: The greatest number of steps that the engine can skip.

        Returns:
            A number from 0, the default, up to `most`.
        """
        return 0
