"""Runs the cases of an appraisal: as copies in one fleet if members do not interact, else apart."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cosim
from cosim import Array
from cosim.batch import InputFiles, open_workers
from cosim_investment.purchase import Changes

FLEET_SIZE = 20_000
"""The most members, copies included, that go into one run."""
SIDE_EFFECTS = ("discomfort", "unserved_kwh")
Progress = Callable[[int, int], None]


class Outcome(NamedTuple):
    """Of one case, by member: the amount of each line, and the KPIs of `SIDE_EFFECTS`."""

    lines: dict[str, Array]
    side_effects: Array


@dataclass
class Cases:
    """Variants of one scenario's `data`. Each different set of changes is run once."""

    data: dict[str, Any]
    label: str
    changes: list[Changes] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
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


class MembersInteract(Exception):
    """A case came out differently in a fleet than by itself."""


@dataclass(frozen=True)
class Runner:
    """`workers` are the options of `open_workers`. `warnings` collects those of all runs."""

    folder: Path
    files: tuple[Path, ...]
    workers: dict[str, Any]
    progress: Progress
    warnings: dict[str, None] = field(default_factory=dict)

    def in_fleets(self, all_cases: list[Cases], members: int) -> None:
        """Fill in the outcomes. As a check, the largest fleet's last case is also run alone."""
        most = max(FLEET_SIZE // members, 1)
        runs = [
            (cases, range(len(cases.changes))[first : first + most])
            for cases in all_cases
            for first in range(0, len(cases.changes), most)
        ]
        largest, numbers = max(runs, key=lambda run: len(run[1]))
        runs += [(largest, numbers[-1:])] * (len(numbers) > 1)
        for done, (cases, own) in enumerate(runs):
            cases.outcomes += self._run_here(cases, own, done, len(runs))
        if len(numbers) > 1:
            pair = largest.outcomes.pop(), largest.outcomes[numbers[-1]]
            alone, together = (sum(each.lines.values()) for each in pair)
            if not np.allclose(alone, together, rtol=1e-6, atol=1e-6):
                raise MembersInteract

    def _run_here(self, cases: Cases, numbers: range, done: int, runs: int) -> list[Outcome]:
        with tempfile.TemporaryDirectory() as out:
            try:
                results = cosim.run(
                    cases.scenario(numbers),
                    out,
                    fuse=True,
                    report=False,
                    allow_commands=self.workers["allow_commands"],
                    progress=lambda step, steps: self.progress(done * steps + step, runs * steps),
                )
            except cosim.InputError as error:
                problems = (replace(each, file=cases.label) for each in error.problems)
                raise cosim.InputError.of(problems) from None
            except cosim.RunError as error:
                raise _failure(cases, str(error)) from error
            except KeyboardInterrupt:
                raise KeyboardInterrupt("Nothing was appraised.") from None
            return list(self._outcomes(results, cases, len(numbers)))

    def apart(self, all_cases: list[Cases]) -> None:
        """Fill in the outcomes, with a run for each case, in other processes."""
        runs = {
            f"{place}-{number}": (cases, range(number, number + 1))
            for place, cases in enumerate(all_cases)
            for number in range(len(cases.changes))
        }
        scenarios = {name: cases.scenario(numbers) for name, (cases, numbers) in runs.items()}
        found: dict[str, Outcome] = {}
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as out:
            (inputs := InputFiles(Path(out))).note(self.files)
            self.progress(0, len(runs))
            with (
                open_workers(inputs, self.folder, **self.workers) as run_all,
                closing(run_all(scenarios, Path(out))) as ended,
            ):
                for name, error in ended:
                    if error:
                        raise _failure(runs[name][0], error)
                    results = cosim.load_results(Path(out, name))
                    (found[name],) = self._outcomes(results, runs[name][0], 1)
                    self.progress(len(found), len(runs))
        for name, (cases, _) in runs.items():
            cases.outcomes.append(found[name])

    def _outcomes(self, results: cosim.Results, cases: Cases, copies: int) -> Iterator[Outcome]:
        for warning in results.warnings:
            self.warnings[warning] = None
        kpis = results.kpis
        if kpis["cost"].isna().all():
            remedy = "Add a tariff and a meter, and leave them out of 'of'."
            raise cosim.InputError("there is no bill", remedy, file=cases.label)
        table = results.bills.groupby(["member", "line"], sort=False)["amount"].sum().unstack()
        table = table.reindex(kpis.index).fillna(0.0)
        amounts = table.to_numpy().reshape(copies, len(kpis) // copies, table.shape[1])
        effects = np.nan_to_num(kpis[list(SIDE_EFFECTS)].to_numpy(dtype=float))
        for own, side_effects in zip(amounts, np.split(effects, copies), strict=True):
            yield Outcome(dict(zip(table.columns, own.T, strict=True)), side_effects)


def _failure(cases: Cases, error: str) -> cosim.RunError:
    """Its last line is about the run's folder, which is not kept."""
    lines = [line for line in error.splitlines() if " steps are saved in " not in line]
    return cosim.RunError(f"{cases.label}: " + "\n".join(lines))
