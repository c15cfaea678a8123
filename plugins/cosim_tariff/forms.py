"""The forms in which a scenario may give a price or a carbon intensity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from typing import Annotated, Any

import numpy as np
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


@cache
def _form(unit: str, least: float, is_recurring: bool) -> Any:
    field = partial(cosim.recurring, usual="month") if is_recurring else per_member

    class Form(cosim.Parameters):
        value: Any = field(unit, ge=least)

    return Form


def by_member(
    value: object, unit: str, setting: Any, least: float = 0.0, is_recurring: bool = False
) -> Any:
    """Read one value, a list or a distribution, as `per_member` or `recurring` does."""
    try:
        return _form(unit, least, is_recurring).read({"value": value}, setting).value
    except cosim.InputError as error:
        problems = (replace(each, key=each.key[1:]) for each in error.problems)
        raise cosim.InputError.of(problems) from None


def by_month(unit: str, *, optional: bool = False) -> Callable[[object, Any], Any]:
    """A validator of a `Recurring` amount, which is for a month unless it names another period."""

    def read(value: object, info: pydantic.ValidationInfo) -> Any:
        if value is None and optional:
            return None
        return by_member(value, unit, info.context, is_recurring=True)

    return read


def flags(value: object, holds: Callable[[Any], bool], setting: Any) -> cosim.Mask:
    """By member, whether something `holds` of the one `value`, or of its own in a list."""
    each = [holds(entry) for entry in value] if isinstance(value, list) else holds(value)
    return np.asarray(_FLAGS.validate_python(each, context=setting), dtype=bool)


_FLAGS: Any = pydantic.TypeAdapter(cosim.Flags)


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


def read_price(value: object, setting: Any) -> Array | Timetable | PriceFile:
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
    price: Array = by_member(value, "money/kWh", setting, -np.inf)
    return price


def _read_price(value: object, info: pydantic.ValidationInfo) -> Array | Timetable | PriceFile:
    return read_price(value, info.context)


def _read_price_or_none(value: object, info: pydantic.ValidationInfo) -> Any:
    return None if value is None else read_price(value, info.context)


def _read_intensity(value: object, info: pydantic.ValidationInfo) -> Array | DataFile | None:
    if _has_a_key_of(DataFile, value):
        return DataFile.read(value, info.context)
    return None if value is None else by_member(value, "kg/kWh", info.context)


_SCHEMA = pydantic.WithJsonSchema({"type": ["number", "string", "array", "object"]})
_FORMS = "a price, a list of periods or a mapping"
Price = Annotated[
    Array | Timetable | PriceFile, pydantic.PlainValidator(_read_price), _SCHEMA, _FORMS
]
OptionalPrice = Annotated[
    Array | Timetable | PriceFile | None,
    pydantic.PlainValidator(_read_price_or_none),
    _SCHEMA,
    _FORMS,
]
Intensity = Annotated[
    Array | DataFile | None,
    pydantic.PlainValidator(_read_intensity),
    _SCHEMA,
    "kg/kWh, by member, or a mapping",
]
