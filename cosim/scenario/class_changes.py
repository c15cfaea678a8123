"""How a script's classes and functions differ, by now, from what their source alone gives."""

from __future__ import annotations

import ast
import inspect
import sys
from collections.abc import Mapping
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pydantic

_COPY = "cosim_copy_of_a_script"
_MISSING = object()
_DEEPEST = 20


class NotStorableError(Exception):
    """A class cannot be written out so that it gives the same numbers. The text says why."""


def literal(value: Any) -> str | None:
    """Source that gives `value`, if it is a literal."""
    try:
        ast.literal_eval(text := repr(value))
    except (ValueError, SyntaxError):
        return None
    return text


def restoring_statements(definitions: str, script: ModuleType) -> list[str]:
    """The assignments that make what `definitions` define equal to what `script` now holds."""
    sys.modules[_COPY] = copy = ModuleType(_COPY)  # dataclasses and pydantic look classes up there
    try:
        exec(compile(definitions, _COPY, "exec", dont_inherit=True), vars(copy))
    except Exception as error:
        raise NotStorableError(f"a copy of it raises {type(error).__name__}") from error
    finally:
        del sys.modules[_COPY]
    statements = []
    for name, fresh in _attributes(copy).items():
        live = getattr(script, name, fresh)
        if _is_copied_class(fresh) and isinstance(live, type) and _bases(live) == _bases(fresh):
            statements += _assignments(name, _attributes(live), _attributes(fresh))
        elif not _is_same(live, fresh):
            raise NotStorableError(f"'{name}' is no longer what its definition gives")
    return statements


def _assignments(owner: str, live: Mapping[str, Any], fresh: Mapping[str, Any]) -> list[str]:
    statements = []
    for name in sorted(live.keys() | fresh.keys()):
        if not _is_same(value := live.get(name, _MISSING), fresh.get(name, _MISSING)):
            if (text := literal(value)) is None or not name.isidentifier():
                raise NotStorableError(f"'{owner}.{name}' is no longer what its definition gives")
            statements.append(f"{owner}.{name} = {text}")
    return statements


def _is_copied_class(value: Any) -> bool:
    return isinstance(value, type) and value.__module__ == _COPY


def _bases(cls: type) -> list[str]:
    return [each.__qualname__ for each in cls.__mro__]


def _attributes(owner: Any) -> dict[str, Any]:
    """Without those that Python and pydantic keep for themselves."""
    is_pydantic = isinstance(owner, type) and issubclass(owner, pydantic.BaseModel)
    reserved = ("__", "_abc_", "model_") if is_pydantic else ("__", "_abc_")
    found = {
        name: value
        for name, value in vars(owner).items()
        if not name.startswith(reserved) or inspect.isfunction(value)
    }
    if is_pydantic:
        found |= {f"{name} (default)": each.default for name, each in owner.model_fields.items()}
    return found


def _is_same(live: Any, fresh: Any, depth: int = 0) -> bool:
    if live is fresh or depth > _DEEPEST:
        return True
    if type(live).__qualname__ != type(fresh).__qualname__:
        return False
    if isinstance(live, np.ndarray):
        return bool(np.array_equal(live, fresh, equal_nan=live.dtype.kind == "f"))
    if (parts := _parts(live)) is None:
        return repr(live) == repr(fresh)
    others = _parts(fresh) or []
    return len(parts) == len(others) and all(
        _is_same(*pair, depth + 1) for pair in zip(parts, others, strict=True)
    )


def _parts(value: Any) -> list[Any] | None:
    """What a value is compared by, or None if by its text."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, type):  # one of the script's top level is compared under its own name
        return [value.__qualname__, _attributes(value) if "." in value.__qualname__ else None]
    if inspect.isfunction(value):
        code = value.__code__
        defaults = value.__defaults__, value.__kwdefaults__
        return [code.co_qualname, sorted(code.co_names), *defaults, vars(value)]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if hasattr(value, "__dict__") and repr(value) == object.__repr__(value):
        return [vars(value)]
    return None
