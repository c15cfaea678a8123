"""Whether a price is written in another currency than the scenario's. Nothing is converted."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from cosim.model.units import CURRENCIES

_SIGN = re.compile(rf"[€$£]|(?<![^\W\d])(?:{CURRENCIES}|pence|[öø]re|Rp|Rappen)\b", re.IGNORECASE)
_PRICE = re.compile(r"\s*[-+−]?[\d.]+[^/]{1,15}(?:/.{1,20})?")
_CROWNS = {"SEK", "NOK", "DKK"}
_CODES = {
    "€": {"EUR"},
    "EURO": {"EUR"},
    "EUROS": {"EUR"},
    "$": {"USD", "CAD", "AUD", "NZD", "MXN", "SGD", "HKD", "ARS", "CLP", "COP"},
    "£": {"GBP"},
    "PENCE": {"GBP"},
    "KR": _CROWNS,
    "ÖRE": _CROWNS,
    "ØRE": _CROWNS,
    "RP": {"CHF"},
    "RAPPEN": {"CHF"},
}


def other_currency(text: str, currency: str) -> str | None:
    """The currency that `text` names, if that cannot be the scenario's `currency`."""
    if not currency or not (found := _SIGN.search(text)):
        return None
    ours, theirs = (
        _CODES.get(each, {each}) for each in (currency.strip().upper(), found[0].upper())
    )
    return None if ours & theirs else found[0]


def prices_in(data: object) -> Iterator[str]:
    """The values among a component's keys that look like a number with a unit."""
    if isinstance(data, str) and _PRICE.fullmatch(data):
        yield data
    elif isinstance(data, Mapping | list):
        for each in data.values() if isinstance(data, Mapping) else data:
            yield from prices_in(each)


def currency_warning(what: str, other: str, currency: str) -> str:
    return f"{what} in {other}, and the scenario's currency is {currency}; nothing is converted"
