"""Measurements laid out by local day and slot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, Integers, Mask
from cosim.data import Channel, ReadOptions, pick_channel, read_channels, resample
from cosim_markov.days import slot_starts

MOST_DAYS = 40 * 366
MOST_VALUES = 10_000_000
# Told apart from UTC by identity: it marks stamps that named no zone.
_UNNAMED_ZONE = ZoneInfo.no_cache("UTC")


@dataclass(frozen=True, eq=False)
class History:
    """`values` by day, slot and variable, with NaN in gaps. `zone` is None for a bare clock.

    A variable in a unit of energy or volume is the amount in its slot, and any other the mean.
    """

    names: tuple[str, ...]
    units: tuple[str | None, ...]
    zone: str | None
    first_day: int
    values: Array
    notes: tuple[str, ...] = ()

    @property
    def slots(self) -> int:
        return int(self.values.shape[1])

    @property
    def step(self) -> int:
        return DAY // self.slots

    @property
    def days(self) -> Integers:
        return self.first_day + np.arange(len(self.values))

    @property
    def tzinfo(self) -> tzinfo | None:
        return cosim.parse_zone(self.zone) if self.zone else None

    @property
    def states(self) -> Array:
        """The values with a row for each slot of each day."""
        return self.values.reshape(-1, len(self.names))

    @cached_property
    def complete(self) -> Mask:
        """Which rows of `states` have every variable."""
        return np.asarray(~np.isnan(self.states).any(axis=1))

    @cached_property
    def points(self) -> Array:
        """`states` in standard deviations from the mean, so that no unit outweighs another."""
        known = self.states[self.complete]
        spread = np.where(np.ptp(known, axis=0) > 0, known.std(axis=0), np.inf)
        return np.asarray((self.states - known.mean(axis=0)) / spread)


def is_amount(unit: str | None) -> bool:
    return any(factor_to(unit, amount) is not None for amount in ("kWh", "m**3"))


def factor_to(unit: str | None, target: str) -> float | None:
    """One `unit` in `target`, if it converts."""
    try:
        return cosim.parse_quantity(f"1 {unit}", target) if unit else None
    except cosim.InputError:
        return None


def read_history(
    files: Sequence[Path],
    options: ReadOptions | None = None,
    *,
    step: int = HOUR,
    variables: Sequence[str] | None = None,
    zone: tzinfo | None = None,
) -> History:
    """The named columns of the files, or all, at `step` seconds.

    Days follow `zone`, or else the zone in `options`, or else the files' own clock.
    """
    options = options or ReadOptions.read({})
    found = read_channels(files, options, zone or _UNNAMED_ZONE)
    picked = [pick_channel(found, name) for name in variables or [each.name for each in found]]
    channels = list({channel.name: channel for channel in picked}.values())
    notes = [note for channel in channels for note in channel.notes]
    own = zone or (cosim.parse_zone(options.timezone) if options.timezone else channels[0].zone)
    if own is _UNNAMED_ZONE:
        own = None
    first_day, values = _by_day(channels, step, own)
    history = History(
        names=tuple(channel.name for channel in channels),
        units=tuple(channel.unit for channel in channels),
        zone=None if own is None else str(own),
        first_day=first_day,
        values=values,
        notes=tuple(dict.fromkeys([*notes, *_resolution_notes(channels, step)])),
    )
    if not history.complete.any():
        raise cosim.InputError(
            f"no step of {step / 60:g} min has a value for all of {', '.join(history.names[:8])}",
            "Choose fewer variables, or a shorter step.",
            file=files[0],
        )
    return history


def _resolution_notes(channels: Sequence[Channel], step: int) -> list[str]:
    return [
        f"'{channel.name}' is measured every {interval / 60:g} min, so shorter steps repeat values"
        for channel in channels
        if (interval := float(np.median(channel.ends - channel.starts))) > step
    ]


def _by_day(channels: Sequence[Channel], step: int, zone: tzinfo | None) -> tuple[int, Array]:
    span = [max(each.starts[0] for each in channels), min(each.ends[-1] for each in channels) - 1]
    first, last = cosim.Clock(0, step, 0, zone or UTC).wall(np.array(span, np.int64)) // DAY
    days, slots = max(int(last - first) + 1, 1), DAY // step
    if days > MOST_DAYS or days * slots * len(channels) > MOST_VALUES:
        raise cosim.InputError(
            f"the history is past the limit of {MOST_DAYS:,} days or {MOST_VALUES:,} values",
            "Shorten it, choose fewer variables, or lengthen the step.",
            file=channels[0].file,
        )
    edges, places = slot_starts(int(first), days + 2, step, zone)
    measured = np.column_stack([_at_step(channel, edges, step) for channel in channels])
    values = np.full(((days + 2) * slots, len(channels)), np.nan)
    places, firsts = np.unique(places[:-1], return_index=True)
    values[places] = measured[firsts]
    return int(first), values[: days * slots].reshape(days, slots, -1)


def _at_step(channel: Channel, grid: Integers, step: int) -> Array:
    edges, values = channel.steps
    if is_amount(channel.unit):
        values = values * (step / np.diff(edges))
    return resample(edges, values, grid)
