"""The forms in which a scenario may give a price or a carbon intensity."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any

import pydantic

import cosim
from cosim import Array, per_member
from cosim.data import DataFile
from cosim_tariff.presets import Preset
from cosim_tariff.price_file import PriceFile
from cosim_tariff.time_of_use import PricePeriod

MAX_PERIODS = 500


@dataclass(frozen=True)
class Timetable:
    periods: list[PricePeriod]
    preset: Preset | None = None

    def is_holiday(self, day: date) -> bool:
        return self.preset is not None and self.preset.is_holiday(day)


class _FlatPrice(cosim.Parameters):
    value: Array = per_member("money/kWh")


class _FlatIntensity(cosim.Parameters):
    value: Array = per_member("kg/kWh", ge=0)


def _flat(form: type[_FlatPrice | _FlatIntensity], value: object, setting: Any) -> Array:
    try:
        return form.read({"value": value}, setting).value
    except cosim.InputError as error:
        problems = (replace(each, key=each.key[1:]) for each in error.problems)
        raise cosim.InputError.of(problems) from None


def _has_a_key_of(form: type[cosim.Parameters], value: object) -> bool:
    return isinstance(value, Mapping) and not value.keys().isdisjoint(form.keys())


def _timetable(rows: list[object], setting: Any) -> Timetable:
    if len(rows) > MAX_PERIODS:
        raise cosim.InputError(f"has more than {MAX_PERIODS} periods", "Use a price file.")
    periods, problems = [], []
    for position, row in enumerate(rows):
        try:
            periods.append(PricePeriod.read(row, setting))
        except cosim.InputError as error:
            problems += error.under(position).problems
    if problems:
        raise cosim.InputError.of(problems)
    return Timetable(periods)


def _read_price(value: object, info: pydantic.ValidationInfo) -> Array | Timetable | PriceFile:
    setting = info.context
    if _has_a_key_of(PriceFile, value):
        return PriceFile.read(value, setting)
    if _has_a_key_of(Preset, value):
        preset = Preset.read(value, setting)
        return Timetable(preset.periods(setting), preset)
    if _has_a_key_of(PricePeriod, value):
        raise cosim.InputError("is one period", "Write a list of periods, each after a dash.")
    if isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
        return _timetable(value, setting)
    if isinstance(value, str) and value[:1].isalpha():
        raise cosim.InputError(
            f"{cosim.quote_value(value)} is not a price",
            "Write a number, a list of periods, {file: prices.csv} or {preset: ontario_2019}.",
        )
    return _flat(_FlatPrice, value, setting)


def _read_intensity(value: object, info: pydantic.ValidationInfo) -> Array | DataFile | None:
    if _has_a_key_of(DataFile, value):
        return DataFile.read(value, info.context)
    return None if value is None else _flat(_FlatIntensity, value, info.context)


_SCHEMA = pydantic.WithJsonSchema({"type": ["number", "string", "array", "object"]})
Price = Annotated[Array | Timetable | PriceFile, pydantic.PlainValidator(_read_price), _SCHEMA]
Intensity = Annotated[Array | DataFile | None, pydantic.PlainValidator(_read_intensity), _SCHEMA]
