"""Lays a file's year over the dates of a run in another year."""

from __future__ import annotations

import calendar
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

import numpy as np

from cosim.model.arrays import Array, Integers
from cosim.model.clock import DAY, Clock, local_time

RepeatRule = Literal["by_weekday", "by_date"]
_HISTORY = 366 * DAY  # before the run, for forecasters
_QUARTER = 900  # clocks change on a quarter hour
_EPOCH = date(1970, 1, 1)


def repeated(
    edges: Array, values: Array, rule: RepeatRule, clock: Clock
) -> tuple[Array, Array, Array]:
    """A step function over the run and the year before it, and the instants that have no source."""
    cuts, shifts = _shifts(clock, int(np.ceil(edges[0])), int(edges[-1]), rule)
    new_edges, new_values = [], []
    for begin, end, shift in zip(cuts[:-1], cuts[1:], shifts, strict=True):
        if np.isnan(shift):
            new_edges.append([begin])
            new_values.append([np.nan])
            continue
        first = np.searchsorted(edges, begin + shift, side="right")
        last = np.searchsorted(edges, end + shift)
        new_edges.append([begin, *(edges[first:last] - shift)])
        new_values.append(values[first - 1 : last].tolist())
    stop = clock.start + clock.steps * clock.seconds
    lacking = np.isnan(shifts) & (cuts[1:] > clock.start) & (cuts[:-1] < stop)
    return (
        np.concatenate([*new_edges, cuts[-1:]], dtype=float),
        np.concatenate(new_values),
        np.maximum(cuts[:-1][lacking], clock.start),
    )


@lru_cache(maxsize=8)  # a file's columns mostly have one span
def _shifts(clock: Clock, first: int, last: int, rule: RepeatRule) -> tuple[Integers, Array]:
    """Cuts in time, and the seconds from each piece to its source between `first` and `last`."""
    stop = clock.start + clock.steps * clock.seconds
    grid = np.arange((clock.start - _HISTORY) // _QUARTER, stop // _QUARTER + 2) * _QUARTER
    cuts = np.unique([grid, grid + first % _QUARTER, grid + last % _QUARTER])
    starts, lengths = cuts[:-1], np.diff(cuts)
    wall = clock.wall(starts)
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    shifts = np.where((starts >= first) & (cuts[1:] <= last), 0.0, np.nan)
    years = range(local_time(first).year - 1, local_time(last).year + 2)
    nearest_first = sorted(years, key=lambda year: abs(year - clock.time(0).year))
    for days_away in _choices(days, nearest_first, rule):
        if not len(left := np.flatnonzero(np.isnan(shifts))):
            break
        away = days_away[day_of[left]] * DAY
        # Loads and prices follow the local clock, and the sun does not.
        source = clock.instants(wall[left] + away) if rule == "by_weekday" else starts[left] + away
        fits = (source >= first) & (source + lengths[left] <= last)
        shifts[left[fits]] = (source - starts[left])[fits]
    is_new = np.append(True, np.diff(np.nan_to_num(shifts, nan=0.5)) != 0)
    return np.append(starts[is_new], cuts[-1]), shifts[is_new]


def _choices(days: Integers, years: list[int], rule: RepeatRule) -> Iterator[Integers]:
    """For each day, how many days away its source may be, the best choice first."""
    dates = [_EPOCH + timedelta(day) for day in days.tolist()]
    by_date = [np.array([(_in_year(each, year) - each).days for each in dates]) for year in years]
    if rule == "by_date":
        yield from by_date
        return
    nearest = [(away + 3) // 7 * 7 for away in by_date]
    yield from nearest
    for week in (-7, 7):  # at the file's ends
        yield from (away + week for away in nearest)


def _in_year(day: date, year: int) -> date:
    return date(year, day.month, min(day.day, calendar.monthrange(year, day.month)[1]))
