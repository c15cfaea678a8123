"""The outcomes of an appraisal's finished runs, kept on disk until all are done."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np

import cosim
from cosim import Array

FORMAT = 1


class Outcome(NamedTuple):
    """Of one case, by member: the amount of each line, and the KPIs of `SIDE_EFFECTS`."""

    lines: dict[str, Array]
    side_effects: Array


def digest(scenarios: Iterable[Any]) -> str:
    """A name that changes with any of the scenarios, and with cosim's version."""
    whole = hashlib.sha256(f"{FORMAT} {version('cosim-energy')}".encode())
    for scenario in scenarios:
        whole.update(json.dumps(scenario).encode())
    return whole.hexdigest()[:16]


class KeptRuns:
    """A file for each finished run in `folder`. Runs under way write into `scratch`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch = folder, folder / "running"

    def get(self, name: str) -> tuple[list[Outcome], list[str]] | None:
        """A run's outcomes and warnings. One whose file cannot be read counts as not run."""
        try:
            stored = json.loads((self.folder / f"{name}.json").read_bytes())
            outcomes = [
                Outcome({line: np.array(lines[line]) for line in lines}, np.array(effects))
                for lines, effects in stored["outcomes"]
            ]
            return (outcomes, stored["warnings"]) if stored["format"] == FORMAT else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, name: str, outcomes: list[Outcome], warnings: list[str]) -> None:
        content = {"format": FORMAT, "outcomes": outcomes, "warnings": warnings}
        with suppress(OSError), cosim.staged(self.folder / f"{name}.json") as file:
            file.write_text(json.dumps(content, default=np.ndarray.tolist), encoding="utf-8")


@contextmanager
def kept_runs(home: Path | None, name: str) -> Iterator[KeptRuns]:
    """A folder in `home` that outlasts a stop or a failure, if any run was finished by then.

    It is a temporary one without `home`, or if another process or a lack of rights denies that.
    """
    with ExitStack() as stack:
        folder = None if home is None else _claimed(home / f".unfinished-{name}", stack)
        kept = KeptRuns(folder or Path(stack.enter_context(tempfile.TemporaryDirectory())))
        shutil.rmtree(kept.scratch, ignore_errors=True)  # of a process that was killed
        kept.scratch.mkdir(exist_ok=True)
        is_done = False
        try:
            yield kept
            is_done = True
        finally:
            stack.close()
            is_needed = not is_done and any(kept.folder.glob("*.json"))
            shutil.rmtree(kept.scratch if is_needed else kept.folder, ignore_errors=True)


def _claimed(folder: Path, stack: ExitStack) -> Path | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stack.enter_context(filelock.FileLock(folder / ".lock", blocking=False))
    except OSError:  # which a lock that is taken raises too
        return None
    return folder.absolute()
