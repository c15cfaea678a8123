"""Dates and times as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cosim.data.cells import Cells, Mismatch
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
    r"\d{4}(?P<a>[-/.]) ?\d\d?(?P=a) ?\d\d?\.?|\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    r"|\d\d?(?P<b>[-/.]) ?\d\d?(?P=b) ?(?:\d{4}|\d\d)\.?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_WORD}[-/, ]{{0,2}}(?:\d{{4}}|\d\d)"
    rf"|{_WORD}[-/ ]\d\d?(?:st|nd|rd|th)?[-/, ]{{1,2}}\d{{4}}"
    rf"|(?:19|20)\d\d-[01]\d$|{_WORD}[- ]\d{{4}}$"  # a month
)
_CLOCK = r"\d\d?[AB]?[:h.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:\s?[ap]\.?m\.?)?|\d\d?\s?[ap]\.?m\.?"
_CLOCK_PARTS = re.compile(
    r"(?P<hour>\d{0,2})[AB]?[:h.]?(?P<minute>\d{0,2})[:.]?(?P<second>\d{0,2})"
    r"[.,]?(?P<fraction>\d*)\s?(?P<half>[ap]?)[.m]*",
    re.IGNORECASE,
)
# A, B or a star marks the repeated hour, whose passes are told apart by their order.
_ZONE = (
    rf"(?: Uhr)?\s?(?:\(?(?P<zone>(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|{'|'.join(ZONE_HOURS)})\)?"
    r"(?: ?[\[(][^\d]+[\])])?|(?-i:[AB*]|\(?DST\)?)|\[?[a-z]+/[a-z_/-]+\]?)?"
)
_STAMP = re.compile(
    rf"'?(?:{_WORD},? )??(?P<date>{_DATE})"
    r"(?:(?:[T_:]|,?\s+(?:at |à |às |um |[-–] |klo?\.?\s?)?|(?<=\d{8}))"
    rf"(?P<clock>{_CLOCK}|\d{{4}}(?:\d\d)?|(?<=T)\d\d|(?<= )\d\d$){_ZONE})?",
    re.IGNORECASE,
)
_TIME = re.compile(rf"(?![\d.]+$)(?:kl\.?\s?)?(?P<clock>{_CLOCK}){_ZONE}", re.IGNORECASE)
_RANGE = (
    r"(?!(?:(?<=[-/.]\d{4})|(?<=\d{4}-\d\d-\d\d)) [-–] \d\d?:)"  # no date and its time of day
    r"\s+(?:[-–]|to|bis)\s+|/(?=\d{4}-\d\d-\d\dT)"
    r"|(?:(?<=^\d\d[:h]\d\d)|(?<=^\d[:h]\d\d)|(?<=[\d ][AaPp][Mm]))[-–]"
)
_HALVES = re.compile(rf"(?P<first>.*?)(?:(?:{_RANGE})(?P<last>.*))?", re.DOTALL)
_TIGHT_HALVES = re.compile(r"(?P<first>.* \d\d?:\d\d)[-–](?P<last>\d\d?:\d\d)")
_HOURS = re.compile(r"(.*\d{4}.*\s|.*\d\.?\s|kl\.?\s?|)(\d\d?)[hAB]?\s?[-–]\s?(\d\d?)[hAB]?", re.I)
_MIDNIGHT = re.compile(r"[0:h.,]+|12[0:.\s]*a\.?m\.?", re.IGNORECASE)
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Stamps:
    """`wall` seconds, and each one's offset from UTC in seconds, or NaN where it has none."""

    wall: Array
    offset: Array
    has_hour_24: bool = False

    @property
    def instants(self) -> Array:
        """In UTC where there is an offset. That is enough to order and to compare most stamps."""
        return self.wall - np.nan_to_num(self.offset)

    def take(self, rows: object) -> Stamps:
        return Stamps(self.wall[rows], self.offset[rows], self.has_hour_24)  # type: ignore[call-overload]


def split_range(cell: str) -> list[str]:
    """Split a cell that holds a start and an end, such as "18:00 - 19:00".

    Args:
        cell: The text of the cell.

    Returns:
        The start and the end, or a list of just the cell if it holds no range. Bare hours get
        their minutes, so that "00-01" gives "00:00" and "01:00".
    """
    return re.split(_RANGE, _with_minutes(cell), maxsplit=1)


def _with_minutes(cell: str) -> str:
    if dotted := re.fullmatch(r"(\d\d)\.([0-5][05]) ?[-–] ?(\d\d)\.([0-5][05])", cell):
        return "{}:{} - {}:{}".format(*dotted.groups())
    hours = _HOURS.fullmatch(cell) if len(cell) < 40 else None
    if hours and int(hours[2]) < 24 and (int(hours[3]) - int(hours[2])) % 24 <= 2:
        return f"{hours[1]}{hours[2]}:00 - {hours[3]}:00"
    return cell


def split_ranges(cells: Cells) -> tuple[Cells, Cells | None]:
    """A column's starts, and its ends if it holds both."""
    pattern = _HALVES
    if len({match["last"] for match in map(_TIGHT_HALVES.fullmatch, cells[:50]) if match}) > 3:
        pattern = _TIGHT_HALVES  # 18:00-19:00 looks like an offset, but those do not change so
    elif len(split_range(cells[0])) == 1:
        return cells, None
    elif _with_minutes(cells[0]) != cells[0]:
        texts, codes = cells.distinct()
        cells = Cells.of(map(_with_minutes, texts)).take(codes)
    first, last = _cut(cells, pattern, "a start and an end", "18:00 - 19:00", "first", "last")
    return first, last


