"""The sun over a site, and the light that it gives under a clear sky."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cosim import DAY, Array

TURBIDITY = 3.0
"""Linke's turbidity of a clear day in a temperate climate."""


@dataclass(frozen=True)
class Site:
    """Degrees north and east, and metres above the sea."""

    latitude: float
    longitude: float
    altitude: float = 0.0


def zenith(site: Site, instants: Array) -> Array:
    """The sun's zenith angle in degrees, without refraction, at rising instants.

    NREL's algorithm is too slow for every minute of a year. It gives the declination and the
    equation of time once a day, and both are interpolated, which is good to 0.01°.
    """
    import pandas as pd
    from pvlib import solarposition

    days = np.arange(instants[0] // DAY, instants[-1] // DAY + 2) * DAY
    at_the_pole = solarposition.spa_python(pd.to_datetime(days, unit="s", utc=True), 90.0, 0.0)
    declination = np.interp(instants, days, at_the_pole["elevation"])
    minutes_ahead = np.interp(instants, days, at_the_pole["equation_of_time"])
    hour_angle = 360 * (instants % DAY / DAY - 0.5) + site.longitude + minutes_ahead / 4
    angles = map(np.radians, (site.latitude, hour_angle, declination))
    return np.asarray(np.degrees(solarposition.solar_zenith_analytical(*angles)))


def clear_sky(site: Site, zenith: Array, instants: Array) -> dict[str, Array]:
    """`ghi`, `dni` and `dhi` in W/m², by Ineichen and Perez (2002). `zenith` is in degrees."""
    from pvlib import atmosphere, clearsky, irradiance

    up = zenith < 90
    air_mass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(zenith[up]), atmosphere.alt2pres(site.altitude)
    )
    above_the_air = irradiance.get_extra_radiation(day_of_year(instants[up]))
    by_day = clearsky.ineichen(zenith[up], air_mass, TURBIDITY, site.altitude, above_the_air)
    light = {name: np.zeros(len(zenith)) for name in by_day}
    for name, values in light.items():
        values[up] = by_day[name]
    return light


def direct_part(ghi: Array, zenith: Array, instants: Array) -> Array:
    """The direct normal irradiance that goes with `ghi`, in W/m², by Erbs et al. (1982)."""
    from pvlib import irradiance

    return np.asarray(irradiance.erbs(ghi, zenith, day_of_year(instants))["dni"])


def day_of_year(instants: Array) -> Array:
    """From 1, with a fraction, in the mean Gregorian year."""
    return instants / DAY % 365.2425 + 1
