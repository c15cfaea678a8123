"""Which of the registered models, methods and keys some scenarios use."""

from net.case import ByMember
from released.surface import PROVIDED, describe

_METHODS = {"forecast": "forecasters", "sharing": "sharing_rules", "charges": "charges"}
_BY_NAME = ("fees", "data_sheet")  # the user names their entries


def registered():
    """Paths such as "models battery capacity", and "models house region =texas" for a choice."""
    for kind in PROVIDED:
        for path, facts in describe(kind).items():
            if ":" not in path:
                yield path
                choices = (c for c in facts.get("choices", ()) if c != facts.get("default"))
                yield from (f"{path} ={choice}" for choice in choices)


def used(case):
    for keys in case.components.values():
        yield from _paths(f"models {keys['model']}", keys)


def _paths(path, value):
    yield path
    key = path.rsplit(maxsplit=1)[-1]
    if isinstance(value, ByMember | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _paths(path, each)
    elif isinstance(value, str):
        yield f"{_METHODS[key]} {value}" if key in _METHODS else f"{path} ={value}"
    elif isinstance(value, dict) and key in _METHODS:
        yield from _paths(f"{_METHODS[key]} {value['method']}", value)
    elif isinstance(value, dict):
        is_by_name = key in _BY_NAME and not value.keys() & {"price", "file", "heat"}
        for name, each in value.items():
            yield from _paths(path if is_by_name else f"{path} {name}", each)
