"""The files that a scenario names, known by their content wherever they lie."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, RunError

MOST_SHIPPED_BYTES = 2**30


class InputFiles:
    """The files that some scenarios name, so that they can be sent and their changes noticed.

    Args:
        out: The folder of the results. Its files do not count, nor do a folder's hidden ones.
    """

    def __init__(self, out: Path) -> None:
        self._out = out.resolve()
        self._stamps: dict[Path, object] = {}
        self.names: dict[str, str] = {}
        """For each path, DIGEST/NAME: a relative path that changes with the content."""

    def note(self, paths: Iterable[Path]) -> None:
        """Take in files or folders, as `cosim.validate` lists them."""
        for path in paths:
            if path not in self._stamps:
                try:
                    self._stamps[path] = self._stamp(path)
                    self.names[str(path)] = self._name(path)
                except OSError as error:
                    cause = f"cannot be read: {error.strerror}"
                    raise InputError(cause, "Check the path.", file=path) from None

    def portable(self, scenario: Any) -> Any:
        """Return a scenario's data with each path replaced by a name for the file's content."""
        return relocated(scenario, self.names)

    def check_unchanged(self) -> None:
        """Raise `RunError` if a file has changed since it was noted."""
        for path, before in self._stamps.items():
            try:
                stamp = self._stamp(path)
                is_same = stamp == before or self._name(path) == self.names[str(path)]
            except OSError:
                is_same = False
            if not is_same:
                raise RunError(
                    f"{path} changed during the sweep, so the runs under way were dropped.\n"
                    "  Put it back to resume, or start afresh with --force."
                )
            self._stamps[path] = stamp

    def contents(self) -> dict[str, bytes]:
        """Every file, by its relative path under `names`."""
        files = {
            Path(self.names[str(path)], each.relative_to(path)).as_posix(): each
            for path in self._stamps
            for each in self._files(path)
        }
        if sum(each.stat().st_size for each in files.values()) > MOST_SHIPPED_BYTES:
            raise InputError(
                f"the scenario's files exceed the {MOST_SHIPPED_BYTES >> 20} MB sent to a cluster",
                "Cut them to the span of the run, or do without --scheduler.",
            )
        contents = {name: each.read_bytes() for name, each in files.items()}
        self.check_unchanged()
        return contents

    def _files(self, path: Path) -> list[Path]:
        if not path.is_dir():
            return [path]
        return sorted(
            each
            for each in path.rglob("*")
            if each.is_file()
            and not each.is_relative_to(self._out)
            and not any(
                part.startswith(".") or part == "__pycache__"
                for part in each.relative_to(path).parts
            )
        )

    def _stamp(self, path: Path) -> object:
        stats = ((each, each.stat()) for each in self._files(path))
        return [(each, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for each, stat in stats]

    def _name(self, path: Path) -> str:
        whole = hashlib.sha256()
        for each in self._files(path):
            with each.open("rb") as file:
                whole.update(hashlib.file_digest(file, "sha256").digest())
            whole.update(each.relative_to(path).as_posix().encode(errors="replace"))
        return f"{whole.hexdigest()[:20]}/{path.name}"


def relocated(data: Any, places: Mapping[str, str]) -> Any:
    """A scenario with each of its paths replaced as `places` says."""
    if isinstance(data, dict):
        return {key: relocated(value, places) for key, value in data.items()}
    if isinstance(data, list):
        return [relocated(value, places) for value in data]
    return places.get(data, data) if isinstance(data, str) else data
