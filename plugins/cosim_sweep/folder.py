"""A sweep's folder, held by one sweep at a time. A run's results enter it whole or not at all."""

from __future__ import annotations

import json
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import filelock

import cosim
from cosim_sweep.plan import Run

FORMAT = 1
RUNS_TABLE, MEANS_TABLE, PAGE = "sweep.csv", "means.csv", "report.html"
_MARK, _LOCK, _UNFINISHED = "sweep.json", ".sweep.lock", ".unfinished"
_LEFTOVERS = (_LOCK, f".{_MARK}.")  # of a sweep that was killed before it had marked its folder
_KIND = "cosim sweep"
_RUN_NAME = re.compile(r"[0-9a-f]{16}-seed-[0-9]+")


class SweepFolder:
    """Refuses a `path` that is neither new, empty nor a sweep's. Only `claimed` writes to it."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        # The workers of a killed sweep may still write for a moment, so each sweep has its own.
        self.unfinished = self.path / _UNFINISHED / uuid.uuid4().hex
        with self._refusing():
            self._check_usable()

    @contextmanager
    def claimed(self, runs: list[Run], force: bool) -> Iterator[None]:
        """Hold the folder, and fill in those of `runs` that it has finished."""
        lock = filelock.FileLock(self.path / _LOCK, blocking=False)
        with self._refusing():
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        try:
            with self._refusing():
                self._check_usable()
                self._resume(runs, force)
                if not (self.path / _MARK).exists():
                    self.write(_MARK, json.dumps({"kind": _KIND, "format": FORMAT}) + "\n")
                (self.path / "runs").mkdir(exist_ok=True)
                self.unfinished.mkdir(parents=True)
            try:
                yield
            finally:
                shutil.rmtree(self.unfinished.parent, ignore_errors=True)
        finally:
            lock.release()

    def accept(self, run: Run, error: str) -> None:
        """Move in what a run has left in `unfinished`, and fill in its row."""
        source, target = self.unfinished / run.name, self.path / "runs" / run.name
        results = _opened(source)
        if results is not None:
            source.rename(target)
        if results is not None and results.status == "complete":
            _fill_in(run, results)
        else:
            run.status = "failed"
            run.error = (results and results.error) or error or "it left no results"

    def holds(self, run: Run) -> bool:
        return bool(run.name) and (self.path / "runs" / run.name).is_dir()

    def write(self, name: str, text: str) -> None:
        with cosim.staged(self.path / name) as partial:
            partial.write_text(text, encoding="utf-8", errors="replace", newline="")

    def _resume(self, runs: list[Run], force: bool) -> None:
        wanted = {run.name: run for run in runs}
        unfinished, foreign = [], 0
        for path in self.path.glob("runs/*"):
            if not _RUN_NAME.fullmatch(path.name):
                continue
            results = None if force else _opened(path)
            if results is None or results.status != "complete":
                unfinished.append(path)
            elif path.name in wanted:
                _fill_in(wanted[path.name], results)
            else:
                foreign += 1
        if foreign:
            raise cosim.InputError(
                f"holds finished runs that are not part of this sweep ({foreign:,}): the scenario "
                "or its files have changed, or values or seeds are left out",
                "Choose another --out, or add --force to start afresh.",
                file=self.path,
            )
        for name in (RUNS_TABLE, MEANS_TABLE, PAGE):
            (self.path / name).unlink(missing_ok=True)
        for path in unfinished:
            shutil.rmtree(path)

    def _check_usable(self) -> None:
        if not self.path.exists() or (
            self.path.is_dir()
            and all(each.name.startswith(_LEFTOVERS) for each in self.path.iterdir())
        ):
            return
        try:
            mark = json.loads((self.path / _MARK).read_bytes())
        except (OSError, ValueError):
            mark = None
        if not isinstance(mark, dict) or mark.get("kind") != _KIND:
            remedy = "Choose a new or empty folder. Even --force replaces only a sweep."
            raise cosim.InputError("is there already, and is no sweep", remedy, file=self.path)
        if mark.get("format") != FORMAT:
            found = cosim.quote_value(mark.get("format"))
            cause = f"holds a sweep of format {found}, and this cosim reads {FORMAT}"
            raise cosim.InputError(cause, "Upgrade cosim, or choose another --out.", file=self.path)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except filelock.Timeout:
            remedy = "Wait, or choose another --out."
            raise cosim.InputError(
                "another sweep is writing here", remedy, file=self.path
            ) from None
        except OSError as error:
            cause = f"cannot be written: {error.strerror or error}"
            raise cosim.InputError(cause, "Choose another --out.", file=self.path) from None


def _opened(path: Path) -> cosim.Results | None:
    try:
        return cosim.load_results(path)
    except (ValueError, OSError):  # bad input, or a chunk that a dying worker cut short
        return None


def _fill_in(run: Run, results: cosim.Results) -> None:
    run.status, run.kpis, run.warnings = "complete", results.community, results.warnings
    if results.version != (ours := version("cosim-energy")):
        run.warnings = [
            *run.warnings,
            f"cosim {results.version} made this run, and {ours} may give other results; the "
            "manual's page on upgrading says which, and --force starts the sweep afresh",
        ]
