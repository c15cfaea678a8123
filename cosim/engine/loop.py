"""Settles a declared loop within a step, by fixed-point iteration on its guessed ports."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cosim.engine.inputs import PortValues
from cosim.engine.runner import Runner
from cosim.errors import RunError, quote_value
from cosim.model.arrays import Array
from cosim.model.ports import Flow
from cosim.scenario.links import Convergence, Guess


class _GuessedPort:
    def __init__(self, runner: Runner, name: str, convergence: Convergence) -> None:
        port, self.fleet = runner.wired.outputs[name], runner.wired.component.fleet
        self.name, self.unit, self.convergence = name, port.unit, convergence
        self.address = f"{runner.name}.{name}"
        self.guess_address = f"{runner.name}.{Guess.of(port).name}"
        self.guess = np.full(len(self.fleet.members), convergence.initial)
        self.change = np.zeros_like(self.guess)

    def is_settled(self) -> bool:
        return bool(np.abs(self.change).max() <= self.convergence.tolerance)

    def describe_change(self) -> str:
        worst = int(np.argmax(np.abs(self.change)))
        change = f"{self.change[worst]:.3g} {self.unit}".rstrip()
        return (
            f"{self.fleet.name}.{self.name} last changed by {change} for "
            f"{quote_value(self.fleet.members[worst])}, "
            f"and its tolerance is {self.convergence.tolerance:.3g}"
        )


class Loop:
    """The `runners` of a loop, in their order. Each step starts from the last one's guesses.

    In a round, every runner tries its step on the `guesses`. Once those are settled, the runners
    take the step on the same guesses, and only that advances their states.
    """

    def __init__(self, runners: list[Runner]) -> None:
        self.runners = runners
        self.name = f"(loop of {runners[0].wired.loop})"
        self.states: PortValues = {}
        self._ports = [
            _GuessedPort(runner, *each)
            for runner in runners
            for each in runner.wired.guessed.items()
        ]
        self._max_rounds = max(port.convergence.max_rounds for port in self._ports)
        self._rounds = 0
        links = [link for runner in runners for link in runner.wired.links()]
        self._needed = {link.address for link in links if isinstance(link.port, Flow)}
        self._needed |= {port.address for port in self._ports}

    @property
    def due(self) -> int:
        return self.runners[0].due

    def guesses(self) -> PortValues:
        for port in self._ports:
            port.guess.setflags(write=False)
        return {port.guess_address: port.guess for port in self._ports}

    def try_step(self, runner: Runner, tick: int, guesses: PortValues) -> dict[str, Array]:
        """One runner's part of a round. Returns what it gives on its guessed ports."""
        runner.port_values.update(guesses)
        flows = runner.try_step(tick, self._needed)
        return {port.address: flows[port.address] for port in self._ports if port.address in flows}

    def end_round(self, tick: int, tried: Mapping[str, Array]) -> bool:
        """Whether the guesses are settled. If not, they move towards the values `tried`."""
        for port in self._ports:
            port.change = tried[port.address] - port.guess
        if not (unsettled := [port for port in self._ports if not port.is_settled()]):
            self._rounds = 0
            return True
        self._rounds += 1
        if self._rounds == self._max_rounds:
            moment = self._ports[0].fleet.clock.time(tick).isoformat(" ")
            raise RunError(
                f"a loop did not settle in {self._rounds} rounds at {moment}: "
                + "; ".join(port.describe_change() for port in unsettled)
                + ". If it swings, lower its 'relaxation'. If it creeps, raise its 'max_rounds'."
            )
        for port in self._ports:
            port.guess = port.guess + port.convergence.relaxation * port.change
        return False

    def run(self, tick: int) -> None:
        """Take all rounds of a step, for runners that share a host."""
        is_settled = False
        while not is_settled:
            guesses, tried = self.guesses(), dict[str, Array]()
            for runner in self.runners:
                tried |= self.try_step(runner, tick, guesses)
            is_settled = self.end_round(tick, tried)


def loops_among(runners: Iterable[Runner]) -> list[Loop]:
    members: dict[str, list[Runner]] = {}
    for runner in runners:
        if runner.wired.loop is not None:
            members.setdefault(runner.wired.loop, []).append(runner)
    return [Loop(each) for each in members.values()]
