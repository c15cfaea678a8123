"""The physics of a building: from its description to a network of air, surfaces and mass.

    outdoors ──leaks, windows── air ──convection── inner surfaces ──conduction── mass
        └────────────walls, roof, floor, windows────────┘

The surfaces hold no heat, so two temperatures remain. The same constants serve every building.
"""

from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array
from cosim_building import faces
from cosim_building.building_parameters import BuildingParameters

# W/(m²·K)
_CONVECTION = 2.0  # from opaque inner surfaces to the air
_INTO_MASS = 15.0  # as through a third of 10 cm of masonry
_INNER_FILM = 8.0  # what a U-value includes. A window passes 3 of it to the air and 5 to surfaces
_WINDOW_TO_AIR = 3 / 8
_OUTER_FILM, _OUTER_WINDOW_FILM = 21.6, 17.8

_TO_THE_SKY = 4.5 * 11.0  # W/m² from a roof: 4.5 W/(m²·K) to a sky 11 K below the air
_AIR = 1.225 * 1006  # J/(m³·K) at sea level
_LEAKS = 1 / 20  # of the air changes at 50 Pa
_RADIANT_GAINS = 0.6
_INTERNAL_GAINS = 0.004  # kW/m²
_WINDOW_SHARE = 0.04  # of the floor area, on each side


class Fabric(NamedTuple):
    """The `rates` of a `ThermalNetwork`, and the kW gained for each W/m² on each of the faces."""

    rates: Array
    apertures: Array


def side_areas(params: BuildingParameters) -> tuple[Array, Array]:
    """The m² of each whole side and of its windows, clockwise from north, by member."""
    footprint = params.floor_area / params.storeys
    front = np.sqrt(footprint * params.aspect_ratio)
    sides = np.array([front, footprint / front] * 2) * params.storeys * params.ceiling_height
    if (given := params.windows) is None:
        return sides, np.minimum(_WINDOW_SHARE * params.floor_area, sides)
    windows = np.array([given.north, given.east, given.south, given.west])
    if np.any(windows > sides):
        remedy = "Make them smaller, or check floor_area and storeys."
        raise cosim.InputError("are larger than their wall", remedy, key="windows")
    return sides, windows


def internal_gains(params: BuildingParameters) -> Array:
    """In kW."""
    given = params.internal_gains
    return _INTERNAL_GAINS * params.floor_area if given is None else given


def fabric_of(params: BuildingParameters, altitude: Array, loss_factor: Array) -> Fabric:
    """`altitude` (m) thins the air. `loss_factor` scales all that passes to the outdoors."""
    footprint, (sides, windows) = params.floor_area / params.storeys, side_areas(params)
    walls = sides - windows
    inner_area = walls.sum(axis=0) + (2 + params.partitions) * params.floor_area
    pressure = (1 - 2.25577e-5 * altitude) ** 5.25588  # of the standard atmosphere
    air_capacity = _AIR * pressure * params.floor_area * params.ceiling_height  # J/K

    def from_inner_face(key: str) -> Array:
        return loss_factor / (1 / params.filled(key) - 1 / _INNER_FILM)

    # Conductances in W/K.
    wall = from_inner_face("wall_u") * walls * (1 - params.party_walls)
    roof, floor = from_inner_face("roof_u") * footprint, from_inner_face("floor_u") * footprint
    glass_u, glass = params.filled("window_u"), windows.sum(axis=0)
    window, opaque = loss_factor * glass_u * glass, wall.sum(axis=0) + roof + floor
    changes = _LEAKS * params.filled("airtightness")
    changes = changes + params.ventilation * (1 - params.filled("heat_recovery"))
    air_loss = loss_factor * changes * air_capacity / cosim.HOUR + _WINDOW_TO_AIR * window
    surface_loss = opaque + (1 - _WINDOW_TO_AIR) * window
    over_glass = _WINDOW_TO_AIR * (1 - _WINDOW_TO_AIR) * (_INNER_FILM - glass_u) * glass
    convection, conduction = _CONVECTION * inner_area + over_glass, _INTO_MASS * inner_area

    # Steady flows in W. A wall or a window sees half of the sky.
    internal = 1000 * internal_gains(params)
    to_sky = (roof + wall.sum(axis=0) / 2) / _OUTER_FILM + window / 2 / _OUTER_WINDOW_FILM
    on_surfaces = _RADIANT_GAINS * internal - _TO_THE_SKY * to_sky

    # Each name stands for its term of the rates, so the balances read as equations.
    air, mass, outdoor, heat, sun, one = np.eye(6)[..., None]
    surface = (
        convection * air
        + conduction * mass
        + surface_loss * outdoor
        + 1000 * (params.radiant_share * heat + sun)
        + on_surfaces * one
    ) / (convection + conduction + surface_loss)
    into_air = (
        convection * (surface - air)
        + air_loss * (outdoor - air)
        + 1000 * (1 - params.radiant_share) * heat
        + (1 - _RADIANT_GAINS) * internal * one
    )
    rates = [
        into_air / (air_capacity + 1000 * params.furniture * params.floor_area),
        conduction * (surface - mass) / (1000 * params.filled("heat_capacity") * params.floor_area),
    ]
    absorbed = params.absorptance / _OUTER_FILM
    admitted = windows * params.filled("window_g") * (1 - params.shading)
    apertures = faces.by_face(absorbed * roof, absorbed * wall, admitted, params.rotation)
    return Fabric(np.array(rates) * cosim.HOUR, apertures / 1000)


def settled(fabric: Fabric) -> tuple[Array, Array, Array]:
    """How far the air settles above the outdoors: K per kW of heat, K per kW of sun, and K."""
    *_, per_heat, per_sun, unaided = cosim.ThermalNetwork.response(fabric.rates, 1e9)[0]
    return per_heat, per_sun, unaided
