"""Prices from a file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Annotated

import numpy as np
import pydantic

import cosim
from cosim import DAY, Array, collapse_members, per_member
from cosim.data import DataFile, Measured
from cosim_tariff.price_periods import ALWAYS, PricePeriods

IMPLAUSIBLE = 10  # per kWh: more likely cents, or a price per MWh


def _read_published(value: object) -> bool | int:
    is_time = isinstance(value, str) and ":" in value
    try:
        read: bool | int = (_TIME if is_time else _YES_OR_NO).validate_python(value)
    except pydantic.ValidationError:
        remedy = 'Write true, false, or a time of day such as "13:00".'
        raise cosim.InputError(f"{cosim.quote_value(value)} does not fit", remedy) from None
    return read


_TIME, _YES_OR_NO = pydantic.TypeAdapter(cosim.TimeOfDay), pydantic.TypeAdapter(bool)
Published = Annotated[
    bool | int,
    pydantic.PlainValidator(_read_published, json_schema_input_type=bool | str),
    "true, false or a time of day",
]


class PriceFile(DataFile):
    scale: Array = per_member("", 1, ge=0, doc="A factor on the file's prices, as for a tax")
    markup: Array = per_member(
        "money/kWh", 0, doc="An amount that is added to each price after `scale`"
    )
    published: Published = True
    """Whether controllers know the prices in advance, or the time on the day before, as in "13:00",
    at which each day's become known"""

    @property
    def published_at(self) -> int | None:
        return None if isinstance(self.published, bool) else self.published


class FilePrices:
    def __init__(self, spec: PriceFile, tariff: cosim.Component) -> None:
        self._measured = spec.open(tariff, "money/kWh", unless_stated="money/kWh")
        self._scale, self._markup = collapse_members(spec.scale), collapse_members(spec.markup)
        self._published = spec.published is not False
        if spec.unit is None:
            typical = max(np.nanmedian(prices) for _, prices in self._measured.columns)
            if typical * spec.scale.max() > IMPLAUSIBLE:
                tariff.warn(
                    f"{spec.file[0].name}: its prices of about {typical:.0f} are taken per kWh; "
                    "say so, or otherwise, with 'unit', as in 'unit: EUR/MWh'"
                )

    def price_periods(self) -> Iterator[tuple[bool, PricePeriods, None]]:
        yield True, ALWAYS, None

    def means(self, start: int, stop: int) -> Array:
        return self._measured.means(start, stop) * self._scale + self._markup

    def off_peak(self, start: int, stop: int) -> Array:
        return self._cheap.means(start, stop)

    @cached_property
    def _cheap(self) -> Measured:
        # Today's mean would tell a controller of prices that it may not know yet.
        days_back, measured = 0 if self._published else 1, self._measured
        columns = [below_daily_mean(*each, measured.clock, days_back) for each in measured.columns]
        return replace(measured, columns=columns)


def below_daily_mean(
    edges: Array, prices: Array, clock: cosim.Clock, days_back: int
) -> tuple[Array, Array]:
    """A step function that is 1 while the price is below the mean of a local day, and else 0."""
    days = np.arange(int(edges[0]) // DAY - 2, int(edges[-1]) // DAY + 3)
    midnights = clock.instants(days * DAY)
    cuts = np.union1d(edges, np.clip(midnights, edges[0], edges[-1]))
    price = prices[np.searchsorted(edges, cuts[:-1], side="right") - 1]
    day = np.searchsorted(midnights, cuts[:-1], side="right") - 1
    seconds = np.where(np.isnan(price), 0.0, np.diff(cuts))
    with np.errstate(invalid="ignore"):
        means = np.bincount(day, np.nan_to_num(price) * seconds) / np.bincount(day, seconds)
    return cuts, np.where(price < means[day - days_back] - 1e-9, 1.0, 0.0)
