"""Quantities as users spell them. Conversion happens here, once, and never during a run.

`degC` is a temperature and `K` a difference of temperatures. `money` is the scenario's currency.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

from cosim.errors import InputError, quote_value

_NUMBER = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
# Names, products, quotients and one-digit powers: pint would evaluate any arithmetic.
_UNIT = re.compile(r"(?:1(?=\s*/))?(?:[^\W\d]|[ /()]|\*(?!\*)|\*\*-?\d(?![\d\s)]*\*\*))*")
CURRENCIES = "EUR|USD|CAD|AUD|NZD|GBP|CHF|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|JPY|euros?|kr"
CENTS = "cts?|cents?|pence|[øö]re|snt|Rp|Rappen"
CALENDAR_UNITS = ("day", "month", "year")
_RESPELLINGS = [
    (r"[°º]\s?C\b|℃|(?i:\b(?:deg|grad) ?C(?:elsius)?\b|\bcelsius\b)", "degC"),
    (r"[°º]\s?F\b|℉|(?i:\bdeg ?F\b|\bfahrenheit\b)", "degF"),
    (r"[°º]|(?i:\bgrad(?:os?|i)?\b)", "deg"),  # to pint, a grad is a gon
    (r"\bgr(?=\b|CO)", "g"),  # and a gr a grain
    (r"%", "percent"),
    (r"\s+per\s+|^per\s+", "/"),
    (r"\s?CO[2₂](?:eq?)?\b", ""),
    (r"/\s?m\^?[2²]\s?[·⋅.*]?\s?K\b", "/(m2*K)"),  # as U-values are printed
    (r"(?<=m)[2²]\s?K\b", "2*K"),
    (r"\b(?:ACH|ach)(?:50)?\b", "1/h"),
    (r"²|(?<=m)2\b", "**2"),
    (r"³|(?<=m)3\b", "**3"),
    (r"\^", "**"),
    (r"[·⋅×]", "*"),
    (r"(?i:\bkwh\b)", "kWh"),
    (r"(?i:\bkw[pc]?\b)", "kW"),
    (r"(?i:\bwh\b)", "Wh"),
    (r"(?i:\bw[pc]?\b)", "W"),
    (r"\bM[Ww][Hh]\b|\bmwh\b", "MWh"),
    (rf"(?i:\b(?:{CENTS})\b\.?)|\b[cp](?=\s*/)|\bc[€$]|¢", "money_cent"),
    (rf"[€$£]|(?i:\b(?:{CURRENCIES})\b)", "money"),
    (r"^/", "1/"),
]
# Loading pint takes half a second, which most scenarios can do without.
USUAL_FACTORS = {
    ("%", ""): 0.01,
    ("min", "s"): 60.0,
    ("h", "s"): 3600.0,
    ("min", "h"): 1 / 60,
    ("d", "h"): 24.0,
    ("%/day", "1/h"): 0.01 / 24,
    ("W", "kW"): 0.001,
    ("kWh", "(kW)*h"): 1.0,
    ("°C", "degC"): 1.0,
}
_EXAMPLES = {
    "": "0.9 or 90 %",
    "degC": "20 °C",
    "1/h": "0.5 /h, 2 %/day or 3/year",
    "1/year": "2 %/year",
    "s": "15 min",
    "deg": "30 deg",
    "kg/kWh": "300 g/kWh",
}


@cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("money = [money]")
    units.define("money_cent = money / 100")
    return units


def parse_quantity(value: object, unit: str, *, difference: bool = False) -> float:
    """Read a number with a unit, as a user writes it, and convert it.

    Args:
        value: Text such as "6400 Wh". The unit may be left out only for a plain number, an angle,
            or an amount or price in money.
        unit: The unit to convert to. "" is a plain number, "degC" a temperature, "K" a difference
            of temperatures, and "money" the scenario's currency.
        difference: Whether to read a temperature as a difference, so that 2 °F is 1.11 degC.

    Returns:
        The number in `unit`.

    Raises:
        InputError: The value is not a finite number, could be read in two ways as "1,250" can, or
            has a unit that is missing, unknown or of another dimension.

    Example:
        >>> parse_quantity("1500 W", "kW"), parse_quantity("90 %", "")
        (1.5, 0.9)
    """
    if (match := _number_and_unit(value)) is None:
        raise InputError(f"{quote_value(value)} is not a number", f"Write it like {example(unit)}.")
    number, spelled = float(match[1]), match[2]
    if re.match(r"[,.' ]?\d", spelled) and not re.match(r"1\s*/\s*[^\d\s]", spelled):
        raise InputError(
            f"the number in {quote_value(value)} could be read in more than one way",
            "Use a point for decimals and nothing between thousands, as in 1250.5.",
        )
    if spelled:
        factor, offset = conversion(spelled, unit)
        number = number * factor + (0.0 if difference else offset)
    elif not _may_be_bare(unit):
        hint = example(unit) if unit in _EXAMPLES else f"{match[1]} {unit}"
        hint += f" or {match[1]} min" * (unit == "h")
        raise InputError(f"{quote_value(value)} has no unit", f"Write it like {hint}.")
    if not math.isfinite(number):
        raise InputError(f"{quote_value(value)} is too large", f"Write it like {example(unit)}.")
    return number


def _number_and_unit(value: object) -> re.Match[str] | None:
    text = " ".join(str(value).replace("−", "-").split())
    is_readable = isinstance(value, str | int | float) and len(text) < 100
    return _NUMBER.fullmatch(text) if is_readable else None


def written_period(value: object, amount_unit: str = "") -> str | None:
    """Which of `CALENDAR_UNITS` an amount is written for, if any. Other periods count as "day".

    For a distribution, it is the first period that one of its values names.
    """
    if isinstance(value, Mapping | list):
        parts = value.values() if isinstance(value, Mapping) else value
        return next(filter(None, (written_period(each, amount_unit) for each in parts)), None)
    match = _number_and_unit(value)
    if match is None or match[2] in ("", amount_unit):
        return None
    try:
        unit = parse_unit(match[2], "")
    except InputError:  # whoever reads the number reports it
        return None
    parts = registry().Quantity(1, unit).unit_items()
    periods = [name for name, power in parts if power == -1 and converts(name, "s")]
    return next((name for name in periods if name in CALENDAR_UNITS), "day") if periods else None


def example(unit: str) -> str:
    if unit.startswith("money"):
        return "0.15" + (f" (per {unit.partition('/')[2]})" if "/" in unit else "")
    return _EXAMPLES.get(unit, f"5 {unit}")


def _may_be_bare(unit: str) -> bool:
    return unit in ("", "deg") or unit.startswith("money")


@lru_cache(maxsize=1024)
def conversion(source: str, target: str) -> tuple[float, float]:
    """The factor and offset that turn a number of `source` into a number of `target`."""
    if source == target:
        return 1.0, 0.0
    if (source, target) in USUAL_FACTORS:
        return USUAL_FACTORS[source, target], 0.0
    remedy = f"Use a unit like that of {example(target)}."
    if target.startswith("money"):
        remedy = f"Write a bare number, or a unit like {target.replace('money', 'EUR')}."
    if "kWh" in target and re.search(r"\b(?:m\^?[3³]|[Ll]|lit(?:re|er)s?)(?!\w)", source):
        remedy = "Convert it to kWh with the calorific value on the fuel's bill."
    have, want = parse_unit(source, remedy), parse_unit(target, remedy)
    quantity = registry().Quantity
    if target.startswith("money") and "[money]" not in have.dimensionality:
        have = have * registry().money if source.lstrip("1 ").startswith(("/", "per")) else have
    try:
        # pint takes angles for plain numbers; a tilt of 30 % is a mistake all the same.
        if quantity(1.0, have).to_root_units().units != quantity(1.0, want).to_root_units().units:
            raise TypeError(source)
        offset = float(quantity(0.0, have).to(want).magnitude)
        step = quantity(1.0, have) - quantity(0.0, have)
        factor = float(step.to((quantity(1.0, want) - quantity(0.0, want)).units).magnitude)
    except (TypeError, ArithmeticError) as error:
        wanted = target or "a plain number"
        raise InputError(
            f"{source or 'a plain number'} does not convert to {wanted}", remedy
        ) from error
    return factor, 0.0 if target == "K" else offset


def port_conversion(source: str, target: str) -> tuple[float, float]:
    """Likewise between ports. There `degC` is always a temperature, so it stays one in `K`."""
    if target == "K" and source != "K" and converts(source, target):
        target = "kelvin"
    return conversion(source, target)


def converts(source: str, target: str) -> bool:
    try:
        conversion(source, target)
    except InputError:
        return False
    return True


def parse_unit(text: str, remedy: str) -> Any:
    spelled = text.strip()[:80]
    for pattern, replacement in _RESPELLINGS:
        spelled = re.sub(pattern, replacement, spelled)
    unknown = InputError(f"{quote_value(text)} is not a known unit", remedy)
    if len(text) > 60 or not _UNIT.fullmatch(spelled):
        raise unknown
    try:
        return registry().parse_units(spelled)
    except Exception as error:  # pint's parser raises errors of many kinds
        raise unknown from error
