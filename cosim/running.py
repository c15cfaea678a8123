"""One run from a scenario to a results folder, however it ends."""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from cosim.engine.simulation import Simulation, Stopped
from cosim.engine.system import System
from cosim.errors import InputError, RunError
from cosim.results.folder import FORMAT, LAYOUT, SUMMARY, Folder, as_json
from cosim.results.kpis import KpiTable, collect_kpis
from cosim.results.layout import layout
from cosim.results.recorder import Recorder
from cosim.results.resolved import ResolvedScenario
from cosim.results.results import Results
from cosim.results.selection import LARGE_RUN, SAMPLE, Series, is_sampled, select_series
from cosim.scenario.overrides import Overrides
from cosim.scenario.read import ScenarioSource, read_scenario
from cosim.scenario.specs import using

Progress = Callable[[int, int], None]
_WORTH_ADVICE = 2.0  # seconds of stepping


def run(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Overrides = (),
    force: bool = False,
    report: bool = True,
    fuse: bool = False,
    realtime: float | None = None,
    allow_commands: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run a scenario, save its results in a folder, and return them.

    Args:
        scenario: The path of a scenario file, or a mapping of the same shape. A mapping may hold
            a pandas Series or DataFrame as a file, a component class as a model, and dates,
            timedeltas and paths.
        out: The results folder. By default it is the first free one of runs/NAME, runs/NAME-2 and
            so on.
        overrides: Changes to the scenario, such as {"components.battery.capacity": "5 kWh"}, or
            texts of the form KEY=VALUE as `--set` takes them. The values may be Python objects too.
        force: Whether to replace the results of an earlier run in `out`.
        report: Whether to write the HTML report into the results folder.
        fuse: Whether the components share one mosaik simulator, which is quicker and gives the
            same numbers. The scenario's key `fuse: true` does the same.
        realtime: The simulated seconds for each real second. By default the run does not wait.
        allow_commands: Whether the scenario may start commands and load native code, as in an FMU.
        progress: A function that is called now and then with the steps done and the steps in all.

    Returns:
        The results of the complete run.

    Raises:
        InputError: The scenario, its data or an argument has a mistake, so nothing was run.
        RunError: The run failed after it had started. What was computed is saved first.
        KeyboardInterrupt: The run was stopped by Ctrl-C or SIGTERM. What was computed is saved
            first.

    Example:
        >>> scenario = {
        ...     "version": 1,
        ...     "time": {"start": "2024-01-15", "end": "2024-01-16", "step": "1 h"},
        ...     "components": {
        ...         "load": {"model": "profile", "daily": ["0.5 kW"]},
        ...         "tariff": {"model": "tariff", "buy": 0.25},
        ...         "meter": {"model": "meter"},
        ...     },
        ... }
        >>> results = run(scenario, "runs/flat", report=False)
        >>> results.community["import_kwh"], results.community["cost"]
        (12.0, 3.0)
    """
    if realtime is not None and not 0 < realtime < math.inf:
        raise InputError(
            f"realtime cannot be {realtime}",
            "Give 1 for the wall clock's pace, or 60 for a minute a second.",
        )
    system = System(read_scenario(scenario, overrides, allow_commands=allow_commands))
    with ExitStack() as stack:
        stack.callback(system.discard)  # if it comes to no run
        series = select_series(system)
        if out is None:
            folder = Folder.next_free(Path("runs", Path(system.scenario.document.file).stem))
        else:
            folder = Folder(Path(out), force=force)
        stack.callback(folder.release)
        stack.enter_context(using(system.scenario.plugins))
        execution = _Run(system, series, folder, progress)
        execution.execute(fuse or system.scenario.fuse, realtime)
        results = Results(folder.path)
        results._advice = execution.advice
        if report:
            _write_report(results)
        return results


def _write_report(results: Results) -> None:
    from cosim.report.run_report import write_report

    try:
        write_report(results)
    except OSError as error:
        raise RunError(
            f"the report could not be written: {error.strerror}\n"
            f"The results in {results.folder} are complete; `cosim report` tries again."
        ) from error


class _Run:
    def __init__(
        self, system: System, series: list[Series], folder: Folder, progress: Progress | None
    ) -> None:
        self._system = system
        self._series = series
        self._folder = folder
        self._progress = progress or None
        self._recorder = Recorder(system, series, folder.path, self._open_folder)
        self._is_open = False
        self._next_look = 0.0
        self.advice: str | None = None

    def execute(self, fuse: bool, pace: float | None) -> None:
        self._pace, self._lag, self._began = pace, 0.0, 0.0
        error: BaseException | None = None
        self._simulation = simulation = Simulation(
            self._system,
            fuse=fuse,
            writers=self._recorder.writers,
            on_step=self._on_step,
            pace=pace,
        )
        self._recorder.follow(simulation.ledger)
        with _stopping_on_signals(simulation), closing(simulation):
            began = time.monotonic()
            try:
                simulation.advance()
            except (Exception, KeyboardInterrupt) as raised:
                error = raised
            if not (fuse or pace):
                self.advice = _advice(time.monotonic() - began, simulation.working_seconds)
            if (
                error is not None
                and self._folder.holds_earlier_results
                and not simulation.completed
            ):
                note = f"The earlier results in {self._folder.path} are untouched."
            else:
                error, note = self._save(error)
        if isinstance(error, Stopped | KeyboardInterrupt):
            raise KeyboardInterrupt(note) from None
        if error is not None:
            raise RunError(f"{_describe(error)}\n{note}") from error

    def _on_step(self) -> None:
        if not self._is_open and self._simulation.completed:
            self._open_folder()
        now = time.monotonic()
        if self._pace is not None:
            self._began = self._began or now
            due = self._began + self._simulation.completed * self._simulation.seconds / self._pace
            self._lag = max(self._lag, now - due - self._simulation.seconds / self._pace)
        if now > self._next_look:
            self._next_look = now + 0.1
            if self._is_open:
                self._recorder.flush_if_due(now, self._simulation.catch_up)
            if self._progress is not None:
                self._progress(self._simulation.reached, self._system.scenario.clock.steps)

    def _open_folder(self) -> None:
        """Give up any earlier results, now that this run has started well."""
        if not self._is_open:
            folder, scenario = self._folder, self._system.scenario
            resolved = ResolvedScenario(scenario)
            folder.begin(
                {
                    LAYOUT: as_json(layout(self._system, self._series)),
                    "scenario.yml": resolved.text(),
                    SUMMARY: self._summary("running", 0, KpiTable.empty(()), None),
                }
            )
            self._is_open = True
            resolved.write_files(folder.path)
            folder.reserve(2**15 + 1200 * len(scenario.members) + 200 * len(self._series))

    def _save(self, error: BaseException | None) -> tuple[BaseException | None, str]:
        """Save all that can be saved. Returns the first error, and what became of the results."""
        figures = KpiTable.empty(self._system.scenario.members)
        actions: tuple[Callable[[], object], ...] = (
            self._open_folder,
            self._simulation.catch_up,
            self._simulation.finish,
            self._close_ledger,
            self._recorder.flush,
        )
        for action in actions:
            try:
                action()
            except Exception as raised:
                error = error or raised
        if not self._is_open:
            return error, f"Nothing was saved, and {self._folder.path} is as it was."
        try:
            figures = collect_kpis(self._simulation)
        except RunError as raised:
            error = error or raised
        steps = int(min(self._simulation.completed, self._recorder.saved_steps()))
        stopped = isinstance(error, Stopped | KeyboardInterrupt)
        status = "complete" if error is None else "interrupted" if stopped else "failed"
        try:
            self._folder.free_reserve()
            summary = self._summary(status, steps, figures, None if stopped else error)
            self._folder.write_text(SUMMARY, summary)
            self._folder.write_text("kpis.csv", figures.as_csv())
        except OSError as raised:
            return error or raised, f"The results in {self._folder.path} could not all be saved."
        total = self._system.scenario.clock.steps
        if self._progress is not None:
            self._progress(steps, total)
        return error, f"{steps:,} of {total:,} steps are saved in {self._folder.path}."

    def _close_ledger(self) -> None:
        self._simulation.ledger.add_up(self._simulation.accounted)
        self._recorder.statements.close(self._simulation.accounted)

    def _summary(
        self, status: str, steps: int, figures: KpiTable, error: BaseException | None
    ) -> str:
        summary: dict[str, Any] = {
            "format": FORMAT,
            "status": status,
            "steps_completed": steps,
            "error": error and _describe(error),
            "warnings": self._warnings() + figures.warnings,
            "labels": figures.labels,
        }
        if status != "running":
            summary["parts"] = self._recorder.parts_written
        return as_json(summary | figures.as_json())

    def _warnings(self) -> list[str]:
        warnings = self._system.warnings()
        if is_sampled(self._system.scenario) and self._series:
            warnings.append(
                f"With over {LARGE_RUN} members, series hold totals and a sample of {SAMPLE} "
                "members; KPIs cover everyone. 'record: {members: all}' keeps every series whole."
            )
        if self._lag > 0:
            warnings.append(f"The run fell behind real time, by up to {self._lag:.3g} s.")
        return warnings


def _advice(seconds: float, working_seconds: float) -> str | None:
    if seconds < _WORTH_ADVICE or (share := 1 - working_seconds / seconds) <= 0.5:
        return None
    return (
        f"mosaik's scheduler took {100 * share:.0f} % of the steps' time. "
        "With --fuse, or 'fuse: true' in the scenario, the same numbers come sooner."
    )


def _describe(error: BaseException) -> str:
    if isinstance(error, PermissionError) and error.filename:
        # Of the two names in a failed rename, one is hidden and temporary.
        name = error.filename2 if str(error.filename).endswith(".partial") else None
        return (
            f"{name or error.filename} could not be written: {error.strerror}\n"
            "Close any program that has it open, or choose another --out."
        )
    if isinstance(error, OSError):
        return f"the results could not be written: {error.strerror or error}"
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"


@contextmanager
def _stopping_on_signals(simulation: Simulation) -> Iterator[None]:
    """Ctrl-C and SIGTERM end the run between two steps; a second one ends it at once."""

    def stop(*_: object) -> None:
        if simulation.stopping:
            raise KeyboardInterrupt
        simulation.stop()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
