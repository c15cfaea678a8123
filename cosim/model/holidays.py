"""Days that count as Sundays."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from cosim.errors import InputError, quote_value


class Holidays:
    """The days that a model's key `holidays` names. Test a date with `date in holidays`.

    Args:
        entries: Dates, and ISO 3166 codes such as FR or CA-ON for a region's public holidays.

    Raises:
        InputError: An entry is neither.

    Example:
        >>> date(2024, 7, 14) in Holidays(["FR", "2024-12-24"])
        True
    """

    def __init__(self, entries: Sequence[str]) -> None:
        self._dates: set[date] = set()
        self._regions: list[str] = []
        for entry in entries:
            try:
                if entry[:1].isdigit():
                    self._dates.add(date.fromisoformat(entry))
                else:
                    _public_holidays(entry, 2024)
                    self._regions.append(entry)
            except (ValueError, NotImplementedError):
                raise InputError(
                    f"{quote_value(entry)} is neither a date nor a known region",
                    "Write dates like 2024-12-25, or ISO 3166 codes like FR or CA-ON.",
                    key="holidays",
                ) from None

    def __contains__(self, day: date) -> bool:
        return day in self._dates or any(
            day in _public_holidays(region, day.year) for region in self._regions
        )


@lru_cache(maxsize=256)
def _public_holidays(region: str, year: int) -> frozenset[date]:
    import holidays

    country, _, subdivision = region.upper().partition("-")
    # The package finds a country among its own names, and SUN is one of those too.
    if not re.fullmatch("[A-Z]{2,3}", country) or not callable(getattr(holidays, country, None)):
        raise ValueError(region)
    return frozenset(holidays.country_holidays(country, subdivision or None, years=year))
