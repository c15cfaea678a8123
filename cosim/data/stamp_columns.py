"""Puts a table's stamps together from whichever columns hold them."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import product

import numpy as np

from cosim.data import labels
from cosim.data.blocks import dates_above
from cosim.data.cells import Cells
from cosim.data.labels import says
from cosim.data.layout import Layout
from cosim.data.numbered_stamps import PERIOD_NUMBER, counted, last_periods, numbered, within_hours
from cosim.data.numbers import BadCell, parse_numbers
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
    split_ranges,
)
from cosim.data.statements import StatedTime, assumed_zone, stated_time
from cosim.data.timeline import Stamping
from cosim.errors import quote_value
from cosim.model.arrays import Array
from cosim.model.clock import DAY, HOUR

_PARTS = {
    "year": "year yr yyyy jahr annee ano anno jaar ar",
    "month": "month m mo mm monat mois mes mese maand maned manad",
    "day": "day d dy dd tag jour dia giorno dag",
    "day of year": "doy",
    "minute": "minute min mi mn minuto minuut",
}


def find_stamping(layout: Layout, options: ReadOptions) -> tuple[Stamping, list[int]]:
    """The stamps, and the columns of numbers that went into them."""
    names, cells, parts = layout.names, layout.cells, _parts(layout)
    last = None
    notes: tuple[str, ...] = ()
    used: list[int] = []
    if layout.dates:
        main, *others = _by_fitness(layout)
        first, last = split_ranges(cells[main])
        stamps, own = parse_stamps(first, options.date_order), [main]
        ends = [place for place in others if _is_end(names[main], names[place])]
        last = last or (cells[ends[0]] if ends else None)
        is_whole = any(map(has_clock, first[:200]))
        if rivals := [each for each in others if each not in ends and _varies(cells[each])]:
            chosen, rival = quote_value(names[main]), quote_value(names[rivals[0]])
            notes = (f"the stamps come from {chosen}, not from {rival}",)
    elif found := _from_numbers(layout, parts):
        stamps, used = found
        own, is_whole = (used, True) if len(used) == 1 else ([], False)
    else:
        stamps, notes = _from_titles(layout, options)
        own, is_whole = [], False
    times = sorted(layout.times, key=lambda place: says(names[place], labels.END))
    period = None if is_whole else _period(layout, stamps.wall, times, parts, used)
    part = None
    if period is not None:
        period, part = _hour_and_part(layout, stamps.wall, period)
        hour, last = _without(cells[period], ":00"), None
        own, used = [*own, period], [*used, period]
    elif not is_whole and times:
        first, last = split_ranges(cells[times[0]])
        stamps, own = _at_times(stamps, first), [*own, times[0]]
        last = last or (cells[times[1]] if len(times) > 1 else None)
    elif last is None and times and says(names[times[0]], labels.END):
        last = cells[times[0]]
    stated = _stated(layout, own, options)
    if period is None:
        stamping = Stamping(_with_offsets(stamps, layout), says_end=stated.at_end)
    elif "minute" in parts:
        wall = _at_minutes(stamps.wall, hour, cells[parts["minute"]])
        stamping = Stamping(replace(stamps, wall=wall), says_end=stated.at_end)
        used.append(parts["minute"])
    else:
        stamping = numbered(stamps.wall, hour, names[period], stated, options)
        if part is not None:
            stamping = within_hours(stamping, parse_numbers(cells[part]), names[part])
            used.append(part)
    if last is not None:
        stamping = replace(stamping, lengths=_lengths(stamping.stamps, last, options))
    if period is None and not np.isnan(stamping.stamps.offset).any():
        zone_source = "the stamps need no zone: each has an offset from UTC, or is Unix time"
    else:
        zone_source = stated.sources[0] if stated.zone else assumed_zone(options)
    said_edge = "".join(stated.sources[bool(stated.zone) :]) if last is None else ""
    return replace(
        stamping,
        zone=stamping.zone or stated.zone,
        says_middle=stated.marks == "middle",
        says_changes=any(says(names[place], labels.CHANGE) for place in own),
        notes=(*notes, *stated.notes, *stamping.notes),
        zone_source=zone_source,
        edge_source=stamping.edge_source or said_edge,
    ), [*used, *(place for place in layout.numbers if says(names[place], labels.OFFSET))]


def _period(
    layout: Layout, days: Array, times: list[int], parts: dict[str, int], used: list[int]
) -> int | None:
    """The column that numbers each day's hours or periods, by its name or by how it counts."""
    if times:  # 01:00 to 24:00 are numbers if they run to 25:00 or 23:00 when the clock changes
        lasts = last_periods(days, _without(layout.cells[times[0]], ":00"))
        return times[0] if 25 in lasts or (24 in lasts and 23 in lasts[:-1]) else None
    if len(np.unique(days)) == len(days):
        return None
    counting = (
        place
        for place in layout.numbers
        if place not in used
        and not says(layout.names[place], labels.IDENTITY)
        and np.any(last_periods(days, layout.cells[place]) >= 23)
    )
    return parts["hour"] if "hour" in parts else next(counting, None)


