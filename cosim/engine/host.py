"""What one mosaik simulator holds: one component, or several when fused."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cosim.engine.bookkeeper import Bookkeeper
from cosim.engine.inputs import PortValues
from cosim.engine.runner import Runner, SeriesWriter, SourceRunner
from cosim.engine.wired_scenario import WiredScenario
from cosim.model.component import Source


def make_runner(
    system: WiredScenario,
    name: str,
    writers: Mapping[str, SeriesWriter] | None = None,
    bookkeeper: Bookkeeper | None = None,
) -> Runner:
    """Without a `bookkeeper`, as for a look ahead, what the component posts is dropped."""
    wired, ticks = system.components[name], system.scenario.clock.steps
    implementation = wired.implementation if bookkeeper else wired.component
    kind, block = Runner, system.block_steps
    if isinstance(wired.component, Source):
        kind, block = SourceRunner, block if name in system.ahead else wired.spec.every
    return kind(wired, implementation, ticks, block, writers or {}, bookkeeper)


class Host:
    """Runners in the order of a step, which share their ports' values."""

    def __init__(self, runners: Iterable[Runner]) -> None:
        self.runners = list(runners)
        self.name = "+".join(runner.wired.name for runner in self.runners)
        self.port_values: PortValues = {}
        self.is_awaited = False
        """Whether another host reads it, so that mosaik keeps it from running far ahead."""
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
