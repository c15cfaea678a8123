"""Fits a building to measurements with sunshine, by a one-step predictor as for a house."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array
from cosim_building import faces
from cosim_building.building_parameters import BuildingParameters, Windows
from cosim_building.fabric import fabric_of, internal_gains, side_areas
from cosim_building.fit import Stretches

UNITS = {
    "loss_factor": "",
    "heat_capacity": "kJ/(m²·K)",
    "furniture": "kJ/(m²·K)",
    "partitions": "",
    "internal_gains": "kW",
    "north": "m²",
    "east": "m²",
    "south": "m²",
    "west": "m²",
}
_FITTED = [key for key in UNITS if key != "north"]  # that side gets too little sun to tell
_LOWEST = (0.1, 5.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_HIGHEST_OF_THE_FABRIC = (10.0, 2000.0, 200.0, 20.0)
_MOST_LIGHT_AT_NIGHT = 0.05  # of all light; a sensor's offset stays below this


class Place(NamedTuple):
    """Degrees north and east, and metres above the sea."""

    latitude: float
    longitude: float
    altitude: float = 0.0


@dataclass(frozen=True)
class BuildingFit:
    """The `values` of the keys in `UNITS`, and the fitted ones' standard `errors`.

    `rmse` (K) is that of the predictions one step ahead, over the `hours` of data that were used.
    """

    values: dict[str, float]
    errors: dict[str, float]
    rmse: float
    hours: float


def fit_building(
    clock: cosim.Clock,
    indoor: Array,
    outdoor: Array,
    heat: Array,
    light: Array,
    place: Place,
    described: BuildingParameters,
) -> BuildingFit:
    """Fit a building's losses, mass, gains and windows to values for each step, with NaN for gaps.

    Args:
        clock: The time grid.
        indoor: °C at the start of each step.
        outdoor: Mean °C over each step.
        heat: Mean kW, negative for cooling.
        light: Mean W/m², with a row for each of ghi, dni and dhi. A row of ghi alone is split as
            by Erbs et al. (1982).
        place: Where it stands.
        described: One building. The fit starts from it, and keeps its other keys.

    Returns:
        The fitted keys.

    Raises:
        InputError: If the data is too short, or no building fits it.
    """
    from scipy.optimize import least_squares

    stretches = Stretches(
        clock, indoor, np.where(np.isnan(light).any(axis=0), np.nan, outdoor), heat
    )
    predictor = _Predictor(clock, stretches, (indoor, outdoor, heat, light), place, described)
    sides, windows = side_areas(described)
    first = [[1.0], described.filled("heat_capacity"), described.furniture, described.partitions]
    guess = np.concatenate([*first, internal_gains(described), *windows[1:], [0.5, 0.1]])
    low = np.array([*_LOWEST, 0.0, 0.0])
    high = np.array([*_HIGHEST_OF_THE_FABRIC, np.inf, *sides[1:, 0], 1.0, 1.0])
    found = least_squares(
        predictor.errors, np.clip(guess, low, high), bounds=(low, high), x_scale="jac"
    )
    if not (found.success and 1.01 * low[0] < found.x[0] < 0.99 * high[0]):
        raise cosim.InputError(
            "no building of this size fits this data",
            "Check the columns, their units and the floor area. Cooling is negative heat.",
        )
    variance, columns = float(np.mean(found.fun**2)), found.jac[:, : len(_FITTED)]
    errors = np.sqrt(variance * np.diag(np.linalg.pinv(columns.T @ columns)))
    values = dict(zip(_FITTED, found.x, strict=False), north=windows[0, 0])
    return BuildingFit(
        values={key: float(values[key]) for key in UNITS},
        errors=dict(zip(_FITTED, errors.tolist(), strict=True)),
        rmse=variance**0.5,
        hours=len(found.fun) * clock.hours,
    )


def _light_by_face(clock: cosim.Clock, light: Array, place: Place, used: cosim.Integers) -> Array:
    from pvlib import irradiance

    places, (ghi, *parts) = np.array([place[:2]]), np.maximum(np.nan_to_num(light), 0.0)[..., None]
    zenith = cosim.sky_by_part(clock, 0, places, ghi, ghi, ghi)["zenith"].reshape(len(ghi), -1)
    if ghi[zenith.min(axis=1) > 95].sum() > _MOST_LIGHT_AT_NIGHT * ghi.sum():
        raise cosim.InputError(
            "the data has sunshine when it is night at this place",
            "Check --timezone, and the signs of --latitude and --longitude: west is negative.",
        )
    if not parts:
        days = clock.times(0, clock.steps).day_of_year.to_numpy()[:, None]
        split = irradiance.erbs(ghi, zenith.mean(axis=1, keepdims=True), days)
        parts = [split["dni"], split["dhi"]]
    steps = faces.sunshine(clock, 0, places.T, [ghi, *parts], used)
    return np.array([each.light[:, 0] for each in steps])


class _Predictor:
    """Its parameters are the fitted keys, and then the filter's gains for air and mass."""

    def __init__(
        self,
        clock: cosim.Clock,
        stretches: Stretches,
        series: tuple[Array, Array, Array, Array],
        place: Place,
        described: BuildingParameters,
    ) -> None:
        self._hours, self._stretches, self._described = clock.hours, stretches, described
        self._altitude = np.array([place.altitude])
        self._indoor, self._outdoor, self._heat = (each[stretches.rows] for each in series[:3])
        sides = np.ones((4, 1))
        self._faces = np.flatnonzero(faces.by_face(sides[0], sides, sides, described.rotation))
        self._light = _light_by_face(clock, series[3], place, self._faces)[stretches.rows]

    def errors(self, parameters: Array) -> Array:
        """Measured less predicted temperatures. Each stretch starts from its best fitting state."""
        from scipy.signal import lfilter

        keys = dict(zip(_FITTED, parameters[:, None], strict=False))
        sides = {side: keys.pop(side) for side in ("east", "south", "west")}
        windows = Windows.model_construct(north=side_areas(self._described)[1][0], **sides)
        building = self._described.model_copy(update=keys | {"windows": windows})
        fabric = fabric_of(building, self._altitude, keys["loss_factor"])
        kept, driven = np.hsplit(
            cosim.ThermalNetwork.response(fabric.rates, self._hours)[..., 0], [2]
        )
        sun = self._light @ fabric.apertures[self._faces, 0]
        trust = kept @ parameters[-2:]
        fed = driven @ [self._outdoor, self._heat, sun, np.ones(len(sun))] + np.outer(
            trust, self._indoor
        )
        # The filter's two states, written as one recursion of the air's temperature.
        memory = kept - np.outer(trust, [1, 0])
        recursion = np.poly(memory)
        predicted = lfilter([0, 1, -memory[1, 1]], recursion, fed[0])
        predicted += lfilter([0, 0, memory[0, 1]], recursion, fed[1])
        pulse = np.arange(self._stretches.age.max() + 1) == 0
        fading = [lfilter(delay, recursion, pulse)[self._stretches.age] for delay in ([1], [0, 1])]
        return self._stretches.without(self._indoor - predicted, np.array(fading))
