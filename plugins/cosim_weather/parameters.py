"""The keys of `weather`, and which of them go with each source."""

from __future__ import annotations

from copy import copy
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import pydantic

import cosim
from cosim import quantity
from cosim.data import DataFile, GapRule
from cosim_weather.sun import Site
from cosim_weather.variables import FLOWS

Source = Literal["typical year", "standard file", "table", "clear sky", "Open-Meteo"]

_READING = ("timezone", "stamp", "kind", "date_order", "decimal", "encoding", "sheet")
_GAPS = ("gaps", "max_gap")
_PLACE = ("latitude", "longitude")
_KEYS: dict[Source, tuple[str, ...]] = {
    "typical year": ("typical_year", *_GAPS),
    "standard file": ("file", "repeat", *_GAPS),
    "table": ("file", "columns", "units", "repeat", *_PLACE, *_READING, *_GAPS),
    "clear sky": ("clearness", "temperature", "temperature_swing", *_PLACE),
    "Open-Meteo": ("open_meteo", "url", "archive_url", "timeout", *_PLACE, *_GAPS),
}


def _as_for_any_file(name: str) -> Any:
    info = DataFile.model_fields[name]
    # In pydantic 2.12.0, a copy loses a description that came from a docstring.
    return (
        copy(info) if info.metadata else pydantic.Field(info.default, description=info.description)
    )


def _by_day(unit: str, low: float, high: float, remedy: str) -> pydantic.PlainValidator:
    def read(given: object) -> tuple[float, ...] | None:
        if given is None:
            return None
        numbers = []
        for day, value in enumerate(given if isinstance(given, list) and given else [given]):
            try:
                numbers.append(cosim.parse_quantity(value, unit))
                if not low <= numbers[-1] <= high:
                    raise cosim.InputError(f"{cosim.quote_value(value)} is out of range", remedy)
            except cosim.InputError as error:
                raise (error.under(day) if isinstance(given, list) else error) from None
        return tuple(numbers)

    return pydantic.PlainValidator(read, json_schema_input_type=float | str | list[float | str])


_Days = tuple[float, ...] | None
_Clearness = Annotated[
    _Days, _by_day("", 0, 1.2, "It must be from 0 % to 120 %."), "number or %, or a list"
]
_Temperatures = Annotated[
    _Days, _by_day("degC", -90, 70, "It must be from -90 °C to 70 °C."), "degC, or a list"
]


class WeatherParameters(cosim.Parameters):
    typical_year: Literal["miami", "greensboro", "sand_point"] | None = None
    """A real typical year from Florida, North Carolina or Alaska, which needs no file"""
    file: cosim.InputPaths = pydantic.Field([])
    """EPW, TMY2, TMY3, PVGIS, NSRDB, TRY or any table, or several files that make one series"""
    latitude: float | None = quantity(
        "deg", None, ge=-90, le=90, doc="The site's latitude, north of the equator"
    )
    longitude: float | None = quantity(
        "deg", None, ge=-180, le=180, doc="The site's longitude, east of Greenwich"
    )

    clearness: _Clearness = None
    """The share of a clear sky's light: one value, or one for each day, repeated. Default: 100 %"""
    temperature: _Temperatures = None
    """With `clearness`: the day's mean temperature, as one value or one for each day, repeated.
    Default: 15 °C"""
    temperature_swing: float = quantity(
        "K",
        "8 K",
        ge=0,
        le=60,
        doc="With `clearness`: the difference between the day's lowest and highest temperature",
    )

    open_meteo: Literal["history", "forecast"] | None = None
    """Fetch the weather at `latitude` and `longitude` from Open-Meteo"""
    url: str | None = None
    """Another Open-Meteo server, such as http://localhost:8080"""
    archive_url: str | None = None
    """The server of the history, if `url` has only forecasts. Design temperatures need it"""
    timeout: float = quantity(
        "s", "30 s", gt=0, le=3600, doc="How long Open-Meteo may take to answer"
    )

    columns: dict[str, str | None] = pydantic.Field({})
    """A table's column for an output, as in {temp_air: T out}, or null to do without it"""
    units: dict[str, str] = pydantic.Field({})
    """The unit of a table's column, by output, as in {temp_air: degF}"""
    timezone: str | None = _as_for_any_file("timezone")
    stamp: Literal["start", "end"] | None = _as_for_any_file("stamp")
    kind: Literal["intervals", "counter", "events"] | None = _as_for_any_file("kind")
    date_order: Literal["dmy", "mdy", "ymd"] | None = _as_for_any_file("date_order")
    decimal: Literal["point", "comma"] | None = _as_for_any_file("decimal")
    encoding: str | None = _as_for_any_file("encoding")
    sheet: str | None = _as_for_any_file("sheet")
    repeat: Literal["by_date"] | None = None
    """Lays the file's year over the run's dates"""
    gaps: GapRule = _as_for_any_file("gaps")
    max_gap: float | None = _as_for_any_file("max_gap")

    @pydantic.field_validator("columns", "units")
    @classmethod
    def _name_outputs(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name in given:
            if name not in FLOWS:
                raise cosim.InputError("is not an output", cosim.suggest(name, FLOWS), key=name)
        return given

    @pydantic.field_validator("url", "archive_url")
    @classmethod
    def _is_a_server(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url := url.strip().rstrip("/"))
        has_more = parts.query or parts.fragment or "@" in parts.netloc
        if parts.scheme not in ("http", "https") or not parts.hostname or has_more:
            remedy = "Write it like http://localhost:8080, without /v1/forecast or a query."
            raise cosim.InputError("is not the address of a web server", remedy)
        return url

    def refuse_keys_foreign_to(self, source: Source) -> None:
        given = {key for key in self.model_fields_set if getattr(self, key) not in (None, [], {})}
        for key in sorted(given - set(_KEYS[source])):
            raise cosim.InputError(
                f"has no meaning for weather from {'' if source[0].isupper() else 'a '}{source}",
                f"Remove it. That source takes: {', '.join(_KEYS[source])}.",
                key=key,
            )

    def site(self) -> Site | None:
        if self.latitude is None and self.longitude is None:
            return None
        if self.latitude is None or self.longitude is None:
            missing = "latitude" if self.latitude is None else "longitude"
            raise cosim.InputError("is missing", f"Add '{missing}'.", key=missing)
        return Site(self.latitude, self.longitude)

    def reading(self, **unless_given: str) -> DataFile:
        """The keys that every data file has, as `cosim.data` takes them."""
        given = {
            key: value for key in (*_READING, "repeat", "gaps") if (value := getattr(self, key))
        }
        return DataFile.read(unless_given | given).model_copy(update={"max_gap": self.max_gap})
