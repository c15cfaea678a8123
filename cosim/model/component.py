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


class Configured:
    """Something with parameters. Annotate `params` with a subclass of `Parameters`."""

    params: Parameters

    @classmethod
    def parameter_class(cls) -> type[Parameters]:
        """Return the subclass of `Parameters` with which `params` is annotated.

        Raises:
            TypeError: The annotation is not such a class.
        """
        owner = next(base for base in cls.__mro__ if "params" in inspect.get_annotations(base))
        found = inspect.get_annotations(owner)["params"]
        if isinstance(found, str):
            module = sys.modules.get(owner.__module__)
            found = getattr(owner, found, None) or getattr(module, found, None)
        if not (isinstance(found, type) and issubclass(found, Parameters)):
            raise TypeError(f"{cls.__name__}.params must be annotated with a Parameters class")
        return found


class Component(Configured):
    """The base class of every model.

    A model is a class. A component is one use of a model in a scenario, and simulates all of its
    members at once, with arrays whose last axis is the member. A model declares its ports in
    `inputs` and `outputs`, and its parameters by annotating `params` with a subclass of
    `Parameters`. Its docstring is what `cosim models` shows.

    The engine makes the component, calls `setup`, wires the ports, calls `start`, then `step` for
    each step, and at last `finish` and `kpis`.

    Attributes:
        params: The validated parameters.
        fleet: The nodes that have the component.
        clock: The component's time grid.
        size: The number of nodes in the fleet.
        inputs: The ports that the component reads.
        outputs: The ports that the component publishes.

    Example:
        >>> import cosim
        >>> class Stove(cosim.Component):
        ...     outputs = (cosim.COST,)
        ...
        ...     def step(self, now):
        ...         return {"cost": 0.25 * now.hours}
        >>> day = {"start": "2024-01-15", "end": "2024-01-16", "step": "1 h"}
        >>> scenario = {"version": 1, "time": day, "components": {"stove": {"model": Stove}}}
        >>> cosim.run(scenario, report=False).community["cost"]
        6.0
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
        """Check the parameters, read files and set the initial states.

        The ports are not wired yet, so `inputs` and `outputs` may still be changed here.

        Raises:
            InputError: An override raises it for a mistake of the user's. Given the parameter's
                name as `key`, the message gets the scenario's file and line.
        """

    def start(self) -> None:
        """Prepare for the first step, once the ports are wired.

        This is the first method in which `constant`, `outlook`, `connected`, `peers` and
        `request_input` may be called.
        """

    def step(self, now: Step) -> Outputs | None:
        """Advance the component's states by one step.

        Args:
            now: The step, with its inputs and setpoints.

        Returns:
            The value of each `Flow` output by name, in the unit of its port, as an array by member
            or as one number for all. None if the component has no flows.
        """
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
        """Whether the component may be in a loop, which by default means that it has a `try_step`.

        A subclass that overrides `step` must define `try_step` again.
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
        """Return the present value of a `State` or `Constant` output.

        Args:
            name: The name of the output. By default, the attribute of that name is returned.

        Returns:
            An array by member or one number for all, in the unit of the port.
        """
        value: Array | float = getattr(self, name)
        return value

    def finish(self) -> None:
        """Clean up, and post or log what is left. It is called even if the run ends early."""

    def kpis(self) -> Mapping[str, Kpi]:
        """Return the model's own key performance indicators over the steps so far.

        Returns:
            Each KPI by its key in the results. By default there is none.
        """
        return {}

    def constant(self, name: str) -> Array:
        """Return the value of an input that is declared with `constant=True`.

        Args:
            name: The name of the input.

        Returns:
            An array in the unit of the port, whose last axis is the member.

        Raises:
            RunError: The output that is wired to the input has a NaN.
        """
        return self._engine_connections.constant(name)

    def outlook(self, name: str) -> Outlook:
        """Return an object that reads an input at steps other than the present one.

        It can reveal the true future, so a controller should look ahead through `Forecasts`.

        Args:
            name: The name of an input that is not constant.

        Returns:
            An object whose `past(steps)`, `between(start, stop)` and `future(start, stop)` return
            arrays by step and member, in the unit of the port.
        """
        return self._engine_connections.outlook(name)

    def connected(self, name: str) -> Mask:
        """Return which members have an output wired to an input.

        Args:
            name: The name of the input.

        Returns:
            A boolean for each member. It is false where the member gets the input's default.
        """
        return self._engine_connections.connected(name)

    def peers(self) -> dict[str, Component]:
        """Return the other components that any of this component's members has.

        Call it in `start`, to read their parameters and members. Values that change during the run
        must go through ports.

        Returns:
            The components by name.
        """
        found = (each for each, _, _ in self._engine_connections.providers(Component))
        return {each.fleet.name: each for each in found if each is not self}

    def request_input(self, port: Input, *, previous: str | None = None) -> Mask:
        """Add an input to the component. Call it in `start`, once it is known what is needed.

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
        """Add an amount to a named line of the ledger. Call it in `step` or in `finish`.

        KPIs, the report's totals and a learning agent's reward are sums of such lines. For a single
        line of an account, it is enough to declare `COST`, `DISCOMFORT` or `EMISSIONS` among the
        outputs, which is also how a `Source` posts.

        Args:
            line: The name of the line as a person reads it, such as "gas standing charge".
            amount: The step's total by member, or one number for all. It is in money, kg or kWh,
                as the account says. Earnings are negative.
            account: The KPI that the line counts towards.
            members: Whether the line applies to each member. By default it applies to all.
            quantity: What the amount is for, such as the step's kWh, by member or for all.
            unit: The unit of `quantity`.
        """
        counted = None if quantity is None else np.array(quantity, float)
        posting = line, np.array(amount, float), account, members, counted, unit
        self._engine_log.postings.append(posting)

    def warn(self, message: str) -> None:
        """Add a warning to the results and the report.

        Args:
            message: The text. A repeated message is kept once, and a component keeps at most 50.
        """
        if len(self._engine_log.warnings) < 50:
            self._engine_log.warnings[message] = None

    def log(self, table: str, **row: Any) -> None:
        """Add a row to a table in the results, which `results.table("COMPONENT.TABLE")` reads.

        Args:
            table: The name of the table.
            **row: The value of each column. Every row of a table has the same columns.

        Raises:
            ValueError: The name has characters other than letters, digits, "_", "-" and ".".
        """
        self._engine_log.rows.setdefault(_file_name(table), []).append(row)

    def attach(self, name: str, text: str) -> None:
        """Save a text file in the results folder, as files/COMPONENT.NAME.

        Args:
            name: The name of the file, with its extension.
            text: The content of the file.

        Raises:
            ValueError: The name has characters other than letters, digits, "_", "-" and ".".
        """
        self._engine_log.files[_file_name(name)] = text


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise ValueError(f"{name!r} cannot name a file: use letters, digits, '_', '-' and '.'")
    return name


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

        The engine skips these steps for a device without inputs, states or a controller.

        Args:
            most: The greatest number of steps that the engine can skip.

        Returns:
            A number from 0, the default, up to `most`.
        """
        return 0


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
