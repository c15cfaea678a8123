"""The past and the true future of a component's inputs.

A source can be asked for any steps. Of whatever else an input depends on, a second copy is run
ahead, with the same random streams and without the component that asks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cosim.engine.host import Host, make_runner
from cosim.engine.inputs import InputReader, PortValues, coarsen
from cosim.engine.loop import loops_among
from cosim.engine.runner import SourceRunner
from cosim.engine.wired_scenario import WiredScenario
from cosim.errors import InputError
from cosim.model.arrays import Array
from cosim.model.clock import DAY
from cosim.model.component import Controller
from cosim.model.ports import Flow
from cosim.scenario.links import WiredComponent, coverage, reachable, setpoint_port
from cosim.scenario.loops import cut_in_order
from cosim.scenario.specs import Scenario


class InputOutlook:
    def __init__(
        self, system: WiredScenario, wired: WiredComponent, name: str, run_ahead: RunAhead
    ) -> None:
        self._system = system
        self._every, self._clock = wired.spec.every, wired.component.clock
        self._size = wired.component.size
        self._links = links = wired.bindings[name].links
        self._ahead = tuple(link for link in links if link.source in system.ahead)
        self._reader = InputReader(replace(wired.bindings[name], links=self._ahead), self._size)
        self._is_stepped = (
            coverage([each for each in links if each.source not in system.ahead], self._size) > 0
        )
        self._run_ahead = run_ahead
        self._stepped = {link.source for link in self._links} - system.ahead
        self._start = 0
        self._known = np.zeros((0, self._size))
        self.published = all(
            isinstance(link.port, Flow) and link.port.published for link in self._links
        )
        if self._stepped:
            run_ahead.follow(name)
        self._name = name

    def published_until(self, index: int) -> int:
        clock, flows = self._clock, [link.port for link in self._links]
        if self.published:
            return clock.steps
        if not all(isinstance(each, Flow) and each.published_at is not None for each in flows):
            return index
        today, time = divmod(int(clock.wall(clock.edges(index, index))[0]), DAY)
        is_out = all(time >= getattr(each, "published_at", DAY) for each in flows)
        end = int(clock.instants(np.array([(today + 1 + is_out) * DAY]))[0])
        return min((end - clock.start) // clock.seconds, clock.steps)

    def past(self, steps: int) -> Array:
        return self.between(-steps, 0)

    def between(self, start: int, stop: int) -> Array:
        if self._is_stepped.all() or start == stop:
            return np.full((stop - start, self._size), np.nan)
        values = self._from_sources(start, stop)
        return np.where(self._is_stepped, np.nan, values) if self._stepped else values

    def future(self, start: int, stop: int) -> Array:
        if start < self._start:
            raise ValueError("an outlook cannot go back in time")
        if self._stepped and not stop:
            self._run_ahead.upstream()
        end = self._start + len(self._known)
        if stop > end:
            # A little more than asked, so that frequent plans do not each start a computation.
            total = self._system.scenario.clock.steps // self._every
            until = max(stop, min(stop + self._system.block_steps // self._every, total))
            more = (
                self._run_ahead.take(self._name, end, until)
                if self._stepped
                else self._from_sources(end, until)
            )
            self._known = np.concatenate([self._known, more])
            self._known.setflags(write=False)
        self._known, self._start = self._known[start - self._start :], start
        return self._known[: stop - start]

    def _from_sources(self, start: int, stop: int) -> Array:
        system, cycle = self._system, self._system.cycle
        first, last = start * self._every, stop * self._every
        waits = {name: wired.waits_for() for name, wired in system.components.items()}
        needed = reachable({link.source for link in self._ahead}, waits)
        port_values: PortValues = {}
        for name, wired in system.components.items():
            if name in needed:
                runner = make_runner(system, wired)
                assert isinstance(runner, SourceRunner)
                port_values |= runner.blocks(
                    port_values, first // cycle * cycle, -(-last // cycle) * cycle
                )
        values = self._reader.over(port_values, first, last, self._every)
        return np.broadcast_to(values, (stop - start, self._size))


class RunAhead:
    """A second run of what lies upstream of a component's inputs. It starts when first asked.

    `build` makes the second copy of the scenario, given the controllers to leave idle.
    """

    def __init__(
        self,
        system: WiredScenario,
        wired: WiredComponent,
        build: Callable[[Scenario, frozenset[str]], WiredScenario],
    ) -> None:
        self._build = build
        self._system = system
        self._wired = wired
        self._rows: dict[str, list[Array]] = {}
        self._readers: dict[str, InputReader] = {}
        self._host: Host | None = None
        self._tick = 0

    def follow(self, name: str) -> None:
        self._readers[name] = InputReader(self._wired.bindings[name], self._wired.component.size)

    def take(self, name: str, start: int, stop: int) -> Array:
        """The steps `start` to `stop` of an input, each of which is handed out once."""
        host, every = self._host or self._begin(), self._wired.spec.every
        while self._tick < stop * every:
            for runner in host.begin(self._tick):
                runner.run(self._tick)
            for each, reader in self._readers.items():
                self._rows.setdefault(each, []).append(reader.at(host.port_values, self._tick))
            self._tick += 1
        count = (stop - start) * every
        rows, self._rows[name] = self._rows[name][:count], self._rows[name][count:]
        return coarsen(np.array(rows), every)

    def upstream(self) -> set[str]:
        """The components to run again. Raises `InputError` if one of them cannot be."""
        components, idle = self._system.components, self._system.idle | {self._wired.name}
        reads = {
            name: {link.source for link in wired.links()} - idle
            for name, wired in components.items()
        }
        sources = {
            link.source for name in self._readers for link in self._wired.bindings[name].links
        }
        needed = reachable(sources - idle, reads)
        for name in sorted(needed):
            if components[name].component.is_external:
                raise InputError(
                    f"the future of '{name}' cannot be known, since it is decided outside cosim",
                    "Use a forecast other than 'perfect'.",
                )
        return needed

    def _begin(self) -> Host:
        needed, idle = self.upstream(), self._system.idle | {self._wired.name}
        twin = self._build(self._system.scenario, idle)
        upstream = {name: wired for name, wired in twin.components.items() if name in needed}
        runners = [make_runner(twin, wired) for wired in cut_in_order(upstream).values()]
        self._host = Host(runners, loops_among(runners))
        for name in idle:
            if isinstance(twin.components[name].component, Controller):
                for link in twin.components[name].offers:
                    self._host.port_values[f"{name}.{setpoint_port(link.source).name}"] = np.zeros(
                        link.size
                    )
        return self._host
