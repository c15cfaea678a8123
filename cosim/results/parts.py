"""The numbered Parquet files in which a results folder keeps each series and table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.results.folder import stored_name

_REMEDY = "Copy the whole folder again, or run the scenario again."


def part_name(number: int) -> str:
    return f"{number:06d}.parquet"


class Parts:
    """Finds and reads them, and names one that is lost or damaged.

    `written` has the number of files by name. Release 0.1.0 and killed runs did not note it.
    """

    def __init__(self, folder: Path, written: Mapping[str, int] | None) -> None:
        self._folder, self.written = folder, written

    def of(self, name: str) -> list[Path]:
        home = self._home(name)
        numbers = {
            int(each.stem) for each in home.glob(f"{'[0-9]' * 6}*.parquet") if each.stem.isdigit()
        }
        count = max(numbers, default=-1) + 1 if self.written is None else self.written.get(name, 0)
        for number in range(count):
            if number not in numbers:
                raise self.lost(name, number)
        return [home / part_name(number) for number in range(count)]

    def lost(self, name: str, number: int | None = None) -> InputError:
        """The error for a missing file: by default, the one after the last that is there."""
        number = len(self.of(name)) if number is None else number
        return InputError("is missing", _REMEDY, file=self._home(name) / part_name(number))

    def _home(self, name: str) -> Path:
        plain = self._folder / name  # the first release stored every name as it is
        return plain if plain.is_dir() else self._folder / stored_name(name)

    def rows(self, name: str) -> int:
        import pyarrow.parquet as pq

        count = 0
        for path in self.of(name):
            with _naming(path):
                count += pq.read_metadata(path).num_rows
        return count

    def tables(self, name: str) -> Iterator[Any]:
        import pyarrow.parquet as pq

        for path in self.of(name):
            with _naming(path):
                yield pq.ParquetFile(path).read()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is cut short or damaged: {error}", _REMEDY, file=path) from None
