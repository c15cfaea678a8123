"""The files that a scenario names, known by their content wherever they lie."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, RunError

MOST_SHIPPED_BYTES = 2**30


class InputFiles:
    """The files that a batch of scenarios reads.

    It identifies each file by its content. With that, `open_workers` sends the files to a cluster,
    and notices a file that changes while the runs are under way.

    Args:
        out: The folder of the batch's results. Where a scenario names a whole folder, the files
            in `out` and hidden files do not count as part of it.

    Attributes:
        names: For each noted path, a relative path of the form DIGEST/NAME. The digest is a hash
            of the content, so it is the same wherever the file lies.
    """

    def __init__(self, out: Path) -> None:
        self._out = out.resolve()
        self._stamps: dict[Path, object] = {}
        self.names: dict[str, str] = {}

    def note(self, paths: Iterable[Path]) -> None:
        """Add files or folders, and hash their content. A path that is known already is skipped.

        Args:
            paths: The paths that a scenario names, as in the `files` that `cosim.validate` returns.

        Raises:
            InputError: A file cannot be read.
        """
        for path in paths:
            if path not in self._stamps:
                try:
                    self._stamps[path] = self._stamp(path)
                    self.names[str(path)] = self._name(path)
                except OSError as error:
                    cause = f"cannot be read: {error.strerror}"
                    raise InputError(cause, "Check the path.", file=path) from None

    def portable(self, scenario: Any) -> Any:
        """Return a copy of a scenario that does not depend on where its files lie.

        Args:
            scenario: The scenario as a mapping, as in the `data` that `cosim.validate` returns.

        Returns:
            The same mapping, with each noted path replaced by its entry in `names`.
        """
        return relocated(scenario, self.names)

    def check_unchanged(self) -> None:
        """Check that every file still has the content that it had when it was noted.

        Raises:
            RunError: A file has changed, or can no longer be read.
        """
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
        """Read all the noted files, in order to send them to another machine.

        Returns:
            The bytes of each file, by its entry in `names`. For a file within a noted folder, its
            path in that folder is appended.

        Raises:
            InputError: The files have more than 1,024 MB in all.
            RunError: A file has changed since it was noted.
        """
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
