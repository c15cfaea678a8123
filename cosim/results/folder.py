"""A results folder, held by one run at a time."""

from __future__ import annotations

import itertools
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from cosim.accounts.standard_kpis import COST, DISCOMFORT, EMISSIONS
from cosim.errors import InputError
from cosim.files.staging import staged
from cosim.model.figures import Account

FORMAT = 1
SUMMARY = "summary.json"
LAYOUT = "run.json"
BILLS, BILLS_CSV = "bills", "bills.csv"
BILL_COLUMNS = ["member", "month", "line", "quantity", "unit", "amount"]
SOURCE = "source"
"""A further column of the statements in Parquet: the component that posted the line."""
UNTIL = "until"
"""In their metadata: the step before which they end."""
TOTAL = ".total"
RECORDED_ACCOUNTS: tuple[Account, ...] = (COST, DISCOMFORT, EMISSIONS)
_LOCK = ".lock"
_RESERVE = ".reserve"
# What a run writes, and all that --force removes. The summary is only ever replaced.
_OURS = (
    "series",
    "ledger",
    "tables",
    "files",
    "report.html",
    "kpis.csv",
    BILLS,
    BILLS_CSV,
    "scenario.yml",
    LAYOUT,
    _RESERVE,
)


def stored_name(path: str) -> str:
    """Windows allows no file such as aux.power, so that one is called aux~.power."""
    return re.sub(r"(?i)(?<=/)(con|prn|aux|nul|(?:com|lpt)[1-9¹²³])(?=\.)", r"\1~", path)


class Folder:
    """Claims `path` for a run. Earlier results stay until `begin` is called."""

    def __init__(self, path: Path, *, force: bool) -> None:
        self.path = path
        try:
            _check_usable(path, force)
            path.mkdir(parents=True, exist_ok=True)
            self._lock = filelock.FileLock(path / _LOCK, blocking=False, thread_local=False)
            self._lock.acquire()
        except filelock.Timeout:
            raise _Taken(
                "another run is writing here", "Wait, or choose another --out.", file=path
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot be written: {error.strerror}", "Choose another --out.", file=path
            ) from None
        try:
            _check_usable(path, force)  # another run may have come and gone since
        except InputError:
            self._lock.release()
            raise
        self.holds_earlier_results = (path / SUMMARY).exists()

    @classmethod
    def next_free(cls, stem: Path) -> Folder:
        """`stem`, or else `stem-2`, `stem-3` and so on."""
        for number in itertools.count(1):
            try:
                return cls(
                    stem if number == 1 else stem.with_name(f"{stem.name}-{number}"), force=False
                )
            except _Taken:
                continue
        raise AssertionError

    def begin(self, files: dict[str, str]) -> None:
        """Put `files` in place of any earlier results, which stay whole if that fails."""
        with ExitStack() as aside, ExitStack() as stack:
            for name, text in reversed(files.items()):  # the stack puts them in place last first
                partial = stack.enter_context(staged(self.path / name))
                partial.write_text(text, encoding="utf-8", newline="")
            for name in _OURS:
                if os.path.lexists(self.path / name):
                    aside.enter_context(_set_aside(self.path / name))
        self.holds_earlier_results = False

    def reserve(self, size: int) -> None:
        """Set space aside, so that the summary can be written even if the disk fills."""
        (self.path / _RESERVE).write_bytes(b"\xa5" * size)

    def free_reserve(self) -> None:
        (self.path / _RESERVE).unlink(missing_ok=True)

    def write_text(self, name: str, text: str) -> None:
        """Whole or not at all."""
        with staged(self.path / name) as partial:
            partial.write_text(text, encoding="utf-8", newline="")

    def release(self) -> None:
        self._lock.release()


def as_json(content: dict[str, Any]) -> str:
    # Indenting is ten times slower, and nobody reads through thousands of members.
    indent = 1 if len(content.get("members", ())) <= 1000 else None
    return json.dumps(content, indent=indent, allow_nan=False) + "\n"


@contextmanager
def _set_aside(entry: Path) -> Iterator[None]:
    """Delete a file or folder only if the block ends well.

    Windows neither deletes nor renames what a program has open, and only a rename can be undone.
    """
    hidden = entry.rename(entry.with_name(f".{entry.name}.{os.urandom(4).hex()}.earlier"))
    try:
        yield
    except BaseException:
        hidden.replace(entry)
        raise
    shutil.rmtree(hidden, ignore_errors=True)
    with suppress(OSError):
        hidden.unlink()


class _Taken(InputError):
    pass


def _check_usable(path: Path, force: bool) -> None:
    if not path.exists() or (path.is_dir() and all(each.name == _LOCK for each in path.iterdir())):
        return
    if read_summary(path) is None:
        remedy = "Choose a new or empty folder. Even --force replaces only results."
        raise _Taken("is there already, and is not a results folder", remedy, file=path)
    if not force:
        remedy = "Choose another --out, or add --force to replace them."
        raise _Taken("holds the results of an earlier run", remedy, file=path)


def read_summary(path: Path) -> dict[str, Any] | None:
    """The summary of the results folder at `path`, or None if it is not one."""
    try:
        summary = json.loads((path / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(summary, dict) and {"format", "status", "community", "members"} <= set(
        summary
    )
    return summary if is_ours else None


def is_in_use(path: Path) -> bool:
    try:
        with filelock.FileLock(path / _LOCK, blocking=False):
            return False
    except filelock.Timeout:
        return True
    except OSError:  # read-only, so nothing writes here
        return False
