"""Wires a junction, such as an inverter, to the devices that it joins."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cosim.errors import InputError, quote_value, suggest
from cosim.model.component import Device
from cosim.model.junction import JOINED_POWER, Junction
from cosim.model.ports import POWER
from cosim.scenario.curtailment import SUFFIX
from cosim.scenario.links import WiredComponent


def join_devices(
    wired: WiredComponent, components: Mapping[str, WiredComponent], absent: set[str]
) -> None:
    """Give a junction its input. `absent` components are in the scenario, and not built."""
    junction = wired.component
    assert isinstance(junction, Junction)
    devices = {
        name: each
        for name, each in components.items()
        if isinstance(each.component, Device) and each.component.role != "curtailment"
    }
    joined = []
    for position, name in enumerate(junction.joins):
        key = "joins", position
        if name in absent:
            continue
        if name not in devices:
            cause = f"there is no device {quote_value(name)}"
            raise InputError(cause, suggest(name, devices), key=key)
        if not len(shared := np.intersect1d(devices[name].spec.nodes, wired.spec.nodes)):
            junction.warn(f"none of its members has '{name}'")
            continue
        for other in components.values():
            joins = list(other.component.joins) if isinstance(other.component, Junction) else []
            if joins.count(name) > (other is wired) and np.isin(other.spec.nodes, shared).any():
                cause = f"'{name}' is joined by '{other.name}' already"
                raise InputError(cause, "List a device once.", key=key)
        joined += [each for each in (name, name + SUFFIX) if each in components]
    sources = [f"{name}.{POWER.name}" for name in joined]
    wired.spec = replace(wired.spec, inputs={JOINED_POWER.name: sources, **wired.spec.inputs})
