"""What the engine gives a component, and what it collects from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from cosim.model.arrays import Array, Mask, Selection
from cosim.model.clock import Clock
from cosim.model.ports import Input
from cosim.model.streams import RandomStreams

Outputs = Mapping[str, Array | float]
"""A component's flows by name, each as an array or as one number for all members."""


@dataclass(frozen=True)
class Fleet:
    """The nodes that have a component, with the component's clock and random numbers.

    A node is a member of the community or an aggregator. An array "by member" has one entry for
    each name in `members`, on its last axis.

    Attributes:
        name: The component's name in the scenario.
        members: The names of the nodes: the members first, and then any aggregator.
        is_aggregator: Whether each node is an aggregator.
        clock: The component's time grid.
        random: Random numbers for chance events. They differ between learning episodes.
        traits: Random numbers for what a member keeps in every episode, such as a device's size.
        base_hours: The length of the scenario's step in h. It is shorter than the step of `clock`
            if the component has a step of its own.
        may_start_commands: Whether the user has allowed the scenario to start other programs.
        currency: The scenario's currency, for which the unit `money` stands.
    """

    name: str
    members: tuple[str, ...]
    is_aggregator: Mask
    clock: Clock
    random: RandomStreams
    traits: RandomStreams
    base_hours: float
    may_start_commands: bool = False
    currency: str = ""


@dataclass(slots=True)
class Step:
    """The values that a component is given for one step.

    Attributes:
        index: The number of the step on the component's own clock, from 0.
        hours: The length of the step in h.
        inputs: The values of each input by member, in the unit of its port. Do not change them.
        setpoint: The controller's setpoint by member, whose meaning the device's offer defines.
            It is 0 for a member whose device has no controller. If a node cannot supply what the
            device wants, the setpoint is already changed to match.
        grant: The mean kW of electricity that the device is held to, by member. It is NaN for a
            member whose device gets what it wants, and None if every member's does.
    """

    index: int
    hours: float
    inputs: dict[str, Array]
    setpoint: Array
    grant: Array | None = None

    def granted(self, wanted: Array) -> Array:
        """Return the power that the device may take in this step.

        Args:
            wanted: The kW that the device would take if its node had enough, by member.

        Returns:
            kW by member: `grant` where there is one, and `wanted` elsewhere.
        """
        return wanted if self.grant is None else np.where(np.isnan(self.grant), wanted, self.grant)


class Outlook(Protocol):
    """An input beyond the present step, by step and member."""

    @property
    def published(self) -> bool:
        """Whether its future is public, as a tariff's prices are."""

    def published_until(self, index: int) -> int:
        """The step up to which it is public at the start of step `index`."""

    def past(self, steps: int) -> Array:
        """The `steps` steps before the run, with NaN where there is no record."""

    def between(self, start: int, stop: int) -> Array:
        """Any steps, also outside the run, with NaN where no `Source` has a record of them."""

    def future(self, start: int, stop: int) -> Array:
        """What it will really be, within the run. `start` may not go back between calls."""


class SeenJunction(NamedTuple):
    """A `Junction`, such as an inverter, as a controller sees it.

    Attributes:
        max_power: Its limit in kW by the controller's members, infinite for those without it.
        devices: The names of all devices that it joins.
        others: The controller's input with the power of those that it does not drive.
    """

    max_power: Array
    devices: tuple[str, ...]
    others: str


class Connections(Protocol):
    """What the engine does for a component once it is wired."""

    def constant(self, name: str) -> Array: ...
    def outlook(self, name: str) -> Outlook: ...
    def connected(self, name: str) -> Mask: ...
    def request_input(self, port: Input, output: str, delayed: bool) -> Mask: ...
    def providers(self, kind: type) -> list[tuple[Any, Selection, Selection]]: ...
    def junctions(self) -> list[SeenJunction]: ...


@dataclass
class ComponentLog:
    """What a component has for the results besides its ports, until the engine collects it."""

    warnings: dict[str, None] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    postings: list[tuple[Any, ...]] = field(default_factory=list)
