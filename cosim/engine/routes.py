"""Packs the links between hosts into few mosaik connections.

mosaik waits on each connection at every step of its reader. So hosts that step at the same ticks
form a chain, and each hands on the flows that those after it need.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cosim.engine.host import Host
from cosim.model.ports import State
from cosim.scenario.links import Guess


class Route(NamedTuple):
    """A connection, whose values arrive `shift` ticks later."""

    sender: Host
    receiver: Host
    shift: int = 0


def routes(hosts: Sequence[Host]) -> dict[Route, set[str]]:
    """The addresses that each connection carries. `hosts` are in the order of a step."""
    found: dict[Route, set[str]] = defaultdict(set)
    sources = {runner.name: (runner, host) for host in hosts for runner in host.runners}
    for host in hosts:
        for link in (link for runner in host.runners for link in runner.wired.links()):
            runner, source = sources[link.source]
            if source is host or isinstance(link.port, Guess):
                continue
            if isinstance(link.port, State):
                # A step yields the state at its end, so the state is read one step later.
                found[Route(source, host, runner.wired.spec.every)].add(link.address)
                continue
            receiver = host
            while receiver is not source:
                sender = _sender(hosts, source, receiver)
                found[Route(sender, receiver)].add(link.address)
                receiver = sender
    return found


def _sender(hosts: Sequence[Host], source: Host, receiver: Host) -> Host:
    """The last host before `receiver` that steps in time with it, or else with `source`."""
    between = hosts[hosts.index(source) : hosts.index(receiver)]
    for period in filter(None, (receiver.period, source.period)):
        for host in reversed(between):
            if host.period == period:
                return host
    return source
