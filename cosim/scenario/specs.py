"""A scenario once it is read: immutable, and good for any number of runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cosim.errors import Problem
from cosim.files.document import Document
from cosim.model.arrays import Integers
from cosim.model.clock import Clock
from cosim.model.component import Component
from cosim.model.parameters import Parameters
from cosim.model.streams import Keys
from cosim.registry import use_plugin
from cosim.scenario.keys import LoopKeys, Record, Remote


@dataclass(frozen=True)
class ComponentSpec:
    """A component before it is built. `nodes` are places in the scenario's nodes."""

    name: str
    model: str
    cls: type[Component]
    params: Parameters
    nodes: Integers
    every: int = 1  # its step, in steps of the scenario
    inputs: Mapping[str, list[str]] = field(default_factory=dict)
    controls: tuple[str, ...] = ()
    remote: Remote | None = None


@dataclass(frozen=True)
class Scenario:
    """`nodes` are the `members`, then any aggregator. `components` are sorted by name."""

    name: str
    clock: Clock
    seed: int
    episode_seed: int  # for chance events; it differs from `seed` only in learning episodes
    currency: str
    members: tuple[str, ...]
    nodes: tuple[str, ...]
    node_keys: Keys
    components: Mapping[str, ComponentSpec]
    loops: tuple[LoopKeys, ...]
    record: Record
    fuse: bool
    plugins: tuple[object, ...]
    document: Document
    files: tuple[Path, ...]  # every file and folder that it names
    allow_commands: bool
    # Kept so that they are reported together with the mistakes found in data and wiring.
    problems: tuple[Problem, ...] = ()


@contextmanager
def using(plugins: tuple[object, ...]) -> Iterator[None]:
    with ExitStack() as stack:
        for plugin in plugins:
            stack.enter_context(use_plugin(plugin))
        yield
