from collections.abc import Mapping

import numpy as np

import cosim
from cosim import Array, Integers
from cosim_pv.layout import Layout, distinct
from cosim_pv.parameters import PvParameters
from cosim_pv.physics import Sky, cell_conditions

_WEATHER = ("ghi", "dni", "dhi", "temp_air", "wind_speed")
_CELLS_AT_ONCE = 60_000  # arrays of this size stay in the processor's cache


class Pv(cosim.Source, cosim.Device):
    """A photovoltaic array and its inverter, by peak power or from CEC's tables.

    pvlib works out the sun (NREL's algorithm), the light on the modules (Hay and Davies, with an
    albedo of 0.2), reflection at the glass, and the cells' temperature (Sandia's model). With
    `peak_power`, modules and inverter follow PVWatts 5. With `module` and `inverter`, they follow
    CEC's single-diode model and Sandia's inverter model. Standby power at night is left out.

    A step longer than 15 min is worked out in parts. Orientations are interpolated between
    multiples of 2.5° of tilt and 5° of azimuth.
    """

    params: PvParameters
    example = """
        weather: {model: weather, typical_year: miami}
        roof: {model: pv, peak_power: 4 kW, tilt: 30 deg}
    """
    role = "generation"
    inputs = (
        cosim.Input("ghi", "W/m**2", "Global horizontal irradiance; needed", default=0.0),
        cosim.Input("dni", "W/m**2", "Direct normal irradiance; needed", default=0.0),
        cosim.Input("dhi", "W/m**2", "Diffuse horizontal irradiance; needed", default=0.0),
        cosim.Input("temp_air", "degC", "Temperature of the outdoor air", default=20.0),
        cosim.Input("wind_speed", "m/s", "Wind speed, 10 m above the ground", default=1.0),
        cosim.Input(
            "latitude",
            "deg",
            "The site's latitude, north of the equator; needed",
            default=0.0,
            constant=True,
        ),
        cosim.Input(
            "longitude",
            "deg",
            "The site's longitude, east of Greenwich; needed",
            default=0.0,
            constant=True,
        ),
    )

    def setup(self) -> None:
        self._equipment = self.params.equipment(self.warn)
        if self.clock.hours > 3:
            self.warn("a step above 3 h hides morning from afternoon, and can miss by several %")

    def start(self) -> None:
        for name in ("ghi", "dni", "dhi", "latitude", "longitude"):
            if not (connected := self.connected(name)).all():
                member = self.fleet.members[int(np.argmin(connected))]
                raise cosim.InputError(
                    f"needs sunlight and a location, and nothing gives '{name}' for '{member}'",
                    "Add weather that has irradiance, such as {model: weather, typical_year: "
                    "miami}. A file with temperatures alone is not enough for PV.",
                )
        for name, assumed in (("temp_air", "20 °C"), ("wind_speed", "1 m/s")):
            if not self.connected(name).all():
                self.warn(f"nothing gives '{name}', so the modules are cooled as at {assumed}")
        self._places = np.column_stack([self.constant("latitude"), self.constant("longitude")])
        self._site = distinct(self._places)[1]
        to_the_equator = np.where(self._places[:, 0] >= 0, 180.0, 0.0)
        self._azimuth = to_the_equator if self.params.azimuth is None else self.params.azimuth
        self._lay_out(self._site)

    def _lay_out(self, sky: Integers) -> None:
        self._sky = sky
        self._sky_examples = np.unique(sky, return_index=True)[1]
        self._layout = Layout(sky, self.params.tilt, self._azimuth, self._equipment.traits)

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        weather = self._by_sky({name: np.atleast_2d(inputs[name]) for name in _WEATHER})
        layout, size = self._layout, self._equipment.size
        is_uniform = len(layout.examples) == 1 and np.all(size == size[0])
        kind, factor = (layout.kind[:1], -size[:1]) if is_uniform else (layout.kind, -size)
        power = np.zeros((stop - start, len(kind)))
        sky = self._by_part(start, weather)
        parts = len(sky["zenith"]) // (stop - start)
        light = weather["ghi"] + weather["dni"] + weather["dhi"]
        unknown = np.isnan(light + weather["temp_air"] + weather["wind_speed"])
        lit = np.flatnonzero((light > 0).any(axis=1))
        at_once = max(1, _CELLS_AT_ONCE // (parts * len(layout.tilt)))
        for first in range(0, len(lit), at_once):
            steps = lit[first : first + at_once]
            rows = (steps[:, None] * parts + np.arange(parts)).ravel()
            columns = layout.sky if len(self._sky_examples) > 1 else [0]
            seen = Sky(**{name: values[rows][:, columns] for name, values in sky.items()})
            direct = self._equipment.direct_current(
                *cell_conditions(seen, layout.tilt, layout.azimuth, self.params.mounting)
            )
            each = self._equipment.alternating_current(
                [layout.blend(values) for values in direct], layout.examples
            )
            power[steps] = each.reshape(len(steps), parts, -1).mean(axis=1)[:, kind] * factor
        if unknown.any():
            power[unknown[:, self._sky[: len(kind)]]] = np.nan
        return {"power": power}

    def _by_sky(self, weather: dict[str, Array]) -> dict[str, Array]:
        """The weather with a column for each group of members who have the same."""
        varied = [np.nan_to_num(each, nan=-1e9) for each in weather.values() if each.shape[1] > 1]
        if varied:
            table = np.vstack([self._site, *varied])
            if not np.array_equal(table, table[:, self._sky_examples[self._sky]]):
                self._lay_out(distinct(np.vstack([self._sky, table]).T)[1])
        steps = max(len(values) for values in weather.values())
        return {
            name: np.broadcast_to(values, (steps, self.size))[:, self._sky_examples]
            for name, values in weather.items()
        }

    def _by_part(self, start: int, weather: dict[str, Array]) -> dict[str, Array]:
        """The fields of a `Sky`, by part of a step and group of members."""
        light = (weather[name] for name in ("ghi", "dni", "dhi"))
        places = self._places[self._sky_examples]
        sky: dict[str, Array] = cosim.sky_by_part(self.clock, start, places, *light)._asdict()
        parts = len(sky["zenith"]) // len(weather["ghi"])
        for name in ("temp_air", "wind_speed"):
            sky[name] = np.repeat(np.nan_to_num(weather[name]), parts, axis=0)
        return sky
