"""What wiring yields: links between ports, with their units and members already matched."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cosim.model.arrays import EVERYONE, Integers, Mask, Selection
from cosim.model.component import Component, Device
from cosim.model.ports import POWER, Constant, Flow, Input, Output, State
from cosim.scenario.specs import ComponentSpec

OFFER = State("(offer)", "")


class Guess(State):
    """What the members of a loop read in place of a flow at which the loop is cut."""

    @classmethod
    def of(cls, flow: Output) -> Guess:
        return cls(f"(guess of {flow.name})", flow.unit)


class Convergence(NamedTuple):
    """How a guessed flow is iterated. `tolerance` and `initial` are in its unit."""

    tolerance: float
    max_rounds: int
    relaxation: float
    initial: float


@dataclass(frozen=True)
class Link:
    """Carries `port` of `source`. `take` picks the source's members, and `put` the reader's."""

    source: str
    port: Output
    take: Selection
    put: Selection
    size: int
    factor: float = 1.0
    offset: float = 0.0

    @property
    def address(self) -> str:
        return f"{self.source}.{self.port.name}"


@dataclass(frozen=True)
class Binding:
    """An input and its sources, which are summed. `covered` says which members have any."""

    port: Input
    links: tuple[Link, ...]
    covered: Mask


@dataclass
class WiredComponent:
    """A component in its place. A controller has `offers`, and a controlled device a `setpoint`."""

    spec: ComponentSpec
    component: Component
    bindings: dict[str, Binding] = field(default_factory=dict)
    offers: list[Link] = field(default_factory=list)
    setpoint: Binding | None = None
    delayed: set[Flow] = field(default_factory=set)  # its flows that some input reads a step late
    guessed: dict[str, Convergence] = field(default_factory=dict)  # its flows that cut a loop
    loop: str | None = None  # the name of its loop, once that is cut
    proxy: Any = None
    # Only in runs with a supply.
    after: list[Link] = field(default_factory=list)  # they set the order, and nobody reads them
    is_wish: bool = False
    supply: Any = None

    @property
    def implementation(self) -> Any:
        """What takes its steps: the component, or a proxy for one in another process."""
        return self.proxy or self.component

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def outputs(self) -> dict[str, Output]:
        implied = (POWER,) if isinstance(self.component, Device) else ()
        return {port.name: port for port in (*implied, *self.component.outputs)}

    def all_bindings(self) -> Iterator[Binding]:
        yield from self.bindings.values()
        if self.setpoint is not None:
            yield self.setpoint

    def links(self) -> Iterator[Link]:
        """Every link that carries values during the run."""
        for binding in self.all_bindings():
            yield from (link for link in binding.links if not isinstance(link.port, Constant))
        yield from self.offers
        yield from self.after

    def waits_for(self) -> set[str]:
        """The components that must take each step before this one."""
        return {link.source for link in self.links() if isinstance(link.port, Flow)}


def setpoint_port(device: str) -> Flow:
    return Flow(f"(setpoint of {device})", "")


def delayed_port(flow: Flow) -> State:
    return State(f"(last {flow.name})", flow.unit)


def overlap(
    source: WiredComponent,
    port: Output,
    reader: WiredComponent,
    factor: float = 1.0,
    offset: float = 0.0,
) -> Link | None:
    """The link over the nodes that two components share, if they share any."""
    ours, theirs = reader.spec.nodes, source.spec.nodes
    if np.array_equal(ours, theirs):
        return Link(source.name, port, EVERYONE, EVERYONE, len(ours), factor, offset)
    _, take, put = np.intersect1d(theirs, ours, assume_unique=True, return_indices=True)
    if not len(take):
        return None
    order = np.argsort(take)
    ends = _selection(take[order], len(theirs)), _selection(put[order], len(ours))
    return Link(source.name, port, *ends, len(order), factor, offset)


def _selection(places: Integers, size: int) -> Selection:
    return EVERYONE if np.array_equal(places, np.arange(size)) else places


def coverage(links: list[Link] | tuple[Link, ...], size: int) -> Integers:
    """How many of the links reach each of the reader's members."""
    counts = np.zeros(size, dtype=np.int64)
    for link in links:
        counts[link.put] += 1
    return counts


def reachable(starts: set[str], neighbours: Mapping[str, set[str]]) -> set[str]:
    """`starts`, and all that their neighbours lead to."""
    found, front = set(starts), list(starts)
    while front:
        new = neighbours.get(front.pop(), set()) - found
        found |= new
        front += new
    return found
