"""NEM12, the Australian market's format for interval data.

A 200 record opens a channel, each 300 record holds one of its days, and 400 records give the
quality of parts of the day before them. Other records carry no readings.
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import groupby

import numpy as np

import cosim
from cosim import Array, quote_value
from cosim.data import BadCell, Channel, ReadOptions, Sheet, option, parse_dates
from cosim_meter_files.days import DAY, find_mark, located, place, read_numbers, refuse_other_kinds
from cosim_meter_files.markets import market_time

_TITLE_ROWS = 10
_QUALITY = re.compile(r"[AEFNSV](?:[0-9]{2})?", re.IGNORECASE)
_NULL, _ESTIMATED = [b"N"], [b"E", b"F", b"S"]
_FACTORS = {"": 1.0, "k": 1e3, "M": 1e6}
_UNITS = {
    (prefix + base).lower(): (prefix, base)
    for prefix in _FACTORS
    for base in ("Wh", "W", "VArh", "VAr", "VAh", "VA", "V", "A")
}


@dataclass(frozen=True)
class _Stream:
    """A 200 record. Its unit is `prefix` and `base`."""

    nmi: str
    suffix: str
    prefix: str
    base: str
    intervals: int


@dataclass(frozen=True)
class _Day:
    """A 300 record, with a quality flag for each of its cells."""

    row: int
    stream: _Stream
    date: str
    cells: list[str]
    flags: bytearray
    updated: str


def read(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """A channel for each suffix, such as E1, with the NMI before it if there are several."""
    if (first := _first_record(sheet)) is None:
        return None
    refuse_other_kinds(options)
    if options.stamp:
        raise cosim.InputError("NEM12 fixes its own intervals", f"Remove {option('stamp')}.")
    days, is_closed = _records(sheet, first)
    if not days:
        raise sheet.error(first, "the NEM12 file has no 300 record", "Export it again.")
    zone = cosim.parse_zone(clock := market_time(options))
    notes = [] if is_closed else ["the closing 900 record is absent, so the file may be cut short"]
    if options.timezone not in (None, clock):
        notes.append(f"NEM12 keeps {clock} all year, which holds over {options.timezone}")
    stated = (
        f"the days are those of {clock}, by the format NEM12",
        "a day's first value starts at midnight",
    )
    mark = find_mark(sheet, (day.cells for day in days), options)
    by_channel = defaultdict(list)
    for day in days:
        by_channel[day.stream.nmi, day.stream.suffix].append(day)
    several = len({nmi for nmi, _ in by_channel}) > 1
    channels = [
        _channel(sheet, f"{nmi} {suffix}" if several else suffix, own, zone, mark, options)
        for (nmi, suffix), own in by_channel.items()
    ]
    return [replace(each, notes=(*notes, *each.notes), stated=stated) for each in channels]


def _first_record(sheet: Sheet) -> int | None:
    """Where the records begin. Some portals leave out the 100 record."""
    top = sheet.head[:_TITLE_ROWS]
    for row, cells in enumerate(top):
        version = _field(cells, 1).upper() if cells[0] == "100" else ""
        if version == "NEM13":
            remedy = "Ask for interval data, in NEM12."
            raise sheet.error(row, "NEM13 holds only the totals between readings", remedy)
        opens_channel = cells[0] == "200" and _field(cells, 7).lower() in _UNITS
        if version == "NEM12" or (opens_channel and any(each[0] == "300" for each in top[row:])):
            return row
    return None


def _field(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _records(sheet: Sheet, first: int) -> tuple[list[_Day], bool]:
    """The days, and whether a 900 record closes them."""
    days: list[_Day] = []
    stream, previous = None, ""
    for row, cells in enumerate(sheet.rows[first:], first):
        kind = cells[0]
        try:
            if kind == "200":
                stream = _stream(cells)
            elif kind == "300" and stream is not None:
                days.append(_day(row, stream, cells))
            elif kind == "400" and previous in ("300", "400"):
                _flag(days[-1], cells)
            elif kind in ("100", "900"):
                stream = None
            elif kind in ("300", "400"):
                cause = f"no {int(kind) - 100} record comes before this {kind} record"
                raise cosim.InputError(cause, "Keep the rows in the order of the export.")
            elif previous == "900":  # a footer
                continue
            elif kind != "500":
                remedy = "Each row begins with 100, 200, 300, 400, 500 or 900."
                raise cosim.InputError(f"{quote_value(kind)} is not a NEM12 record", remedy)
        except cosim.InputError as error:
            raise located(sheet, row, error) from None
        previous = kind
    return days, previous == "900"


def _whole(text: str) -> int:
    return int(text) if re.fullmatch("[0-9]{1,4}", text) else 0


def _stream(cells: list[str]) -> _Stream:
    nmi, suffix, unit, minutes = (_field(cells, position) for position in (1, 4, 7, 8))
    if not _whole(minutes) or DAY % (60 * _whole(minutes)):
        cause = f"the interval length {quote_value(minutes)} does not divide a day"
        raise cosim.InputError(cause, "Give it in minutes, such as 5, 15 or 30.")
    if not suffix:
        raise cosim.InputError("the 200 record has no NMI suffix", "Add it, such as E1 or B1.")
    prefix, base = _UNITS.get(unit.lower(), ("", ""))
    return _Stream(nmi.upper(), suffix.upper(), prefix, base, DAY // (60 * _whole(minutes)))


def _day(row: int, stream: _Stream, cells: list[str]) -> _Day:
    end = 2 + stream.intervals
    if not _QUALITY.fullmatch(quality := _field(cells, end)):
        raise cosim.InputError(
            f"the row does not hold {stream.intervals} values and then a quality flag",
            "Check that it is whole, and the interval length in the 200 record above it.",
        )
    flags = bytearray(quality[0].upper().encode() * stream.intervals)
    return _Day(row, stream, cells[1], cells[2:end], flags, _field(cells, end + 3))


def _flag(day: _Day, cells: list[str]) -> None:
    first, last, quality = _whole(_field(cells, 1)), _whole(_field(cells, 2)), _field(cells, 3)
    if not (1 <= first <= last <= len(day.flags) and _QUALITY.fullmatch(quality)):
        raise cosim.InputError(
            f"a 400 record needs two intervals from 1 to {len(day.flags)}, and a quality flag",
            "Write it like 400,1,20,A.",
        )
    day.flags[first - 1 : last] = quality[0].upper().encode() * (last - first + 1)


def _channel(
    sheet: Sheet, name: str, days: list[_Day], zone: tzinfo, mark: str, options: ReadOptions
) -> Channel:
    first = days[0].stream
    for day in days:
        if day.stream.base != first.base:
            cause = f"{quote_value(name)} changes its kind of unit"
            raise sheet.error(day.row, cause, "Correct the 200 record above this row.")
    unit = first.prefix + first.base or options.unit
    by_date, revised = _latest(sheet, days, options)
    starts, ends, values = [], [], []
    notes: list[str] = []
    estimated = 0
    # A meter may be exchanged for one with another interval.
    for count, run in groupby(sorted(by_date), key=lambda date: by_date[date].stream.intervals):
        dates = list(run)
        table, estimates = _table(sheet, [by_date[date] for date in dates], mark, first.prefix)
        placement = place(np.array(dates), np.arange(count + 1) * (DAY // count), zone)
        spread, remarks = placement.spread(table, unit)
        starts.append(placement.starts)
        ends.append(placement.ends)
        values.append(spread)
        notes += remarks
        estimated += estimates
    if estimated:
        notes.append(f"{estimated} values of {name} are flagged as estimates or substitutes")
    if revised:
        notes.append(f"{revised} days of {name} were sent again, and the latest version is used")
    return Channel(
        name,
        unit,
        np.concatenate(starts),
        np.concatenate(ends),
        np.concatenate(values),
        sheet.file,
        tuple(dict.fromkeys(notes)),
        zone=zone,
    )


def _latest(sheet: Sheet, days: list[_Day], options: ReadOptions) -> tuple[dict[int, _Day], int]:
    """The last update of each date, and the number of dates that had a different one."""
    try:
        dates = parse_dates([day.date for day in days], options.date_order)
    except BadCell as error:
        raise located(sheet, days[error.row].row, error) from None
    latest: dict[int, _Day] = {}
    revised = set()
    for date, day in zip(map(int, dates), days, strict=True):
        other = latest.setdefault(date, day)
        if (other.cells, other.flags, other.stream) != (day.cells, day.flags, day.stream):
            are_stamps = all(re.fullmatch("[0-9]{12,14}", each.updated) for each in (day, other))
            if day.updated == other.updated or not are_stamps:
                raise sheet.error(
                    day.row,
                    f"{quote_value(day.date)} is on line {sheet.lines[other.row]} too, "
                    "with other values",
                    "No update time tells which is the later, so remove one.",
                )
            revised.add(date)
        latest[date] = max(other, day, key=lambda each: each.updated)
    return latest, len(revised)


def _table(sheet: Sheet, days: list[_Day], mark: str, prefix: str) -> tuple[Array, int]:
    """Values by day and interval in the unit with `prefix`, and how many are no actual readings."""
    table = read_numbers(sheet, [day.row for day in days], [day.cells for day in days], mark)
    table *= np.array([_FACTORS[day.stream.prefix] / _FACTORS[prefix] for day in days])[:, None]
    flags = np.frombuffer(b"".join(day.flags for day in days), dtype="S1").reshape(table.shape)
    table[np.isin(flags, _NULL)] = np.nan
    return table, int(np.isin(flags, _ESTIMATED).sum())
