"""Turns wiring into a mosaik world: a simulator for each host, a connection for each link."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import mosaik

from cosim.engine.adapter import Adapter, Coordinator
from cosim.engine.host import Host
from cosim.engine.loop import Loop
from cosim.engine.loop_adapters import ANSWER, ROUND, LoopLeader, LoopMember
from cosim.engine.runner import Runner
from cosim.model.ports import State
from cosim.scenario.links import Guess


def new_world() -> Any:
    starters = {
        cls.__name__: {"python": f"{cls.__module__}:{cls.__name__}"}
        for cls in (Adapter, LoopLeader, LoopMember)
    }
    # Without mosaik's cache, values are pushed to their readers, which costs less at each step.
    # A loop counts its own rounds, so as to say what did not settle.
    return mosaik.AsyncWorld(starters, cache=False, max_loop_iterations=sys.maxsize)


async def populate(
    world: Any,
    hosts: list[Host],
    loops: list[Loop],
    runners: Mapping[str, Runner],
    coordinator: Coordinator,
) -> None:
    """`loops` are those whose members have a host each."""
    host_of = {runner.wired.name: host for host in hosts for runner in host.runners}
    crossings = {
        (host_of[link.source], host, link.address): link
        for host in hosts
        for runner in host.runners
        for link in runner.wired.links()
        if host_of[link.source] is not host and not isinstance(link.port, Guess)
    }

    async def start(cls: type, name: str, **settings: Any) -> Any:
        factory = await world.start(cls.__name__, name, coordinator=coordinator, **settings)
        return await factory.Fleet()

    async def start_host(cls: type, host: Host, **settings: Any) -> Any:
        attrs = sorted({address for *ends, address in crossings if host in ends})
        return await start(cls, host.name, host=host, attrs=attrs, **settings)

    entities = {}
    for loop in loops:
        with world.group():
            leader = await start(LoopLeader, loop.name, loop=loop)
            for host in (host_of[runner.name] for runner in loop.runners):
                entities[host] = member = await start_host(LoopMember, host, loop=loop)
                world.connect(leader, member, ROUND)
                world.connect(member, leader, ANSWER, weak=True)
    for host in hosts:
        if host not in entities:
            entities[host] = await start_host(Adapter, host)
    for (source, reader, address), link in crossings.items():
        shift: dict[str, Any] = {}
        if isinstance(link.port, State):
            # A step yields the state at its end, so the state is read one step later.
            holder = runners[link.source]
            shift = {
                "time_shifted": holder.wired.spec.every * coordinator.seconds,
                "initial_data": {address: holder.states[address]},
            }
        world.connect(entities[source], entities[reader], address, **shift)
