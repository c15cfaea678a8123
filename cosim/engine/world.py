"""Turns wiring into a mosaik world: a simulator for each host, a connection for each route."""

from __future__ import annotations

import sys
from typing import Any

import mosaik

from cosim.engine.adapter import Adapter, Coordinator
from cosim.engine.host import Host
from cosim.engine.loop import Loop
from cosim.engine.loop_adapters import ANSWER, ROUND, LoopLeader, LoopMember
from cosim.engine.routes import routes


def new_world() -> Any:
    starters = {
        cls.__name__: {"python": f"{cls.__module__}:{cls.__name__}"}
        for cls in (Adapter, LoopLeader, LoopMember)
    }
    # Without mosaik's cache, values are pushed to their readers, which costs less at each step.
    # A loop counts its own rounds, so as to say what did not settle.
    return mosaik.AsyncWorld(starters, cache=False, max_loop_iterations=sys.maxsize)


async def populate(
    world: Any, hosts: list[Host], loops: list[Loop], coordinator: Coordinator
) -> None:
    """`loops` are those whose members have a host each."""
    host_of = {runner.name: host for host in hosts for runner in host.runners}
    carried = {
        f"route {number}": (route, sorted(addresses))
        for number, (route, addresses) in enumerate(routes(hosts).items())
    }

    async def start(cls: type, name: str, **settings: Any) -> Any:
        factory = await world.start(cls.__name__, name, coordinator=coordinator, **settings)
        return await factory.Fleet()

    async def start_host(cls: type, host: Host, **settings: Any) -> Any:
        attrs = {attr: addresses for attr, (route, addresses) in carried.items() if host in route}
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
    for attr, ((sender, receiver, shift), addresses) in carried.items():
        options: dict[str, Any] = {}
        if shift:
            first = {attr: sender.values(addresses)}
            options = {"time_shifted": shift * coordinator.seconds, "initial_data": first}
        world.connect(entities[sender], entities[receiver], attr, **options)
