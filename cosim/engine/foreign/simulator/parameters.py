"""How a scenario describes an existing mosaik simulator."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from cosim.engine.foreign.attributes import by_member
from cosim.engine.foreign.parameters import PORT_NAMES, DeviceParameters, ForeignParameters, Posted
from cosim.engine.foreign.simulator.attributes import (
    EntityAttribute,
    EntityGiven,
    EntityStoreKeys,
    EntityZoneKeys,
)
from cosim.errors import InputError, quote_value
from cosim.model.parameters import Address, InputPath, find_path, quantity, setting_of


def _with_paths(value: Any, info: pydantic.ValidationInfo) -> Any:
    """{path: data.csv} stands for that file's absolute path, wherever it is."""
    if isinstance(value, dict) and set(value) == {"path"}:
        return str(find_path(value["path"], info))
    if isinstance(value, dict):
        return {key: _with_paths(each, info) for key, each in value.items()}
    return [_with_paths(each, info) for each in value] if isinstance(value, list) else value


Settings = Annotated[dict[str, Any], pydantic.AfterValidator(_with_paths)]


class SimulatorParameters(ForeignParameters):
    python: str | None = None
    """The simulator's class, to run in this process: module:Class, or only Class with `file`"""
    file: InputPath | None = None
    """A Python file that holds the class"""
    command: str | None = None
    """A command that starts the simulator, with %(addr)s and %(python)s filled in. It needs
    --allow-commands"""
    address: Address | None = None
    """The address of a simulator that is already listening"""
    old_api: bool = False
    """Whether the simulator at `command` or `address` uses the old `mosaik_api` package, of version
    2"""
    folder: Annotated[InputPath | None, "a folder"] = None
    """Where the command runs. Default: the scenario's folder"""
    init: Settings = pydantic.Field({})
    """The simulator's parameters. {path: data.csv} stands for a file"""
    entity: str
    """The name of the simulator's model, of which entities are created"""
    create: Settings = pydantic.Field({})
    """That model's parameters, the same for every entity"""
    each: dict[
        str,
        Annotated[
            list[Any], pydantic.AfterValidator(_with_paths), pydantic.AfterValidator(by_member)
        ],
    ] = pydantic.Field({})
    """Further parameters of that model, each as a list with a value for each member"""
    count: Literal["each", "one"] = "each"
    """Whether to create an entity for each member, or a single one, such as a grid or a weather
    file"""
    takes: Annotated[Mapping[str, EntityAttribute], PORT_NAMES] = pydantic.Field({})
    """Its inputs by name, each with the simulator's attribute that it is sent to"""
    gives: Annotated[Mapping[str, EntityGiven], PORT_NAMES] = pydantic.Field({})
    """Its outputs by name, each with the simulator's attribute that it is read from"""
    posts: Mapping[Posted, EntityAttribute] = pydantic.Field({})
    """Attributes for the ledger: rates, such as EUR/h or g/s, or totals since the start"""
    timeout: float = quantity(
        "s", "30 s", gt=0, le=86400, doc="How long the simulator may take to answer"
    )

    @pydantic.field_validator("folder")
    @classmethod
    def _beside_the_scenario(cls, path: Path | None, info: pydantic.ValidationInfo) -> Path:
        return path or setting_of(info).folder

    @pydantic.model_validator(mode="after")
    def _is_started_one_way(self) -> SimulatorParameters:
        if [self.python, self.command, self.address].count(None) != 2:
            raise InputError("needs one of 'python', 'command' and 'address'", "Give exactly one.")
        if self.file is not None and self.python is None:
            raise InputError("goes with 'python'", "Name the class in 'python'.", key="file")
        if self.python is not None and not re.fullmatch(
            r"\w+" if self.file else r"\w[\w.]*:\w+", self.python
        ):
            remedy = "Write it like mosaik_csv:CSV, or give the class alone beside 'file'."
            if self.file:
                remedy = "Beside 'file', give the class alone, without its module."
            raise InputError(f"{quote_value(self.python)} names no class", remedy, key="python")
        if self.each and self.count == "one":
            raise InputError("does not go with 'count: one'", "Use 'create'.", key="each")
        return self


class SimulatorDeviceParameters(SimulatorParameters, DeviceParameters):
    store: EntityStoreKeys | None = None
    """Describes it to controllers as a store of electricity, like a battery"""
    zone: EntityZoneKeys | None = None
    """Describes it to controllers as a thermal zone with its plant"""
