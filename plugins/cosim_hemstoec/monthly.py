"""One variable of one file, as validated step functions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np

import cosim
from cosim import DAY, Array, quote_value
from cosim_hemstoec import catalogue, validation
from cosim_hemstoec.matlab import MatFile, Times, as_numbers, as_times, by_column
from cosim_hemstoec.outages import Outage

TimeBase = Literal["common", "raw"]
_SUFFIXES = {"common": ("veccon",), "raw": ("vec", "cor", "")}
_COMMON_CLOCKS = ("dtveccon", "dteneveccon")


@dataclass(frozen=True)
class Variable:
    """A stem on a time base. `names` maps expected names to those that the files really use."""

    stem: str
    instrument: catalogue.Instrument
    time_base: TimeBase
    names: dict[str, str]

    def expected(self, stems: Sequence[str]) -> list[str]:
        return [stem + suffix for suffix in _SUFFIXES[self.time_base] for stem in stems]

    def find(self, file: MatFile, expected: Sequence[str]) -> str | None:
        mapped = [self.names[name] for name in expected if name in self.names]
        return file.first_of(mapped or expected)

    def name_in(self, file: MatFile) -> str | None:
        return self.find(file, self.expected(catalogue.spellings(self.stem)))

    def lacking(self, file: MatFile, name: str | None = None) -> cosim.InputError:
        name = name or self.expected([self.stem])[0]
        remedy = f"Check 'time_base', or map it with names: {{{name}: NAME}}."
        return file.lacks(self.names.get(name, name), remedy)


@dataclass(frozen=True)
class Track:
    """One column's values between `edges`, NaN where missing, and its samples' `period` in s."""

    column: int
    edges: Array
    values: Array
    period: float


def read_tracks(
    file: MatFile,
    variable: Variable,
    columns: Sequence[int],
    outages: Sequence[Outage],
    zone: tzinfo,
) -> Iterator[Track]:
    """Those of the columns that the file has samples for."""
    stems, is_raw = catalogue.spellings(variable.stem), variable.time_base == "raw"
    matrix, times, lengths = _load(file, variable)
    shared = times.seconds.shape[1] == 1
    for column in columns:
        if column >= matrix.shape[1]:
            continue
        length = int(lengths[column]) if column < len(lengths) else len(matrix)
        stamps = Times(times.seconds[:length, 0 if shared else column], times.zoned)
        instants, values = _in_order(stamps.instants(zone), matrix[:length, column])
        if len(instants) < 2:
            continue
        period = validation.period_of(instants)
        if (present := ~np.isnan(values)).any():
            instants, values = instants[present], values[present]
        invalid = validation.out_of_range(values, catalogue.valid_range(variable.stem))
        if catalogue.is_never_zero(variable.stem):
            invalid |= validation.zero_runs(values, validation.LONG_GAP if is_raw else 1)
        values = np.where(invalid, np.nan, values)
        edges, values = validation.as_steps(instants, values, period, repair=is_raw)
        if is_raw:
            _reach_midnight(edges, period, zone)
        device = variable.instrument.devices[column][0]
        spans = [
            (each.begin, each.end)
            for each in outages
            if each.device == device and each.stem in ("", *stems)
        ]
        values[validation.touched(edges, spans)] = np.nan
        yield Track(column, edges, values, period)


def _load(file: MatFile, variable: Variable) -> tuple[Array, Times, Array]:
    """The values by sample and device, their stamps, and each device's number of samples."""
    if (name := variable.name_in(file)) is None:
        raise variable.lacking(file)
    if variable.time_base == "common":
        expected = list(_COMMON_CLOCKS)
        clocks = [found for each in expected if (found := variable.find(file, [each]))]
        count = None
    else:
        expected = variable.expected(variable.instrument.clocks)
        clocks = [found for found in [variable.find(file, expected)] if found]
        count = variable.find(file, [f"n{each}" for each in expected])
    if not clocks:
        raise variable.lacking(file, expected[0])
    loaded = file.load([name, *clocks, *filter(None, [count])])
    if (matrix := as_numbers(loaded[name])) is None:
        raise _unfit(file, f"{quote_value(name)} is not a matrix of numbers")
    matrix = by_column(matrix)
    if matrix.shape[1] > len(variable.instrument.devices):
        devices = len(variable.instrument.devices)
        raise _unfit(
            file, f"{quote_value(name)} has {matrix.shape[1]} columns for {devices} devices"
        )
    lengths = as_numbers(loaded[count]) if count else None
    lengths = np.empty(0) if lengths is None else np.nan_to_num(lengths.ravel()).clip(0)
    for clock in clocks:
        if (times := as_times(loaded[clock])) is None:
            raise _unfit(file, f"{quote_value(clock)} is not a MATLAB datetime")
        seconds = by_column(times.seconds)
        rows = min(len(seconds), len(matrix))
        # Padding may differ, where the numbers of samples are given.
        fits = len(seconds) == len(matrix) or (len(lengths) and lengths.max() <= rows)
        if fits and seconds.shape[1] in (1, matrix.shape[1]):
            return matrix[:rows], Times(seconds[:rows], times.zoned), lengths
    shape = " × ".join(map(str, matrix.shape))
    raise _unfit(
        file, f"{quote_value(name)} is {shape}, which does not fit {quote_value(clocks[0])}"
    )


def _unfit(file: MatFile, cause: str) -> cosim.InputError:
    return cosim.InputError(cause, "Map the right variable with 'names'.", file=file.path)


def _in_order(instants: Array, values: Array) -> tuple[Array, Array]:
    """The samples that have a stamp, rising. Of several with one stamp, the first stands."""
    known = ~np.isnan(instants)
    distinct, firsts = np.unique(instants[known], return_index=True)
    return distinct, values[known][firsts]


def _reach_midnight(edges: Array, period: float, zone: tzinfo) -> None:
    """Files meet at midnight and samples do not, so the outer ones hold across a short gap."""
    ends = edges[[0, -1]].astype(np.int64)
    first, last = cosim.Clock(0, 1, 0, zone).wall(ends) % DAY
    if first < validation.LONG_GAP * period:
        edges[0] = ends[0] - first
    if DAY - last < validation.LONG_GAP * period:
        edges[-1] = ends[1] + DAY - last
