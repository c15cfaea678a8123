"""One sweep from a scenario to its folder, however it ends."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Generator, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import cosim
from cosim.batch import Grid, open_workers
from cosim_sweep.folder import MEANS_TABLE, PAGE, RUNS_TABLE, SweepFolder
from cosim_sweep.page import write_report
from cosim_sweep.plan import Overrides, Plan, Progress, Scenario, make_plan
from cosim_sweep.tables import as_csv, kpi_names, means_table, runs_table


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What a sweep found."""

    name: str
    folder: Path
    varied: list[str]
    kpis: list[str]
    runs: pd.DataFrame
    """A row for each run: the varied values, `seed`, `status`, `error`, the KPIs and `folder`."""
    means: pd.DataFrame
    """A row for each combination: its complete `runs`, and KPI_mean, KPI_low and KPI_high."""
    resumed: int
    """How many runs were finished already."""
    warnings: dict[str, int]
    """Each warning, with the number of runs that gave it."""

    def __repr__(self) -> str:
        complete = (self.runs["status"] == "complete").sum()
        return f"<Sweep of {self.name!r}: {complete} of {len(self.runs)} runs, in {self.folder}>"


def sweep(
    scenario: Scenario,
    out: str | os.PathLike[str],
    *,
    vary: Mapping[str, Iterable[Any]] | Iterable[str] = (),
    seeds: int = 1,
    overrides: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = 30,
    force: bool = False,
    allow_commands: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario for every combination of values and seeds, or resume doing so.

    `vary` is like {"components.battery.capacity": ["5 kWh", "10 kWh"]}. The other arguments are
    the options of `cosim sweep`, with `overrides` for `--set`. `progress` gets the work done and
    in all: first the combinations checked, and then the runs.
    A run that fails is a row with its error. Raises `InputError` before any run, and `RunError` or
    `KeyboardInterrupt` once the finished runs and the tables are saved.
    """
    progress = progress or (lambda done, total: None)
    grid = Grid.read(vary, seeds)
    folder = SweepFolder(Path(out))
    plan = make_plan(scenario, grid, overrides, folder.path, allow_commands, progress)
    with ExitStack() as stack:
        # First, so that --force gives up nothing for a wrong address.
        run_all = stack.enter_context(
            open_workers(
                plan.inputs,
                Path() if isinstance(scenario, Mapping) else Path(scenario).parent,
                jobs=jobs,
                scheduler=scheduler,
                timeout=timeout,
                allow_commands=allow_commands,
            )
        )
        stack.enter_context(folder.claimed(plan.runs, force))
        resumed = _complete(plan)
        pending = {run.name: run.scenario for run in plan.runs if run.status == "pending"}
        outcomes = run_all(pending, folder.unfinished)
        try:
            _collect(outcomes, plan, folder, progress)
        except (KeyboardInterrupt, cosim.RunError) as stop:
            _save(plan, folder, resumed)
            kept = f"{_complete(plan):,} of {len(plan.runs):,} runs are saved in {folder.path}."
            if isinstance(stop, KeyboardInterrupt):
                raise KeyboardInterrupt(f"{kept} The same command resumes.") from None
            raise cosim.RunError(f"{stop}\n{kept}") from stop
        return _save(plan, folder, resumed)


def _complete(plan: Plan) -> int:
    return sum(run.status == "complete" for run in plan.runs)


def _collect(
    outcomes: Generator[tuple[str, str], None, None],
    plan: Plan,
    folder: SweepFolder,
    progress: Progress,
) -> None:
    done = sum(run.status != "pending" for run in plan.runs)
    by_name = {run.name: run for run in plan.runs}
    progress(done, len(plan.runs))
    try:
        with closing(outcomes):
            for name, error in outcomes:
                folder.accept(by_name[name], error)
                done += 1
                progress(done, len(plan.runs))
    except OSError as error:
        raise cosim.RunError(f"the sweep could not go on: {error}") from error


def _save(plan: Plan, folder: SweepFolder, resumed: int) -> Sweep:
    runs = runs_table(plan, (f"runs/{run.name}" if folder.holds(run) else "" for run in plan.runs))
    means = means_table(plan, runs)
    try:
        folder.write(RUNS_TABLE, as_csv(runs))
        folder.write(MEANS_TABLE, as_csv(means))
        write_report(folder.path / PAGE, plan, runs, means)
    except OSError as error:
        raise cosim.RunError(
            f"the tables and page in {folder.path} could not be written: {error.strerror}\n"
            "  The finished runs are kept, and the same command resumes."
        ) from error
    warnings = Counter(warning for run in plan.runs for warning in run.warnings)
    return Sweep(plan.name, folder.path, plan.keys, kpi_names(plan), runs, means, resumed, warnings)
