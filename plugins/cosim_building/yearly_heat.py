"""Finds the factor on a building's losses with which it needs a known heat in a year."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, Integers
from cosim_building import faces
from cosim_building.coming_step import block_steps, read_ahead
from cosim_building.fabric import Fabric
from cosim_building.network import Network

_FACTORS = (0.1, 10.0)
_TOLERANCE = 1e-3
_MOST_TRIALS = 25
_LEAST_KNOWN = 0.95


class LastYear:
    """The weather of the year before a run, without any 29 February, in steps of about an hour.

    Where the weather has no record of an hour, that of 365 days later stands in.
    """

    def __init__(self, building: cosim.Component, places: Array, used_faces: Integers) -> None:
        clock = building.clock
        self._building, self._faces = building, used_faces
        self._every = max(HOUR // clock.seconds, 1)
        self._clock = replace(clock, seconds=clock.seconds * self._every)
        self._steps, first = (round(days * DAY / self._clock.seconds) for days in (365, -366))
        outdoor: list[Array] = []
        sun: list[faces.Sunshine] = []
        for start in range(first, 0, block := block_steps(self._clock)):
            read = partial(self._read, start, min(start + block, 0))
            outdoor += list(read("temp_air"))
            light = [read(name) for name in faces.LIGHT]
            sun += faces.sunshine(self._clock, start, places, light, used_faces)
        dates = self._clock.times(first, 0)
        steps = np.arange(first, 0)[(dates.month != 2) | (dates.day != 29)][-self._steps :].tolist()
        # Steps before the run are negative, and so count from the ends of the lists.
        self._known = [(n, outdoor[n], sun[n]) for n in steps if not np.isnan(outdoor[n]).any()]
        if len(self._known) < _LEAST_KNOWN * self._steps:
            days = len(self._known) * self._clock.hours / 24
            raise cosim.InputError(
                f"needs a year of weather, and has {days:.0f} days",
                "Use a typical year, or a file with a whole year before the run or around it.",
            )

    def _read(self, start: int, stop: int, name: str) -> Array:
        def means(shift: int) -> Array:
            first, last = (self._every * (step + shift) for step in (start, stop))
            values = read_ahead(self._building, name, first, last)
            return np.asarray(values.reshape(stop - start, self._every, -1).mean(axis=1))

        values = means(0)
        gaps = np.isnan(values)
        return np.where(gaps, means(self._steps), values) if gaps.any() else values

    def heat(self, fabric: Fabric, lower: cosim.Schedule) -> Array:
        """The kWh with which the air never ends a step below `lower`."""
        clock, apertures = self._clock, fabric.apertures[self._faces]
        lowers = cosim.StepCache(partial(lower.means, clock), lower.values.shape[1])
        network = Network(fabric.rates, clock.hours, lowers[self._known[0][0]])
        total = np.zeros(apertures.shape[1])
        for step, outdoor, sun in self._known:
            network.expect(sun.gain(apertures))
            heat = network.heat_to_reach(lowers[step], outdoor)
            network.advance(outdoor, heat)
            total += heat
        return total * clock.hours * self._steps / len(self._known)


def factor_for(target: Array, heat_at: Callable[[Array], Array], members: tuple[str, ...]) -> Array:
    """The factor by member at which `heat_at` gives the `target` kWh, by the secant method.

    Once a member is near enough it stays, so that none depends on the others.
    """
    before, heat_before, factor = np.zeros_like(target), np.zeros_like(target), np.ones_like(target)
    for _ in range(_MOST_TRIALS):
        heat = heat_at(factor)
        is_off = np.abs(heat - target) > _TOLERANCE * target
        if not is_off.any():
            return factor
        slope = np.maximum((heat - heat_before) / np.where(is_off, factor - before, 1.0), 1e-9)
        following = np.clip(factor + (target - heat) / slope, factor / 2, factor * 2)
        before, heat_before = factor, heat
        factor = np.where(is_off, np.clip(following, *_FACTORS), factor)
        if (is_stuck := is_off & (factor == before)).any():
            is_off = is_stuck
            break
    place = int(np.argmax(is_off))
    raise cosim.InputError(
        f"is out of reach: with {before[place]:.2g} times its losses, "
        f"{cosim.quote_value(members[place])} needs {heat[place]:,.0f} kWh of heat",
        "Check it, the floor_area and the construction.",
    )
