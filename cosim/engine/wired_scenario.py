"""A scenario's components once they are wired, and the blocks in which its sources work."""

from __future__ import annotations

import math
from collections.abc import Mapping

from cosim.scenario.links import WiredComponent
from cosim.scenario.specs import Scenario
from cosim.scenario.wiring import computed_ahead

_BLOCK_VALUES = 2**18  # per port, in a block of steps: large enough to be quick, and cache-sized
_LARGEST_BLOCK = 2**23
_BLOCK_STEPS = 1024


class WiredScenario:
    """`components` are in the order of a step. The controllers in `idle` must not be stepped.

    The sources in `ahead` publish `block_steps` steps at a time. Every `cycle` steps, all the
    components' own steps begin together.
    """

    def __init__(
        self, scenario: Scenario, components: Mapping[str, WiredComponent], idle: frozenset[str]
    ) -> None:
        self.scenario = scenario
        self.components = components
        self.idle = idle
        self.ahead = computed_ahead(components, list(components))
        self.cycle = cycle = math.lcm(*(wired.spec.every for wired in components.values()))
        nodes = len(scenario.nodes)
        fewest = min(48, _LARGEST_BLOCK // nodes)  # each block has a cost of its own
        steps = min(max(_BLOCK_VALUES // nodes, fewest), _BLOCK_STEPS)
        self.block_steps = cycle * max(steps // cycle, 1)
