"""The keys of a tariff."""

from typing import Annotated, Any, Self

import pydantic

import cosim
from cosim import Array, per_member, quantity
from cosim_tariff.forms import Intensity, OptionalPrice, Price, by_member
from cosim_tariff.netting import Netting
from cosim_tariff.peaks import Peak
from cosim_tariff.tiers import Tier


def _read_minimum(value: object, info: pydantic.ValidationInfo) -> Array | None:
    unit = "money/month" if "/month" in str(value).replace(" per ", "/") else "money"
    return None if value is None else by_member(value, unit, info.context)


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
    standing_charge: Array = per_member(
        "money/day", 0, doc="A fixed charge: per day, or with its unit, as in 12 EUR/month"
    )
    fees: dict[Annotated[str, pydantic.Field(min_length=1, max_length=100)], Price] = (
        pydantic.Field({}, max_length=50)
    )
    """Further prices per kWh imported, by name, each in the forms of `buy`"""
    tiers: list[Tier] = pydantic.Field([], max_length=50)
    """Surcharges on what a month imports beyond so many kWh, in rising order"""
    peak_charges: list[Peak] = pydantic.Field([], max_length=50)
    """Prices on a month's highest import. `from`, `to` and `days` say which imports count"""
    minimum_bill: Annotated[
        Array | None,
        pydantic.PlainValidator(_read_minimum, float | str | list[float | str] | None),
        "money, by member",
    ] = None
    """The least bill of a month, after earnings and before VAT"""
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
    booking_fee: Array = per_member(
        "money/kW/day", 0, ge=0, doc="The daily fee for each kW of booked capacity"
    )
    charges: list[Annotated[cosim.Method, cosim.method("charges")]] = pydantic.Field(
        [], max_length=100
    )
    """Further charges from plugins, each as a name or as `{method: NAME, ...}` with its keys"""

    _by_month: dict[str, cosim.Mask] = pydantic.PrivateAttr({})
    _is_bare: bool = pydantic.PrivateAttr(False)

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _note_months(
        cls,
        data: Any,
        validate: pydantic.ModelWrapValidatorHandler[Self],
        info: pydantic.ValidationInfo,
    ) -> Self:
        params = validate(data)
        if params.buy is None and params.urdb is None:
            raise cosim.InputError("is missing", "Add 'buy', or 'urdb'.", key="buy")
        for key in ("standing_charge", "booking_fee"):
            params._by_month[key] = cosim.Months.is_unit_of(dict(data).get(key), info.context)
        params._is_bare = isinstance(dict(data).get("standing_charge"), int | float)
        return params

    def bare_standing_charge(self) -> float:
        """The standing charge if it was written without a unit, and else 0."""
        return float(self.standing_charge.max(initial=0.0)) * self._is_bare

    def daily_and_monthly(self, key: str) -> tuple[Array, Array]:
        """A fixed charge by member: what was given by the day, and what by the month or year."""
        per_day, by_month = getattr(self, key), self._by_month[key]
        return per_day * ~by_month, per_day * by_month * (365.25 / 12)
