"""Dates and times as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cosim.data.labels import ZONE_HOURS, plain
from cosim.data.numbers import BadCell
from cosim.data.options import option
from cosim.errors import quote_value
from cosim.model.arrays import Array
from cosim.model.clock import DAY, HOUR

_MONTHS = (
    "jan janv ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez dic",
)
_MONTH_NUMBERS = {stem: number for number, stems in enumerate(_MONTHS, 1) for stem in stems.split()}

_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = (
    r"\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?"
    r"|\d\d?(?P<b>[-/.]) ?\d\d?(?P=b) ?(?:\d{4}|\d\d)\.?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_WORD}[-/, ]{{0,2}}(?:\d{{4}}|\d\d)"
    rf"|{_WORD}[-/ ]\d\d?(?:st|nd|rd|th)?[-/, ]{{1,2}}\d{{4}}"
    rf"|(?:19|20)\d\d-[01]\d$|{_WORD}[- ]\d{{4}}$"  # a month
)
_CLOCK = r"\d\d?[AB]?[:h.]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[ap]\.?m\.?)?|\d\d?\s?[ap]\.?m\.?"
_ZONE = rf"(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|{'|'.join(ZONE_HOURS)}"
_STAMP = re.compile(
    rf"'?(?:{_WORD},? )??(?P<date>{_DATE})"
    rf"(?:(?:[T_:]|,?\s+(?:at )?|(?<=\d{{8}}))(?P<clock>{_CLOCK}|\d{{4}}(?:\d\d)?)(?: Uhr)?"
    rf"\s?(?:(?P<zone>{_ZONE})(?: ?[\[(][^\d]+[\])])?)?)?",
    re.IGNORECASE,
)
_TIME = re.compile(
    rf"(?!\d+\.\d+$)(?P<clock>{_CLOCK})(?: Uhr)?\s?(?P<zone>{_ZONE})?", re.IGNORECASE
)
_RANGE = re.compile(r"\s+(?:[-–]|to|bis)\s+|(?<=^\d\d:\d\d)[-–]")
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Stamps:
    """`wall` seconds, and each one's offset from UTC in seconds, or NaN where it has none."""

    wall: Array
    offset: Array
    has_hour_24: bool = False

    def take(self, rows: object) -> Stamps:
        return Stamps(self.wall[rows], self.offset[rows], self.has_hour_24)  # type: ignore[call-overload]


def split_range(cell: str) -> list[str]:
    """A cell that holds a start and an end, as those two."""
    return _RANGE.split(cell, maxsplit=1)


def is_date(cell: str) -> bool:
    match = _STAMP.fullmatch(split_range(cell)[0]) if len(cell) < 100 else None
    if match is None:
        return False
    parts = _date_parts(match["date"])
    return parts is not None and any(
        _day(parts, order) is not None for order in ("dmy", "mdy", "ymd")
    )


def has_clock(cell: str) -> bool:
    match = _STAMP.fullmatch(split_range(cell)[0])
    return bool(match and match["clock"] and _seconds(match["clock"]))


def has_offset(cell: str) -> bool:
    match = _STAMP.fullmatch(split_range(cell)[0])
    return bool(match and match["zone"])


def is_time(cell: str) -> bool:
    return len(cell) < 60 and _TIME.fullmatch(split_range(cell)[0]) is not None


def parse_stamps(cells: Sequence[str], order: str | None) -> Stamps:
    """Dates, each with or without a time of day and an offset."""
    matches = [_STAMP.fullmatch(cell) for cell in cells]
    for row, match in enumerate(matches):
        if match is None:
            raise BadCell(
                row, f"{quote_value(cells[row])} is not a date", "Write it like 2024-03-31 18:30."
            )
    found = [match for match in matches if match]
    clock = _clocks(found)
    return Stamps(
        parse_dates([match["date"] for match in found], order) + clock.wall,
        clock.offset,
        clock.has_hour_24,
    )


