"""A heat pump's capacity and COP between and beyond the points of its data sheet."""

import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pydantic

import cosim
from cosim import Array, collapse_members, per_member

_OUTDOOR = cosim.COP_TEMPERATURES
_EXCHANGERS = 10.0  # K by which the refrigerant's lift exceeds that from air to water; assumed
_LEAST_LIFT = 15.0  # K
_FADING = 0.025  # of the capacity, for each K below the coldest point; assumed


class Rating(cosim.Parameters):
    heat: Array = per_member("kW", gt=0, doc="Its full heat output at the rating point")
    cop: Array = per_member("", ge=1, le=15, doc="Heat given ÷ electricity, at the rating point")


class CurvePoint(cosim.Parameters):
    outdoor: float = cosim.quantity("degC", doc="The outdoor temperature")
    supply: Array = per_member(
        "degC", ge=15, le=90, doc="The supply temperature at that outdoor temperature"
    )


def _air_and_water(name: str) -> tuple[float, float]:
    """The temperatures in °C of a rating point such as A-7/W35."""
    number = r"\s*([-+]?\d{1,2}(?:\.\d+)?)\s*"
    if not (match := re.fullmatch(f"A{number}/?\\s*W{number}", name.upper().replace("−", "-"))):
        remedy = "Write the air's and the water's °C, as in A-7/W35."
        raise cosim.InputError(f"{cosim.quote_value(name)} is no rating point", remedy)
    return float(match[1]), float(match[2])


def _checked(points: dict[str, Rating]) -> dict[str, Rating]:
    if not 0 < len(set(map(_air_and_water, points))) == len(points):
        remedy = "Give each once, as in {A-7/W35: {heat: 5.6 kW, cop: 2.8}}."
        raise cosim.InputError("has no point, or one twice", remedy)
    return points


Points = Annotated[dict[str, Rating], pydantic.AfterValidator(_checked)]


def _interpolated(at: Array, points: Sequence[tuple[float, Array]]) -> Array:
    """Linear between `points`, and level beyond them. Their values broadcast with `at`."""
    places, values = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    weights = (np.interp(at, places, row) for row in np.eye(len(places)))
    return np.asarray(sum(weight * value for weight, value in zip(weights, values, strict=True)))


def supply_temperature(curve: Sequence[tuple[float, Array]]) -> Array:
    """A heating curve through its (outdoor, supply) points, by `COP_TEMPERATURES` and member."""
    return collapse_members(_interpolated(_OUTDOOR[:, None], curve))


def _carnot(air: Array | float, water: Array | float) -> Array:
    return np.asarray((water + 273.15) / (np.maximum(water - air, _LEAST_LIFT) + _EXCHANGERS))


class DataSheet:
    """Gives tables by `COP_TEMPERATURES` and member, which pass through every point.

    The capacity, and the COP's share of Carnot's, are interpolated first along the air's
    temperature and then along the water's. Below `min_outdoor` it stands still.
    """

    def __init__(self, points: dict[str, Rating], min_outdoor: Array) -> None:
        by_water: dict[float, list[tuple[float, Rating]]] = {}
        for name, rating in points.items():
            air, water = _air_and_water(name)
            by_water.setdefault(water, []).append((air, rating))
        outdoor = _OUTDOOR[:, None]
        self._runs = outdoor >= collapse_members(min_outdoor)
        self._capacities, self._shares = [], []
        for water, ratings in by_water.items():
            heats = [(air, collapse_members(each.heat)) for air, each in ratings]
            shares = [
                (air, collapse_members(each.cop) / _carnot(air, water)) for air, each in ratings
            ]
            colder = np.maximum(min(air for air, _ in ratings) - outdoor, 0.0)
            self._capacities.append(
                (water, _interpolated(outdoor, heats) * (1 - _FADING) ** colder)
            )
            self._shares.append((water, _interpolated(outdoor, shares)))

    def capacity(self, supply: Array) -> Array:
        """kW of heat, at `supply` °C."""
        return _interpolated(supply, self._capacities) * self._runs

    def cop(self, supply: Array) -> Array:
        """Where it stands still this is 1, as for the heater that takes its place."""
        cop = _interpolated(supply, self._shares) * _carnot(_OUTDOOR[:, None], supply)
        return np.maximum(cop * self._runs, 1.0)
