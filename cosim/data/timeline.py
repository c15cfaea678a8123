"""From a file's stamps to intervals in UTC: clock changes, order, steps and holes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from cosim.data.numbers import BadCell
from cosim.data.options import ReadOptions, option
from cosim.data.stamps import Stamps
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY, HOUR, Clock

_STEADY_RUN = 6  # so many equal spacings in a row are a step, and not holes


@dataclass(frozen=True)
class Stamping:
    """When a table's rows apply: `lengths` come from a column of ends, the rest from headers."""

    stamps: Stamps
    lengths: Array | None = None
    says_end: bool | None = None
    zone: tzinfo | None = None
    says_changes: bool = False
    notes: tuple[str, ...] = ()

    def take(self, rows: Integers) -> Stamping:
        lengths = None if self.lengths is None else self.lengths[rows]
        return replace(self, stamps=self.stamps.take(rows), lengths=lengths)


@dataclass(frozen=True)
class Timeline:
    """The table's `rows` in order of time: their `instants`, and the intervals that they cover."""

    rows: Integers
    instants: Array
    starts: Array
    ends: Array
    notes: tuple[str, ...]
    zone: tzinfo


def localize(wall: Array, zone: tzinfo) -> Array:
    """Instants for rising `wall` seconds. Of a time that comes twice, the second is the later."""
    early, late = candidates(wall, zone)
    doubtful = np.flatnonzero(late > early)
    seen: set[float] = set()
    has_gone_back = False
    repeats = len(set(wall[doubtful])) < len(doubtful)
    for before, row in zip([-1, *doubtful], doubtful, strict=False):
        same_night = before >= 0 and abs(wall[row] - wall[before]) < DAY
        has_gone_back = same_night and (has_gone_back or wall[row] < wall[before])
        comes_again = repeats and wall[row] in wall[row + 1 : row + 2000]
        if wall[row] in seen or (has_gone_back and not comes_again):
            early[row] = late[row]
        seen.add(wall[row])
    return early


def _offsets(instants: Array, zone: tzinfo) -> Array:
    whole = np.floor(instants).astype(np.int64)
    return (Clock(0, 1, 0, zone).wall(whole) - whole).astype(float)


