"""What one mosaik simulator holds: one component, or several when fused."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from cosim.engine.bookkeeper import Journal
from cosim.engine.inputs import PortValues
from cosim.engine.lagging import LaggingRunner
from cosim.engine.loop import Loop
from cosim.engine.runner import GrantedRunner, Runner, SeriesWriter, SourceRunner
from cosim.engine.wired_scenario import WiredScenario
from cosim.model.component import Source
from cosim.scenario.links import WiredComponent


def make_runner(
    system: WiredScenario,
    wired: WiredComponent,
    writers: Mapping[str, SeriesWriter] | None = None,
    journal: Journal | None = None,
    lag: int = 0,
) -> Runner:
    """Without a `journal`, as for a look ahead, what the component posts is dropped.

    With a `lag`, it takes so many steps at a time, once its sources have.
    """
    ticks = system.scenario.clock.steps
    implementation = wired.implementation if journal else wired.component
    kind: type[Runner] = GrantedRunner if wired.supply else Runner
    block = system.block_steps
    if lag:
        kind, block = LaggingRunner, lag
    elif isinstance(wired.component, Source):
        kind, block = SourceRunner, block if wired.name in system.ahead else wired.spec.every
    return kind(wired, implementation, ticks, block, writers or {}, journal)


class Host:
    """Runners in the order of a step, which share their ports' values.

    It settles those of `loops` that it holds, each just before its members take the step.
    """

    def __init__(self, runners: Iterable[Runner], loops: Sequence[Loop]) -> None:
        self.runners = list(runners)
        self.name = "+".join(runner.wired.name for runner in self.runners)
        self.port_values: PortValues = {}
        periods = {runner.period for runner in self.runners}
        self.period = periods.pop() if len(periods) == 1 else None
        """The ticks from each of its steps to the next, if they are always the same."""
        self._holders = {address: runner for runner in self.runners for address in runner.states}
        self._order: list[Runner | Loop] = []
        for runner in self.runners:
            runner.port_values = self.port_values
            self._order += [*(loop for loop in loops if loop.runners[0] is runner), runner]

    def begin(self, tick: int) -> list[Runner | Loop]:
        """What is due at `tick`. Its states take effect now."""
        due = [runner for runner in self._order if runner.due == tick]
        for runner in due:
            self.port_values.update(runner.states)
        return due

    def values(self, addresses: Iterable[str]) -> PortValues:
        """What it has for other hosts: the step's flows, and the states at the step's end."""
        holders, port_values = self._holders, self.port_values
        return {
            address: holders[address].states[address]
            if address in holders
            else port_values[address]
            for address in addresses
        }

    def next_tick(self) -> int:
        return min([runner.due for runner in self.runners])


def separate_hosts(runners: list[Runner], loops: Sequence[Loop]) -> list[Host]:
    """A host for each of `runners`, which are in order, but one for each of `loops`.

    Outside loops, a wish joins its first reader's host.
    """
    whole = {runner: loop for loop in loops for runner in loop.runners}
    groups: list[list[Runner]] = []
    for runner in reversed(runners):
        readers = (
            group
            for group in groups
            if runner.wired.is_wish and any(runner.name in each.wired.waits_for() for each in group)
        )
        first = next(readers, None)
        if runner in whole and runner is not whole[runner].runners[-1]:
            groups[0].insert(0, runner)
        elif first is None or runner.wired.loop or first[0].wired.loop:
            groups.insert(0, [runner])
        else:
            first.insert(0, runner)
    return [Host(group, loops) for group in groups]
