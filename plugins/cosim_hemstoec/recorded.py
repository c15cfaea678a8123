"""The measured series on a run's grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

import cosim
from cosim import DAY, Array, quote_value
from cosim.data import Channel, DataFile, resample
from cosim_hemstoec.catalogue import SERIES
from cosim_hemstoec.folder import Folder, Means, Span

_COMMON_STEP = 300  # s


class Recorded:
    """Series that are complete within the run. The months before it are read only on demand."""

    def __init__(
        self, folder: Folder, names: Sequence[str], rules: DataFile, component: cosim.Component
    ) -> None:
        self._folder, self._names, self._warn = folder, names, component.warn
        self._clock = clock = component.clock
        self._seconds = _COMMON_STEP
        if folder.time_base == "raw":
            self._seconds = math.gcd(_COMMON_STEP, clock.seconds, clock.start)
        self._steps: dict[str, tuple[Array, Array]] = {}
        start, stop = clock.start, clock.start + clock.steps * clock.seconds
        channels = dict(self._channels((start, stop)))
        if rules.gaps in ("hold", "interpolate", "previous_day") and any(
            np.isnan(each.values[: DAY // self._seconds]).any() for each in channels.values()
        ):  # to fill an early gap takes the day before
            channels = dict(self._channels((start - DAY, stop)))
        for name, channel in channels.items():
            if np.isnan(channel.values[channel.ends > start]).all():
                raise cosim.InputError(
                    f"there is no valid value of {quote_value(name)} within the run",
                    "Change the time. All four houses were measured from 2021-11 to 2022-07.",
                    file=folder.path,
                )
            try:
                self._steps[name] = rules.prepare(channel, component, SERIES[name].unit)
            except cosim.InputError as error:
                raise cosim.InputError.of(
                    replace(each, key=()) if each.key == ("file",) else each
                    for each in error.problems
                ) from None

    def means(self, start: int, stop: int) -> Array:
        """By step and series. Before the run, NaN where unknown."""
        grid = self._clock.edges(start, stop)
        table = np.column_stack([resample(*self._steps[name], grid) for name in self._names])
        past = grid[: max(1 - start, 1)]
        span = int(past[0]), int(past[-1])
        if start < 0 and self._folder.may_hold(span):
            try:
                for name, channel in self._channels(span):
                    table[:-start, self._names.index(name)] = resample(*channel.steps, past)
            except cosim.InputError as error:
                problem = error.problems[0]
                self._warn(
                    f"forecasts lack the time before the run: {problem.place}: {problem.cause}"
                )
        return table

    def _channels(self, span: Span) -> Iterator[tuple[str, Channel]]:
        """Each series over the whole span. A variable is read once for all its columns."""
        seconds = self._seconds
        edges = np.arange(span[0] // seconds, math.ceil(span[1] / seconds) + 1.0) * seconds
        for stem in dict.fromkeys(SERIES[name].stem for name in self._names):
            names = [name for name in self._names if SERIES[name].stem == stem]
            columns = tuple(SERIES[name].column for name in names)
            means = _read(self._folder, stem, columns, span, seconds)
            table = np.full((len(edges) - 1, len(names)), np.nan)
            if len(means.values):
                first = int(means.start - edges[0]) // seconds
                table[first : first + len(means.values)] = means.values
            for name, values in zip(names, table.T, strict=True):
                unit, path = SERIES[name].unit, self._folder.path
                yield name, Channel(name, unit, edges[:-1], edges[1:], values, path, means.notes)


@lru_cache(maxsize=16)  # episodes and sweeps read the same again
def _read(folder: Folder, stem: str, columns: tuple[int, ...], span: Span, seconds: int) -> Means:
    return folder.means(stem, columns, span, seconds)
