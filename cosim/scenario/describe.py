"""A model's parameters and ports as rows of text, for `cosim models` and the manual."""

from __future__ import annotations

import inspect
import json
import textwrap
import typing
from collections.abc import Iterator
from typing import Any, Literal

from cosim.model.component import Component, Controller, Device
from cosim.model.parameters import Measure, Parameters
from cosim.model.ports import POWER, DeviceSum

PARAMETER_HEADER = ("parameter", "takes", "default", "meaning")
PORT_HEADER = ("port", "kind", "unit", "meaning")


def documentation(cls: type) -> str:
    return inspect.cleandoc(cls.__doc__ or "")


def example(cls: type[Component]) -> str:
    return textwrap.dedent(cls.example).strip()


def parameters(cls: type[Parameters], prefix: str = "") -> Iterator[list[str]]:
    """A row for each key, followed by rows for the keys nested in it."""
    cls.model_rebuild()
    for name, info in cls.model_fields.items():
        key = prefix + (info.alias or name)
        kinds = list(_kinds(info.annotation))
        default = "required, or by preset" if cls.has_presets() else "required"
        if not info.is_required():
            default = _spelled(info.get_default(call_default_factory=True))
        takes = _takes(kinds, info.metadata)
        yield [key, takes, default, " ".join((info.description or "").split())]
        for kind in dict.fromkeys(kinds):
            if inspect.isclass(kind) and issubclass(kind, Parameters) and key.count(".") < 3:
                yield from parameters(kind, f"{key}.")


def _takes(kinds: list[Any], metadata: list[Any]) -> str:
    for measure in metadata:
        if isinstance(measure, Measure):
            return (measure.unit or "number or %") + (", by member" if measure.per_member else "")
    words = [
        str(word) for kind in kinds if typing.get_origin(kind) is Literal for word in kind.__args__
    ]
    has_values = any(
        typing.get_origin(kind) is not Literal and kind is not type(None) for kind in kinds
    )
    return ", ".join(words) + (", or a value" if words and has_values else "")


def _kinds(annotation: Any) -> Iterator[Any]:
    if typing.get_origin(annotation) is typing.Annotated:
        yield from _kinds(annotation.__origin__)
    elif typing.get_origin(annotation) in (None, Literal):
        yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from _kinds(argument)


def _spelled(default: Any) -> str:
    if default is None or isinstance(default, str):
        return default or ""
    return (
        json.dumps(default, default=str, ensure_ascii=False).replace('"', "")
        if default not in ([], {}, ())
        else ""
    )


def ports(cls: type[Component]) -> Iterator[list[str]]:
    if issubclass(cls, Controller):
        kinds = ", ".join(kind.__name__ for kind in cls.accepts)
        yield ["controls", "offers", "", f"The devices that it drives. It takes: {kinds}"]
    for port in cls.inputs:
        kind = "sum over devices" if isinstance(port, DeviceSum) else "input"
        optional = port.default is not None and not isinstance(port, DeviceSum)
        yield [port.name, f"optional {kind}" if optional else kind, port.unit, port.doc]
    implied = (POWER,) if issubclass(cls, Device) and POWER not in cls.outputs else ()
    for output in (*implied, *cls.outputs):
        yield [output.name, type(output).__name__.lower(), output.unit, output.doc]
