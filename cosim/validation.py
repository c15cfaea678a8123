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

    `files` are the files and folders that it names. `members` are their names, and `components`
    are those that some member has, started and not to be stepped.
    """

    name: str
    seed: int
    data: dict[str, Any]
    files: tuple[Path, ...]
    warnings: list[str]
    members: tuple[str, ...] = ()
    components: dict[str, Component] = field(default_factory=dict, repr=False, compare=False)


def validate(
    scenario: ScenarioSource, overrides: Overrides = (), *, allow_commands: bool = True
) -> Validated:
    """Raises `InputError` with every mistake that `run` would find before its first step.

    No command is started in any case; without `allow_commands`, having one is a mistake.
    """
    system = checked_system(scenario, overrides, allow_commands)
    read = system.scenario
    built = {
        name: each.component for name, each in system.components.items() if name in read.components
    }
    return Validated(
        read.name, read.seed, read.document.data, read.files, system.warnings(), read.members, built
    )


def checked_system(scenario: ScenarioSource, overrides: Overrides, allow_commands: bool) -> System:
    system = System(read_scenario(scenario, overrides, allow_commands=allow_commands))
    select_series(system)
    return system
