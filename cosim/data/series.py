"""From a table's columns and stamps to channels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cosim.data import counters
from cosim.data.channel import Channel
from cosim.data.numbers import BadCell
from cosim.data.options import ReadOptions, option
from cosim.data.timeline import Stamping, Timeline, build_timeline
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array
from cosim.model.clock import DAY

_ENERGY: dict[str | None, float] = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}
_MISSING_CODES = (-999, -999.9, -9999, -9999.9, -99999)


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    values: Array
    error: InputError | None = None
    notes: tuple[str, ...] = ()


def to_channels(
    columns: list[Column],
    stamping: Stamping,
    options: ReadOptions,
    file: Path,
    locate: Callable[[BadCell], InputError],
) -> list[Channel]:
    values = np.array([each.values for each in columns]).T
    stamping = _by_counter(stamping, columns, values, options)
    amounts = np.array(
        [
            (each.unit or options.unit) in _ENERGY and not _never_falls(each.values)
            for each in columns
        ]
    )
    try:
        timeline = build_timeline(stamping, values, amounts, options)
    except BadCell as error:
        raise locate(error) from None
    columns = [
        _cleaned(replace(column, values=own, notes=timeline.notes), options)
        for column, own in zip(columns, np.ascontiguousarray(timeline.values.T), strict=True)
    ]
    verdicts = [_is_counter(column, timeline, options) for column in columns]
    channels = []
    for column, is_counter in zip(columns, verdicts, strict=True):
        # Beside a counter, a register that stands still is one too.
        if True in verdicts and column.unit in _ENERGY and _never_falls(column.values):
            is_counter = True
        channels.append(_channel(column, is_counter, timeline, options, file))
    return [replace(each, stated=(stamping.zone_source, *each.stated)) for each in channels]


def _by_counter(
    stamping: Stamping, columns: list[Column], values: Array, options: ReadOptions
) -> Stamping:
    """Where nothing says which end a stamp marks, usage beside its counter shows it."""
    stamps = stamping.stamps
    is_said = options.stamp or stamping.lengths is not None or stamping.says_end is not None
    if is_said or stamps.has_hour_24 or len(columns) < 2:
        return stamping
    if not (found := counters.marks_end(stamps.instants, values)):
        return stamping
    at_end, usage, counter = found
    note = (
        f"{quote_value(columns[usage].name)} is the rise of {quote_value(columns[counter].name)} "
        f"{'up to' if at_end else 'after'} its stamp, so the stamps mark the "
        f"{'end' if at_end else 'start'} of their interval; {option('stamp')} overrides that"
    )
    notes = stamping.notes + (note,) * at_end
    return replace(stamping, says_end=at_end, edge_source=note, notes=notes)


def _cleaned(column: Column, options: ReadOptions) -> Column:
    """With its unit, and with codes such as -9999 as missing values."""
    values, notes = column.values, column.notes
    codes = np.isin(values, _MISSING_CODES)
    if codes.any() and not np.any(values[~codes] < -100):
        notes += (
            f"{values[codes][0]:g} in {quote_value(column.name)} is taken to mean a missing value",
        )
        values = np.where(codes, np.nan, values)
    return replace(column, unit=column.unit or options.unit, values=values, notes=notes)


def _never_falls(values: Array) -> bool:
    return not np.any(np.diff(values[~np.isnan(values)]) < 0)


def _is_counter(column: Column, timeline: Timeline, options: ReadOptions) -> bool | None:
    if options.kind or column.unit not in _ENERGY:
        return options.kind == "counter"
    readings = column.values[~np.isnan(column.values)] * _ENERGY[column.unit]
    return counters.is_counter(
        column.name, readings, (timeline.ends[-1] - timeline.starts[0]) / DAY
    )


def _channel(
    column: Column, is_counter: bool | None, timeline: Timeline, options: ReadOptions, file: Path
) -> Channel:
    name, kind, values = (
        quote_value(column.name),
        option("kind"),
        column.values[: len(timeline.starts)],
    )
    channel = Channel(column.name, column.unit, timeline.starts, timeline.ends, values, file)
    channel = replace(channel, notes=column.notes, error=column.error, zone=timeline.zone)
    if is_counter is None:
        cause = f"{name} hardly ever falls: it may be a counter, or energy by interval"
        return replace(
            channel, error=InputError(cause, f"Give {kind}: counter or intervals.", file=file)
        )
    if not is_counter:
        doubts = (timeline.edge_source,) * timeline.is_doubtful
        return replace(channel, notes=column.notes + doubts, stated=(timeline.edge_source,))
    channel = replace(channel, stated=("a counter's energy is its rise from a stamp to the next",))
    edges, amounts = counters.increments(timeline.instants, column.values)
    if not len(amounts):
        return replace(channel, values=np.full(len(values), np.nan))
    note = f"{name} keeps rising, so it is read as a counter; {kind} overrides that"
    notes = column.notes if options.kind else (*column.notes, note)
    return replace(channel, starts=edges[:-1], ends=edges[1:], values=amounts, notes=notes)
