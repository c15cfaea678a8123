"""Weather from typical years, users' files, a clear-sky model or Open-Meteo."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {"weather": "cosim_weather.weather:Weather"}


@cosim.hookimpl
def cosim_readers() -> dict[str, str]:
    return {
        "dwd_try": "cosim_weather.german_years:read",
        "nasa_power": "cosim_weather.services:read_nasa_power",
        "pvgis_series": "cosim_weather.services:read_pvgis_series",
        "weather_station": "cosim_weather.services:read_station",
    }
