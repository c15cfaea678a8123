"""The base class of every model."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from cosim.model.arrays import Array, Mask
from cosim.model.component.context import (
    ComponentLog,
    Connections,
    Fleet,
    Outlook,
    Outputs,
    Step,
)
from cosim.model.figures import Account, Kpi
from cosim.model.parameters import Parameters
from cosim.model.ports import Input, Output


class Configured:
    """Something with parameters. Annotate `params` with a subclass of `Parameters`."""

    params: Parameters

    @classmethod
    def parameter_class(cls) -> type[Parameters]:
        """Return the subclass of `Parameters` with which `params` is annotated.

        Raises:
            TypeError: The annotation is not such a class.
        """
        for owner in cls.__mro__:
            if found := inspect.get_annotations(owner).get("params"):
                break
            found = vars(owner).get("params")  # `params = Keys` is an easy slip, and means this
            if isinstance(found, type) and issubclass(found, Parameters):
                break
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
        """Clean up, and post or log what is left. It is called once for each `setup`.

        That holds if the run ends early, and for a copy that only checked the scenario or ran ahead
        for a forecast. Such a copy may not have started, and its `steps_done` is 0. Its errors,
        postings and logs are dropped.
        """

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