def parse_times(cells: Sequence[str]) -> Stamps:
    """Times of day, as seconds after midnight."""
    matches = {cell: _TIME.fullmatch(cell) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if matches[cell] is None:
            raise BadCell(row, f"{quote_value(cell)} is not a time of day", "Write it like 18:30.")
    return _clocks([match for cell in cells if (match := matches[cell])])


def _clocks(matches: list[re.Match[str]]) -> Stamps:
    clocks, zones = [match["clock"] for match in matches], [match["zone"] for match in matches]
    seconds = {text: _seconds(text) for text in set(clocks)}
    offsets = {text: parse_offset(text) for text in set(zones)}
    wall = np.array([seconds[text] for text in clocks], dtype=float)
    for row in np.flatnonzero(np.isnan(wall))[:1]:
        raise BadCell(
            int(row), f"{quote_value(clocks[row])} is not a time of day", "Write it like 18:30."
        )
    return Stamps(
        wall, np.array([offsets[text] for text in zones], dtype=float), DAY in seconds.values()
    )


def _seconds(text: str | None) -> float:
    if text is None:
        return 0.0
    parts = re.findall(r"\d\d", text) if text.isdigit() else re.findall(r"\d+", text)
    hour, minute, second, fraction = [*parts, "0", "0", "0"][:4]
    hours = int(hour)
    if half := re.search(r"[ap](?=\.?m)", text.lower()):
        hours = hours % 12 + 12 * (half[0] == "p") if hours <= 12 else 99
    total = hours * HOUR + int(minute) * 60 + float(f"{second}.{fraction}")
    return total if total <= DAY and int(minute) < 60 and int(second) <= 60 else math.nan


def parse_offset(text: str | None) -> float:
    if text is None:
        return math.nan
    if found := re.search(r"([-+])(\d\d?):?(\d\d)?$", text):
        if int(found[2]) > 14:
            return math.nan
        return (int(found[2]) * HOUR + int(found[3] or 0) * 60) * (1 if found[1] == "+" else -1)
    return ZONE_HOURS.get(text.upper(), math.nan) * HOUR


def _date_parts(text: str) -> tuple[int, int, int, bool] | None:
    """The three numbers, and whether they are certain to be year, month and day."""
    numbers = re.findall(r"\d+", text)
    if word := re.search(_WORD, re.sub(r"(?<=\d)(?:st|nd|rd|th)", "", text, flags=re.IGNORECASE)):
        name = plain(word[0])
        numbers = ["1", *numbers] if len(numbers) == 1 else numbers
        month = _MONTH_NUMBERS.get(name[:4]) or _MONTH_NUMBERS.get(name[:3])
        return (
            (int(numbers[1]), month, int(numbers[0]), True) if month and len(numbers) == 2 else None
        )
    if len(numbers) == 1 and len(text) == 8:
        numbers = [text[:4], text[4:6], text[6:]]
    if len(numbers) == 2 and len(text) == 7:
        numbers.append("1")
    if len(numbers) != 3 or max(map(len, numbers)) > 4:
        return None
    return int(numbers[0]), int(numbers[1]), int(numbers[2]), len(numbers[0]) == 4


def _day(parts: tuple[int, int, int, bool] | None, order: str) -> int | None:
    if parts is None:
        return None
    by_letter = dict(zip("ymd" if parts[3] else order, parts, strict=False))
    year = by_letter["y"] + (0 if by_letter["y"] >= 100 else 2000 if by_letter["y"] < 70 else 1900)
    try:
        return (
            date(year, by_letter["m"], by_letter["d"]).toordinal() - _EPOCH
            if 1800 <= year <= 2200
            else None
        )
    except ValueError:
        return None


def parse_dates(cells: Sequence[str], order: str | None = None) -> Array:
    """The midnights of dates, in wall seconds. Without `order`, the dates must settle it."""
    parts = {cell: _date_parts(cell) for cell in dict.fromkeys(cells)}
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    readings = [{cell: _day(each, name) for cell, each in parts.items()} for name in orders]
    whole = [days for days in readings if None not in days.values()]
    if not whole:
        best = min(readings, key=lambda days: list(days.values()).count(None))
        cell = next(cell for cell, day in best.items() if day is None)
        remedy = "Correct it, or write every date in the same order."
        raise BadCell(
            cells.index(cell), f"{quote_value(cell)} is not a date like the others", remedy
        )
    if not order and len(whole) > 1:
        whole = _likely_readings(whole, readings)
    if any(days != whole[0] for days in whole):
        cell = next(cell for cell in parts if len({days[cell] for days in whole}) > 1)
        remedy = f"Give {option('date_order')}: dmy, mdy or ymd."
        raise BadCell(
            cells.index(cell),
            f"the order of day, month and year is not clear in {quote_value(cell)}",
            remedy,
        )
    midnights: Array = np.array([whole[0][cell] for cell in cells], dtype=float) * DAY
    return midnights


_Reading = dict[str, int | None]


def _likely_readings(whole: list[_Reading], readings: list[_Reading]) -> list[_Reading]:
    """Dots mean day first. Otherwise a reading wins if it gives a fortnight of days in a row."""
    day_first, _, year_first = readings
    if day_first in whole and all("." in cell for cell in day_first):
        return [day_first]
    daily = [
        days
        for days in whole
        if np.count_nonzero(np.diff(sorted(filter(None, days.values()))) == 1) >= 13
    ]
    if daily:
        return daily
    return [days for days in whole if days is not year_first] if len(day_first) > 1 else whole
