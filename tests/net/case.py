"""A scenario with its files, in a form in which members can be reordered, renamed and left out."""

import copy
import io
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from reference_bill import number

HUB = "hub"
CONTROLLERS = (
    *("optimizer", "dynamic_programming", "self_consumption", "price_storage"),
    *("thermostat", "tangram", "random_actions"),
)
_SERVE_AGGREGATORS = ("tariff", "outage", *CONTROLLERS)
PLUGIN = "net_plugin.py"


class ByMember(dict):
    """A value for each node by its name, which the scenario gets as a list."""


def mapped(value, change):
    """A copy of `value`, with `change` applied to each `ByMember` in it."""
    if isinstance(value, ByMember):
        return change(value)
    if isinstance(value, dict):
        return {key: mapped(each, change) for key, each in value.items()}
    return [mapped(each, change) for each in value] if isinstance(value, list) else value


@dataclass
class Case:
    """The run has so many `steps` of `minutes` from the local time `start`."""

    start: pd.Timestamp
    minutes: int
    steps: int
    members: list
    components: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    header: dict = field(default_factory=dict)

    @property
    def hours(self):
        return self.minutes / 60

    @property
    def times(self):
        return pd.date_range(self.start, periods=self.steps, freq=f"{self.minutes}min")

    @property
    def nodes(self):
        return [*self.members, *[HUB] * (HUB in self.components)]

    def copy(self, **changes):
        return replace(copy.deepcopy(self), **changes)

    def named(self, *models):
        return [name for name, keys in self.components.items() if keys["model"] in models]

    def fleet(self, name):
        keys = self.components[name]
        if "node" in keys:
            return [HUB]
        return keys.get(
            "members", self.nodes if keys["model"] in _SERVE_AGGREGATORS else self.members
        )

    def keys_of(self, name, node):
        """A component's keys for one node, or None if that lacks it."""
        if name not in self.components or node not in self.fleet(name):
            return None
        return mapped(self.components[name], lambda values: values[node])

    def values(self, name, key, default):
        """A number by node, in the unit that it is written in."""
        given = ((self.keys_of(name, node) or {}).get(key, default) for node in self.nodes)
        return np.array([number(each) if not isinstance(each, bool) else each for each in given])

    def scenario(self):
        end = self.start + pd.Timedelta(minutes=self.minutes * self.steps)
        time = {"start": self.start.isoformat(), "end": end.isoformat()}
        time |= {"step": f"{self.minutes} min", "timezone": str(self.start.tz)}
        components = {
            name: mapped(
                keys, lambda values, name=name: [values[each] for each in self.fleet(name)]
            )
            for name, keys in self.components.items()
        }
        header = {"version": 1, "time": time, "members": self.members, "plugins": [PLUGIN]}
        return header | self.header | {"components": components}

    def write(self, folder):
        """Write it as scenario.yml, with the files that it names, and return that path."""
        folder.mkdir(parents=True, exist_ok=True)
        yaml, text = YAML(typ="safe"), io.StringIO()
        yaml.sort_base_mapping_type_on_output, yaml.width = False, 100
        yaml.representer.ignore_aliases = lambda data: True
        yaml.dump(self.scenario(), text)
        plugin = Path(__file__).with_name(PLUGIN).read_text(encoding="utf-8")
        files = {name: each for name, each in self.files.items() if name in text.getvalue()}
        for name, content in (files | {PLUGIN: plugin, "scenario.yml": text.getvalue()}).items():
            (folder / name).write_text(content, encoding="utf-8")
        return folder / "scenario.yml"

    def without(self, *names):
        """Without some components, and without any that are then left with nothing to do."""
        case = self.copy()
        for name in names:
            del case.components[name]
        for keys in case.components.values():
            for key in {"controls", "joins"} & keys.keys():
                keys[key] = [each for each in keys[key] if each in case.components]
        idle = [
            name
            for name, keys in case.components.items()
            if [] in (keys.get("controls"), keys.get("joins"), keys.get("members"))
            or keys.get("node", name) not in case.components
            or ("inputs" in keys and "house" not in case.components)
        ]
        return case.without(*idle) if idle else case

    def with_members(self, members):
        """With only these members, in this order."""
        case = self.copy(members=list(members))
        for keys in case.components.values():
            if "members" in keys:
                keys["members"] = [each for each in members if each in keys["members"]]
        return case.without()

    def renamed(self, names):
        def rename(values):
            return ByMember({names.get(node, node): value for node, value in values.items()})

        case = self.copy(members=[names[each] for each in self.members])
        case.components = mapped(case.components, rename)
        for keys in case.components.values():
            if "members" in keys:
                keys["members"] = [names[each] for each in keys["members"]]
        return case
