"""How a scenario describes an existing mosaik simulator."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from cosim.errors import InputError, quote_value
from cosim.model.parameters import (
    Address,
    InputPath,
    Names,
    Parameters,
    as_list,
    find_path,
    member_positions,
    quantity,
    setting_of,
)
from cosim.model.units import parse_unit


def _with_paths(value: Any, info: pydantic.ValidationInfo) -> Any:
    """{path: data.csv} stands for that file's absolute path, wherever it is."""
    if isinstance(value, dict) and set(value) == {"path"}:
        return str(find_path(value["path"], info))
    if isinstance(value, dict):
        return {key: _with_paths(each, info) for key, each in value.items()}
    return [_with_paths(each, info) for each in value] if isinstance(value, list) else value


def _by_member(values: list[Any] | None, info: pydantic.ValidationInfo) -> list[Any] | None:
    return values and [values[place] for place in member_positions(len(values), setting_of(info))]


def _known_unit(text: str) -> str:
    parse_unit(text, "Use a unit like kW, MW or degC, or '' for a plain number.")
    return text


def _port_names(ports: dict[str, Any]) -> dict[str, Any]:
    for name in ports:
        if not re.fullmatch(r"[^\W\d]\w{0,63}", name):
            remedy = "Use letters, digits and _, and give the simulator's own name in 'attribute'."
            raise InputError(f"{quote_value(name)} cannot name a port", remedy, key=name)
    return ports


Settings = Annotated[dict[str, Any], pydantic.AfterValidator(_with_paths)]


class Attribute(Parameters):
    attribute: str | None = None
    """The simulator's name for it, if that differs from the port's"""
    unit: Annotated[str, pydantic.AfterValidator(_known_unit)]
    """The unit in which the simulator has it; '' for a plain number"""
    children: str | None = None
    """It is on the children of this type, in order, and not on the entities that were created"""
    entities: Annotated[Names | None, pydantic.AfterValidator(_by_member)] = None
    """It is on the entities with these ids, one for each member"""


class Given(Attribute):
    kind: Literal["flow", "state"] = "flow"
    """A flow is averaged over the step. A state is the last value, and holds from the next step"""
    initial: float | None = None
    """The value until the simulator gives one, in its unit. A state needs it"""
    reduce: Literal["min", "max", "mean", "sum"] | None = None
    """One figure over all the entities, for every member"""
    kpi: Annotated[
        list[Literal["min", "max", "mean"]],
        pydantic.BeforeValidator(as_list),
        pydantic.WithJsonSchema({"type": ["string", "array"]}),
    ] = pydantic.Field([])
    """Report these over the run, as the KPIs PORT_min, PORT_max and PORT_mean"""

    @pydantic.model_validator(mode="after")
    def _state_has_a_start(self) -> Given:
        if self.kind == "state" and self.initial is None:
            raise InputError(
                "is missing", "A state is read before the first step: add it.", key="initial"
            )
        return self


class ForeignParameters(Parameters):
    python: str | None = None
    """In this process: module:Class, or only the class beside `file`"""
    file: InputPath | None = None
    """A Python file that holds the class"""
    command: str | None = None
    """Started as a command, with %(addr)s and %(python)s filled in. It needs --allow-commands"""
    address: Address | None = None
    """Already listening at host:port"""
    old_api: bool = False
    """A command or an address built on the old `mosaik_api` package, of version 2"""
    folder: InputPath | None = None
    """Where the command runs. Default: the scenario's folder"""
    init: Settings = pydantic.Field({})
    """The simulator's parameters. {path: data.csv} stands for a file"""
    entity: str
    """The name of the model to create"""
    create: Settings = pydantic.Field({})
    """The model's parameters"""
    each: dict[
        str,
        Annotated[
            list[Any], pydantic.AfterValidator(_with_paths), pydantic.AfterValidator(_by_member)
        ],
    ] = pydantic.Field({})
    """More of them, each as a list with a value for each member"""
    count: Literal["each", "one"] = "each"
    """One entity for each member, or a single one, such as a grid or a weather file"""
    takes: Annotated[dict[str, Attribute], pydantic.AfterValidator(_port_names)] = pydantic.Field(
        {}
    )
    """Input ports by name, each sent to an attribute"""
    gives: Annotated[dict[str, Given], pydantic.AfterValidator(_port_names)] = pydantic.Field({})
    """Output ports by name, each read from an attribute"""
    timeout: float = quantity("s", "30 s", gt=0, le=86400, doc="How long it may take to answer")

    @pydantic.field_validator("folder")
    @classmethod
    def _beside_the_scenario(cls, path: Path | None, info: pydantic.ValidationInfo) -> Path:
        return path or setting_of(info).folder

    @pydantic.model_validator(mode="after")
    def _is_started_one_way(self) -> ForeignParameters:
        if [self.python, self.command, self.address].count(None) != 2:
            raise InputError("needs one of 'python', 'command' and 'address'", "Give exactly one.")
        if self.file is not None and self.python is None:
            raise InputError("goes with 'python'", "Name the class in 'python'.", key="file")
        if self.python is not None and not re.fullmatch(
            r"\w+" if self.file else r"\w[\w.]*:\w+", self.python
        ):
            remedy = "Write it like mosaik_csv:CSV, or give the class alone beside 'file'."
            raise InputError(f"{quote_value(self.python)} names no class", remedy, key="python")
        if self.each and self.count == "one":
            raise InputError("does not go with 'count: one'", "Use 'create'.", key="each")
        return self


class ForeignDeviceParameters(ForeignParameters):
    role: Literal["load", "generation", "storage"] = "load"
    """What positive values of `power` mean: use, generation or charging"""