def _cut(
    cells: Cells, pattern: re.Pattern[str], what: str, example: str, *groups: str
) -> list[Cells]:
    try:
        return cells.cut(pattern, *groups)
    except Mismatch as error:
        cause = f"{quote_value(cells[error.row])} is not {what}"
        raise BadCell(error.row, cause, f"Write it like {example}.") from None


def is_date(cell: str) -> bool:
    """Return whether a cell holds a date, with or without a time of day.

    Args:
        cell: The text of the cell. Any order of day, month and year counts. Of a range, only the
            start is looked at.
    """
    match = _STAMP.fullmatch(split_range(cell)[0]) if len(cell) < 100 else None
    if match is None:
        return False
    parts = _date_parts(match["date"])
    return parts is not None and any(
        _day(parts, order) is not None for order in ("dmy", "mdy", "ymd")
    )


def has_clock(cell: str) -> bool:
    match = _STAMP.fullmatch(split_range(cell)[0])
    return bool(match and match["clock"] and not _MIDNIGHT.fullmatch(match["clock"]))


def has_offset(cell: str) -> bool:
    match = _STAMP.fullmatch(split_range(cell)[0])
    return bool(match and match["zone"])


def is_time(cell: str) -> bool:
    """Return whether a cell has the form of a time of day without a date, such as "6:30 pm".

    Args:
        cell: The text of the cell. Of a range, only the start is looked at.
    """
    return len(cell) < 60 and _TIME.fullmatch(split_range(cell)[0]) is not None


def parse_stamps(cells: Sequence[str], order: str | None) -> Stamps:
    """Read a column of dates, each with or without a time of day and an offset from UTC.

    Args:
        cells: The texts of the cells.
        order: "dmy", "mdy" or "ymd", or None to infer it as `parse_dates` does.

    Returns:
        An object with two arrays by cell: `wall`, the time as written in seconds since 1970, and
        `offset`, its offset from UTC in s, or NaN if it has none. `localize` converts times
        without an offset to UTC.

    Raises:
        BadCell: A cell is not a date and time, or the order of day and month is not clear.
    """
    dates, clocks, zones = _cut(
        Cells.of(cells), _STAMP, "a date", "2024-03-31 18:30", "date", "clock", "zone"
    )
    clock = _clocks(clocks, zones)
    return Stamps(parse_dates(dates, order) + clock.wall, clock.offset, clock.has_hour_24)


def parse_times(cells: Sequence[str]) -> Stamps:
    """Read a column of times of day, such as "18:30" or "6:30 pm".

    Args:
        cells: The texts of the cells.

    Returns:
        An object with two arrays by cell: `wall`, the seconds after midnight, and `offset`, the
        offset from UTC in s, or NaN if the cell has none.

    Raises:
        BadCell: A cell is not a time of day from 00:00 to 24:00.
    """
    return _clocks(*_cut(Cells.of(cells), _TIME, "a time of day", "18:30", "clock", "zone"))


def _clocks(clocks: Cells, zones: Cells) -> Stamps:
    texts, codes = clocks.distinct()
    *whole, fraction, half = texts.cut(_CLOCK_PARTS, *_CLOCK_PARTS.groupindex)
    hours, minutes, seconds = (each.mapped(lambda text: int(text or 0)) for each in whole)
    by_half = np.where(hours <= 12, hours % 12 + 12 * half.matches("[pP]"), 99)
    wall = np.where(half.filled(), by_half, hours) * HOUR + minutes * 60 + seconds
    wall += fraction.mapped(lambda text: float(f"0.{text}"))
    for row in np.flatnonzero(((wall > DAY) | (minutes >= 60) | (seconds > 60))[codes])[:1]:
        cause = f"{quote_value(clocks[row])} is not a time of day"
        raise BadCell(int(row), cause, "Write it like 18:30.")
    return Stamps(wall[codes], zones.mapped(parse_offset), DAY in wall)


def parse_offset(text: str) -> float:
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
    """Read a column of dates that have no time of day.

    Args:
        cells: The texts of the cells.
        order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024. By default it is inferred from
            the column as a whole.

    Returns:
        The midnight at the start of each date, in seconds since 1970 on the local clock.

    Raises:
        BadCell: A cell is not a date in the order of the others, or the order is not clear.
    """
    texts, codes = Cells.of(cells).distinct()
    parts = {cell: _date_parts(cell) for cell in texts}
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    readings = [{cell: _day(each, name) for cell, each in parts.items()} for name in orders]
    whole = [days for days in readings if None not in days.values()]
    if not whole:
        best = min(readings, key=lambda days: list(days.values()).count(None))
        cell = next(cell for cell, day in best.items() if day is None)
        remedy = "Correct it, or write every date in the same order."
        row = int(np.argmax(codes == list(parts).index(cell)))
        raise BadCell(row, f"{quote_value(cell)} is not a date like the others", remedy)
    if not order and len(whole) > 1:
        whole = _likely_readings(whole, readings)
    if any(days != whole[0] for days in whole):
        cell = next(cell for cell in parts if len({days[cell] for days in whole}) > 1)
        remedy = f"Give {option('date_order')}: dmy, mdy or ymd."
        raise BadCell(
            int(np.argmax(codes == list(parts).index(cell))),
            f"the order of day, month and year is not clear in {quote_value(cell)}",
            remedy,
        )
    midnights: Array = np.array(list(whole[0].values()), dtype=float) * DAY
    return midnights[codes]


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
