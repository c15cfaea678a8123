"""Puts together the channels of several files, or of the parts of one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from cosim.data.channel import Channel
from cosim.errors import InputError, quote_value
from cosim.model.clock import local_time
from cosim.model.units import conversion, converts


def read_parts(parts: Iterable[tuple[str, int, Callable[[], list[Channel]]]]) -> list[Channel]:
    """The channels of parts, each given as its name, its size and a function that reads it.

    A small part that cannot be read, such as a summary or a read-me, is named in a note.
    """
    listed = list(parts)
    largest = max(size for _, size, _ in listed)
    channels: list[Channel] = []
    notes = []
    for name, size, read in listed:
        try:
            channels += read()
        except InputError as error:
            if 2 * size >= largest:
                raise
            notes.append(f"{name} was left out: {error.problems[0].cause}")
    return [replace(each, notes=(*each.notes, *notes)) for each in channels]


def join_by_name(channels: Iterable[Channel]) -> list[Channel]:
    parts: dict[str, list[Channel]] = {}
    for channel in channels:
        parts.setdefault(channel.name, []).append(channel)
    return [each[0] if len(each) == 1 else _joined(each) for each in parts.values()]


def _joined(parts: list[Channel]) -> Channel:
    """Where files overlap they must agree, though one may fill what another lacks."""
    first = parts[0]
    if faulty := next((part for part in parts if part.error), None):
        return faulty
    for part in parts:
        if part.unit != first.unit and not (
            part.unit and first.unit and converts(part.unit, first.unit)
        ):
            cause = f"{quote_value(part.name)} is in {part.unit} here, and in {first.unit} before"
            return replace(
                first, error=InputError(cause, "Give each its own component.", file=part.file)
            )
    starts = np.concatenate([part.starts for part in parts])
    ends = np.concatenate([part.ends for part in parts])
    values = np.concatenate(
        [part.values * conversion(part.unit or "", first.unit or "")[0] for part in parts]
    )
    order = np.lexsort((np.isnan(values), starts))
    starts, ends, values = starts[order], ends[order], values[order]
    again = np.append(False, (starts[1:] == starts[:-1]) & (ends[1:] == ends[:-1]))
    again &= np.isnan(values) | np.isclose(values, np.roll(values, 1), rtol=1e-9, atol=0)
    starts, ends, values = starts[~again], ends[~again], values[~again]
    for row in np.flatnonzero(starts[1:] < ends[:-1])[:1]:
        moment = f"{local_time(starts[row + 1]):%Y-%m-%d %H:%M} UTC"
        error = InputError(
            f"the files disagree about {quote_value(first.name)} at {moment}",
            "A list of files makes one series. For different members, use a component for each.",
            file=parts[-1].file,
        )
        return replace(first, error=error)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    stated = tuple(dict.fromkeys(each for part in parts for each in part.stated))
    return replace(first, starts=starts, ends=ends, values=values, notes=notes, stated=stated)
