"""`--set components.battery.capacity="5 kWh"`: changes to a scenario before it is validated."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from cosim.errors import InputError, Key, quote_value, suggest
from cosim.files.document import Document
from cosim.scenario.python_values import plain_data

Overrides = Mapping[str, Any] | Iterable[str]


def apply_overrides(document: Document, overrides: Overrides) -> None:
    """Take KEY=VALUE texts with YAML values, or a mapping from dotted keys to values."""
    if isinstance(overrides, Mapping):
        changes = [(key, plain_data(value, _key_of(key))) for key, value in overrides.items()]
    else:
        changes = [
            _split(text) for text in ([overrides] if isinstance(overrides, str) else overrides)
        ]
    components = document.data.get("components")
    components = components if isinstance(components, dict) else {}
    for dotted, value in changes:
        holder, key = document.data, tuple[str | int, ...]()
        *path, last = dotted.strip().split(".")
        if path and path[0] not in holder and path[0] in components:
            raise InputError(
                "unknown key", f"Did you mean components.{dotted}?", file=f"--set {dotted}"
            )
        for name in path:
            key = (*key, _place(holder, name, dotted, key))
            if isinstance(holder, dict) and key[:-1] != ("components",):
                holder.setdefault(name, {})
            elif isinstance(holder, dict) and name not in holder:
                cause = f"there is no component {quote_value(name)}"
                raise InputError(cause, suggest(name, holder), file=f"--set {dotted}")
            holder = holder[key[-1]]
        place = _place(holder, last, dotted, key)
        if value is None and key in ((), ("components",)) and place in holder:
            del holder[place]
        else:
            holder[place] = value
        document.overridden.append((*key, place))


def _key_of(dotted: str) -> Key:
    return tuple(int(each[:9]) if each.isdecimal() else each for each in dotted.strip().split("."))


def _split(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        remedy = 'Write it like --set components.battery.capacity="5 kWh".'
        raise InputError(f"{quote_value(text)} is not KEY=VALUE", remedy, file="--set")
    return key, Document.parse(value, f"--set {key}").data


def _place(holder: Any, name: str, dotted: str, key: Key) -> str | int:
    if isinstance(holder, dict):
        return name
    if isinstance(holder, list) and name.isdecimal() and int(name[:9]) < len(holder):
        return int(name[:9])
    parent = ".".join(map(str, key))
    remedy = "Count a list's items from 0." if isinstance(holder, list) else f"Set {parent} whole."
    raise InputError(f"{parent} has no part {quote_value(name)}", remedy, file=f"--set {dotted}")
