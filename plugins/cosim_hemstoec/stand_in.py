"""Synthetic series for a run without the data set. Every figure here is assumed, none fitted."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, Integers

SLOT = 900  # s: a value holds for so long
DAILY_ENERGY = {"TH1": 24.0, "TH2": 16.0, "MH1": 11.0, "MH2": 8.0}  # kWh
OUTDOORS = ("pv", "temp_air", "ghi")
_LATITUDE, _LONGITUDE = 37.0, -8.0  # Faro
_PEAK_POWER = 6.0  # kW
_TILT = 30.0  # degrees, facing south

# Hourly shares of plug loads and of cooking, from midnight (ANSI/RESNET/ICC 301).
_PLUGS = np.repeat([36, 38, 41, 42, 44, 47, 50, 51, 50, 48, 44, 40, 37], [6, 1, 1, 7, *[1] * 9])
_COOKING = np.array(
    [8, 8, 8, 8, 8, 15, 23, 39, 46, 46, 46, 54, 62, 46, 39, 54, 76, 134, 114, 58, 39, 31, 23, 15]
)
# Two hours later, as meals are in Portugal.
_SHAPE = np.roll(0.6 * _PLUGS / _PLUGS.sum() + 0.4 * _COOKING / _COOKING.sum(), 2)


def house_load(slots: Integers, energy: Array, fleet: cosim.Fleet, zone: tzinfo) -> Array:
    """kW by slot and member, for a mean `energy` in kWh a day. Slots count from 1970."""
    wall = cosim.Clock(0, 1, 0, zone).wall(slots * SLOT)
    days, day_of_slot = np.unique(wall // DAY, return_inverse=True)
    # Air conditioners heat in January and cool in July.
    season = 1 + 0.15 * np.cos(2 * _year_angle(days, 20))
    daily = season[:, None] * (0.8 + 0.4 * fleet.random.uniform("day", days)) * energy
    bursts = 0.6 - 0.4 * np.log(fleet.random.uniform("slot", slots))  # with a mean of 1
    load: Array = _SHAPE[wall % DAY // HOUR, None] * daily[day_of_slot] * bursts
    return load


def outdoors(name: str, slots: Integers, zone: tzinfo) -> Array:
    """`pv` in kW, `ghi` in W/m² or `temp_air` in °C, by slot: the same at any seed."""
    winter_and_summer = np.array([19_000, 19_180]) * DAY
    standard = min(cosim.Clock(0, 1, 0, zone).wall(winter_and_summer) - winter_and_summer)
    solar_days = ((slots + 0.5) * SLOT + standard) / DAY + _LONGITUDE / 360
    hour_angle = 2 * np.pi * (solar_days % 1 - 0.5)
    if name == "temp_air":
        season = 6 * np.cos(_year_angle(solar_days, 208))
        return np.asarray(18 + season + 4 * np.cos(hour_angle - np.pi / 4))
    declination = np.radians(23.45) * np.cos(_year_angle(solar_days, 171))
    height = _sun_on_plane(_LATITUDE, declination, hour_angle)
    clearness = _clearness(np.floor(solar_days))
    beam = 950 * np.exp(-0.14 / np.maximum(height, 1e-3)) * clearness
    diffuse = height * (100 + 200 * (1 - clearness))
    if name == "ghi":
        return np.asarray(beam * height + diffuse)
    on_array = beam * _sun_on_plane(_LATITUDE - _TILT, declination, hour_angle) + diffuse
    return np.where(height > 0, 0.9 * _PEAK_POWER * on_array / 1000, 0.0)


def _year_angle(days: Array | Integers, day_of_year: int) -> Array:
    return np.asarray(2 * np.pi * (days - day_of_year) / 365.2425)


def _sun_on_plane(latitude: float, declination: Array, hour_angle: Array) -> Array:
    """The cosine of the sun's angle to a plane that would be level at `latitude`, or 0 behind."""
    north = np.radians(latitude)
    cosine = np.sin(north) * np.sin(declination)
    return np.asarray((cosine + np.cos(north) * np.cos(declination) * np.cos(hour_angle)).clip(0))


def _clearness(days: Array) -> Array:
    """The share of the beam that passes the clouds: spells of a few days, mostly in winter."""
    spells = (2 + np.sin(0.9 * days) + np.sin(2.3 * days)) / 4
    return np.asarray(1 - spells**2 * (0.6 + 0.4 * np.cos(_year_angle(days, 5))))
