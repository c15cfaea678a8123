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
    """An output that is the mean over a step, or the step's total if its unit is `money`.

    The component returns its value from `step` or `series`.

    Attributes:
        name: The name of the port.
        unit: The unit of its values, such as "kW".
        doc: The description that `cosim models` shows.
        published: Whether every controller knows all its values in advance, as with a fixed tariff.
        published_at: For a flow that is published a day at a time, the local time of day in seconds
            from which the next day's values are known.
    """

    _: KW_ONLY
    published: bool = False
    published_at: int | None = None


@dataclass(frozen=True)
class State(Port):
    """An output that is a value at the start of a step, such as a temperature.

    The engine reads it from the component's attribute of the same name.

    Attributes:
        name: The name of the port and of the attribute.
        unit: The unit of its values, such as "degC".
        doc: The description that `cosim models` shows.
    """


@dataclass(frozen=True)
class Constant(Port):
    """An output that holds for the whole run, such as a rated power.

    The engine reads it from the component's attribute of the same name. The value may be infinite,
    and may have axes before the members' axis. If it depends on another component's constant, make
    the attribute a `functools.cached_property`.

    Attributes:
        name: The name of the port and of the attribute.
        unit: The unit of its values.
        doc: The description that `cosim models` shows.
    """


@dataclass(frozen=True)
class Input(Port):
    """A port that reads the output of the same name, or the one that the scenario wires to it.

    Attributes:
        name: The name of the port.
        unit: The unit to which the values are converted.
        doc: The description that `cosim models` shows.
        default: The value for members that no output covers. With None, such members are an error.
        constant: Whether it is read once, with `Component.constant`. Otherwise it arrives at each
            step in `Step.inputs`.
    """

    _: KW_ONLY
    default: float | None = None
    constant: bool = False


@dataclass(frozen=True)
class DeviceSum(Input):
    """An input that is the sum of one output over the devices at each node.

    In a controller, the sum leaves out the devices that the controller drives within the step,
    directly or not.

    Attributes:
        port: The name of the output to sum.
        roles: Only devices with one of these roles count.
    """

    _: KW_ONLY
    default: float | None = 0.0
    port: str = "power"
    roles: tuple[Role, ...] = ("load", "generation", "storage", "curtailment")

    @property
    def rank(self) -> int:
        """The order in which the engine wires sums, lowest first.

        A sum that includes storage has rank 0, so that its controller reacts to what all the other
        controllers do. Any other sum has rank 1.
        """
        return 0 if "storage" in self.roles else 1


Output = Flow | State | Constant
"""Any of the ports that a component lists in `outputs`."""

POWER = Flow("power", "kW", "Electric power, positive when consumed")
COST = Flow("cost", "money", "Cost of use in the step, such as wear or fuel")
"""The output of a component's own cost in each step, which the ledger adds to `cost`."""
DISCOMFORT = Flow("discomfort", "money", "The occupants' discomfort in the step")
"""The output of discomfort in each step, as money, which the ledger adds to `discomfort`."""
EMISSIONS = Flow("emissions", "kg/h", "Greenhouse gases that it gives off itself, as from fuel")
"""The output of a component's own emissions in kg/h, which the ledger adds to `emissions_kg`."""
