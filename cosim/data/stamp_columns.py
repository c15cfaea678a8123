"""Puts a table's stamps together from whichever columns hold them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from cosim.data import labels
from cosim.data.labels import says
from cosim.data.layout import Layout
from cosim.data.numbered_stamps import counted, numbered
from cosim.data.numbers import BadCell, decimal_mark, parse_numbers
from cosim.data.options import ReadOptions
from cosim.data.stamps import (
    Stamps,
    has_clock,
    has_offset,
    is_time,
    parse_dates,
    parse_offset,
    parse_stamps,
    parse_times,
    split_range,
)
from cosim.data.timeline import Stamping
from cosim.errors import quote_value
from cosim.model.arrays import Array
from cosim.model.clock import DAY, HOUR

_PARTS = ("year", "month", "day", "hour", "minute")


def find_stamping(layout: Layout, options: ReadOptions) -> tuple[Stamping, list[int]]:
    """The stamps, and the columns of numbers that went into them."""
    if not layout.dates:
        return _from_numbers(layout, options)
    names, cells = layout.names, layout.cells
    main, *others = _by_fitness(layout)
    times = sorted(layout.times, key=lambda place: says(names[place], labels.END))
    first, last = _halves(cells[main])
    stamps, label = parse_stamps(first, options.date_order), names[main]
    ends = [place for place in others if _is_end(label, names[place])]
    last = last or (cells[ends[0]] if ends else None)
    if not any(map(has_clock, first[:200])):
        periods = [
            place
            for place in layout.numbers
            if says(names[place], labels.PERIOD) and not labels.unit_in(names[place])
        ]
        if times:
            label += " " + names[times[0]]
            first, last = _halves(cells[times[0]])
            stamps = _at_times(stamps, first)
            last = last or (cells[times[1]] if len(times) > 1 else None)
        elif periods and len(set(first)) < len(first):
            return numbered(stamps.wall, cells[periods[0]], _zone(layout, label), options), periods[
                :1
            ]
    elif last is None and times and says(names[times[0]], labels.END):
        last = cells[times[0]]
    rivals = [names[place] for place in others if place not in ends and len(set(cells[place])) > 1]
    stamping = Stamping(
        _with_offsets(stamps, layout, label),
        None if last is None else _lengths(stamps, last, options),
        _says_end(label),
        _zone(layout, label),
        says(label, labels.CHANGE),
        (f"the stamps come from {quote_value(names[main])}, not from {quote_value(rivals[0])}",)
        if rivals
        else (),
    )
    return stamping, [place for place in layout.numbers if says(names[place], labels.OFFSET)]


def _by_fitness(layout: Layout) -> list[int]:
    """The columns of dates, the likeliest to be the stamps first."""

    def doubts(place: int) -> tuple[bool, ...]:
        name, cells = layout.names[place], layout.cells[place]
        return (
            len(set(cells)) == 1,  # such as the day of the export
            says(name, labels.CLERICAL),
            says(name, labels.END),
            not (has_offset(cells[0]) or labels.zone_in(name)),
            not says(name, labels.START),
        )

    return sorted(layout.dates, key=doubts)


def _is_end(start_name: str, name: str) -> bool:
    if says(name, labels.CLERICAL) or says(start_name, labels.END):
        return False
    if labels.zone_in(name) != labels.zone_in(start_name) and labels.zone_in(start_name):
        return False
    return says(name, labels.END)


def _halves(cells: Sequence[str]) -> tuple[Sequence[str], Sequence[str] | None]:
    if len(split_range(cells[0])) == 1:
        return cells, None
    pairs = [[*split_range(cell), ""] for cell in cells]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _at_times(days: Stamps, cells: Sequence[str]) -> Stamps:
    clock = parse_times(cells)
    wall = days.wall + clock.wall
    # Where a day's rows close with its own date and 00:00, that is 24:00.
    closes_day = (clock.wall[1:] == 0) & (clock.wall[:-1] >= DAY - HOUR) & (np.diff(days.wall) == 0)
    opens_day = (clock.wall[1:] == 0) & (np.diff(days.wall) > 0)
    if closes_day.any() and not opens_day.any() and np.mean(np.diff(wall) >= 0) > 0.5:
        return Stamps(wall + DAY * (clock.wall == 0), clock.offset, True)
    return Stamps(wall, clock.offset, clock.has_hour_24)


def _with_offsets(stamps: Stamps, layout: Layout, label: str) -> Stamps:
    """An offset from UTC may stand once in the stamps' header, or in a column of its own."""
    if (zone := labels.zone_in(label)) and (fixed := zone.utcoffset(None)) is not None:
        return replace(stamps, offset=np.nan_to_num(stamps.offset, nan=fixed.total_seconds()))
    for name, cells in zip(layout.names, layout.cells, strict=True):
        if says(name, labels.OFFSET) and np.isnan(stamps.offset).all():
            offsets = {cell: parse_offset(re.sub(r"^(?=\d)", "+", cell)) for cell in set(cells)}
            return replace(stamps, offset=np.array([offsets[cell] for cell in cells], dtype=float))
    return stamps


