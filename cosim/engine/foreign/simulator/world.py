"""A small mosaik world around one foreign simulator, advanced a step at a time.

mosaik schedules the simulator as it would anywhere, on its own steps and events, in seconds.
"""

from __future__ import annotations

import asyncio
import importlib
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import mosaik
from mosaik import starters

from cosim.engine.foreign.simulator.attributes import EntityAttribute
from cosim.engine.foreign.simulator.bridge import TICK, Feeder, Gate, Trace
from cosim.engine.foreign.simulator.command import CommandStarter
from cosim.engine.foreign.simulator.parameters import SimulatorParameters
from cosim.errors import RunError, quote_value, suggest
from cosim.model.arrays import Array
from cosim.model.component import Fleet
from cosim.scenario.local_plugins import run_file


class ForeignWorld:
    """With a `pace`, its time runs that many times as fast as the wall clock."""

    def __init__(self, fleet: Fleet, params: SimulatorParameters, pace: float | None) -> None:
        self.traces: dict[str, Trace] = {}
        self.command: CommandStarter | None = None
        self.is_time_based = False
        self._name, self._clock, self._size = fleet.name, fleet.clock, len(fleet.members)
        self._params = params
        self._pace = pace
        self._inputs: dict[str, Array] = {}
        self._world: Any = None
        self._run: asyncio.Task[None] | None = None

    async def start(self) -> None:
        params, clock = self._params, self._clock
        self._world = world = mosaik.AsyncWorld(
            mosaik_config={"start_timeout": params.timeout}, cache=False
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*outdated API version")
            factory = await world.start(
                self._for_its_api(self._starter()), self._name, **params.init
            )
        if params.entity not in factory.models:
            raise RunError(
                f"it has no model {quote_value(params.entity)}. "
                f"{suggest(params.entity, factory.models)}"
            )
        created = await self._create(factory.models[params.entity])
        taking = {
            port: self._entities(created, port, spec, False) for port, spec in params.takes.items()
        }
        giving = {
            port: self._entities(created, port, spec, True) for port, spec in params.gives.items()
        }
        for port, entities in giving.items():
            is_event = not entities[0].is_persistent(params.gives[port].attribute)
            initial = params.gives[port].initial
            self.traces[port] = Trace(
                port.strip("()"), len(entities), 0.0 if initial is None and is_event else initial
            )
        feeder = await self._bridge(Feeder, "(inputs)", list(taking), clock.seconds, self._inputs)
        gate = await self._bridge(Gate, "(outputs)", list(giving), clock.seconds, self._pause)
        self._connect(await feeder.Bridge(), taking, giving, await gate.Bridge())
        if factory.type == "event-based" and not taking:
            world.set_initial_event(self._name, 0)
        self._factory, self.is_time_based = factory, factory.type == "time-based"
        self._runner = world.compile(use_cache=True)[self._name]

    def _connect(
        self, source: Any, taking: dict[str, list[Any]], giving: dict[str, list[Any]], sink: Any
    ) -> None:
        params, world = self._params, self._world
        world.connect(source, sink, TICK)
        for port, entities in taking.items():
            for place, entity in enumerate(entities):
                pick = sum if len(entities) < self._size else itemgetter(place)
                world.connect(source, entity, (port, params.takes[port].attribute), transform=pick)
        # Values are noted as they are sent. A simulator that each of them triggered would be
        # slower, and in real time mosaik would move it past those that are still on their way.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A connection between the non-persistent")
            for port, entities in giving.items():
                for place, entity in enumerate(entities):
                    pair = params.gives[port].attribute, port
                    world.connect(entity, sink, pair, transform=partial(self._note, port, place))

    def _note(self, port: str, place: int, value: Any) -> None:
        self.traces[port].note(self._runner.output_time.time, place, value)

    async def advance(self, inputs: Mapping[str, Array]) -> None:
        """Hand over the inputs, and wait for all that happens within our next step."""
        self._inputs.update(inputs)
        self._paused = asyncio.Future[None]()
        if self._run is None:
            until, pace = self._clock.steps * self._clock.seconds, self._pace
            self._run = asyncio.create_task(
                self._world.run(until, pace and 1 / pace, print_progress=False, lazy_stepping=True)
            )
        else:
            self._resume.set()
        await asyncio.wait([self._paused, self._run], return_when=asyncio.FIRST_COMPLETED)
        if not self._paused.done():
            self._run.result()
            raise RunError("it ended the simulation with an error")

    async def _pause(self, until: int) -> None:
        await self._factory.get_progress().has_reached(until)  # it may give nothing to the gate
        self._resume = asyncio.Event()
        self._paused.set_result(None)
        await self._resume.wait()

    async def stop(self) -> None:
        if self._world is not None:
            self._world._shutdown_performed = True  # or mosaik warns, if the peer is gone
            await self._world.shutdown()

    def _for_its_api(self, starter: Any) -> Any:
        """mosaik sends every peer a time resolution, which one on the old API refuses."""
        if not self._params.old_api or self._params.python:
            return starter
        start = starter.start

        async def start_old(*arguments: Any) -> Any:
            proxy = await start(*arguments)
            init = proxy.init
            proxy.init = lambda sid, time_resolution, **settings: init(sid, **settings)
            return proxy

        starter.start = start_old
        return starter

    def _starter(self) -> Any:
        params = self._params
        if params.address is not None:
            return starters.ConnectStarter(*params.address)
        if params.command is not None:
            self.command = CommandStarter(params.command, params.folder)
            return self.command
        module, _, name = (params.python or "").rpartition(":")
        cls = getattr(
            run_file(params.file) if params.file else importlib.import_module(module), name
        )
        if not isinstance(cls, type) or not any(
            base.__name__ == "Simulator" for base in cls.__mro__
        ):
            raise RunError(f"{params.python} is not a mosaik simulator")
        return starters.PythonStarter(cls)

    async def _bridge(self, cls: type, name: str, *arguments: Any) -> Any:
        return await self._world.start(starters.PythonStarter(cls, args=arguments), name)

    async def _create(self, model: Any) -> list[Any]:
        params = self._params
        if not params.each:
            return list(
                await model.create(1 if params.count == "one" else self._size, **params.create)
            )
        settings = (
            dict(zip(params.each, values, strict=True))
            for values in zip(*params.each.values(), strict=True)
        )
        return [await model(**params.create | own) for own in settings]

    def _entities(
        self, created: list[Any], port: str, spec: EntityAttribute, is_output: bool
    ) -> list[Any]:
        """A port's entities: one for each member, one for all, or any number to reduce."""
        family = list(_descendants(created))
        found = created
        if spec.entities is not None:
            by_id = {entity.eid: entity for entity in family}
            for name in set(spec.entities) - set(by_id):
                raise RunError(
                    f"'{port}': there is no entity {quote_value(name)}. {suggest(name, by_id)}"
                )
            found = [by_id[name] for name in spec.entities]
        elif spec.children is not None:
            found = [entity for entity in family if entity.type == spec.children]
            if not found:
                types = dict.fromkeys(entity.type for entity in family)
                raise RunError(
                    f"'{port}': no child is a {quote_value(spec.children)}. "
                    f"{suggest(spec.children, types)}"
                )
        if len(found) != self._size and found != created[:1] and not getattr(spec, "reduce", None):
            raise RunError(
                f"'{port}' is on {len(found)} entities, for {self._size} members. "
                f"Say which with 'entities'. {suggest('', (entity.eid for entity in found))}"
            )
        model, attribute = found[0].model_mock, spec.attribute
        known = model.output_attrs if is_output else model.input_attrs
        if attribute not in known:
            raise RunError(
                f"'{port}': {model.name} has no such attribute as {quote_value(attribute)}. "
                f"{suggest(attribute, sorted(known))}"
            )
        return found


def _descendants(entities: list[Any]) -> Iterator[Any]:
    for entity in entities:
        yield entity
        yield from _descendants(entity.children)
