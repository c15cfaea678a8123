"""A folder of monthly files, read as means on one grid."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import chain
from pathlib import Path

import numpy as np

import cosim
from cosim import Array, quote_value
from cosim.data import resample
from cosim_hemstoec import catalogue
from cosim_hemstoec.matlab import MAX_VALUES, MatFile
from cosim_hemstoec.monthly import TimeBase, Variable, read_tracks
from cosim_hemstoec.outages import LIST_NAMES, Outage, read_outages

Span = tuple[float, float]
_DATE = re.compile(r"(?<![0-9])(20[0-9]{2})[-_ ](0[1-9]|1[0-2])(?![0-9])")


@dataclass(frozen=True)
class Entry:
    """A file, with what tells that it has changed."""

    path: Path
    size: int
    modified: int

    @property
    def is_stat(self) -> bool:
        return self.path.stem.lower().endswith("_stat")

    @property
    def months(self) -> set[tuple[int, int]]:
        """The years and months in its name."""
        return {(int(year), int(month)) for year, month in _DATE.findall(self.path.stem)}

    def goes_with(self, stat: Entry) -> bool:
        shares_name = self.path.stem.startswith(stat.path.stem[: -len("_stat")])
        return shares_name or bool(self.months & stat.months)

    def may_hold(self, span: Span, zone: tzinfo) -> bool:
        """By the months in its name. One that names none may hold anything."""
        if not (months := self.months):
            return True
        first = datetime(*min(months), 1, tzinfo=zone)
        last = (datetime(*max(months), 1, tzinfo=zone) + timedelta(days=31)).replace(day=1)
        return first.timestamp() < span[1] and last.timestamp() > span[0]


@dataclass(frozen=True)
class Means:
    """`values` by interval of `seconds` from the instant `start`, and by column. NaN is missing."""

    start: int
    seconds: int
    values: Array
    notes: tuple[str, ...] = ()

    @property
    def edges(self) -> Array:
        return self.start + self.seconds * np.arange(len(self.values) + 1.0)


@dataclass(frozen=True)
class Folder:
    """The MATLAB files in a folder and in its subfolders, and how to read them."""

    path: Path
    entries: tuple[Entry, ...]
    time_base: TimeBase
    zone: tzinfo
    names: tuple[tuple[str, str], ...]

    @classmethod
    def open(cls, path: Path, time_base: TimeBase, zone: tzinfo, names: dict[str, str]) -> Folder:
        for name in names:
            if not name.endswith(("vec", "veccon")) and name not in LIST_NAMES:
                remedy = "Map a whole name, such as WS_ATveccon, dtWSvec or gaps, to the file's."
                raise cosim.InputError(
                    f"{quote_value(name)} is no expected name", remedy, key="names"
                )
        paths = [path] if path.is_file() else sorted([*path.glob("*"), *path.glob("*/*")])
        entries = tuple(
            Entry(each, each.stat().st_size, each.stat().st_mtime_ns)
            for each in paths
            if each.suffix.lower() == ".mat" and not each.name.startswith(".") and each.is_file()
        )
        if all(entry.is_stat for entry in entries):
            remedy = "Unpack the months of Zenodo record 8096648 there."
            raise cosim.InputError("holds no .mat file with data", remedy, file=path)
        return cls(path, entries, time_base, zone, tuple(names.items()))

    def may_hold(self, span: Span) -> bool:
        return any(entry.may_hold(span, self.zone) for entry in self.entries if not entry.is_stat)

    def means(self, stem: str, columns: Sequence[int], span: Span, seconds: int | None) -> Means:
        """Over whole intervals since 1970, within `span` and as far as there are samples.

        An interval that a gap or a fault touches is NaN. `seconds` defaults to the samples' own.
        """
        if (instrument := catalogue.instrument_of(stem)) is None:
            remedy = "Give a variable's name without 'vec' or 'veccon', such as AP or WS_AT."
            raise cosim.InputError(f"{quote_value(stem)} is no stem of the data set", remedy)
        variable = Variable(stem, instrument, self.time_base, dict(self.names))
        pieces, notes = [], []
        for file, outages in self._files(variable, span):
            if outages is None and self.time_base == "common":
                notes.append(
                    f"no _stat file lists the gaps of {file.path.name}, so some may count as zero"
                )
            for track in read_tracks(file, variable, columns, outages or [], self.zone):
                seconds = seconds or max(round(track.period), 1)
                first = math.floor(max(track.edges[0], span[0]) / seconds)
                last = math.ceil(min(track.edges[-1], span[1]) / seconds)
                if first < last:
                    self._check_size((last - first) * len(columns))
                    values = resample(
                        track.edges, track.values, np.arange(first, last + 1) * seconds
                    )
                    pieces.append((first, columns.index(track.column), values))
        if not pieces or seconds is None:
            return Means(0, seconds or 1, np.empty((0, len(columns))))
        first = min(start for start, _, _ in pieces)
        length = max(start + len(values) for start, _, values in pieces) - first
        self._check_size(length * len(columns))
        table = np.full((length, len(columns)), np.nan)
        for start, position, values in pieces:  # where files overlap, the first stands
            target = table[start - first : start - first + len(values), position]
            np.copyto(target, values, where=np.isnan(target))
        return Means(first * seconds, seconds, table, tuple(notes))

    def _files(
        self, variable: Variable, span: Span
    ) -> Iterator[tuple[MatFile, list[Outage] | None]]:
        """The files that have the variable, each with the outages known for it."""
        entries = [entry for entry in self.entries if entry.may_hold(span, self.zone)]
        files = {entry: MatFile(entry.path) for entry in entries if not entry.is_stat}
        if not files:
            names = ", ".join(each.path.name for each in self.entries if not each.is_stat)
            raise cosim.InputError(
                f"has no file for {_dates(span, self.zone)}", f"It holds: {names}.", file=self.path
            )
        holding = {entry: file for entry, file in files.items() if variable.name_in(file)}
        if not holding:
            raise variable.lacking(max(files.values(), key=lambda file: len(file.names)))
        listed = {entry: self._listed(entry, variable.names) for entry in entries if entry.is_stat}
        for entry, file in holding.items():
            own = read_outages(file, self.zone, variable.names)
            outages = [*(own or []), *chain.from_iterable(listed.values())]
            yield file, outages if own is not None or any(map(entry.goes_with, listed)) else None

    def _listed(self, entry: Entry, names: dict[str, str]) -> list[Outage]:
        file = MatFile(entry.path)
        if (outages := read_outages(file, self.zone, names)) is None:
            raise file.lacks(names.get("gaps", "gaps"), "Map it with names: {gaps: NAME}.")
        return outages

    def _check_size(self, count: int) -> None:
        if count > MAX_VALUES:
            cause = f"that would be more than the limit of {MAX_VALUES:,} values"
            raise cosim.InputError(cause, "Take a shorter time or a longer step.", file=self.path)


def _dates(span: Span, zone: tzinfo) -> str:
    first, last = (
        f"{cosim.local_time(each, zone):%Y-%m-%d}" if math.isfinite(each) else "any date"
        for each in span
    )
    return f"{first} to {last}"