def _lengths(start: Stamps, ends: Sequence[str], options: ReadOptions) -> Array:
    if is_time(ends[0]):
        return np.asarray((parse_times(ends).wall - start.wall - 1) % DAY + 1)
    end = parse_stamps(ends, options.date_order)
    lengths = end.wall - start.wall - np.nan_to_num(end.offset - start.offset)
    # Periods of whole days often name their last day, as bills do.
    is_inclusive = (
        np.isin(end.wall + DAY, start.wall).sum() > np.isin(end.wall, start.wall[lengths > 0]).sum()
    )
    return np.asarray(lengths + DAY * (is_inclusive and not np.any(end.wall % DAY)))


def _says_end(label: str) -> bool | None:
    return False if says(label, labels.START) else says(label, labels.END) or None


def _zone(layout: Layout, label: str) -> tzinfo | None:
    """The zone in the stamps' header, in a column, or by the words "time zone" in the title."""
    if zone := labels.zone_in(label):
        return zone
    for place in layout.texts:
        if says(layout.names[place], labels.ZONE) and len(set(layout.cells[place])) == 1:
            return labels.zone_spelled(layout.cells[place][0])
    for row, below in pairwise([*layout.preamble, []]):
        for place, cell in enumerate(row):
            key, _, value = cell.lstrip("# ").partition(":")
            if labels.plain(key).replace(" ", "") == "timezone":
                for text in (value.strip(), *row[place + 1 : place + 2], *below[place : place + 1]):
                    if zone := labels.zone_spelled(text):
                        return zone
    return None


def _from_numbers(layout: Layout, options: ReadOptions) -> tuple[Stamping, list[int]]:
    """Stamps without a written date: columns of year, month and so on, Unix time or Excel days."""
    places = {labels.plain(layout.names[place]): place for place in layout.numbers}
    parts = {part: layout.cells[places[part]] for part in _PARTS if part in places}
    if parts.keys() >= set(_PARTS[:3]):
        dates = zip(parts["year"], parts["month"], parts["day"], strict=True)
        days, zone = parse_dates(list(map("-".join, dates)), "ymd"), _zone(layout, "")
        if "hour" in parts and "minute" not in parts:
            return numbered(days, parts["hour"], zone, options), [places[part] for part in parts]
        clock = [
            parse_numbers(parts[part]) * seconds
            for part, seconds in (("hour", HOUR), ("minute", 60))
            if part in parts
        ]
        wall = days + sum(clock)
        for row in np.flatnonzero(~((wall >= days) & (wall <= days + DAY)))[:1]:
            raise BadCell(int(row), "the hour and minute are no time of day", "Correct them.")
        return Stamping(Stamps(wall, np.full(len(wall), np.nan)), zone=zone), [
            places[part] for part in parts
        ]
    for place in layout.numbers:
        name, cells = layout.names[place], layout.cells[place]
        if says(name, labels.TIME) or (place == 0 and not name):
            numbers = parse_numbers(cells, (decimal_mark(cells) or ".")[-1])
            if stamps := counted(numbers):
                return Stamping(stamps, None, _says_end(name), _zone(layout, name)), [place]
    first = quote_value(layout.cells[0][0])
    cause = f"no column holds dates that can be read; the row starts with {first}"
    raise BadCell(0, cause, "Write stamps like 2024-03-31 18:30.")
