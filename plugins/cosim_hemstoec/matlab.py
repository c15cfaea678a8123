"""MATLAB files, v7 and v7.3, through mat-io. SciPy cannot decode their `datetime`s."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

import cosim
from cosim import Array, quote_value
from cosim.data import localize

MAX_VALUES = 200_000_000  # a month of 19 circuits at 1 Hz has 51 million
_LISTED_NAMES = 400
_LAST_SECOND = 7_258_118_400  # of 2199


@dataclass(frozen=True)
class Times:
    """A `datetime` array as seconds since 1970, NaN for NaT: in UTC if `zoned`, else as written."""

    seconds: Array
    zoned: bool

    def instants(self, zone: tzinfo) -> Array:
        """A vector of rising stamps in UTC, with NaN for a time that the clock in `zone` skips."""
        if self.zoned:
            return self.seconds
        instants = np.full(len(self.seconds), np.nan)
        if (known := ~np.isnan(self.seconds)).any():
            wall = self.seconds[known]
            found = localize(wall, zone)
            shows = cosim.Clock(0, 1, 0, zone).wall(np.floor(found).astype(np.int64))
            instants[known] = np.where(np.abs(shows - wall) < 2, found, np.nan)
        return instants


class MatFile:
    """A file's table of contents. Variables are read only when asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._library() as matio:
            self._contents: dict[str, tuple[tuple[int, ...], str]] = matio.whosmat(str(path))

    @property
    def names(self) -> list[str]:
        return sorted(self._contents)

    def first_of(self, names: Iterable[str]) -> str | None:
        return next((name for name in names if name in self._contents), None)

    def load(self, names: Iterable[str]) -> dict[str, Any]:
        wanted = list(dict.fromkeys(names))
        for name in wanted:
            if name not in self._contents:
                raise self.lacks(name)
            if math.prod(self._contents[name][0]) > MAX_VALUES:
                cause = f"{quote_value(name)} has more than the limit of {MAX_VALUES:,} values"
                raise cosim.InputError(cause, "Split the file.", file=self.path)
        if not wanted:
            return {}
        with self._library() as matio:
            # Raw, since mat-io's own conversion forgets whether a datetime has a zone.
            return dict(matio.load_from_mat(str(self.path), variable_names=wanted, raw_data=True))

    def lacks(self, name: str, remedy: str = "") -> cosim.InputError:
        listed = ", ".join(self.names[:_LISTED_NAMES]) or "nothing"
        more = ", ..." if len(self.names) > _LISTED_NAMES else ""
        return cosim.InputError(
            f"there is no variable {quote_value(name)}",
            f"{remedy} The file holds: {listed}{more}.".lstrip(),
            file=self.path,
        )

    @contextmanager
    def _library(self) -> Iterator[Any]:
        try:
            import matio
        except ImportError:
            raise cosim.InputError(
                "reading MATLAB files needs the package mat-io",
                "Install it with: pip install 'cosim-energy[matlab]'",
                file=self.path,
            ) from None
        try:
            with warnings.catch_warnings(action="ignore"):  # about variables that are not read
                yield matio
        except Exception as error:  # a damaged file fails in many ways
            raise cosim.InputError(
                f"cannot be read as a MATLAB file: {str(error) or type(error).__name__}",
                "Check that it is there and whole.",
                file=self.path,
            ) from None


def as_times(value: Any) -> Times | None:
    """A loaded variable as times, if it is a `datetime`."""
    if getattr(value, "classname", None) != "datetime":
        return None
    properties = value.properties if isinstance(value.properties, dict) else {}
    milliseconds = np.atleast_2d(np.real(properties.get("data", np.empty((0, 0)))))
    seconds = np.round(milliseconds.astype(float)) / 1000
    # Rows that only pad a matrix may hold any filler.
    seconds[~((seconds > 0) & (seconds < _LAST_SECOND))] = np.nan
    return Times(seconds, any(np.ravel(properties.get("tz", ()))))


def as_numbers(value: Any) -> Array | None:
    """A loaded variable as a matrix, if it is one of real numbers."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim <= 2:
        return np.atleast_2d(value).astype(float, copy=False)
    return None


def as_text(value: Any) -> str:
    """Characters, which may be wrapped in a cell."""
    while isinstance(value, np.ndarray) and value.size:
        value = value.flat[0]
    return value if isinstance(value, str) else ""


def as_records(value: Any) -> list[dict[str, Any]]:
    """The elements of a struct array. An empty one is saved as a plain matrix."""
    fields = value.dtype.names if isinstance(value, np.ndarray) else None
    return [{name: each[name] for name in fields} for each in value.flat] if fields else []


def by_column(matrix: Array) -> Array:
    """A row vector as a column: the scripts write both."""
    return matrix.T if len(matrix) == 1 else matrix
