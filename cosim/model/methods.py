"""A parameter that picks one of the plugins' methods, as `forecast: {method: daily_mean}` does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pydantic
from pydantic_core import core_schema

from cosim.errors import InputError, suggest
from cosim.model.component import Component
from cosim.model.parameters import Parameters, setting_of
from cosim.registry import Kind, registry


class GivenClass(str):
    """The name of a model or a method that was given as a class, `cls`, and is in no plugin."""

    cls: type[Any]

    @classmethod
    def of(cls, given: type[Any]) -> Self:
        name = cls(given.__name__)
        name.cls = given
        return name

    @property
    def kind(self) -> Kind:
        """The hook under which a plugin would provide it."""
        return "models" if issubclass(self.cls, Component) else "forecasters"


@dataclass(frozen=True)
class Method:
    """The method that a user chose for a parameter, such as a forecaster or a charge.

    Attributes:
        name: The name under which a plugin provides it.
        cls: Its class. `cls(params, fleet)` makes an instance.
        params: Its validated parameters.
    """

    name: str
    cls: Any
    params: Parameters


@dataclass(frozen=True)
class MethodOf:
    kind: Kind

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._read)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        name = {"enum": registry().names(self.kind)}
        return {"anyOf": [name, {"type": "object", "properties": {"method": name}}]}

    def _read(self, value: Any, info: core_schema.ValidationInfo) -> Method | None:
        if value is None:
            return None
        given = dict(value) if isinstance(value, Mapping) else {"method": value}
        if "method" not in given:
            raise InputError("'method' is missing", suggest("", registry().names(self.kind)))
        name = str(chosen := given.pop("method"))
        is_class = isinstance(chosen, GivenClass) and chosen.kind == self.kind
        cls = chosen.cls if is_class else registry().get(self.kind, name)
        if not hasattr(cls, "parameter_class"):
            cause = f"'{name}' does not derive from cosim's base class for {self.kind}"
            raise InputError(cause, "Repair its plugin.")
        return Method(name, cls, cls.parameter_class().read(given, setting_of(info)))


def method(kind: Kind, default: Any = ..., *, doc: str = "") -> Any:
    """Declare a parameter of type `Method`, with which a user chooses among what plugins provide.

    The user writes a name, or a mapping with the name under `method` and the method's own
    parameters beside it.

    Args:
        kind: The name of the hook without `cosim_`, such as "forecasters".
        default: The default as a user would write it. Without one, the key is required.
        doc: The description that `cosim models` shows.

    Returns:
        A pydantic field, to assign in the body of a `Parameters` class.
    """
    info: Any = pydantic.Field(default, description=doc or None)
    info.metadata.append(MethodOf(kind))
    return info
