"""Notices an outside device whose state does not go with the offer that the scenario declares.

An offer is only a simple model of the simulator, so the margins are wide.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cosim.engine.foreign.offers import StoreKeys, ZoneKeys
from cosim.model.arrays import Array, Mask
from cosim.model.component import Step

_SOC_MARGIN = 0.02
_SHARE_OF_CHANGE = 0.15
_MEMORY_HOURS = 2.0  # errors add up over about this time, so that short steps show them too
_POSSIBLE_TEMPERATURES = -100.0, 150.0
_KELVIN_TO_OUTDOORS = 40.0
_START_KELVIN, _RUNAWAY_KELVIN = 1.5, 10.0


class Mismatch(NamedTuple):
    """For the member at `place`: what was seen, and its likely cause with a remedy."""

    place: int
    seen: str
    cause: str


def _first(members: Mask) -> int | None:
    return int(members.argmax()) if members.any() else None


class StoreCheck:
    def __init__(self, keys: StoreKeys) -> None:
        self._keys = keys
        self._changes = np.zeros((3, len(keys.capacity)))

    def mismatch(self, offer: Any, now: Step, power: Array, soc: Array) -> Mismatch | None:
        """`offer` is that of the step's start, and `soc` the state at its end."""
        before = offer.energy / self._keys.capacity
        due = offer.energy_after(power, now.hours) / self._keys.capacity
        self._changes *= np.exp(-now.hours / _MEMORY_HOURS)
        self._changes += [soc - before, due - before, np.abs(due - before)]
        change, expected, moved = self._changes
        margin = _SOC_MARGIN + _SHARE_OF_CHANGE * moved
        is_outside = (soc < -_SOC_MARGIN) | (soc > 1 + _SOC_MARGIN)
        if (place := _first(is_outside | (np.abs(change - expected) > margin))) is None:
            return None
        asked = offer.energy_after(self._keys.command(offer, now), now.hours) / self._keys.capacity
        if abs(soc[place] - asked[place]) < _SHARE_OF_CHANGE * abs(soc[place] - due[place]):
            cause = "it follows the setpoint and not 'power', so check its 'flip_sign' and 'unit'"
        elif is_outside[place]:
            cause = "check the 'unit' of 'store.state', and 'store.capacity'"
        elif now.index == 0:
            cause = (
                "'store.initial_soc' is not sent to the simulator, so give both the same start, "
                "or else check 'store.capacity', units and signs"
            )
        else:
            cause = "check 'store.capacity', the efficiencies, units and signs"
        seen = f"its soc is {100 * soc[place]:.0f} % where {100 * due[place]:.0f} % was due"
        return Mismatch(place, seen, cause)


class ZoneCheck:
    def __init__(self, keys: ZoneKeys) -> None:
        self._keys = keys

    def mismatch(self, offer: Any, now: Step, power: Array, temperature: Array) -> Mismatch | None:
        """`offer` is that of the step's start, and `temperature` the state at its end."""
        keys, (lowest, highest) = self._keys, _POSSIBLE_TEMPERATURES
        heat, change = keys.command(offer, now), temperature - offer.temperature

        def found(place: int, how: str, cause: str) -> Mismatch:
            return Mismatch(place, f"it is at {temperature[place]:.1f} °C{how}", cause)

        if (place := _first((temperature < lowest) | (temperature > highest))) is not None:
            return found(place, "", "check the 'unit' of 'zone.state' and of 'zone.setpoint'")
        if now.index == 0:
            pull = _KELVIN_TO_OUTDOORS + keys.resistance * np.abs(heat)
            reach = _START_KELVIN - np.expm1(-now.hours / keys.time_constant) * pull
            if (place := _first(np.abs(change) > reach)) is not None:
                return found(
                    place,
                    f", a step after {offer.temperature[place]:.1f} °C",
                    "'zone.initial_temperature' is not sent to the simulator, so give both the "
                    "same start",
                )
        beyond = temperature - np.clip(temperature, keys.comfort_min, keys.comfort_max)
        runs_away = (np.abs(beyond) > _RUNAWAY_KELVIN) & (beyond * change > 0) & (beyond * heat < 0)
        if (place := _first(runs_away)) is None:
            return None
        how = " and falls while heated" if heat[place] > 0 else " and rises while cooled"
        cause = "check 'flip_sign' and 'unit' on 'zone.setpoint', or else its plant is too small"
        return found(place, how, cause)


def check_for(keys: StoreKeys | ZoneKeys) -> StoreCheck | ZoneCheck:
    return StoreCheck(keys) if isinstance(keys, StoreKeys) else ZoneCheck(keys)
