"""The models `fmu` and `fmu_device`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pydantic

from cosim.engine.foreign.attributes import Attribute, Given, by_member
from cosim.engine.foreign.component import POSTED, Foreign, ForeignDevice, Spec
from cosim.engine.foreign.fmu.description import Variable, read_description, spelled, unpack
from cosim.engine.foreign.parameters import DeviceParameters, ForeignParameters
from cosim.errors import InputError, RunError, quote_value, suggest
from cosim.model.arrays import Array
from cosim.model.component import Outputs, Step
from cosim.model.parameters import InputPath, quantity
from cosim.model.ports import POWER, Input
from cosim.model.units import conversion, converts, parse_quantity, parse_unit

if TYPE_CHECKING:
    from cosim.engine.foreign.fmu.instance import Instance

_Value = bool | float | str


def _one_or_by_member(given: Any, info: pydantic.ValidationInfo) -> Any:
    values = given if isinstance(given, list) else [given]
    if not values or not all(isinstance(each, int | float | str) for each in values):
        remedy = "Give one value for all, or a list with one for each member."
        remedy += " An FMU takes no distribution." * isinstance(given, Mapping)
        raise InputError(f"{quote_value(given)} is no start value", remedy)
    return by_member(given, info) if isinstance(given, list) else given


_StartValues = Annotated[
    _Value | list[_Value],
    pydantic.PlainValidator(_one_or_by_member, json_schema_input_type=_Value | list[_Value]),
]


class FmuParameters(ForeignParameters):
    file: InputPath
    """The FMU. It is native code, so it needs --allow-commands"""
    parameters: dict[str, _StartValues] = pydantic.Field({})
    """Start values by variable: one for all, or a list with one for each member"""
    communication_step: float | None = quantity(
        "s", None, ge=0.001, doc="A shorter step for the FMU, over which its flows are averaged"
    )
    start_time: float = quantity("s", "0 s", doc="The FMU's time at the start of the run")


class FmuDeviceParameters(FmuParameters, DeviceParameters):
    pass


class Fmu(Foreign):
    """A co-simulation unit of FMI 2 or 3, with an instance for each member.

    Its inputs and outputs are ports, with the names and units of its model description; `takes`
    and `gives` name them otherwise. An input without a source keeps its start value. The binary is
    loaded at the first step. A unit that can save its state may be in a loop. It needs the extra
    `fmu`.
    """

    params: FmuParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        wall:
          model: fmu
          file: Wall.fmu
          parameters: {thickness: 20 cm}
          takes: {temp_air: {attribute: T_out}}
    """

    def setup(self) -> None:
        params = self.params
        if not self.fleet.may_start_commands:
            remedy = "Run with --allow-commands if you trust it."
            raise InputError("an FMU is native code", remedy, key="file")
        try:
            self._description = read_description(params.file)
            self._check_binary()
        except InputError as error:
            raise error.under("file") from None
        self._parts = self.clock.seconds / (params.communication_step or self.clock.seconds)
        if abs(self._parts - round(self._parts)) > 1e-9 * self._parts:
            remedy = f"Choose one that divides {self.clock.seconds} s."
            raise InputError("the step is no multiple of it", remedy, key="communication_step")
        self._start_values = dict(map(self._read_start_values, params.parameters))
        self._instances: list[Instance] = []
        self._cleanup, self._is_sound, self._is_trying = ExitStack(), True, False
        super().setup()
        self._add_other_ports()

    def _check_binary(self) -> None:
        if find_spec("fmpy") is None:
            raise InputError("needs FMPy", "Install cosim with the extra [fmu].")
        from cosim.engine.foreign.fmu.instance import binary_path

        if (binary := binary_path(self._description)) not in self._description.files:
            remedy = "Export it for this platform."
            raise InputError(f"it has no {binary}", remedy, file=self.params.file)

    def _variable(self, name: str, what: str, fits: Callable[[Variable], bool]) -> Variable:
        variables = self._description.variables
        if name not in variables or not fits(variables[name]):
            cause = f"the FMU has no {what} {quote_value(name)}"
            raise InputError(
                cause, suggest(name, (key for key in variables if fits(variables[key])))
            )
        return variables[name]

    def _read_start_values(self, name: str) -> tuple[Variable, list[Any]]:
        given = self.params.parameters[name]
        try:
            variable = self._variable(name, "parameter", lambda each: each.can_be_set)
            values = given if isinstance(given, list) else [given] * self.size
            return variable, [_start_value(variable, value) for value in values]
        except InputError as error:
            raise error.under("parameters", name) from None

    def _complete(self, spec: Spec, is_output: bool) -> Spec:
        variable = self._variable(
            spec.attribute or "",
            "variable" if is_output else "input",
            lambda each: each.kind != "String" and (is_output or each.causality == "input"),
        )
        own, given = variable.unit, spec.unit and spelled(spec.unit)
        if own and given and _is_known(own) and not _is_same_unit(own, given):
            cause = f"the FMU has {quote_value(variable.name)} in {own}, not in {spec.unit}"
            raise InputError(cause, "Remove 'unit': values are converted.", key="unit")
        return spec.model_copy(update={"unit": own or "" if given is None else given})

    def _add_other_ports(self) -> None:
        """Make ports of the inputs and outputs that the scenario does not mention."""
        mentioned = {spec.attribute for spec in (*self.takes.values(), *self.gives.values())}
        for variable in self._description.variables.values():
            if (
                variable.kind == "String"
                or variable.name in mentioned
                or variable in self._start_values
            ):
                continue
            name = re.sub(r"^(?=\d)|\W+", "_", variable.name).rstrip("_")
            if variable.causality == "input" and name not in self.takes:
                unit = self._take(name, Attribute(attribute=variable.name), ("file",))
                self.inputs += (Input(name, unit, default=variable.start or 0.0),)
            elif variable.causality == "output" and name not in (*self.gives, *POSTED, "setpoint"):
                self._give_port(name, Given(attribute=variable.name))

    def start(self) -> None:
        if idle := [port.name for port in self.inputs if not self.connected(port.name).all()]:
            self.warn(f"inputs without a source keep their start values: {', '.join(idle[:10])}")

    @property
    def can_try_step(self) -> bool:
        return self._description.saves_state

    def try_step(self, now: Step) -> Outputs:
        self._is_trying = True
        try:
            return self._flows(now, self._exchange(now))
        finally:
            self._is_trying = False

    def _advance(self, index: int, inputs: Mapping[str, Array]) -> dict[str, Array]:
        variables = self._description.variables
        taken = {variables[spec.attribute or ""]: inputs[name] for name, spec in self.takes.items()}
        given = [variables[spec.attribute or ""] for spec in self.gives.values()]
        if not self._instances:
            self._instantiate(taken)
        parts, begin = round(self._parts), self.params.start_time + index * self.clock.seconds
        seconds = self.clock.seconds / parts
        total, last = np.zeros((2, self.size, len(given)))
        for place, instance in enumerate(self._instances):
            with self._naming(place), instance.undone() if self._is_trying else nullcontext():
                instance.set({variable: values[place] for variable, values in taken.items()})
                for part in range(parts):
                    instance.step(begin + part * seconds, seconds)
                    last[place] = [instance.get(variable) for variable in given]
                    total[place] += last[place]
        return {
            name: total[:, column] / parts if spec.kind == "flow" else last[:, column]
            for column, (name, spec) in enumerate(self.gives.items())
        }

    def _instantiate(self, inputs: Mapping[Variable, Array]) -> None:
        from cosim.engine.foreign.fmu.instance import Instance

        start, description = self.params.start_time, self._description
        given: list[tuple[Variable, Any]] = [*self._start_values.items(), *inputs.items()]
        top = Path(self._cleanup.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
        for place in range(self.size):
            # A unit with global variables gets them anew from another copy of its binary.
            if not (folder := top / str(place * description.once_per_process)).exists():
                unpack(self.params.file, folder)
            with self._naming(place):
                instance = Instance(description, folder, f"{description.identifier}_{place + 1}")
                self._cleanup.callback(self._close, instance)
                values = {key: each[place] for key, each in given}
                instance.initialize(start, start + self.clock.steps * self.clock.seconds, values)
            self._instances.append(instance)

    @contextmanager
    def _naming(self, place: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # FMPy raises plain exceptions
            self._is_sound = False
            raise RunError(f"for {quote_value(self.fleet.members[place])}, {error}") from error

    def _close(self, instance: Instance) -> None:
        instance.close(self._is_sound)

    def finish(self) -> None:
        self._cleanup.close()


class FmuDevice(Fmu, ForeignDevice):
    """An FMU that is a device: it gives a `power`, which the meter counts. Otherwise as `fmu`.

    With the key `store` or `zone`, controllers can drive it as a battery or as a thermal zone.
    """

    params: FmuDeviceParameters
    example = """
        battery:
          model: fmu_device
          file: Battery.fmu
          gives: {power: {attribute: P}}
          store:
            state: {attribute: E}
            setpoint: {attribute: P_set}
            capacity: 10 kWh
            max_power: 5 kW
            initial_soc: 50 %
    """

    def _give_power_by_default(self) -> None:
        if POWER.name not in self._description.variables:
            return super()._give_power_by_default()
        return self._give_port(POWER.name, Given())


def _is_known(unit: str) -> bool:
    try:
        parse_unit(unit, "")
    except InputError:
        return False
    return True


def _is_same_unit(unit: str, other: str) -> bool:
    if not converts(unit, other):
        return False
    factor, offset = conversion(unit, other)
    return math.isclose(factor, 1) and not offset


def _start_value(variable: Variable, value: _Value) -> Any:
    if variable.kind == "String":
        return str(value)
    if isinstance(value, bool) != (variable.kind == "Boolean"):
        cause = f"{quote_value(value)} does not fit a variable of the type {variable.kind}"
        raise InputError(cause, "Only a Boolean takes true or false, and it takes nothing else.")
    if isinstance(value, bool):
        return value
    number = parse_quantity(
        value, variable.unit if variable.unit and _is_known(variable.unit) else ""
    )
    if "Int" in variable.kind and number != round(number):
        raise InputError(f"{quote_value(value)} is not a whole number", "Round it.")
    return number