def _hour_and_part(layout: Layout, days: Array, period: int) -> tuple[int, int | None]:
    """The column of hours and the one that counts within each hour, or else `period` alone."""

    def columns(words: re.Pattern[str], pattern: str) -> list[int]:
        named = (place for place in layout.numbers if says(layout.names[place], words))
        return [place for place in named if layout.cells[place].matches(pattern).all()]

    for hour, part in product(
        columns(labels.HOURS, "^([01]?[0-9]|2[0-5])$"),
        columns(labels.PART_OF_HOUR, "^(0?[0-9]|1[0-2])$"),
    ):
        hours = days + parse_numbers(layout.cells[hour]) * HOUR
        parts = parse_numbers(layout.cells[part])
        is_count = parts.min() <= 1 and np.ptp(parts) + 1 in (2, 4, 6, 12)
        # Unlike a tariff's period, it changes within most hours.
        is_within = len(np.unique(hours + parts)) > 1.5 * len(np.unique(hours))
        if period in (hour, part) and is_count and is_within and np.ptp(hours):
            return hour, part
    return period, None


def _without(cells: Cells, ending: str) -> Cells:
    return cells.apply("replace_substring_regex", f"{ending}$", "")


def _parts(layout: Layout) -> dict[str, int]:
    """The columns of numbers that hold a year, a month and so on."""
    found: dict[str, int] = {}
    for place in layout.numbers:
        name = layout.names[place]
        word = re.sub(r"^\W+|\s*[\[(].*", "", labels.plain(name))
        part = next((part for part, words in _PARTS.items() if word in words.split()), None)
        if part is None and says(name, labels.PERIOD) and not labels.unit_in(name):
            part = "hour" if _varies(layout.cells[place]) else None
        if word == "hour" and not layout.dates:
            found["hour"] = place
        elif part:
            found.setdefault(part, place)
    for place in layout.texts:
        if (
            says(layout.names[place], labels.PERIOD)
            and layout.cells[place].matches(PERIOD_NUMBER).all()
        ):
            found.setdefault("hour", place)
    # A column "min" may as well be a minimum.
    if "minute" in found and not layout.cells[found["minute"]].matches("^[0-5]?[0-9]$").all():
        del found["minute"]
    return found


def _varies(cells: Cells) -> bool:
    return len(set(cells[:50])) > 1 or len(cells.distinct()[0]) > 1


