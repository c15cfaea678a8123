"""A house's measurements, from a user's channels onto one grid."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Literal

import numpy as np

import cosim
from cosim import Array, InputError
from cosim.data import Channel, resample
from cosim_building.fit import MAX_STEPS

_SHORTEST_STEP = 60  # s
_AIR = (-70.0, 70.0)  # °C

Reading = Literal["start", "end", "mean"]


@dataclass(frozen=True)
class Trace:
    """A step function: values between edges, which are seconds since 1970."""

    edges: Array
    values: Array

    @classmethod
    def of(cls, channel: Channel, unit: str, given: str | None, option: str) -> "Trace":
        """A `channel` in `unit`. `given` is the unit that the user gave with `option`."""
        name = cosim.quote_value(channel.name)
        if not (channel.unit or given):
            cause = f"the file does not give the unit of {name}"
            raise InputError(cause, f"Add it, as in {option} {unit}.", file=channel.file)
        try:
            edges, values = replace(channel, unit=channel.unit or given).rates(unit)
        except InputError as error:
            raise error.under(channel.name) from None
        if unit == "degC" and np.any((values < _AIR[0]) | (values > _AIR[1])):
            raise InputError(
                f"{name} runs from {np.nanmin(values):g} to {np.nanmax(values):g} °C",
                "Check its unit, and empty the cells of faulty readings.",
                file=channel.file,
            )
        return cls(edges, values)

    def means(self, grid: cosim.Integers) -> Array:
        return resample(self.edges, self.values, grid)

    def at(self, instants: cosim.Integers) -> Array:
        """The value that holds at each of the `instants`, or NaN."""
        padded = np.concatenate([[np.nan], self.values, [np.nan]])
        return padded[np.searchsorted(self.edges, instants, side="right")]


def on_one_grid(
    indoor: Trace, weather: list[Trace], heats: list[Trace], zone: tzinfo, reading: Reading
) -> tuple[cosim.Clock, Array, Array, Array]:
    """A clock, the indoor temperature, the summed heat, and a row for each of `weather`.

    The step is the coarsest of the indoor and the heat series. `reading` says what an indoor value
    is: that at its interval's start or end, or its mean.
    """
    coarsest = max([indoor, *heats], key=lambda trace: np.median(np.diff(trace.edges)))
    seconds = max(round(float(np.median(np.diff(coarsest.edges)))), _SHORTEST_STEP)
    traces = [indoor, *weather, *heats]
    first, last = max(each.edges[0] for each in traces), min(each.edges[-1] for each in traces)
    edges = coarsest.edges[coarsest.edges >= first]
    if not len(edges) or (steps := int(last - edges[0]) // seconds) < 1:
        raise InputError("the series share no time", "Check the files and their time zones.")
    if steps > MAX_STEPS:
        raise InputError(f"the record has more than {MAX_STEPS:,} steps", "Give a shorter one.")
    clock = cosim.Clock(int(edges[0]), seconds, steps, zone)
    grid = clock.edges(0, steps)
    heat = np.sum([each.means(grid) for each in heats], axis=0)
    means = np.array([heat, *(each.means(grid) for each in weather)])
    if reading != "mean":
        return clock, indoor.at(grid[:-1] - (reading == "end")), means[0], means[1:]
    # A mean stands for the middle of its step, so the grid moves on by half a step.
    means = (means + np.column_stack([means[:, 1:], np.full(len(means), np.nan)])) / 2
    return replace(clock, start=clock.start + seconds // 2), indoor.means(grid), means[0], means[1:]
