"""Where the sun stands within each step, and how a step's light is shared among its parts."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cosim.model.arrays import Array
from cosim.model.clock import Clock

_LONGEST_PART = 900  # s
_PAGE = 2048


class SkyParts(NamedTuple):
    """Arrays by part of a step and place: angles in degrees, and light in W/m²."""

    zenith: Array
    azimuth: Array
    dni_extra: Array
    ghi: Array
    dni: Array
    dhi: Array


def sky_by_part(
    clock: Clock, start: int, places: Array, ghi: Array, dni: Array, dhi: Array
) -> SkyParts:
    """Cut steps into equal parts of at most 15 min, and give the sun and its light in each.

    The sun is placed at the middle of each part, by NREL's algorithm in pvlib. A step's light is
    shared among its parts as under a clear sky, and keeps its mean.

    Args:
        clock: The time grid.
        start: The step of the first row of the irradiances.
        places: A row for each column of the irradiances, with its latitude and longitude in
            degrees north and east.
        ghi: Global horizontal irradiance in W/m², by step and column. NaN counts as 0.
        dni: Likewise direct normal irradiance.
        dhi: Likewise diffuse horizontal irradiance.

    Returns:
        A named tuple of arrays by part and column: the sun's apparent `zenith` and `azimuth` in
        degrees, and in W/m² `ghi`, `dni`, `dhi` and `dni_extra`, which is the light above the air.

    Example:
        >>> from datetime import UTC
        >>> light = np.array([[400.0]])
        >>> sky = sky_by_part(Clock(0, 3600, 24, UTC), 9, np.zeros((1, 2)), light, light, light)
        >>> sky.ghi.ravel().round()
        array([368., 390., 411., 430.])
    """
    sites, site = np.unique(places, axis=0, return_inverse=True)
    suns = [_sun_positions(clock, start, start + len(ghi), *each) for each in sites]
    zenith, azimuth, dni_extra = np.stack(suns, axis=-1)[..., site.ravel()]
    height = np.maximum(np.cos(np.radians(zenith)), 0.0)
    others = (_shared_out(each, np.sqrt(height)) for each in (dni, dhi))
    return SkyParts(zenith, azimuth, dni_extra, _shared_out(ghi, height), *others)


def _sun_positions(clock: Clock, start: int, stop: int, latitude: float, longitude: float) -> Array:
    """Apparent zenith, azimuth and the irradiance above the air, by part."""
    parts = -(-clock.seconds // _LONGEST_PART)
    first, last = start * parts, stop * parts
    pages = [
        _page(clock.start, clock.seconds / parts, number, latitude, longitude)
        for number in range(first // _PAGE, (last - 1) // _PAGE + 1)
    ]
    return np.concatenate(pages, axis=1)[:, first % _PAGE :][:, : last - first]


@lru_cache(maxsize=256)
def _page(origin: int, seconds: float, number: int, latitude: float, longitude: float) -> Array:
    import pandas as pd
    from pvlib import irradiance, solarposition

    middles = origin + (number * _PAGE + np.arange(_PAGE) + 0.5) * seconds
    times = pd.to_datetime(middles, unit="s", utc=True)
    sun = solarposition.spa_python(times, latitude, longitude)
    above_the_air = irradiance.get_extra_radiation(times.day_of_year.to_numpy())
    return np.array([sun["apparent_zenith"], sun["azimuth"], above_the_air])


def _shared_out(means: Array, weights: Array) -> Array:
    """From `means` by step to values by part that follow `weights` and keep each step's mean."""
    by_step = weights.reshape(len(means), -1, weights.shape[1]) + 1e-9
    shares = by_step / by_step.mean(axis=1, keepdims=True)
    means = np.maximum(np.nan_to_num(means), 0.0)
    return np.asarray(means[:, None] * shares).reshape(weights.shape)
