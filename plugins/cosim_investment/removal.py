"""A scenario without some of its components."""

from collections.abc import Iterable, Mapping
from typing import Any

import cosim

_LISTS_OF_DEVICES = ("controls", "joins")


def replaced(outline: Any) -> dict[str, list[str]]:
    """A scenario's `left_out`, with the buyers added for each component that they replace."""
    left_out = {name: _listed(each) for name, each in outline.data.get("left_out", {}).items()}
    members = set(outline.members)
    for name, keys in outline.data["components"].items():
        for old in _listed(keys.get("replaces", [])) if keys["model"] == "investment" else ():
            if old not in outline.owners:
                raise cosim.InputError(
                    f"there is no component {cosim.quote_value(old)}",
                    cosim.suggest(old, outline.owners),
                    key=("components", name, "replaces"),
                )
            if old in _listed(keys["of"]):
                continue  # the investment refuses that
            buyers = {node for new in _listed(keys["of"]) for node in outline.owners.get(new, ())}
            # What all members buy, or the aggregator alone, replaces it for everyone.
            is_for_all = buyers >= members or buyers.isdisjoint(members)
            nodes = [node for node in outline.owners[old] if is_for_all or node in buyers]
            left_out[old] = [*left_out.get(old, []), *nodes]
    return left_out


def without(
    components: Mapping[str, Any], names: Iterable[str], members: Mapping[str, tuple[str, ...]]
) -> dict[str, Any]:
    """The `components` of a scenario's data without `names`, and without what is then left idle.

    `members` has those of each component, for the ones that are given as another component's.
    """
    gone = set(names)
    while idle := {
        name for name, keys in components.items() if name not in gone and _is_idle(keys, gone)
    }:
        gone |= idle
    return {
        name: _detached(keys, gone, members.get(name, ()), components)
        for name, keys in components.items()
        if name not in gone
    }


def _listed(value: Any) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list) else [value])]


def _is_idle(keys: Mapping[str, Any], gone: set[str]) -> bool:
    lists = (_listed(keys[key]) for key in _LISTS_OF_DEVICES if key in keys)
    return keys.get("node") in gone or any(map(gone.issuperset, lists))


def _detached(
    keys: Mapping[str, Any], gone: set[str], members: tuple[str, ...], declared: Mapping[str, Any]
) -> dict[str, Any]:
    kept = dict(keys)
    for key in filter(keys.__contains__, _LISTS_OF_DEVICES):
        kept[key] = [name for name in _listed(keys[key]) if name not in gone]
    if inputs := keys.get("inputs"):
        sources = {
            port: [each for each in _listed(given) if each.partition(".")[0] not in gone]
            for port, given in inputs.items()
        }
        kept["inputs"] = {port: each for port, each in sources.items() if each or not inputs[port]}
    given = keys.get("members")
    others = (
        _listed(given["except"]) if isinstance(given, dict) else [given] * isinstance(given, str)
    )
    if gone.intersection(others):
        del kept["members"]
        if len(members) == 1 and members[0] in declared and _is_node(declared, members[0]):
            kept["node"] = members[0]
        else:
            kept["members"] = list(members) or "0 %"
    return kept


def _is_node(declared: Mapping[str, Any], name: str) -> bool:
    return any(keys.get("node") == name for keys in declared.values())
