"""Checks every combination of values before anything starts, and names its runs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cosim
from cosim.batch import Grid, InputFiles

Scenario = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str]
Progress = Callable[[int, int], None]
_FIRST_VERSION = "0.1.0"  # it is part of every run's name, so that earlier sweeps resume


@dataclass
class Run:
    """One row of the sweep. A run whose values are refused has no `name`, and has failed."""

    point: int
    values: dict[str, Any]
    seed: int
    name: str = ""
    """Of its folder. It changes with the scenario and its files."""
    scenario: dict[str, Any] = field(default_factory=dict)
    status: str = "pending"
    error: str = ""
    kpis: dict[str, float | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        values = self.values | {"seed": self.seed}
        return ", ".join(f"{key}={Grid.label(value)}" for key, value in values.items())


@dataclass(frozen=True)
class Plan:
    name: str
    currency: str
    keys: list[str]
    runs: list[Run]
    inputs: InputFiles


def make_plan(
    scenario: Scenario,
    grid: Grid,
    overrides: Overrides,
    out: Path,
    allow_commands: bool,
    progress: Progress,
) -> Plan:
    """Raises `InputError` if no combination can run."""
    fixed = Grid.changes(overrides) + ([f"seed={grid.seeds[0]}"] if grid.listed else [])
    inputs = InputFiles(out)
    points: list[tuple[dict[str, Any], Any]] = []
    for values in grid:
        progress(len(points), len(grid))
        try:
            checked = cosim.validate(
                scenario, fixed + Grid.changes(values), allow_commands=allow_commands
            )
            inputs.note(checked.files)
            points.append((values, replace(checked, owners={}, components={})))  # they may be large
        except cosim.InputError as error:
            points.append((values, grid.blame(error)))
    valid = [each for _, each in points if not isinstance(each, cosim.InputError)]
    if not valid:
        raise points[0][1]
    first = valid[0]
    seeds = [seed + (0 if grid.listed else first.seed) for seed in grid.seeds]
    runs: dict[object, Run] = {}
    for point, (values, checked) in enumerate(points):
        if isinstance(checked, cosim.InputError):
            for seed in seeds:
                runs[point, seed] = Run(point, values, seed, status="failed", error=str(checked))
            continue
        data = {"name": checked.name} | checked.data
        digest = _digest(data, inputs)
        for seed in seeds:
            run = Run(point, values, seed, f"{digest}-seed-{seed}", data | {"seed": seed})
            if (twin := runs.setdefault(run.name, run)) is not run:
                raise cosim.InputError(f"{run} is the same run as {twin}", "Leave one out.")
    currency = first.data.get("currency", "")
    return Plan(first.name, currency, list(grid.axes), list(runs.values()), inputs)


def _digest(data: dict[str, Any], inputs: InputFiles) -> str:
    # Keys stay in their order, which can matter within a component.
    portable = inputs.portable({key: data[key] for key in sorted(data) if key != "seed"})
    return hashlib.sha256(json.dumps([_FIRST_VERSION, portable]).encode()).hexdigest()[:16]
