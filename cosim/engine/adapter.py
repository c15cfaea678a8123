"""The mosaik simulator around a host. It has one entity, with an attribute for each route."""

from __future__ import annotations

from collections.abc import Awaitable, Generator
from time import perf_counter
from typing import Any, Protocol

import mosaik_api_v3

from cosim.engine.host import Host
from cosim.engine.runner import Runner
from cosim.model.component import Step

ENTITY = "fleet"


class Coordinator(Protocol):
    """Whoever runs the world: it hears of each step, and may hold components back."""

    driver: str | None
    seconds: int
    ticks: int
    ticks_per_call: int
    known_reached: int
    working_seconds: float

    def wait_for_all(self, tick: int) -> Awaitable[None]: ...
    def turn(self, runner: Runner, tick: int) -> Awaitable[Step]: ...
    def stepped(self, next_tick: int) -> None: ...


class OneEntity(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {}})

    def create(self, num: int, model: str, **_: Any) -> list[dict[str, str]]:
        return [{"eid": ENTITY, "type": model}]


class Adapter(OneEntity):
    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Any:
        self._host: Host = settings["host"]
        self._coordinator: Coordinator = settings["coordinator"]
        self._addresses: dict[str, list[str]] = settings["attrs"]
        attrs = list(self._addresses)
        self.meta["models"] = {"Fleet": {"public": True, "params": [], "attrs": attrs}}
        if any(runner.sleeps for runner in self._host.runners):  # its events set its steps
            self.meta["type"] = "hybrid"
        return self.meta

    def _receive(self, inputs: Any) -> None:
        for by_sender in inputs.get(ENTITY, {}).values():
            self._host.port_values.update(*by_sender.values())

    def step(self, time: int, inputs: Any, max_advance: int) -> Generator[Any, Any, int]:
        host, coordinator = self._host, self._coordinator
        self._receive(inputs)
        tick = time // coordinator.seconds
        if tick > coordinator.known_reached:
            yield coordinator.wait_for_all(tick)
        began = perf_counter()
        stop = min(tick + coordinator.ticks_per_call, coordinator.ticks)
        while tick < stop:
            for runner in host.begin(tick):
                if runner.name == coordinator.driver:
                    assert isinstance(runner, Runner)
                    runner.run(tick, (yield coordinator.turn(runner, tick)))
                else:
                    runner.run(tick)
            tick = host.next_tick()
            coordinator.stepped(tick)
        coordinator.working_seconds += perf_counter() - began
        return tick * coordinator.seconds

    def get_data(self, outputs: Any) -> Any:
        values, addresses = self._host.values, self._addresses
        return {ENTITY: {attr: values(addresses[attr]) for attr in outputs[ENTITY]}}
