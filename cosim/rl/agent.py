"""Puts a learning agent into a scenario, as a controller that the caller steers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts.billing import Billing
from cosim.engine.system import System
from cosim.errors import InputError, quote_value, suggest
from cosim.model.component import Controller
from cosim.model.parameters import Parameters
from cosim.model.ports import Constant, DeviceSum, Input, Output
from cosim.scenario.specs import ComponentSpec, Scenario

AGENT = "(agent)"
Bounds = Mapping[str, tuple[float, float]]
_USUAL = (ports.BUY_PRICE.name, ports.SELL_PRICE.name, ports.TEMP_AIR.name)
_SUMS = (ports.LOAD, ports.GENERATION)


class _Observed(DeviceSum):
    @property
    def rank(self) -> int:
        return 2  # the agent acts first, so it does not see what other controllers do in reply


class AgentParameters(Parameters):
    ports: tuple[Input, ...]


class Agent(Controller):
    params: AgentParameters
    is_external = True

    def setup(self) -> None:
        self.inputs = self.params.ports

    def start(self) -> None:
        self.billing = Billing(self, follows_meter=True)


def with_agent(scenario: Scenario, devices: Sequence[str], observed: Sequence[str]) -> Scenario:
    """The scenario with `devices` handed to the agent. A controller left with none is dropped."""
    (system := System(scenario)).discard()
    built = system.components
    if not devices:
        raise InputError("the agent has no device", "Name some, as in devices=['battery'].")
    for name in devices:
        if name not in built:
            raise InputError(f"there is no device {quote_value(name)}", suggest(name, built))
    components = {}
    for name, spec in scenario.components.items():
        left = tuple(each for each in spec.controls if each not in devices)
        if left or not spec.controls:
            components[name] = replace(spec, controls=left)
    outputs = {
        f"{name}.{port.name}": port
        for name, each in built.items()
        for port in each.outputs.values()
        if name in components and not isinstance(port, Constant)
    }
    wired = {name: found for name in _USUAL if (found := _sources(name, outputs, scenario))}
    known = [*outputs, *wired, *(each.name for each in _SUMS)]
    for address in observed:
        if address not in known:
            remedy = suggest(address.partition("[")[0], known)  # as `observation_names` has it
            raise InputError(f"there is no output {quote_value(address)} to observe", remedy)
        if address in outputs:
            wired[address] = [address]
    inputs = (
        *(_Observed(each.name, each.unit, roles=each.roles) for each in _SUMS),
        *(Input(name, outputs[sources[0]].unit, default=0.0) for name, sources in wired.items()),
    )
    params, nodes = AgentParameters.model_construct(ports=inputs), np.arange(len(scenario.nodes))
    components[AGENT] = ComponentSpec(
        AGENT, "agent", Agent, params, nodes, 1, wired, tuple(devices)
    )
    return replace(scenario, components=components)


def _sources(name: str, outputs: Mapping[str, Output], scenario: Scenario) -> list[str]:
    """The outputs of that name, as far as they cover different members."""
    sources, reached = [], set[int]()
    for address in (each for each, port in outputs.items() if port.name == name):
        nodes = set(scenario.components[address.partition(".")[0]].nodes.tolist())
        if not nodes & reached:
            sources.append(address)
            reached |= nodes
    return sources
