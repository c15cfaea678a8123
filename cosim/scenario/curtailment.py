"""Lets a controller cut any `Source` of generation, which goes on publishing ahead.

The cut is a device of its own, named after the source, that consumes what is not wanted.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from cosim.model.component import Device, Outputs, Source, Step
from cosim.model.offers import Curtailable
from cosim.model.parameters import Parameters
from cosim.model.ports import Input
from cosim.scenario.links import WiredComponent
from cosim.scenario.specs import ComponentSpec

SUFFIX = "~curtailment"


class Curtailment(Device):
    role = "curtailment"
    inputs = (Input("generation", "kW"),)

    def setup(self) -> None:
        self._cut = np.zeros(self.size)

    def offer(self) -> Curtailable:
        return Curtailable(profile=f"{self.fleet.name.removesuffix(SUFFIX)}.power", cut=self._cut)

    def wanted(self, now: Step) -> Outputs:
        cut = np.clip(now.setpoint, 0.0, 1.0)
        return {"power": cut * np.maximum(-now.inputs["generation"], 0.0)}

    try_step = wanted

    def step(self, now: Step) -> Outputs:
        self._cut = np.clip(now.setpoint, 0.0, 1.0)
        return self.wanted(now)


def with_curtailment(
    components: Mapping[str, WiredComponent], build: Callable[[ComponentSpec], WiredComponent]
) -> dict[str, WiredComponent]:
    """`components`, with controllers of generating sources turned to the sources' cuts."""
    result = dict(components)
    for controller in components.values():
        for name in controller.spec.controls:
            source = components[name].component if name in components else None
            if not (isinstance(source, Source) and isinstance(source, Device)):
                continue
            if source.role != "generation":
                continue
            cut, power = name + SUFFIX, f"{name}.power"
            nodes = components[name].spec.nodes
            result[cut] = build(
                ComponentSpec(
                    cut, "curtailment", Curtailment, Parameters(), nodes, 1, {"generation": [power]}
                )
            )
            controller.component.inputs += (Input(power, "kW", default=0.0),)
            controller.spec = replace(
                controller.spec,
                inputs={**controller.spec.inputs, power: [power]},
                controls=tuple(cut if each == name else each for each in controller.spec.controls),
            )
    return dict(sorted(result.items()))
