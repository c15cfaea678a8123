"""Made-up weather: a clear sky that is dimmed day by day, and a daily wave of temperature."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import cosim
from cosim import DAY, HOUR, Array
from cosim_weather import sun
from cosim_weather.downscaling import MINUTE, Trace
from cosim_weather.variables import IRRADIANCE

WARMEST_HOUR = 15


@dataclass(frozen=True)
class ClearDays:
    """`clearness` and `temperatures` go by local days from the run's first, and repeat."""

    site: sun.Site
    clock: cosim.Clock
    clearness: tuple[float, ...]
    temperatures: tuple[float, ...]
    swing: float
    names = ("temp_air", *IRRADIANCE)

    def by_minute(self, begin: int, end: int) -> dict[str, Trace]:
        minutes = np.arange(begin, end + 1, MINUTE)
        middles = (minutes[:-1] + MINUTE / 2).astype(float)
        first_day = self.clock.wall(self.clock.edges(0, 0)) // DAY
        days = self.clock.wall(minutes[:-1]) // DAY - first_day
        clearness = np.take(self.clearness, days % len(self.clearness))
        solar_hours = middles % DAY / HOUR + self.site.longitude / 15
        means = np.take(self.temperatures, days % len(self.temperatures))
        values = dimmed_sky(self.site, middles, clearness)
        values["temp_air"] = air_temperature(means, self.swing, solar_hours)
        return {name: Trace(minutes.astype(float), each) for name, each in values.items()}


def air_temperature(mean: Array, swing: float, solar_hours: Array) -> Array:
    """A cosine in °C, which spans `swing` K and peaks at 15:00 mean solar time."""
    return np.asarray(mean + swing / 2 * np.cos(2 * np.pi * (solar_hours - WARMEST_HOUR) / 24))


def dimmed_sky(site: sun.Site, instants: Array, clearness: Array) -> dict[str, Array]:
    """Irradiance in W/m², with `ghi` at `clearness` times the clear sky's.

    Clouds take more of the direct light than of the whole: it falls as Erbs's direct part does.
    """
    zenith = sun.zenith(site, instants)
    clear = sun.clear_sky(site, zenith, instants)
    ghi = clear["ghi"] * clearness
    now, at_best = (sun.direct_part(each, zenith, instants) for each in (ghi, clear["ghi"]))
    left = np.divide(now, at_best, out=clearness**4, where=at_best > 0)
    dni = clear["dni"] * np.minimum(left, clearness)
    return {"ghi": ghi, "dni": dni, "dhi": np.maximum(ghi - dni * np.cos(np.radians(zenith)), 0)}
