"""A loop as one of mosaik's same-time loops: a simulator for each member, and one that leads.

The leader starts each round, and the members' answers trigger it again at the same time, through
weak connections. In the last round the members take the step and do not answer, so time goes on.
"""

from __future__ import annotations

from collections.abc import Generator
from time import perf_counter
from typing import Any

from cosim.engine.adapter import ENTITY, Adapter, OneEntity
from cosim.engine.loop import Loop

ROUND, ANSWER = "(round)", "(answer)"


def _with_events(meta: Any, attrs: list[str], takes: str, gives: str) -> Any:
    events = {"attrs": [*attrs, takes, gives], "trigger": [takes], "non-persistent": [gives]}
    return meta | {"type": "hybrid", "models": {"Fleet": {"public": True, "params": [], **events}}}


class LoopLeader(OneEntity):
    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Any:
        self._loop: Loop = settings["loop"]
        self._coordinator = settings["coordinator"]
        return _with_events(self.meta, [], ANSWER, ROUND)

    def step(self, time: int, inputs: Any, max_advance: int) -> Generator[Any, Any, int]:
        coordinator = self._coordinator
        tick, answers = time // coordinator.seconds, inputs.get(ENTITY, {}).get(ANSWER, {})
        if not answers and tick > coordinator.known_reached:
            yield coordinator.wait_for_all(tick)
        tried = {address: each for answer in answers.values() for address, each in answer.items()}
        self._is_last = bool(answers) and self._loop.end_round(tick, tried)
        return int(time + coordinator.seconds)

    def get_data(self, outputs: Any) -> Any:
        return {ENTITY: {ROUND: {ROUND: (self._loop.guesses(), self._is_last)}}}


class LoopMember(Adapter):
    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Any:
        self._loop: Loop = settings["loop"]
        meta = super().init(sid, time_resolution, **settings)
        return _with_events(meta, list(self._addresses), ROUND, ANSWER)

    def step(self, time: int, inputs: Any, max_advance: int) -> int:  # type: ignore[override]
        host, coordinator = self._host, self._coordinator
        self._receive(inputs)
        guesses, is_last = host.port_values[ROUND]
        tick, (runner,) = time // coordinator.seconds, host.runners
        began = perf_counter()
        host.begin(tick)
        if is_last:  # the guesses are those of the round before
            self._answer = {}
            runner.run(tick)
            coordinator.stepped(tick + 1)
        else:
            self._answer = {ANSWER: self._loop.try_step(runner, tick, guesses)}
        coordinator.working_seconds += perf_counter() - began
        return time + coordinator.seconds

    def get_data(self, outputs: Any) -> Any:
        attrs = [attr for attr in outputs[ENTITY] if attr != ANSWER]
        return {ENTITY: super().get_data({ENTITY: attrs})[ENTITY] | self._answer}
