"""The physics of a house: one resistance, one capacity, and gains (RECSim, Eq. 1 to 4)."""

import numpy as np

import cosim
from cosim import Array

_HOURS = np.arange(24)
_INTERNAL = np.where((_HOURS >= 8) & (_HOURS < 17), 0.3, 1.0)
_SOLAR = np.maximum(np.sin(np.pi * (_HOURS + 0.5 - 8) / 10), 0.0) * (_HOURS >= 8)

GAIN_SHAPES = cosim.Schedule.daily(np.column_stack([_INTERNAL, _SOLAR / _SOLAR.max()]))
"""Internal and solar gains, each peaking at 1: occupants are mostly away from 08:00 to 17:00,
and the sun is a half sine from 08:00 to 18:00."""


def thermal_resistance(time_constant: Array, rc_ratio: Array) -> Array:
    """R in K/kW, from τ in h and R/C in K²/(kW·kWh) (Eq. 4)."""
    return np.sqrt(time_constant * rc_ratio)


def heat_gains(shapes: Array, gain_temperature: Array, internal_share: Array) -> Array:
    """Gains in K by time and member, from rows of `GAIN_SHAPES` (Eq. 2 and 3)."""
    internal, solar = shapes[:, :1], shapes[:, 1:]
    return gain_temperature * (internal_share * internal + (1 - internal_share) * solar)


def outside_band(temperature: Array, lower: Array, upper: Array) -> Array:
    """How far (K) a temperature lies outside the comfort band."""
    return np.abs(temperature - np.minimum(np.maximum(temperature, lower), upper))
