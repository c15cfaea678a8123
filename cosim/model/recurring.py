"""Amounts that come again each day, month or year, such as a standing charge or a tier's kWh."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pydantic
from pydantic_core import core_schema

from cosim.model.arrays import Array
from cosim.model.clock import Clock
from cosim.model.parameters import Measure, Setting, by_entry, setting_of
from cosim.model.periods import Months
from cosim.model.units import CALENDAR_UNITS, written_period

_MEAN_MONTH = 365.25 / 12  # days


@dataclass(frozen=True)
class Recurring:
    """An amount for each day, month or year, as the user wrote it. Declare it with `recurring`.

    Months differ in length, so an amount by the month is not converted to one by the day. Each
    array is by member, and a member's amount is 0 in the two that it was not written for.

    Attributes:
        daily: The amount for each day.
        monthly: The amount for each month.
        yearly: The amount for each year.
    """

    daily: Any = 0.0
    monthly: Any = 0.0
    yearly: Any = 0.0

    def in_month(self, days: Any) -> Array:
        """Return the amount for a whole month of so many `days`, with a twelfth of the year's."""
        return np.asarray(self.daily * days + self.monthly + self.yearly / 12)

    def hourly(self, clock: Clock, start: int, stop: int) -> Array:
        """Return the amount for each hour, such that every whole month comes to its own amount.

        Args:
            clock: The time grid, whose `billing_day` says when months begin.
            start: The first step.
            stop: The step after the last.

        Returns:
            The mean amount per hour, by step and member.
        """
        daily, monthly = np.broadcast_arrays(np.atleast_1d(self.daily), self.in_month(0))
        if not monthly.any():
            return np.broadcast_to(daily / 24, (stop - start, len(daily)))
        first, last = clock.edges(start, stop)[[0, -1]].tolist()
        months = Months(replace(clock, start=first, seconds=1, steps=last - first))
        pieces = clock.pieces(start, stop, ())
        hours = months.hours[np.searchsorted(months.bounds, pieces.wall, side="right") - 1]
        rate: Array = daily / 24 + pieces.means(1 / hours[:, None]) * monthly
        return rate

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """The mean amount per day, which is the value in the unit that the key is listed with."""
        return np.asarray(self.daily + self.in_month(0) / _MEAN_MONTH, dtype=dtype)


@dataclass(frozen=True)
class _RecurringMeasure(Measure):
    amount_unit: str
    usual: str

    def _read(self, value: Any, info: core_schema.ValidationInfo) -> Any:
        if value is None and self.optional:
            return None
        return Recurring(*self._by_member(value, setting_of(info), info.field_name or ""))

    def _one(self, value: object) -> Any:
        measure, place = self._as_written(value)
        return place * measure._one(value)

    def _same_for_all(self, value: object, setting: Setting) -> Array:
        return np.repeat(self._one(value)[:, None], len(setting.members), axis=1)

    def _each(self, values: list[object], setting: Setting) -> Array:
        return by_entry(self._one, values, setting).T

    def _draw(self, spec: Mapping[str, Any], setting: Setting, name: str) -> Array:
        measure, place = self._as_written(spec)
        return np.outer(place, measure._draw(spec, setting, name))

    def _as_written(self, value: object) -> tuple[Measure, Array]:
        """How to read a value, and a 1 for the one of day, month and year that it is for."""
        period = written_period(value, self.amount_unit)
        is_bare_month = period is None and self.usual == "month"
        period = period or self.usual
        unit = self.amount_unit if is_bare_month else f"{self.amount_unit}/{period}"
        place = np.array([float(period == each) for each in CALENDAR_UNITS])
        return Measure(unit, True, False, self.bounds), place


def recurring(
    unit: str,
    default: Any = ...,
    *,
    usual: Literal["day", "month"] = "day",
    doc: str = "",
    **bounds: float,
) -> Any:
    """Declare a parameter of type `Recurring`: an amount by member, for each day, month or year.

    A user writes it as for `per_member`, and may add a period to the unit, as in "12 EUR/month". A
    period that is no month or year, such as a week, is converted to days.

    Args:
        unit: The unit of the amount without its period, such as "money" or "kWh".
        default: The default as a user would write it. With None the key is optional, and without a
            default it is required.
        usual: The period of a value that names none.
        doc: The description that `cosim models` shows.
        **bounds: Any of `gt`, `ge`, `lt` and `le`, which hold for the amount as it is written.

    Returns:
        A pydantic field, to assign in the body of a `Parameters` class.

    Example:
        >>> from cosim import Parameters
        >>> class RentParameters(Parameters):
        ...     rent: Recurring = recurring("money", usual="month")
        >>> [RentParameters.read({"rent": each}).rent.in_month(days=28) for each in (30, "1/day")]
        [array([30.]), array([28.])]
    """
    info: Any = pydantic.Field(default, description=doc or None)
    limits = tuple(bounds.items())
    info.metadata.append(
        _RecurringMeasure(f"{unit}/day", True, default is None, limits, unit, usual)
    )
    return info
