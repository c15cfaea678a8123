"""History and forecasts from Open-Meteo's web service."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlencode

import numpy as np

import cosim
from cosim.data import Channel
from cosim_weather import web
from cosim_weather.intake import Readings
from cosim_weather.sun import Site
from cosim_weather.variables import FLOWS, IRRADIANCE

Product = Literal["history", "forecast"]

NAMES = {
    "temp_air": "temperature_2m",
    "ghi": "shortwave_radiation",
    "dni": "direct_normal_irradiance",
    "dhi": "diffuse_radiation",
    "wind_speed": "wind_speed_10m",
    "relative_humidity": "relative_humidity_2m",
}
_ENDPOINTS = {
    "history": ("https://archive-api.open-meteo.com", "/v1/archive"),
    "forecast": ("https://api.open-meteo.com", "/v1/forecast"),
}
_BEFORE_THE_RUN = timedelta(days=35)  # for forecasters
_UNSETTLED = timedelta(days=10)  # the archive lags by five days, and fills in afterwards
_DESIGN_YEARS = (date(2020, 1, 1), date(2025, 1, 1))


@dataclass(frozen=True)
class OpenMeteo:
    site: Site
    url: str | None
    archive_url: str | None
    timeout: float

    def readings(self, product: Product, clock: cosim.Clock) -> Readings:
        first, last = (_day(clock.start + step * clock.seconds) for step in (0, clock.steps))
        today = _day(time.time())
        earliest, latest = {
            "history": (date(1940, 1, 1), today),
            "forecast": (today - timedelta(days=92), today + timedelta(days=15)),
        }[product]
        if first < earliest or last > latest:
            raise cosim.InputError(
                f"Open-Meteo's {product} runs from {earliest} to {latest} in UTC, "
                f"and the run from {first} to {last}",
                "Change the scenario's time, or choose between history and forecast.",
                key="open_meteo",
            )
        span = max(first - _BEFORE_THE_RUN, earliest), min(last + timedelta(days=1), latest)
        channels, fetched = self._hourly(product, *span, NAMES)
        when = f"{cosim.local_time(fetched):%Y-%m-%d %H:%M} UTC"
        notes = [f"weather data by Open-Meteo.com (CC BY 4.0): its {product} as of {when}"]
        if empty := [NAMES[name] for name in NAMES if name not in channels]:
            notes.append(f"Open-Meteo gave no values for {', '.join(empty)}")
        return Readings(channels, self.site, tuple(notes), self._climate)

    def _climate(self) -> Channel:
        try:
            return self._hourly("history", *_DESIGN_YEARS, ["temp_air"])[0]["temp_air"]
        except cosim.InputError as error:
            (problem,) = error.problems
            remedy = "If 'url' serves only forecasts, name the archive's server in 'archive_url'."
            raise cosim.InputError(
                f"design temperatures need the archive, and {problem.cause}",
                remedy if self.url and not self.archive_url else problem.remedy,
                key=problem.key,
            ) from None

    def address(self, product: Product, first: date, last: date, names: Iterable[str]) -> str:
        query = {
            "latitude": f"{self.site.latitude:.4f}",
            "longitude": f"{self.site.longitude:.4f}",
            "start_date": first,
            "end_date": last,
            "hourly": ",".join(NAMES[name] for name in names),
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
            "timezone": "GMT",
        }
        server, path = _ENDPOINTS[product]
        own = (product == "history" and self.archive_url) or self.url
        return f"{own or server}{path}?{urlencode(query, safe=',')}"

    def _hourly(
        self, product: Product, first: date, last: date, names: Iterable[str]
    ) -> tuple[dict[str, Channel], float]:
        is_settled = product == "history" and last < _day(time.time()) - _UNSETTLED
        return web.fetch(
            self.address(product, first, last, names),
            lambda answer: _channels(answer, names, first, last),
            timeout=self.timeout,
            is_final=lambda channels: is_settled if channels.keys() == set(names) else None,
        )


def _channels(answer: Any, names: Iterable[str], first: date, last: date) -> dict[str, Channel]:
    """Radiation is the mean of the hour before its stamp. The rest is of the stamp's instant."""
    times = np.array(answer["hourly"]["time"], dtype=float)
    if len(times) < 2 or np.any(np.diff(times) != cosim.HOUR):
        raise ValueError("its times are not hourly")
    # A kept answer may be for more days than are asked for now.
    days = (times // cosim.DAY).astype("datetime64[D]")
    asked = (days >= np.datetime64(first)) & (days <= np.datetime64(last))
    starts, ends = times[asked][:-1], times[asked][1:]
    channels = {}
    for name in names:
        values = np.array(answer["hourly"][NAMES[name]], dtype=float)
        if values.shape != times.shape:
            raise ValueError(f"{NAMES[name]} has not one value for each time")
        values = values[asked]
        means = values[1:] if name in IRRADIANCE else (values[:-1] + values[1:]) / 2
        unit = str(answer["hourly_units"][NAMES[name]])
        if not np.isnan(means).all():
            cosim.parse_quantity(f"1 {unit}", FLOWS[name].unit)
            channels[name] = Channel(name, unit, starts, ends, means, Path("Open-Meteo"))
        elif name in ("temp_air", "ghi"):
            raise ValueError(f"it has no values of {NAMES[name]} for these dates")
    return channels


def _day(instant: float) -> date:
    return cosim.local_time(instant).date()