def _by_fitness(layout: Layout) -> list[int]:
    """The columns of dates, the likeliest to be the stamps first."""

    def doubts(place: int) -> tuple[bool, ...]:
        name, cells = layout.names[place], layout.cells[place]
        return (
            not _varies(cells),  # such as the day of the export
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


def _at_times(days: Stamps, cells: Cells) -> Stamps:
    clock = parse_times(cells)
    wall = days.wall + clock.wall
    # Where a day's rows close with its own date and 00:00, that is 24:00.
    closes_day = (clock.wall[1:] == 0) & (clock.wall[:-1] >= DAY - HOUR) & (np.diff(days.wall) == 0)
    opens_day = (clock.wall[1:] == 0) & (np.diff(days.wall) > 0)
    if closes_day.any() and not opens_day.any() and np.mean(np.diff(wall) >= 0) > 0.5:
        return Stamps(wall + DAY * (clock.wall == 0), clock.offset, True)
    return Stamps(wall, clock.offset, clock.has_hour_24)


def _at_minutes(days: Array, hours: Cells, minutes: Cells) -> Array:
    seconds = parse_numbers(hours) * HOUR + parse_numbers(minutes) * 60
    for row in np.flatnonzero(~((seconds >= 0) & (seconds <= DAY)))[:1]:
        raise BadCell(int(row), "the hour and minute are no time of day", "Correct them.")
    return days + seconds


def _with_offsets(stamps: Stamps, layout: Layout) -> Stamps:
    """Offsets from UTC, or marks such as EST and EDT, may stand in a column of their own."""
    for name, cells in zip(layout.names, layout.cells, strict=True):
        is_offset = says(name, labels.OFFSET) and not re.search("min|sec", labels.plain(name))
        if (is_offset or says(name, labels.ZONE)) and np.isnan(stamps.offset).all():
            signed = cells.apply(
                "replace_substring_regex", "^([0-9])", r"+\1" if is_offset else "?"
            )
            offsets = signed.mapped(parse_offset)
            # One mark throughout may stand for the local clock, and 120 is no 1:20.
            if (is_offset or np.ptp(offsets) == HOUR) and not np.any(offsets % 900 > 0):
                return replace(stamps, offset=offsets)
    return stamps


def _lengths(start: Stamps, ends: Cells, options: ReadOptions) -> Array:
    if is_time(ends[0]):
        lengths = (parse_times(ends).wall - start.wall - 1) % DAY + 1
        # Among short intervals, one of nearly a day ends before it starts: the clock went back.
        is_back = (lengths >= DAY - HOUR) & (start.wall % DAY > 0) & (np.median(lengths) <= HOUR)
        return np.asarray(lengths - DAY * is_back)
    end = parse_stamps(ends, options.date_order)
    lengths = end.wall - start.wall - np.nan_to_num(end.offset - start.offset)
    # Periods of whole days often name their last day, as bills do.
    is_inclusive = not np.any(end.wall % DAY) and (
        np.isin(end.wall + DAY, start.wall).sum() > np.isin(end.wall, start.wall[lengths > 0]).sum()
    )
    return np.asarray(lengths + DAY * is_inclusive)


def _stated(layout: Layout, own: list[int], options: ReadOptions) -> StatedTime:
    """By the stamps in their `own` columns, their header, the title, or a column with one zone."""
    texts = dict.fromkeys(row[at] for at in own for row in (layout.names, layout.units))
    label = " ".join(filter(None, texts))
    others = [name for place, name in enumerate(layout.names) if place not in own]
    stated = stated_time(layout.sheet, layout.remarks, [label, *others], options)
    for cells in (layout.cells[place] for place in own):
        named = re.search(r"([A-Za-z]+/[A-Za-z_/-]+)\]?$", cells[0])
        if named and not has_offset(cells[0]):
            return _in_named_zone(stated, cells, named[1])
    for place in () if stated.zone else layout.texts:
        name, cells = layout.names[place], layout.cells[place]
        if (
            says(name, labels.ZONE)
            and not _varies(cells)
            and (zone := labels.zone_spelled(cells[0]))
        ):
            source = f"the stamps are in {zone}, by the column {quote_value(name)}"
            return replace(stated, zone=zone, sources=(source, *stated.sources))
    return stated


def _in_named_zone(stated: StatedTime, cells: Cells, name: str) -> StatedTime:
    """For stamps that end in a name such as Europe/Paris."""
    zone = labels.zone_spelled(name)
    for row in np.flatnonzero(~cells.matches(name) | (zone is None))[:1]:
        cause = f"the zone in {quote_value(cells[row])} is unknown, or not that of the first row"
        raise BadCell(int(row), cause, "Write one zone throughout, such as Europe/Paris.")
    source = f"the stamps are in {zone}, by their own text"
    return replace(stated, zone=zone, sources=(source, *stated.sources[bool(stated.zone) :]))


def _from_numbers(layout: Layout, parts: dict[str, int]) -> tuple[Stamps, list[int]] | None:
    """Stamps without a written date, and their columns: year, month and day, or one of counts."""
    for needed in (("year", "month", "day"), ("year", "day of year")):
        if parts.keys() >= set(needed):
            year, *rest = (_without(layout.cells[parts[part]], r"\.0+") for part in needed)
            if len(rest) == 2:
                days = parse_dates(Cells.of(map("-".join, zip(year, *rest, strict=True))), "ymd")
            else:
                days = parse_dates([f"{each}-1-1" for each in year], "ymd")
                days += (numbers := parse_numbers(rest[0])) * DAY - DAY
                for row in np.flatnonzero(~np.isin(numbers, range(1, 367)))[:1]:
                    raise BadCell(int(row), "that is no day of the year", "Count from 1 to 366.")
            return Stamps(days, np.full(len(days), np.nan)), [parts[part] for part in needed]
    for place in sorted(layout.numbers, key=lambda at: says(layout.names[at], labels.END)):
        name = layout.names[place]
        is_named = any(says(name, words) for words in (labels.TIME, labels.START, labels.END))
        if (is_named or (place == 0 and not name)) and (stamps := counted(layout.cells[place])):
            return stamps, [place]
    for place in layout.numbers:  # under any other name, Unix time shows by its whole minutes
        if layout.cells[place].matches("^[12][0-9]{9}(000)?$").all():
            stamps = counted(layout.cells[place])
            if stamps and np.ptp(stamps.wall) and not np.any(stamps.wall % 60):
                return stamps, [place]
    return None


def _from_titles(layout: Layout, options: ReadOptions) -> tuple[Stamps, tuple[str, ...]]:
    """The days of a table that has only times of day, and a note that says so."""
    if layout.times and (dates := dates_above(layout)):
        note = f"the times are taken to be of the date above them, at first {dates[0]}"
        return parse_stamps(dates, options.date_order), (note,)
    first = quote_value(layout.cells[0][0])
    cause = f"no column holds dates that can be read; the row starts with {first}"
    raise BadCell(0, cause, "Write stamps like 2024-03-31 18:30.")
