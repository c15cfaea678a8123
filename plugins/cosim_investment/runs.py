"""Runs the cases of an appraisal: as copies in one fleet if members do not interact, else apart."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cosim
from cosim.batch import InputFiles, open_workers
from cosim_investment.kept_runs import KeptRuns, Outcome, digest, kept_runs
from cosim_investment.purchase import Changes

FLEET_SIZE = 20_000
"""The most members, copies included, that go into one run."""
SIDE_EFFECTS = ("discomfort", "unserved_kwh")
Progress = Callable[[int, int], None]


@dataclass
class Cases:
    """Variants of one scenario's `data`. Each different set of changes is run once.

    The wear of the stores in `worn` is left out of their `outcomes`, which go by the case's number.
    """

    data: dict[str, Any]
    label: str
    worn: set[str] = field(default_factory=set)
    changes: list[Changes] = field(default_factory=list)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    _numbers: dict[str, int] = field(default_factory=dict)

    def add(self, changes: Changes) -> int:
        """The number of the case with these changes, of which all have the same keys."""
        own = {key: value for key, value in changes.items() if key[0] in self.data["components"]}
        number = self._numbers.setdefault(json.dumps(list(own.values())), len(self.changes))
        if number == len(self.changes):
            self.changes.append(own)
        return number

    def scenario(self, numbers: range) -> dict[str, Any]:
        """The data of one run, with a copy of the members for each of some cases."""
        components = {name: dict(keys) for name, keys in self.data["components"].items()}
        for name, key in self.changes[0]:
            values = [self.changes[number][name, key] for number in numbers]
            components[name][key] = {"by_copy": values} if len(values) > 1 else values[0]
        return self.data | {"copies": len(numbers), "components": components}


class _Run(NamedTuple):
    cases: Cases
    numbers: range


class MembersInteract(Exception):
    """A case came out differently in a fleet than by itself."""


@dataclass
class Runner:
    """`workers` are the options of `open_workers`. `warnings` collects those of all runs.

    Finished runs are kept in a folder within `keep` until all are, and are not run again.
    """

    folder: Path
    workers: dict[str, Any]
    progress: Progress
    keep: Path | None
    files: tuple[Path, ...] = ()
    warnings: dict[str, None] = field(default_factory=dict)
    kept_in: Path | None = None

    @contextmanager
    def _keeping(self, runs: list[_Run]) -> Iterator[tuple[KeptRuns, InputFiles]]:
        (inputs := InputFiles(self.folder / ".unfinished")).note(self.files)
        each_run = ([inputs.portable(c.scenario(numbers)), sorted(c.worn)] for c, numbers in runs)
        with kept_runs(self.keep, digest(each_run)) as kept:
            self.kept_in = kept.folder
            yield kept, inputs

    def in_fleets(self, all_cases: list[Cases], members: int) -> None:
        """Fill in the outcomes. As a check, the largest fleet's last case is also run alone."""
        most = max(FLEET_SIZE // members, 1)
        runs = [
            _Run(cases, range(len(cases.changes))[first : first + most])
            for cases in all_cases
            for first in range(0, len(cases.changes), most)
        ]
        largest, numbers = max(runs, key=lambda run: len(run.numbers))
        runs += [_Run(largest, numbers[-1:])] * (len(numbers) > 1)
        with self._keeping(runs) as (kept, inputs):
            for done, run in enumerate(runs):
                if (found := kept.get(str(done))) is None:
                    found = self._run_here(run, kept.scratch / str(done), done, len(runs))
                    inputs.check_unchanged()
                    kept.put(str(done), *found)
                together = largest.outcomes.get(numbers[-1])
                self._take(run, *found)
        if len(numbers) > 1 and together is not None:
            pair = largest.outcomes[numbers[-1]], together
            alone, in_fleet = (sum(each.lines.values()) for each in pair)
            if not np.allclose(alone, in_fleet, rtol=1e-6, atol=1e-6):
                raise MembersInteract

    def _run_here(
        self, run: _Run, out: Path, done: int, runs: int
    ) -> tuple[list[Outcome], list[str]]:
        try:
            results = cosim.run(
                run.cases.scenario(run.numbers),
                out,
                fuse=True,
                report=False,
                allow_commands=self.workers["allow_commands"],
                progress=lambda step, steps: self.progress(done * steps + step, runs * steps),
            )
        except cosim.InputError as error:
            problems = (replace(each, file=run.cases.label) for each in error.problems)
            raise cosim.InputError.of(problems) from None
        except cosim.RunError as error:
            raise _failure(run.cases, str(error)) from error
        return _read(results, run)

    def apart(self, all_cases: list[Cases]) -> None:
        """Fill in the outcomes, with a run for each case, in other processes."""
        runs = [
            _Run(cases, range(number, number + 1))
            for cases in all_cases
            for number in range(len(cases.changes))
        ]
        with self._keeping(runs) as (kept, inputs):
            scenarios = {}
            for name, run in enumerate(runs):
                if found := kept.get(str(name)):
                    self._take(run, *found)
                else:
                    scenarios[str(name)] = run.cases.scenario(run.numbers)
            self.progress(done := len(runs) - len(scenarios), len(runs))
            with (
                open_workers(inputs, self.folder, **self.workers) as run_all,
                closing(run_all(scenarios, kept.scratch)) as ended,
            ):
                for number, error in ended:
                    run = runs[int(number)]
                    if error:
                        raise _failure(run.cases, error)
                    found = _read(cosim.load_results(kept.scratch / number), run)
                    kept.put(number, *found)
                    self._take(run, *found)
                    self.progress(done := done + 1, len(runs))

    def _take(self, run: _Run, outcomes: list[Outcome], warnings: list[str]) -> None:
        run.cases.outcomes.update(zip(run.numbers, outcomes, strict=True))
        self.warnings |= dict.fromkeys(warnings)


def _read(results: cosim.Results, run: _Run) -> tuple[list[Outcome], list[str]]:
    """A run's outcomes and warnings. Its folder is then removed."""
    kpis, bills, copies = results.kpis, results.bills, len(run.numbers)
    if kpis["cost"].isna().all():
        remedy = "Add a tariff and a meter, and leave them out of 'of'."
        raise cosim.InputError("there is no bill", remedy, file=run.cases.label)
    for store in run.cases.worn:
        lines = results.bills_from(store)["line"]  # its wear has its name, as a fee may too
        bills = bills.drop(lines.index[(lines == store) | lines.str.endswith(f": {store}")])
    table = bills.groupby(["member", "line"], sort=False)["amount"].sum().unstack()
    table = table.reindex(kpis.index).fillna(0.0)
    amounts = table.to_numpy().reshape(copies, len(kpis) // copies, table.shape[1])
    effects = np.nan_to_num(kpis[list(SIDE_EFFECTS)].to_numpy(dtype=float))
    shutil.rmtree(results.folder, ignore_errors=True)
    outcomes = [
        Outcome(dict(zip(table.columns, own.T, strict=True)), side_effects)
        for own, side_effects in zip(amounts, np.split(effects, copies), strict=True)
    ]
    return outcomes, results.warnings


def _failure(cases: Cases, error: str) -> cosim.RunError:
    """Its last line is about the run's folder, which is not kept."""
    lines = [line for line in error.splitlines() if " steps are saved in " not in line]
    return cosim.RunError(f"{cases.label}: " + "\n".join(lines))
