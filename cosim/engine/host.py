"""What one mosaik simulator holds: one component, or several when fused."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from cosim.engine.inputs import PortValues
from cosim.engine.runner import Runner, SeriesWriter, SourceRunner
from cosim.engine.wired_scenario import WiredScenario
from cosim.model.component import Source


def make_runner(
    system: WiredScenario,
    name: str,
    writers: Mapping[str, SeriesWriter],
    implementation: Any = None,
) -> Runner:
    """`implementation` takes the steps in place of the component."""
    wired, ticks = system.components[name], system.scenario.clock.steps
    if isinstance(wired.component, Source):
        block = system.block_steps if name in system.ahead else wired.spec.every
        return SourceRunner(wired, implementation or wired.component, ticks, block, writers)
    return Runner(wired, implementation or wired.component, ticks, system.block_steps, writers)


class Host:
    """Runners in the order of a step, which share their ports' values."""

    def __init__(self, runners: Iterable[Runner]) -> None:
        self.runners = list(runners)
        self.name = "+".join(runner.wired.name for runner in self.runners)
        self.port_values: PortValues = {}
        for runner in self.runners:
            runner.port_values = self.port_values

    def begin(self, tick: int) -> list[Runner]:
        """The runners that are due at `tick`. Their states take effect now."""
        due = [runner for runner in self.runners if runner.due == tick]
        for runner in due:
            self.port_values.update(runner.states)
        return due

    def next_tick(self) -> int:
        return min([runner.due for runner in self.runners])
