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
    """The tables of a sweep, as `sweep` returns them.

    Attributes:
        name: The scenario's name.
        folder: The absolute path of the sweep's folder.
        varied: The keys that were varied. Each is a column of both tables.
        kpis: The keys of the community's KPIs that the runs gave.
        runs: The table of sweep.csv, with a row for each run. It has the varied values, `seed`,
            `status`, `error`, a column for each KPI, and `folder`: where the run's results are,
            relative to the sweep's folder.
        means: The table of means.csv, with a row for each combination of values. It has those
            values, and the number of complete `runs`. For each KPI, KPI_mean is the mean over the
            seeds, and KPI_low and KPI_high bound its 95 % confidence interval. The bounds are NaN
            with fewer than two runs.
        resumed: How many runs an earlier call had completed, so that they were not run again.
        warnings: The number of runs that gave each warning, by the warning's text.
    """

    name: str
    folder: Path
    varied: list[str]
    kpis: list[str]
    runs: pd.DataFrame
    means: pd.DataFrame
    resumed: int
    warnings: dict[str, int]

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
    """Run a scenario for every combination of some values and seeds, as `cosim sweep` does.

    The runs take place in other processes. One that fails raises no exception: its row of the
    table has the error. Calling it again with the same arguments resumes the sweep, and does only
    the runs that are not complete.

    Args:
        scenario: The path of a scenario file, or a mapping of the same shape.
        out: The folder for each run's results, the two tables and an HTML report. It must be new,
            empty, or that of an earlier sweep.
        vary: The values to try for each key, such as {"components.battery.capacity": ["5 kWh",
            "10 kWh"]}, or texts of the form KEY=A,B,C as `--vary` takes them.
        seeds: The number of seeds with which each combination is run, counted from the scenario's.
        overrides: Changes to the scenario that hold for every run, as for `cosim.run`.
        jobs: How many runs go at a time on this machine. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs. It cannot be
            combined with `jobs`.
        timeout: The seconds to wait for that scheduler to answer, or to have a worker.
        force: Whether to delete the runs of an earlier sweep in `out`, and start afresh.
        allow_commands: Whether the scenario may start commands and load native code, as in an FMU.
        progress: A function that is called with a count done and a count in all: first of the
            combinations that are checked, and then of the runs.

    Returns:
        A table of the runs with their KPIs, and a table of the means over the seeds.

    Raises:
        InputError: An argument has a mistake, no combination is valid, or `out` cannot be used,
            so nothing was run.
        RunError: The sweep could not go on, as when an input file changed or the cluster was lost.
            The finished runs are kept.
        KeyboardInterrupt: The sweep was stopped. The finished runs and the tables are saved first.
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
