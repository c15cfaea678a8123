"""The keys of a tariff."""

from typing import Annotated, Any, Self

import numpy as np
import pydantic

import cosim
from cosim import Array, Recurring, per_member, quantity, recurring
from cosim_tariff.forms import Intensity, OptionalPrice, Price, by_member, by_month
from cosim_tariff.netting import Netting
from cosim_tariff.peaks import Peak
from cosim_tariff.tiers import Tier


def _read_billing_day(value: object, info: pydantic.ValidationInfo) -> cosim.Integers:
    is_text = isinstance(value, str) and not value.strip().isdigit()  # such as "8th"
    days = np.zeros(1) if is_text else by_member(value, "", info.context)
    if np.any((days % 1 != 0) | (days < 1) | (days > 31)):
        cause = f"{cosim.quote_value(value)} is not a day of the month"
        raise cosim.InputError(cause, "Give a whole number from 1 to 31.")
    return np.asarray(days, dtype=np.int64)


def _read_netting(value: object) -> object:
    return {"method": value} if isinstance(value, str | list) else value


_Netting = Annotated[
    Netting, pydantic.BeforeValidator(_read_netting, Netting | str), "a method, or a mapping"
]


class TariffParameters(cosim.Parameters):
    buy: OptionalPrice = None
    """The price of a kWh imported: one price, a list of periods, `{file: ...}` or `{preset: ...}`.
    Required unless `urdb` is given"""
    sell: Price = pydantic.Field(0)  # type: ignore[assignment]
    """The price of a kWh exported, in the same forms as `buy`"""
    holidays: Annotated[cosim.Names, "a date or region, or a list of them"] = pydantic.Field([])
    """Days that are priced as Sundays: dates, or regions such as FR or CA-ON"""
    standing_charge: Recurring = recurring(
        "money", 0, doc="A fixed charge: per day, or with its unit, as in 12 EUR/month"
    )
    fees: dict[Annotated[str, pydantic.Field(min_length=1, max_length=100)], Price] = (
        pydantic.Field({}, max_length=50)
    )
    """Further prices per kWh imported, by name, each in the forms of `buy`"""
    tiers: list[Tier] = pydantic.Field([], max_length=50)
    """Surcharges on what a month or a year imports beyond so many kWh, in rising order"""
    peak_charges: list[Peak] = pydantic.Field([], max_length=50)
    """Prices on a month's highest import. `from`, `to` and `days` say which imports count"""
    minimum_bill: Annotated[
        Recurring | None,
        pydantic.PlainValidator(
            by_month("money", optional=True), float | str | list[float | str] | None
        ),
        "money, by member",
    ] = None
    """The least bill of a month, after earnings and before VAT. It may be per day or year too"""
    vat: Array = per_member(
        "",
        "0 %",
        ge=0,
        le=1,
        doc="The rate of VAT, which is due on all charges and not on earnings",
    )
    netting: _Netting = pydantic.Field({})  # type: ignore[assignment]
    """How exports are set against imports"""
    urdb: cosim.InputPath | None = None
    """A record of the US Utility Rate Database, as JSON. Other keys override it"""
    carbon_intensity: Intensity = None
    """The emissions of a kWh imported: a value such as 300 g/kWh, or `{file: ...}`"""
    booked_capacity: Array | None = per_member(
        "kW", None, ge=0, doc="The import above which `level_surcharge` is due"
    )
    level_surcharge: Price = pydantic.Field(0)  # type: ignore[assignment]
    """The price of a kWh above the booked capacity, on top of `buy` and in the same forms"""
    level_frame: float | None = quantity(
        "h",
        None,
        gt=0,
        le=24,
        doc="If given, a period of this length with any import above the booked capacity has "
        "all its energy surcharged",
    )
    booking_fee: Recurring = recurring(
        "money/kW", 0, ge=0, doc="The daily fee for each kW of booked capacity"
    )
    charges: list[Annotated[cosim.Method, cosim.method("charges")]] = pydantic.Field(
        [], max_length=100
    )
    """Further charges from plugins, each as a name or as `{method: NAME, ...}` with its keys"""
    billing_day: Annotated[
        cosim.Integers,
        pydantic.PlainValidator(_read_billing_day, int | list[int]),
        "a day of the month, by member",
    ] = 1  # type: ignore[assignment]
    """The day on which each month of the bill begins. A month without that day uses its last"""

    _is_bare: bool = pydantic.PrivateAttr(False)

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _check_and_note(cls, data: Any, validate: pydantic.ModelWrapValidatorHandler[Self]) -> Self:
        params = validate(data)
        if params.buy is None and params.urdb is None:
            raise cosim.InputError("is missing", "Add 'buy', or 'urdb'.", key="buy")
        params._is_bare = isinstance(dict(data).get("standing_charge"), int | float)
        return params

    def bare_standing_charge(self) -> float:
        """The standing charge if it was written without a unit, and else 0."""
        return float(self.standing_charge.daily.max(initial=0.0)) * self._is_bare