def candidates(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The first and last instant of each wall time. A skipped one has its last before its first."""
    old, new = wall - _offsets(wall - DAY, zone), wall - _offsets(wall + DAY, zone)
    old_fits, new_fits = old + _offsets(old, zone) == wall, new + _offsets(new, zone) == wall
    return np.where(new_fits & ~old_fits, new, old), np.where(old_fits & ~new_fits, old, new)


def build_timeline(stamping: Stamping, values: Array, options: ReadOptions) -> Timeline:
    """`values` are by row and column. Raises `BadCell` for a row that does not fit."""
    notes, at_end = list(stamping.notes), _marks_end(stamping, options)
    if stamping.lengths is None and at_end is not False and np.all(stamping.stamps.wall % 60 == 59):
        at_end = True  # each stamp is the last second of its interval
        stamping = replace(stamping, stamps=replace(stamping.stamps, wall=stamping.stamps.wall + 1))
    stamps = stamping.stamps
    zone = options.zone(stamping.zone) if np.isnan(stamps.offset).any() else None
    if (
        zone
        and stamping.zone
        and np.any(_offsets(stamps.wall, zone) != _offsets(stamps.wall, stamping.zone))
    ):
        notes.append(f"the file names the zone {stamping.zone}, but is read in {zone}, as asked")
    rows, instants = _in_order(stamps, values, zone, bool(at_end))
    if (repeated := _repeats(rows, instants, values, stamps, zone)).any():
        notes.append(f"{np.count_nonzero(repeated)} rows that repeat another were dropped")
        rows, instants = rows[~repeated], instants[~repeated]
    if len(rows) < (2 if stamping.lengths is None else 1):
        raise BadCell(0, "one stamp does not tell how long it holds", "Give two rows or more.")
    if at_end is None and (at_end := _ends_at_midnight(stamps.wall[rows])):
        notes.append(
            "the stamps run from just after midnight to midnight, so they are taken to mark the "
            f"end of their interval; {option('stamp')} overrides that"
        )
    are_events = options.kind == "events" or (options.kind is None and stamping.says_changes)
    if stamping.lengths is not None:
        starts, ends = instants, _stated_ends(instants, stamping.lengths[rows], zone)
        instants = ends  # which is when a counter in such a row was read
    elif are_events or (options.kind is None and _is_irregular(np.diff(instants))):
        starts, ends = instants[:-1], instants[1:] if are_events else _ends_of_samples(instants)
        rows = np.roll(rows, -1) if at_end else rows
        if options.kind is None:
            longest = (ends - starts).max() / 60
            notes.append(f"each value holds until the next stamp, at most for {longest:.4g} min")
    elif at_end:
        starts, ends = instants - _lengths(-instants[::-1])[::-1], instants
    else:
        starts, ends = instants, instants + _lengths(instants)
    if zone is None:  # the stamps have offsets, of which the lowest is standard time
        zone = options.zone(
            stamping.zone or timezone(timedelta(seconds=float(stamps.offset.min())))
        )
    return Timeline(rows, instants, starts, ends, tuple(notes), zone)


def _in_order(
    stamps: Stamps, values: Array, zone: tzinfo | None, at_end: bool
) -> tuple[Integers, Array]:
    """The rows by time, and their instants. An empty row for a skipped hour is left out."""
    rows = np.arange(len(stamps.wall))
    if np.sign(np.diff(stamps.wall)).sum() < 0:  # newest first
        rows = rows[::-1]
    instants = stamps.wall[rows] - stamps.offset[rows]
    if zone is not None:
        early, late = candidates(stamps.wall[rows], zone)
        kept = ~(np.isnan(instants) & (late < early) & np.isnan(values[rows]).all(axis=1))
        rows, instants = rows[kept], instants[kept]
        naive = np.isnan(instants)
        instants[naive] = _localize_marks(stamps.wall[rows[naive]], zone, at_end)
    order = np.argsort(instants, kind="stable")
    return rows[order], instants[order]


def _ends_of_samples(instants: Array) -> Array:
    """A logger whose stamps only jitter has been off where it is silent for very long."""
    spacings = np.diff(instants)
    usual = np.median(spacings)
    if np.mean(np.abs(spacings - usual) <= 0.1 * usual) < 0.7:
        return instants[1:]
    return np.where(spacings > max(10 * usual, HOUR / 2), instants[:-1] + usual, instants[1:])


def _marks_end(stamping: Stamping, options: ReadOptions) -> bool | None:
    if stamping.lengths is not None:
        return False
    if options.stamp is not None:
        return options.stamp == "end"
    return True if stamping.stamps.has_hour_24 and stamping.says_end is None else stamping.says_end


def _localize_marks(wall: Array, zone: tzinfo, at_end: bool) -> Array:
    instants = localize(wall, zone)
    if at_end and len(np.unique(instants)) < len(instants):
        # Some write the end of the last interval before a change by the old clock.
        return localize(wall - 1, zone) + 1
    return instants


def _repeats(
    rows: Integers, instants: Array, values: Array, stamps: Stamps, zone: tzinfo | None
) -> Mask:
    """Rows that say again what the row before said. Any other clash is refused."""
    repeated = np.append(False, np.diff(instants) == 0)
    for position in np.flatnonzero(repeated):
        row, other = rows[position], rows[position - 1]
        written = f"{datetime.fromtimestamp(stamps.wall[other], UTC):%Y-%m-%d %H:%M}"
        if zone is not None and stamps.wall[row] != stamps.wall[other]:
            before = _offsets(instants[position : position + 1] - DAY, zone)[0]
            standard = timezone(timedelta(seconds=before))
            raise BadCell(
                int(other),
                f"the clock in {zone} skips {written}",
                f"If the file ignores summer time, give {option('timezone')}: {standard}.",
            )
        if not np.array_equal(values[row], values[other], equal_nan=True):
            raise BadCell(
                int(max(row, other)),
                f"{written} comes twice, with different values",
                f"Remove one; or if the clock went back then, give {option('timezone')}.",
            )
    return repeated


def _ends_at_midnight(wall: Array) -> bool:
    step = wall[1] - wall[0]
    return bool(step < DAY and wall[0] % DAY == step and wall[-1] % DAY == 0)


def _is_irregular(spacings: Array) -> bool:
    """Whether the stamps keep to no step, as opposed to having holes."""
    if spacings.min() >= DAY - HOUR or (
        spacings.min() >= 60 and not np.any(spacings % spacings.min())
    ):
        return False
    return bool(np.mean(spacings[1:] == spacings[:-1]) < 0.5) if len(spacings) > 1 else False


def _lengths(starts: Array) -> Array:
    """How long each interval is: the step in force, which may change along the file."""
    spacings = np.diff(starts)
    firsts = np.flatnonzero(np.append(True, spacings[1:] != spacings[:-1]))
    runs = np.diff(np.append(firsts, len(spacings)))
    steady = np.flatnonzero(np.repeat(runs >= _STEADY_RUN, runs))
    if len(steady):
        following = np.searchsorted(steady, np.arange(len(spacings)))
        before = spacings[steady[np.maximum(following - 1, 0)]]
        after = spacings[steady[np.minimum(following, len(steady) - 1)]]
        step = np.where(spacings == after, after, before)
    else:
        step = np.full(len(spacings), spacings.min())
    # Days and months are not all equally long.
    slack = np.where(step >= DAY - HOUR, 1.12, 1.0)
    lengths = np.where(spacings <= step * slack, spacings, step)
    return np.append(lengths, _last_length(starts[-1], lengths[-1]))


def _last_length(start: float, previous: float) -> float:
    if not 27 * DAY < previous < 32 * DAY:
        return previous
    month = np.datetime64(int(abs(start)) + int(np.sign(start)) * 14 * DAY, "s").astype(
        "datetime64[M]"
    )
    return float(
        ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(int) * DAY
    )


def _stated_ends(starts: Array, lengths: Array, zone: tzinfo | None) -> Array:
    """Ends from a column, which may stop a tick short and is seldom right at a clock change."""
    lengths = np.where(lengths % 60 == 59, lengths + 1, lengths)
    lengths = np.where((lengths % 300 == 240) & (lengths > 0), lengths + 60, lengths)
    trusted = lengths > 0
    if zone is not None:
        trusted &= _offsets(starts - HOUR, zone) == _offsets(
            starts + np.maximum(lengths, 0) + HOUR, zone
        )
    if not trusted.all():
        if len(starts) < 2:
            raise BadCell(0, "the interval does not end after it starts", "Correct it.")
        lengths = np.where(trusted, lengths, _lengths(starts))
    return np.asarray(np.minimum(starts + lengths, np.append(starts[1:], np.inf)))
