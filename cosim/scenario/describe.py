"""A model's parameters and ports as rows of text, for `cosim models` and the manual.

What a key takes is worked out from its annotation. Where that would mislead, as for a time of day
that is held as an `int`, a text in `Annotated` says it: `Annotated[int, ..., "a time of day"]`.
"""

from __future__ import annotations

import inspect
import json
import textwrap
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import UnionType
from typing import Any, Literal

import pydantic

from cosim.model.component import Component, Controller, Device
from cosim.model.methods import MethodOf
from cosim.model.offers import Offer
from cosim.model.parameters import Measure, Parameters, as_list
from cosim.model.ports import POWER, DeviceSum

PARAMETER_HEADER = ("parameter", "takes", "default", "meaning")
OUTPUT_HEADER = ("output", "kind", "unit", "meaning")
INPUT_HEADER = ("input", "kind", "unit", "meaning")

_ANYTHING = "a value"
_PLAIN_KINDS: tuple[tuple[Any, str], ...] = (
    (bool, "true or false"),  # before int, of which it is a subclass
    (int, "a whole number"),
    (float, "a number"),
    (str, "text"),
    (Path, "a file"),
    (list | tuple | set | frozenset, "a list"),
    (Mapping | pydantic.BaseModel, "a mapping"),
)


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
        takes = _takes(info.annotation, info.metadata)
        yield [key, takes, default, " ".join((info.description or "").split())]
        for kind in dict.fromkeys(kinds):
            if inspect.isclass(kind) and issubclass(kind, Parameters) and key.count(".") < 3:
                yield from parameters(kind, f"{key}.")


def _takes(annotation: Any, metadata: Sequence[Any] = ()) -> str:
    """What a user may write for a key, in words."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _takes(arguments[0], [*arguments[1:], *metadata])
    if stated := _stated(metadata):
        return stated
    if origin in (typing.Union, UnionType):
        forms = (_takes(each, metadata) for each in arguments if each is not type(None))
        return _either(list(dict.fromkeys(forms)))
    if origin is Literal:
        return _either([str(word) for word in arguments])
    kind = origin or annotation
    if not inspect.isclass(kind):
        return _ANYTHING
    if any(getattr(each, "func", None) is as_list for each in metadata):
        return f"{_takes(arguments[0]) if arguments else _ANYTHING}, or a list of them"
    if issubclass(kind, Mapping) and arguments and typing.get_origin(arguments[0]) is Literal:
        return f"a mapping with the keys {_takes(arguments[0])}"
    return next((words for cls, words in _PLAIN_KINDS if issubclass(kind, cls)), _ANYTHING)


def _stated(metadata: Sequence[Any]) -> str | None:
    """What a field's metadata say that it takes. A validator may read other than the type holds."""
    items = [item for each in metadata for item in getattr(each, "metadata", [each])]
    if words := [each for each in items if isinstance(each, str)]:
        return words[-1]
    for each in items:
        if isinstance(each, Measure):
            return (each.unit or "number or %") + (", by member" if each.per_member else "")
        if isinstance(each, MethodOf):
            return f"a {each.kind.removesuffix('s').replace('_', ' ')}"
        if isinstance(each, pydantic.PlainValidator) and each.json_schema_input_type is not Any:
            return _takes(each.json_schema_input_type)
    return None


def _either(forms: list[str]) -> str:
    *others, last = forms
    return f"{', '.join(others)} or {last}" if others else last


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


def outputs(cls: type[Component]) -> Iterator[list[str]]:
    implied = (POWER,) if issubclass(cls, Device) and POWER not in cls.outputs else ()
    for output in (*implied, *cls.outputs):
        yield [output.name, type(output).__name__.lower(), output.unit, output.doc]


def inputs(cls: type[Component]) -> Iterator[list[str]]:
    if issubclass(cls, Controller):
        kinds = _either([kind.__name__ for kind in cls.accepts] or ["none"])
        offer = "any kind of offer" if Offer in cls.accepts else f"an offer of the kind {kinds}"
        yield ["controls", "offers", "", f"The devices that it drives, each with {offer}"]
    for port in cls.inputs:
        kind = "required" if port.default is None else "optional"
        kind = "sum over devices" if isinstance(port, DeviceSum) else kind
        yield [port.name, kind, port.unit, port.doc]
