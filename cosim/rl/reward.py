"""The reward of RECSim 2.9: a weighted sum of what the step cost and what it shared."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.engine.simulation import Simulation
from cosim.engine.system import System
from cosim.errors import InputError, quote_value, suggest
from cosim.model.arrays import EVERYONE, Array, Selection
from cosim.model.component import Device

DEFAULT_WEIGHTS = {"cost": 1.0, "discomfort": 1.0, "unserved": 10.0}
# The outputs of the meter and the aggregator that add up to each term.
_PORTS = {
    "cost": ("cost",),
    "consumption": ("consumption",),
    "discomfort": ("discomfort", "connection_discomfort"),
    "unserved": ("unserved", "connection_unserved"),
    "shared": ("shared",),
}


class Reward:
    """Weights are per unit of money or per kWh. Shared electricity counts for, the rest against."""

    def __init__(self, system: System, weights: Mapping[str, float]) -> None:
        self._size = len(system.scenario.nodes)
        self._terms: list[tuple[str, str, Selection, float]] = []
        accounts = {
            port: wired
            for wired in system.components.values()
            if not isinstance(wired.component, Device)
            for port in wired.outputs
        }
        for term, weight in weights.items():
            if term not in _PORTS:
                raise InputError(
                    f"the reward has no term {quote_value(term)}", suggest(term, _PORTS)
                )
            ports = ("bill",) if term == "cost" and "bill" in accounts else _PORTS[term]
            if ports[0] not in accounts:
                needed = "an aggregator" if term == "shared" else "a meter"
                raise InputError(f"nothing accounts for '{term}'", f"Add {needed} to the scenario.")
            for port in filter(accounts.__contains__, ports):
                wired = accounts[port]
                hours = 1.0 if wired.outputs[port].unit == "money" else system.scenario.clock.hours
                nodes = wired.spec.nodes
                is_everyone = np.array_equal(nodes, np.arange(self._size))
                factor = weight * hours * (1 if term == "shared" else -1)
                self._terms.append((wired.name, port, EVERYONE if is_everyone else nodes, factor))

    def by_node(self, simulation: Simulation) -> Array:
        """The reward for the step just taken."""
        total = np.zeros(self._size)
        for component, port, nodes, factor in self._terms:
            if nodes is EVERYONE:
                total += simulation.value(component, port) * factor
            else:
                total[nodes] += simulation.value(component, port) * factor
        return total
