"""From a file's stamps to intervals in UTC: clock changes, order, steps and holes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo

import numpy as np

from cosim.data.clock_changes import by_new_clock, candidates, localize, merge_skipped, offsets
from cosim.data.numbers import BadCell
from cosim.data.options import ReadOptions, option
from cosim.data.stamps import Stamps
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY, HOUR, local_time

_STEADY_RUN = 6  # so many equal spacings in a row are a step, and not holes


@dataclass(frozen=True)
class Stamping:
    """When a table's rows apply: `lengths` come from a column of ends, the rest from headers.

    `zone` is the one that the file states. `zone_source` tells the user which zone holds and why,
    and `edge_source` what shows the end of its interval that a stamp marks, if anything does.
    """

    stamps: Stamps
    lengths: Array | None = None
    says_end: bool | None = None
    zone: tzinfo | None = None
    says_changes: bool = False
    notes: tuple[str, ...] = ()
    zone_source: str = ""
    edge_source: str = ""
    says_middle: bool = False

    def take(self, rows: Integers) -> Stamping:
        if len(rows) == len(self.stamps.wall):  # rows rise, so these are all
            return self
        lengths = None if self.lengths is None else self.lengths[rows]
        return replace(self, stamps=self.stamps.take(rows), lengths=lengths)


@dataclass(frozen=True)
class Timeline:
    """A table's `values` in order of time: their `instants`, and the intervals that they cover.

    `edge_source` says which end a stamp marks and why. It is a warning if that `is_doubtful`.
    """

    values: Array
    instants: Array
    starts: Array
    ends: Array
    notes: tuple[str, ...]
    zone: tzinfo
    edge_source: str
    is_doubtful: bool


def build_timeline(
    stamping: Stamping, values: Array, amounts: Mask, options: ReadOptions
) -> Timeline:
    """`values` are by row and column, and `amounts` are the columns that add up.

    Raises `BadCell` for a row that does not fit.
    """
    notes, is_doubtful = list(stamping.notes), False
    at_end, edge_source = _marks_end(stamping, options)
    if stamping.lengths is None and at_end is not False and np.all(stamping.stamps.wall % 60 == 59):
        at_end, edge_source = True, "the stamps mark the last second of their interval"
        stamping = replace(stamping, stamps=replace(stamping.stamps, wall=stamping.stamps.wall + 1))
    stamps = stamping.stamps
    zone = (stamping.zone or options.zone()) if np.isnan(stamps.offset).any() else None
    asked = options.zone() if options.timezone else zone
    if (
        zone
        and asked
        and zone != asked
        and np.any(offsets(stamps.wall, zone) != offsets(stamps.wall, asked))
    ):
        notes.append(f"the file states the zone {zone}, which holds over {asked}")
    is_stated = zone is None or stamping.zone is not None  # so the user's zone mends nothing
    rows, instants, remarks = _in_order(stamps, values, amounts, zone, is_stated)
    notes += remarks
    if (repeated := _repeats(rows, instants, values, stamps, is_stated)).any():
        notes.append(f"{np.count_nonzero(repeated)} rows that repeat another were dropped")
        rows, instants = rows[~repeated], instants[~repeated]
    if len(rows) < (2 if stamping.lengths is None else 1):
        raise BadCell(0, "one stamp does not tell how long it holds", "Give two rows or more.")
    is_late = at_end is None and _begins_a_step_late(stamps.wall[rows[:2]])
    if is_late and stamps.wall[rows[-1]] % DAY == 0:
        at_end = True
        edge_source = (
            "the stamps run from just after midnight to midnight, so they are taken to mark the "
            f"end of their interval; {option('stamp')} overrides that"
        )
        notes.append(edge_source)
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
        lengths = _lengths(instants)
        starts = instants - lengths.min() / 2 * (stamping.says_middle and not options.stamp)
        ends = starts + lengths
        if is_doubtful := is_late:
            edge_source = (
                "the stamps are taken to mark the start of their interval, but the first is one "
                "step after midnight; if they mark the end, give 'stamp: end' (--stamp end)"
            )
    # Offsets in the stamps, of which the lowest is standard time, tell no zone; nor does UTC.
    if zone is None or (stamping.zone and zone.utcoffset(None) is not None):
        zone = options.zone(
            stamping.zone or timezone(timedelta(seconds=float(stamps.offset.min())))
        )
    return Timeline(
        values[rows], instants, starts, ends, tuple(notes), zone, edge_source, is_doubtful
    )


def _in_order(
    stamps: Stamps, values: Array, amounts: Mask, zone: tzinfo | None, is_stated: bool
) -> tuple[Integers, Array, tuple[str, ...]]:
    """The rows by time, their instants, and notes on the hour that the clock skips."""
    rows = np.arange(len(stamps.wall))
    instants = stamps.wall - stamps.offset
    notes: tuple[str, ...] = ()
    if np.sign(np.diff(stamps.wall)).sum() < 0:  # newest first
        rows = rows[::-1]
    if zone is not None:
        naive = rows[np.isnan(instants[rows])]
        instants[naive], late = candidates(stamps.wall[naive], zone)
        changing = naive[instants[naive] != late]
        # Only the days of clock changes need a closer look.
        naive = naive[
            np.isin(stamps.wall[naive] // DAY, stamps.wall[changing] // DAY + [[-1], [0], [1]])
        ]
        own, instants[naive] = values[naive], np.nan
        try:
            kept, notes = merge_skipped(stamps.wall[naive], own, amounts, zone, is_stated)
        except BadCell as error:
            error.row = int(naive[error.row])
            raise
        values[naive], naive = own, naive[kept]
        instants[naive] = localize(by_new_clock(stamps.wall[naive], zone), zone)
        rows = rows[~np.isnan(instants[rows])]
    rows = rows[np.argsort(instants[rows], kind="stable")]
    return rows, instants[rows], notes


def _ends_of_samples(instants: Array) -> Array:
    """A logger whose stamps only jitter has been off where it is silent for very long."""
    spacings = np.diff(instants)
    usual = np.median(spacings)
    if np.mean(np.abs(spacings - usual) <= 0.1 * usual) < 0.7:
        return instants[1:]
    return np.where(spacings > max(10 * usual, HOUR / 2), instants[:-1] + usual, instants[1:])


def _marks_end(stamping: Stamping, options: ReadOptions) -> tuple[bool | None, str]:
    """Whether the stamps mark the end, or None if nothing tells; and why."""
    if stamping.lengths is not None:
        return False, stamping.edge_source or "each row gives the start and the end of its interval"
    if options.stamp is not None:
        source = f"the stamps mark the {options.stamp} of their interval, by {option('stamp')}"
        return options.stamp == "end", source
    if stamping.says_end is not None:
        return stamping.says_end, stamping.edge_source
    if stamping.stamps.has_hour_24:
        return True, "the stamps mark the end of their interval, since a day closes with 24:00"
    return None, (
        "the stamps are taken to mark the start of their interval, since nothing says otherwise; "
        f"{option('stamp')} overrides that"
    )


def _repeats(
    rows: Integers, instants: Array, values: Array, stamps: Stamps, is_stated: bool
) -> Mask:
    """Rows that say again what the row before said. Any other clash is refused."""
    repeated = np.diff(instants, prepend=np.nan) == 0
    later, earlier = rows[repeated], rows[np.flatnonzero(repeated) - 1]
    are_same = (values[later] == values[earlier]) | np.isnan(values[later]) & np.isnan(
        values[earlier]
    )
    if len(clashes := np.flatnonzero(~are_same.all(axis=1))):
        wall = stamps.wall[earlier[clashes]]
        remedy = "Give each row its own time, or add a column that tells the series apart."
        # Clocks go back in the small hours, once a year.
        is_yearly = np.all((np.diff(wall) < HOUR) | (np.diff(wall) > 300 * DAY))
        if not is_stated and is_yearly and np.all((wall + HOUR) % DAY <= 5 * HOUR):
            remedy = f"If the clock went back then, give {option('timezone')}; or correct the time."
        raise BadCell(
            int(max(later[clashes[0]], earlier[clashes[0]])),
            f"{local_time(wall[0]):%Y-%m-%d %H:%M} comes twice, with different values",
            remedy,
        )
    return np.asarray(repeated)


def _begins_a_step_late(wall: Array) -> bool:
    step = wall[1] - wall[0]
    return bool(step < DAY and wall[0] % DAY == step)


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
        trusted &= offsets(starts - HOUR, zone) == offsets(
            starts + np.maximum(lengths, 0) + HOUR, zone
        )
    if not trusted.all():
        if len(starts) < 2:
            raise BadCell(0, "the interval does not end after it starts", "Correct it.")
        lengths = np.where(trusted, lengths, _lengths(starts))
    return np.asarray(np.minimum(starts + lengths, np.append(starts[1:], np.inf)))
