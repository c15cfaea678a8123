from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import cached_property, lru_cache

import numpy as np

import cosim
from cosim import DAY, Array
from cosim.data import resample
from cosim_weather import standard, tables
from cosim_weather.clear_days import ClearDays
from cosim_weather.downscaling import Trace
from cosim_weather.formats import read_standard
from cosim_weather.intake import Readings, design_temperatures, take_in
from cosim_weather.open_meteo import OpenMeteo
from cosim_weather.parameters import WeatherParameters
from cosim_weather.records import Records
from cosim_weather.sun import Site
from cosim_weather.variables import FLOWS

_PAGE = 16 * DAY  # worked out at once; fixed in time, so that blocks of steps change nothing
_PLACE = (
    cosim.Constant("latitude", "deg", "The site's latitude, north of the equator"),
    cosim.Constant("longitude", "deg", "The site's longitude, east of Greenwich"),
    cosim.Constant("altitude", "m", "The site's height above sea level"),
)
_DESIGN = (
    cosim.Constant(
        "design_cold", "degC", "The temperature that the air is below for 0.4 % of the whole file"
    ),
    cosim.Constant(
        "design_hot", "degC", "The temperature that the air is above for 0.4 % of the whole file"
    ),
)


class Weather(cosim.Source):
    """Outdoor temperature, sunlight, wind and humidity.

    It comes from a `typical_year`, a `file`, `open_meteo`, or a clear sky over `latitude` and
    `longitude`. Only the outputs that the source has data for exist.

    A single year is laid over any dates by month and day, in the file's own standard time. If it
    has no 29 February, the 28th is repeated.

    Irradiance is interpolated by the minute in the clear-sky index (Pleiad, 4.2.2), and each of
    the source's intervals keeps its energy. Other values follow a line through each interval's
    mean. The clear sky is that of Ineichen and Perez (2002) at a Linke turbidity of 3, and `ghi`
    alone is split as by Erbs et al. (1982).
    """

    params: WeatherParameters
    example = "weather: {model: weather, typical_year: miami}"
    uniform = True
    outputs = (*FLOWS.values(), *_PLACE, *_DESIGN)

    _find_design: Callable[[], tuple[float, float]]

    def setup(self) -> None:
        params = self.params
        is_recorded = params.typical_year or params.file or params.open_meteo
        source = self._records(self._readings()) if is_recorded else self._clear_days()
        self._names = source.names
        self._page: Callable[[int], dict[str, Trace]] = lru_cache(maxsize=2)(
            lambda number: source.by_minute(number * _PAGE, (number + 1) * _PAGE)
        )
        self.outputs = tuple(FLOWS[name] for name in self._names)
        if source.site:
            self.outputs += _PLACE
            self.latitude = np.full(self.size, source.site.latitude)
            self.longitude = np.full(self.size, source.site.longitude)
            self.altitude = np.full(self.size, source.site.altitude)
            self._warn_of_another_zone(source.site.longitude)
        if "temp_air" in self._names:
            self.outputs += _DESIGN

    def _warn_of_another_zone(self, longitude: float) -> None:
        """No place keeps a clock that is four hours from its sun, but UTC is used everywhere."""
        offset = self.clock.time(0).utcoffset() or timedelta()
        noon = (12 + offset / timedelta(hours=1) - longitude / 15) % 24
        if abs(noon - 12) > 4 and str(self.clock.zone) != "UTC":
            self.warn(
                f"its sun is highest at about {round(noon) % 24:02}:00 in {self.clock.zone}; "
                "use the weather of your own place, or correct the scenario's 'timezone'"
            )

    def _readings(self) -> Readings:
        params = self.params
        if params.open_meteo:
            params.refuse_keys_foreign_to("Open-Meteo")
            service = OpenMeteo(self._site(), params.url, params.archive_url, params.timeout)
            return service.readings(params.open_meteo, self.clock)
        paths = [standard.shipped_path(params.typical_year)] if params.typical_year else params.file
        try:
            files = [file for path in paths if (file := read_standard(path))]
            if 0 < len(files) < len(paths):
                raise cosim.InputError("mixes standard files and tables", "Give only one kind.")
            readings = standard.readings(files, self.clock) if files else None
        except cosim.InputError as error:
            raise error.under("file") from None
        if readings is None:
            params.refuse_keys_foreign_to("table")
            return tables.readings(params, self.clock)
        params.refuse_keys_foreign_to("typical year" if params.typical_year else "standard file")
        return readings

    def _records(self, readings: Readings) -> Records:
        def find_design() -> tuple[float, float]:
            climate = readings.climate() if readings.climate else readings.channels["temp_air"]
            cold, hot, days = design_temperatures(climate)
            if days < 330:
                self.warn(f"the design temperatures come from only {days:.0f} days of weather")
            return cold, hot

        self._find_design = find_design
        return take_in(readings, self.params.reading(), self)

    def _clear_days(self) -> ClearDays:
        params = self.params
        if not params.model_fields_set:
            raise cosim.InputError(
                "needs a source",
                "Give 'typical_year: miami', a 'file', or a 'latitude' and 'longitude'.",
            )
        params.refuse_keys_foreign_to("clear sky")
        if params.temperature is None:
            self.warn("without 'temperature', each day's mean is 15 °C")
        means, swing = params.temperature or (15.0,), params.temperature_swing
        self._find_design = lambda: (min(means) - swing / 2, max(means) + swing / 2)
        return ClearDays(self._site(), self.clock, params.clearness or (1.0,), means, swing)

    def _site(self) -> Site:
        if (site := self.params.site()) is None:
            raise cosim.InputError("is missing", "Add 'latitude' and 'longitude'.", key="latitude")
        return site

    @cached_property
    def _design(self) -> tuple[float, float]:
        """Found only if a component asks, since Open-Meteo needs another request for it."""
        return self._find_design()

    @cached_property
    def design_cold(self) -> Array:
        return np.full(self.size, self._design[0])

    @cached_property
    def design_hot(self) -> Array:
        return np.full(self.size, self._design[1])

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        grid = self.clock.edges(start, stop)
        flows = {name: np.zeros(stop - start) for name in self._names}
        for page in range(grid[0] // _PAGE, (grid[-1] - 1) // _PAGE + 1) if stop > start else ():
            within = np.clip(grid, page * _PAGE, (page + 1) * _PAGE)
            steps = np.flatnonzero(np.diff(within))
            edges = within[steps[0] : steps[-1] + 2]
            for name, values in flows.items():
                trace = self._page(page).get(name)
                means = resample(trace.edges, trace.values, edges) if trace else np.nan
                values[steps] += means * (np.diff(edges) / self.clock.seconds)
        return {name: values[:, None] for name, values in flows.items()}
