"""Checks a scenario, its data and its wiring, and starts nothing."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.engine.system import System
from cosim.model.component import Component
from cosim.results.selection import select_series
from cosim.scenario.overrides import Overrides
from cosim.scenario.read import ScenarioSource, read_scenario


@dataclass(frozen=True)
class Validated:
    """`data` is the scenario with overrides applied and paths absolute, which `run` takes.

    `files` are the files and folders that it names. `members` are their names, `owners` has the
    nodes of each component, and `components` are those that have any, started but not to step.
    """

    name: str
    seed: int
    data: dict[str, Any]
    files: tuple[Path, ...]
    warnings: list[str]
    members: tuple[str, ...] = ()
    owners: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    components: dict[str, Component] = field(default_factory=dict, repr=False, compare=False)


def validate(
    scenario: ScenarioSource,
    overrides: Overrides = (),
    *,
    allow_commands: bool = True,
    keys_only: bool = False,
) -> Validated:
    """Check a scenario as `run` would before its first step.

    Args:
        scenario: A file, or a mapping of the same shape.
        overrides: Changes to it, as for `run`.
        allow_commands: If false, having a command is a mistake. None is started in any case.
        keys_only: Whether to stop at its keys and values, and to read no data and wire nothing.

    Returns:
        The scenario as it was read, with its warnings.

    Raises:
        InputError: With every mistake that was found.
    """
    warnings, built = [], {}
    if keys_only:
        read = read_scenario(scenario, overrides)
        if read.problems:
            raise read.document.error(read.problems)
    else:
        system = checked_system(scenario, overrides, allow_commands)
        read, warnings, wired = system.scenario, system.warnings(), system.components
        built = {name: wired[name].component for name in wired if name in read.components}
    owners = {
        name: tuple(map(read.nodes.__getitem__, spec.nodes.tolist()))
        for name, spec in read.components.items()
    }
    data = read.document.data
    return Validated(read.name, read.seed, data, read.files, warnings, read.members, owners, built)


def checked_system(scenario: ScenarioSource, overrides: Overrides, allow_commands: bool) -> System:
    system = System(read_scenario(scenario, overrides, allow_commands=allow_commands))
    system.discard()
    select_series(system)
    return system
