"""Ports: what a component reads and what it publishes, each with a unit."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal

Role = Literal["load", "generation", "storage", "curtailment"]


@dataclass(frozen=True)
class Port:
    name: str
    unit: str
    doc: str = ""


@dataclass(frozen=True)
class Flow(Port):
    """An output: the mean over the step. In the unit `money`, it is the step's total.

    A `published` flow, such as a price, is known in advance to every controller.
    """

    _: KW_ONLY
    published: bool = False


@dataclass(frozen=True)
class State(Port):
    """An output: the value at the start of the step, read from the attribute of the same name."""


@dataclass(frozen=True)
class Constant(Port):
    """An output that holds for the whole run, read from the attribute of the same name.

    It may be infinite, and may have axes before the members' axis. One that depends on another
    component's constant is a `functools.cached_property`.
    """


@dataclass(frozen=True)
class Input(Port):
    """An input, bound to the output of the same name unless the scenario wires it.

    Members that no source covers get `default`; without one, they are an error. A `constant`
    input is read with `Component.constant`, and any other arrives at each step.
    """

    _: KW_ONLY
    default: float | None = None
    constant: bool = False


@dataclass(frozen=True)
class DeviceSum(Input):
    """An input: the sum of one `port` over each node's devices that have one of the `roles`.

    A controller's leaves out the devices that it drives within the step, directly or not.
    """

    _: KW_ONLY
    default: float | None = 0.0
    port: str = "power"
    roles: tuple[Role, ...] = ("load", "generation", "storage", "curtailment")

    @property
    def rank(self) -> int:
        """Sums are bound by rising rank. One that takes in storage reacts to all others' acts."""
        return 0 if "storage" in self.roles else 1


Output = Flow | State | Constant

POWER = Flow("power", "kW", "Electric power, positive when consumed")
COST = Flow("cost", "money", "Cost of use in the step, such as wear or fuel")
DISCOMFORT = Flow("discomfort", "money", "The occupants' discomfort in the step")
EMISSIONS = Flow("emissions", "kg/h", "Greenhouse gases that it gives off itself, as from fuel")
