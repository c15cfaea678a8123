"""Components: a fleet of one model, with parameters, ports and a step."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from cosim.model.arrays import Array, Mask, Selection
from cosim.model.clock import Clock
from cosim.model.figures import Account, Kpi
from cosim.model.offers import Offer
from cosim.model.parameters import Parameters
from cosim.model.ports import Input, Output, Role
from cosim.model.streams import RandomStreams

Outputs = Mapping[str, Array | float]


@dataclass(frozen=True)
class Fleet:
    """The nodes that have a component: its members, then any aggregator.

    `random` is for chance events, and differs between learning episodes. `traits` is for what
    stays with a member throughout, such as a drawn size. `base_hours` is the scenario's step, which
    is shorter than that of `clock` if the component has a step of its own.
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
    """What a component is given at a step. `index` and `hours` go by its own clock.

    `setpoint` is 0 for a member whose device has no controller.

    If a node cannot let a device do as it wants, the `setpoint` is changed to match, and `grant`
    has the mean kW of electricity that the device gets. That is NaN for the members whose wish
    stands, and `grant` is None if all do.
    """

    index: int
    hours: float
    inputs: dict[str, Array]
    setpoint: Array
    grant: Array | None = None

    def granted(self, wanted: Array) -> Array:
        """Return the kW that the device takes, by member: its `grant`, or else those `wanted`."""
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


class Configured:
    """Something with parameters. Annotate `params` with a subclass of `Parameters`."""

    params: Parameters

    @classmethod
    def parameter_class(cls) -> type[Parameters]:
        owner = next(base for base in cls.__mro__ if "params" in inspect.get_annotations(base))
        found = inspect.get_annotations(owner)["params"]
        if isinstance(found, str):
            module = sys.modules.get(owner.__module__)
            found = getattr(owner, found, None) or getattr(module, found, None)
        if not (isinstance(found, type) and issubclass(found, Parameters)):
            raise TypeError(f"{cls.__name__}.params must be annotated with a Parameters class")
        return found


class Component(Configured):
    """Base of every model. Its docstring is what `cosim models` shows.

    The engine calls `setup`, wires the ports, calls `start`, then `step` for each step, and at
    last `finish` and `kpis`.
    """

    inputs: tuple[Input, ...] = ()
    outputs: tuple[Output, ...] = ()

    example: ClassVar[str] = ""
    """YAML of components with this model among them, for `cosim models` and `plugin check`."""
    uniform: ClassVar[bool] = False
    """Its outputs are the same for everyone, as the weather is, and are recorded once."""
    serves_aggregators: ClassVar[bool] = False
    """Without `members`, its fleet takes in the aggregator's node too."""
    is_node: ClassVar[bool] = False
    """It is an aggregator: a node of its own, which comes last in its fleet."""
    single: ClassVar[bool] = False
    """A scenario may hold only one."""
    is_external: ClassVar[bool] = False
    """It stands for something outside the run, so a second copy cannot be run ahead."""
    may_lag: ClassVar[bool] = False
    """It may take its steps some time after its sources, if nothing waits for its outputs."""

    steps_done = 0
    """In `finish` and `kpis`, the steps that the run completed. A `Source` runs ahead."""

    _engine_connections: Connections
    _engine_pace: float | None = None  # in real time: simulated seconds for each real one

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        self.params = params
        self.fleet = fleet
        self.clock = fleet.clock
        self.size = len(fleet.members)
        self._engine_log = ComponentLog()  # named so as not to clash with a model's own

    def setup(self) -> None:
        """Check parameters, read files and set the initial states. Ports may still change."""

    def start(self) -> None:
        """Prepare whatever needs `constant`, `outlook` or `connected`."""

    def step(self, now: Step) -> Outputs | None:
        """Advance the states by one step, and return the flows over it, if it has any."""
        return None

    def try_step(self, now: Step) -> Outputs | None:
        """Return the flows that `step` would, and advance no state.

        A component in a declared loop needs it. It is called once in each round, and then `step` is
        called on the inputs of the last round. A model without memory says `try_step = step`.

        Args:
            now: The step, with the inputs of this round.

        Returns:
            The flows by name. Those that nothing in the loop reads may be left out. A controller
            sets its setpoints as in `step`. What it posts to the ledger here is dropped.
        """
        raise NotImplementedError(f"{type(self).__name__} has no try_step")

    @property
    def can_try_step(self) -> bool:
        """Whether it may be in a loop: by default, whether it has a `try_step` for its `step`.

        A subclass with a `step` of its own does not inherit the ability.
        """
        return self._has_counterpart("try_step", "step")

    def step_block(self, now: Step) -> Outputs | None:
        """Do what `step` would for several steps in a row, while it lags (see `may_lag`).

        Args:
            now: Its `index` is that of the first step, and its inputs go by step and member.

        Returns:
            The flows by step and member, which is also how it posts. They must not depend on how
            the run is cut into blocks.
        """
        raise NotImplementedError(f"{type(self).__name__} has no step_block")

    @property
    def can_step_block(self) -> bool:
        """Whether `step_block` may stand in for `step`: by default, whether it has one.

        A subclass with a `step` or `try_step` of its own does not inherit the ability.
        """
        return self._has_counterpart("step_block", "step", "try_step")

    def _has_counterpart(self, method: str, *of: str) -> bool:
        owner = next(cls for cls in type(self).__mro__ if vars(cls).keys() & {method, *of})
        return owner is not Component and method in vars(owner)

    def state(self, name: str) -> Array | float:
        """The value of a `State` or `Constant` output: by default, the attribute of that name."""
        value: Array | float = getattr(self, name)
        return value

    def finish(self) -> None:
        """The run is over, whether it was complete or not."""

    def kpis(self) -> Mapping[str, Kpi]:
        """Figures accumulated over the steps so far."""
        return {}

    def constant(self, name: str) -> Array:
        """The value of a constant input, by member."""
        return self._engine_connections.constant(name)

    def outlook(self, name: str) -> Outlook:
        """The past and future of an input. Controllers use it through `Forecasts`."""
        return self._engine_connections.outlook(name)

    def connected(self, name: str) -> Mask:
        """For which members an input has a source."""
        return self._engine_connections.connected(name)

    def peers(self) -> dict[str, Component]:
        """Return the other components that any of its members has, by name. Call it in `start`.

        They are for reading parameters and members. What changes over time goes through ports.
        """
        found = (each for each, _, _ in self._engine_connections.providers(Component))
        return {each.fleet.name: each for each in found if each is not self}

    def request_input(self, port: Input, *, previous: str | None = None) -> Mask:
        """Take on one more input. Call it in `start`, once it is known what is needed.

        Args:
            port: The input, which is bound to the output of its name. If the component has an
                input of that name already, nothing changes.
            previous: The name of a flow to bind it to instead, as it was in the step before. The
                first step gets 0. This lets a controller read what follows from its own acts.

        Returns:
            For which members the input has a source.
        """
        return self._engine_connections.request_input(port, previous or port.name, bool(previous))

    def post(
        self,
        line: str,
        amount: Array | float,
        account: Account = "cost",
        members: Mask | None = None,
        quantity: Array | float | None = None,
        unit: str = "",
    ) -> None:
        """Add to a named line of the ledger, in `step` or in `finish`.

        KPIs, the report's totals and a learning agent's reward are sums of such lines. The
        arguments are those of `Posting`. For a single line of an account, it is enough to
        declare `COST`, `DISCOMFORT` or `EMISSIONS` among the outputs, which is also how a `Source`
        posts.
        """
        counted = None if quantity is None else np.array(quantity, float)
        posting = line, np.array(amount, float), account, members, counted, unit
        self._engine_log.postings.append(posting)

    def warn(self, message: str) -> None:
        """Put a warning in the results and the report. A repeated one stands once."""
        if len(self._engine_log.warnings) < 50:
            self._engine_log.warnings[message] = None

    def log(self, table: str, **row: Any) -> None:
        """Add a row to `results.table("component.table")`. Every row has the same columns."""
        self._engine_log.rows.setdefault(_file_name(table), []).append(row)

    def attach(self, name: str, text: str) -> None:
        """Put a file into the results, as files/COMPONENT.NAME."""
        self._engine_log.files[_file_name(name)] = text


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise ValueError(f"{name!r} cannot name a file: use letters, digits, '_', '-' and '.'")
    return name


