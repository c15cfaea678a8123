"""Stamps given as numbers: periods counted within the day, Unix time and Excel's days."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from cosim.data import labels
from cosim.data.cells import Cells
from cosim.data.clock_changes import candidates
from cosim.data.numbers import BadCell, decimal_mark, parse_numbers
from cosim.data.options import ReadOptions
from cosim.data.stamps import Stamps, parse_stamps
from cosim.data.statements import StatedTime
from cosim.data.timeline import Stamping
from cosim.errors import quote_value
from cosim.model.arrays import Array
from cosim.model.clock import DAY, HOUR

PERIOD_NUMBER = "^(?:H|HE|Q)? ?([0-9]+) ?[ABXabx*h]?$"  # as in H3, or 3B for the repeated hour
_EXCEL_DAY_OF_1970 = 25569
_PERIOD_SECONDS = (HOUR, 1800, 900, 300)


def last_periods(days: Array, cells: Cells) -> Array:
    """The number with which each day ends, if `cells` count through each day; and else nothing."""
    if not cells.matches("^[0-9]{1,3}$").all():
        return np.empty(0)
    numbers, is_last = parse_numbers(cells), np.diff(days) != 0
    counts = np.where(is_last, numbers[1:] <= 1, np.diff(numbers) == 1).all()
    return numbers[np.append(is_last, True)] if counts else np.empty(0)


def numbered(
    days: Array, cells: Cells, name: str, stated: StatedTime, options: ReadOptions
) -> Stamping:
    """Periods of each day, counted from 0 or from 1, or times written as 1830."""
    unmarked = cells.apply("replace_substring_regex", PERIOD_NUMBER, r"\1")
    numbers, naive = parse_numbers(unmarked), np.full(len(days), np.nan)
    for row in np.flatnonzero(~((numbers >= 0) & (numbers <= 2400)) | (numbers % 1 != 0))[:1]:
        raise BadCell(
            int(row), f"{quote_value(cells[row])} is not a period of the day", "Correct it."
        )
    if numbers.max() > 300:
        wall = days + numbers // 100 * HOUR + numbers % 100 * 60
        return Stamping(Stamps(wall, naive, numbers.max() == 2400), None, stated.at_end)
    first = float(numbers.min() > 0)
    clock = stated.zone or options.zone()
    midnights = candidates(days, clock)[0]
    lengths = candidates(days + DAY, clock)[0] - midnights
    is_hourly = labels.says(name, labels.HOURS) or labels.says(cells[0], labels.HOURS)
    seconds, notes = _period_length(numbers + 1 - first, days, lengths, name, is_hourly)
    lasts = numbers[np.flatnonzero(np.diff(days))]
    if seconds == HOUR and numbers.max() < 24 and not np.all(lasts == 23):
        first = 0.0  # too few to tell that they count from 1, so they are hours of the clock
    is_end = stated.at_end if options.stamp is None else options.stamp == "end"
    if is_end and not first and numbers.max() * seconds < DAY:  # hour 0 ends at midnight
        return Stamping(Stamps(days + numbers * seconds, naive), None, True, notes=notes)
    since_midnight = (numbers - first) * seconds
    offset = naive.copy()
    for day in np.unique(days[lengths != DAY]):
        rows = days == day
        # On the day of a clock change, numbers that fill its 23 or 25 hours count elapsed time.
        if since_midnight[rows].max() + seconds == lengths[rows][0]:
            offset[rows] = day - midnights[rows]
    source = (
        f"{quote_value(name)} numbers periods of {seconds // 60} min, "
        f"and number {first:g} starts at midnight"
    )
    stamps = Stamps(days + since_midnight, offset)
    return Stamping(stamps, np.full(len(days), float(seconds)), notes=notes, edge_source=source)


def _period_length(
    counts: Array, days: Array, day_lengths: Array, name: str, is_hourly: bool
) -> tuple[int, tuple[str, ...]]:
    """In seconds, with a warning if neither the header nor a whole day shows it."""
    row, text = int(counts.argmax()), labels.plain(name)
    most = counts[row]
    text = re.sub("half[-_ ]?hour", "30 min", re.sub("quarter[-_ ]?hour", "15 min", text))
    if minutes := re.search(r"(?<!\d)(5|10|15|20|30|60)[-_ ]?min", text):
        if most * int(minutes[1]) * 60 > DAY + HOUR:
            cause = f"{most:g} periods of {minutes[1]} min are more than a day"
            raise BadCell(row, cause, "Correct the number, or the header.")
        return int(minutes[1]) * 60, ()
    seconds = next((each for each in _PERIOD_SECONDS if most * each <= DAY + HOUR), 0)
    span, has_more_days = most * seconds, np.ptp(days) > 0
    # An hour more or less may be a clock change, if the day has one or is not the only one.
    is_whole = span in (DAY, day_lengths[row]) or (span >= DAY - HOUR and has_more_days)
    if is_whole or (is_hourly and seconds == HOUR):
        return seconds, ()
    remedy = "their length to the header, as in 'Period (30 min)'"
    if not seconds or (has_more_days and seconds != HOUR):
        cause = f"a day has up to {most:g} periods, which fits no usual length"
        raise BadCell(row, cause, f"Add {remedy}.")
    return seconds, (
        f"no whole day shows how long the periods in {quote_value(name)} are, so they are taken "
        f"as {seconds // 60} min, the longest that fits; if they are shorter, add {remedy}",
    )


def within_hours(hours: Stamping, parts: Array, name: str) -> Stamping:
    """Numbered `hours`, divided by the `parts` that are numbered within each."""
    seconds = HOUR / (np.ptp(parts) + 1)
    starts = hours.stamps.wall - HOUR * bool(hours.says_end) + (parts - parts.min()) * seconds
    source = f"{quote_value(name)} divides each hour into periods of {seconds / 60:g} min"
    return replace(
        hours,
        stamps=replace(hours.stamps, wall=starts),
        lengths=np.full(len(parts), seconds),
        edge_source=f"{hours.edge_source or 'the hours are numbered by their end'}; {source}",
    )


def counted(cells: Cells) -> Stamps | None:
    """Hours written as 2024033118, days as Excel counts them, or Unix time in any fraction."""
    if cells.matches("^(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9][0-2][0-9]$").all():
        return parse_stamps(cells.apply("replace_substring_regex", "^(.+)$", r"\100"), None)
    numbers = parse_numbers(cells, (decimal_mark(cells) or ".")[-1])
    if np.all((numbers > 20_000) & (numbers < 80_000)):
        seconds = (numbers - _EXCEL_DAY_OF_1970) * DAY
        minutes = np.round(seconds / 60) * 60  # days are saved with few decimals
        wall = minutes if np.abs(seconds - minutes).max() < 5 else np.round(seconds)
        return Stamps(wall, np.full(len(wall), np.nan))
    for per_second in (1, 1e3, 1e6, 1e9):
        if np.all((numbers > 1e8 * per_second) & (numbers < 5e9 * per_second)):
            return Stamps(numbers / per_second, np.zeros(len(numbers)))
    return None
