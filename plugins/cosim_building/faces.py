"""Sunlight on a building's faces: its roof, then walls and then windows at each 15° from north."""

from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array, Integers

LIGHT = ("ghi", "dni", "dhi")
_AZIMUTHS = np.arange(0.0, 360.0, 15.0)
_ALBEDO = 0.2
# The solar heat gain of clear double glazing at each 10° of incidence, and of diffuse light.
_GLASS = np.array([0.769, 0.768, 0.766, 0.761, 0.748, 0.718, 0.651, 0.509, 0.267, 0.0]) / 0.769
_GLASS_DIFFUSE = 0.670 / 0.769


def by_face(roof: Array, walls: Array, windows: Array, rotation: Array) -> Array:
    """Values by face and member, from those by side. A turned side is shared by two faces."""
    sides = np.arange(4)[:, None] * 90 + cosim.collapse_members(rotation)
    away = np.abs((sides - _AZIMUTHS[:, None, None] + 180) % 360 - 180)
    shares = np.maximum(1 - away / _AZIMUTHS[1], 0.0)
    return np.vstack([roof, (shares * walls).sum(axis=1), (shares * windows).sum(axis=1)])


class Sunshine(NamedTuple):
    """One step's W/m² by face and sky, and which of the skies each member has."""

    light: Array
    sky: Integers

    def gain(self, apertures: Array) -> Array:
        """kW by member, from the `apertures` of the same faces."""
        if self.light.shape[1] == 1:
            return self.light[:, 0] @ apertures
        gain: Array = (self.light[:, self.sky] * apertures).sum(axis=0)
        return gain


def sunshine(
    clock: cosim.Clock, start: int, places: Array, weather: list[Array], faces: Integers
) -> list[Sunshine]:
    """The light on some `faces` at each step from `start`, by Perez's sky.

    `places` are latitude and longitude, and `weather` is each of `LIGHT` by step. Both have a
    column for each member, or one for all. A window's light is lessened by its angle.
    """
    # Members with the same place and the same sums of light are under the same weather.
    marks = np.broadcast_arrays(*places, *(np.nansum(each, axis=0) for each in weather))
    _, examples, sky = np.unique(np.array(marks), axis=1, return_index=True, return_inverse=True)
    where, *light = (each[:, examples % each.shape[1]] for each in (places, *weather))
    parts = {
        name: values[:, None]
        for name, values in cosim.sky_by_part(clock, start, where.T, *light).items()
    }
    tilt = np.where(faces, 90.0, 0.0)[:, None]
    azimuth = _AZIMUTHS[(faces - 1) % len(_AZIMUTHS), None]
    direct, diffuse, incidence = _on_planes(tilt, azimuth, parts)
    passed = np.interp(incidence, np.arange(0, 91, 10), _GLASS)
    is_window = faces[:, None] > len(_AZIMUTHS)
    total = np.where(is_window, direct * passed + diffuse * _GLASS_DIFFUSE, direct + diffuse)
    steps = len(weather[0])
    by_step = total.reshape(steps, len(total) // steps, *total.shape[1:]).mean(axis=1)
    return [Sunshine(each, sky.ravel()) for each in by_step]


def _on_planes(tilt: Array, azimuth: Array, sky: dict[str, Array]) -> tuple[Array, Array, Array]:
    """W/m² from the sun and its halo, W/m² from elsewhere, and the sun's angle of incidence."""
    from pvlib import atmosphere, irradiance

    sun = sky["zenith"], sky["azimuth"]
    air_mass = atmosphere.get_relative_airmass(sky["zenith"])
    with np.errstate(invalid="ignore", divide="ignore"):  # Perez's sky is undefined in the dark
        parts = irradiance.perez(
            tilt,
            azimuth,
            sky["dhi"],
            sky["dni"],
            sky["dni_extra"],
            *sun,
            air_mass,
            return_components=True,
        )
    # The keys have a prefix in some versions of pvlib.
    parts = {name.removeprefix("poa_"): np.nan_to_num(each) for name, each in parts.items()}
    direct = irradiance.beam_component(tilt, azimuth, *sun, sky["dni"]) + parts["circumsolar"]
    reflected = irradiance.get_ground_diffuse(tilt, sky["ghi"], _ALBEDO)
    diffuse = parts["sky_diffuse"] - parts["circumsolar"] + reflected
    return direct, diffuse, irradiance.aoi(tilt, azimuth, *sun)