class Device(Component):
    """A component with a `power` at its nodes, which the meter sums without being wired.

    Add `COST`, `DISCOMFORT` or `EMISSIONS` to `outputs` to have them; they are 0 otherwise.

    Under a limit or in an outage, a controlled device is held back through its setpoint, as its
    offer says. One that also acts by itself overrides `wanted`, and obeys `Step.grant`.
    """

    role: Role = "load"
    controlled: Mask
    """For which members a controller sends setpoints. Known from `start` on."""
    wanted_flows: tuple[str, ...] = ("power",)
    """The flows that `wanted` returns."""

    def offer(self) -> Offer | None:
        """What it can do from now on, if it can be controlled."""
        return None

    def wanted(self, now: Step) -> Outputs | None:
        """Return the `power` that `step` would, if its node had enough. Do not advance any state.

        It is called before each step of a device with an offer, in runs where power can be short.
        Without an override, the answer is worked out from the offer and the setpoint.
        """
        return None

    def quiet_steps(self, most: int) -> int:
        """How many of the coming steps will repeat the last one, if nothing outside changes.

        They are skipped, up to `most`, for a device without inputs, states or a controller.
        """
        return 0


class Source(Component):
    """A component without memory, worked out for many steps at once. It may be a `Device` too."""

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> Outputs:
        """The flows for the steps `start` to `stop`, by step and member.

        One column, in inputs or outputs, stands for every member. Values must not depend on how
        the run is cut into calls. Steps below 0 are history for forecasters: NaN where unknown.
        """
        return {}

    def try_step(self, now: Step) -> Outputs:
        inputs = {name: values[None] for name, values in now.inputs.items()}
        rows = self.series(now.index, now.index + 1, inputs)
        return {name: np.atleast_2d(values)[0] for name, values in rows.items()}


@dataclass(slots=True)
class Controlled:
    """A device as its controller sees it, for the members that the two have in common.

    `members` picks those members out of the controller's fleet. `hours` is the device's step.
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
    """A component that reads each device's `offer` and sets its `setpoint`, which then holds.

    `devices` are in the order of the scenario's `controls`. Offers are there from `start` on.
    """

    serves_aggregators = True
    accepts: tuple[type[Offer], ...] = (Offer,)
    devices: list[Controlled]

    def junctions(self) -> list[SeenJunction]:
        """Return its members' inverters, and add an input for each. Call it in `start`."""
        return self._engine_connections.junctions()
