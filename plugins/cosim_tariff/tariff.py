from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
import pydantic

import cosim
from cosim import DAY, Array, Flow, collapse_members, per_member, quantity
from cosim import shared_ports as ports
from cosim.data import DataFile, Measured
from cosim_tariff.forms import Intensity, Price, Timetable
from cosim_tariff.price_file import IMPLAUSIBLE, FilePrices, PriceFile
from cosim_tariff.seasons import Holidays
from cosim_tariff.time_of_use import TimeOfUse

_PRICE_KEYS = {"buy_price": "buy", "sell_price": "sell", "level_surcharge": "level_surcharge"}
_CARBON = ports.CARBON_INTENSITY.output


class TariffParameters(cosim.Parameters):
    buy: Price
    """Per kWh imported: a price, a list of periods, `{file: ...}` or `{preset: ...}`"""
    sell: Price = pydantic.Field(0)  # type: ignore[assignment]
    """Per kWh exported, in the same forms"""
    holidays: cosim.Names = pydantic.Field([])
    """Days that are priced as Sundays: dates, or regions such as FR or CA-ON"""
    standing_charge: Array = per_member(
        "money/day", 0, doc="Per day, or with its unit, as in 12 EUR/month"
    )
    carbon_intensity: Intensity = None
    """Of imports: a value such as 300 g/kWh, or `{file: ...}`"""
    booked_capacity: Array | None = per_member(
        "kW", None, ge=0, doc="The import above which `level_surcharge` is due"
    )
    level_surcharge: Price = pydantic.Field(0)  # type: ignore[assignment]
    """Per kWh above the booked capacity, on top of `buy` and in the same forms"""
    level_frame: float | None = quantity(
        "h", None, gt=0, le=24, doc="If given, all energy of a frame with any excess is surcharged"
    )
    booking_fee: Array = per_member("money/kW/day", 0, ge=0, doc="Per kW booked and day")
    charges: list[Annotated[cosim.Method, cosim.method("charges")]] = pydantic.Field(
        [], max_length=100
    )
    """Further charges from plugins, each as a name or as `{method: NAME, ...}` with its keys"""


class FlatRate:
    def __init__(self, values: Array) -> None:
        self._values = collapse_members(values)

    def means(self, start: int, stop: int) -> Array:
        return np.broadcast_to(self._values, (stop - start, len(self._values)))

    def off_peak(self, start: int, stop: int) -> Array:
        return np.zeros((stop - start, 1))


