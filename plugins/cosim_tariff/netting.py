"""The key `netting`, which says how exports are set against imports."""

from typing import Annotated, Literal, get_args

import pydantic

import cosim
from cosim import Array, Mask, per_member
from cosim_tariff import seasons
from cosim_tariff.forms import flags

MethodName = Literal["none", "energy", "money", "credit", "separate"]


def _read_methods(value: object, info: pydantic.ValidationInfo) -> dict[str, Mask]:
    """The members of each method."""
    names = get_args(MethodName)
    for each in value if isinstance(value, list) else [value]:
        if each not in names:
            raise cosim.InputError(
                f"{cosim.quote_value(each)} is not a method", cosim.suggest(each, names)
            )
    members = {name: flags(value, name.__eq__, info.context) for name in names}
    return {name: mask for name, mask in members.items() if mask.any()}


_Month = Annotated[int, pydantic.PlainValidator(seasons.parse_month, str), "a month"]


class Netting(cosim.Parameters):
    method: Annotated[
        dict[str, Mask] | None,
        pydantic.PlainValidator(
            lambda value, info: value and _read_methods(value, info), MethodName | list[MethodName]
        ),
        "none, energy, money, credit or separate, by member",
    ] = None
    """The kind of netting: `energy` is net metering, and `none` bills step by step"""
    true_up: _Month = "December"  # type: ignore[assignment]
    """With `energy`, the month at whose end spare kWh are paid"""
    surplus_price: Array = per_member(
        "money/kWh", 0, doc="The price that is paid for those spare kWh"
    )
