"""Turns wiring into a mosaik world: a simulator for each host, a connection for each link."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import mosaik

from cosim.engine.adapter import Adapter, Coordinator
from cosim.engine.host import Host
from cosim.engine.runner import Runner
from cosim.model.ports import State


def new_world() -> Any:
    starter = {"python": f"{Adapter.__module__}:{Adapter.__name__}"}
    # Without mosaik's cache, values are pushed to their readers, which costs less at each step.
    return mosaik.AsyncWorld({"cosim": starter}, cache=False)


async def populate(
    world: Any, hosts: list[Host], runners: Mapping[str, Runner], coordinator: Coordinator
) -> None:
    host_of = {runner.wired.name: host for host in hosts for runner in host.runners}
    crossings = {
        (host_of[link.source], host, link.address): link
        for host in hosts
        for runner in host.runners
        for link in runner.wired.links()
        if host_of[link.source] is not host
    }
    entities = {}
    for host in hosts:
        attrs = sorted({address for *ends, address in crossings if host in ends})
        factory = await world.start(
            "cosim", host.name, host=host, coordinator=coordinator, attrs=attrs
        )
        entities[host] = await factory.Fleet()
    for (source, reader, address), link in crossings.items():
        source.is_awaited = True
        shift: dict[str, Any] = {}
        if isinstance(link.port, State):
            # A step yields the state at its end, so the state is read one step later.
            holder = runners[link.source]
            shift = {
                "time_shifted": holder.wired.spec.every * coordinator.seconds,
                "initial_data": {address: holder.states[address]},
            }
        world.connect(entities[source], entities[reader], address, **shift)