class Tariff(cosim.Source, cosim.ChargeProvider):
    """Prices to buy and sell: flat, by time of use, by level of use, or from a file.

    Periods follow the local clock, and a step in which the price changes takes the time-weighted
    mean. Off-peak is the lowest price of the season's week or, for a file, any price below the
    day's mean. A flat price has no off-peak hours.

    A time-and-level-of-use tariff (Pleiad, section 4) adds a surcharge to the part of the import
    above a booked capacity or, with `level_frame`, to all energy of a frame that exceeds it.
    """

    params: TariffParameters
    example = """
        tariff:
          model: tariff
          buy: [{from: "22:00", to: "06:00", price: 0.12}, {price: 0.24}]
          sell: 0.05
    """
    serves_aggregators = True
    outputs: tuple[cosim.Output, ...] = (
        ports.BUY_PRICE.output,
        ports.SELL_PRICE.output,
        ports.LEVEL_SURCHARGE.output,
        ports.STANDING_CHARGE.output,
        ports.OFF_PEAK.output,
        _CARBON,
        ports.BOOKED_CAPACITY.output,
        ports.LEVEL_FRAME.output,
    )

    def setup(self) -> None:
        params = self.params
        self._check_level()
        self._check_charges()
        booked = params.booked_capacity
        self.booked_capacity = np.full(self.size, np.inf) if booked is None else booked
        self.level_frame = np.full(self.size, params.level_frame or 0.0)
        daily = params.standing_charge + (0.0 if booked is None else params.booking_fee * booked)
        prices = {port: self._price(key) for port, key in _PRICE_KEYS.items()}
        if params.holidays and not any(isinstance(each, TimeOfUse) for each in prices.values()):
            self.warn("'holidays' changes nothing, since no price is given by periods")
        self._warn_of_likely_slips(prices["buy_price"])
        self._flows = {port: price.means for port, price in prices.items()}
        self._flows["off_peak"] = prices["buy_price"].off_peak
        self._flows["standing_charge"] = FlatRate(daily / 24).means
        if params.carbon_intensity is None:
            self.outputs = tuple(port for port in self.outputs if port is not _CARBON)
        else:
            self._flows[_CARBON.name] = self._carbon(params.carbon_intensity).means
        unpublished = {
            port
            for port, key in _PRICE_KEYS.items()
            if isinstance(spec := getattr(params, key), PriceFile) and not spec.published
        }
        if "buy_price" in unpublished:
            unpublished.add("off_peak")
        self.outputs = tuple(
            replace(port, published=False)
            if isinstance(port, Flow) and port.name in unpublished
            else port
            for port in self.outputs
        )

    def _warn_of_likely_slips(self, buy: FlatRate | TimeOfUse | FilePrices) -> None:
        if not isinstance(buy, FilePrices) and (first := buy.means(0, 1).max()) > IMPLAUSIBLE:
            self.warn(f"the price of {first:g} is taken per kWh; for cents, write {first:g} ct/kWh")
        if self.clock.hours > self.fleet.base_hours and not isinstance(buy, FlatRate):
            self.warn("with a 'step' of its own, prices are averaged over it, which changes bills")
        if {"GB", "UK"} & {entry.upper() for entry in self.params.holidays}:
            self.warn(
                "GB has only the holidays common to GB-ENG, GB-WLS, GB-SCT and GB-NIR: name one"
            )

    def charges(self) -> list[cosim.Method]:
        return self.params.charges

    def _check_charges(self) -> None:
        """A charge's mistakes are this component's, and not those of the meter that applies it."""
        for position, method in enumerate(self.params.charges):
            try:
                if method is None:
                    raise cosim.InputError("has no value", "Name a charge.")
                method.cls(method.params, self.fleet)
            except cosim.InputError as error:
                raise error.under("charges", position) from None

    def _check_level(self) -> None:
        params, given = self.params, self.params.model_fields_set
        if params.booked_capacity is None:
            for key in sorted(given & {"level_surcharge", "level_frame", "booking_fee"}):
                if getattr(params, key) is not None:
                    remedy = "Add it, as in 'booked_capacity: 9 kW'."
                    raise cosim.InputError("needs 'booked_capacity'", remedy, key=key)
        elif not given & {"level_surcharge", "booking_fee"}:
            raise cosim.InputError(
                "has no price",
                "Add 'level_surcharge'. A hard limit is the meter's 'import_limit'.",
                key="booked_capacity",
            )
        if params.level_frame is not None:
            seconds = round(params.level_frame * cosim.HOUR)
            if not seconds or DAY % seconds or seconds % self.clock.seconds:
                raise cosim.InputError(
                    "must divide a day, and be a whole number of steps",
                    "Change it, or the scenario's step.",
                    key="level_frame",
                )

    def _price(self, key: str) -> FlatRate | TimeOfUse | FilePrices:
        spec = getattr(self.params, key)
        holidays = Holidays(self.params.holidays)
        try:
            if isinstance(spec, Timetable):
                return TimeOfUse(
                    spec.periods, lambda day: day in holidays or spec.is_holiday(day), self.clock
                )
            return FilePrices(spec, self) if isinstance(spec, PriceFile) else FlatRate(spec)
        except cosim.InputError as error:
            raise error.under(key) from None

    def _carbon(self, spec: Array | DataFile) -> FlatRate | Measured:
        try:
            return spec.open(self, "kg/kWh") if isinstance(spec, DataFile) else FlatRate(spec)
        except cosim.InputError as error:
            raise error.under("carbon_intensity") from None

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        return {port: means(start, stop) for port, means in self._flows.items()}
