from collections.abc import Iterator, Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np

import cosim
from cosim import DAY, Array, Flow, collapse_members
from cosim import shared_ports as ports
from cosim.data import DataFile, Measured
from cosim_tariff.bill_parts import BillParts, fee_port
from cosim_tariff.forms import Timetable
from cosim_tariff.parameters import TariffParameters
from cosim_tariff.price_file import IMPLAUSIBLE, FilePrices, PriceFile
from cosim_tariff.price_periods import ALWAYS, PricePeriods
from cosim_tariff.time_of_use import TimeOfUse
from cosim_tariff.urdb import ByPeriod, Record

_HIGH_DAILY_CHARGE = 3.0  # a home's is below this in euros, dollars or pounds
_PRICE_KEYS = {"buy_price": "buy", "sell_price": "sell", "level_surcharge": "level_surcharge"}
_CARBON = ports.CARBON_INTENSITY.output


class FlatRate:
    def __init__(self, values: Array) -> None:
        self.prices = collapse_members(values)[None]

    def price_periods(self) -> Iterator[tuple[bool, PricePeriods, Array]]:
        yield True, ALWAYS, self.prices

    def means(self, start: int, stop: int) -> Array:
        return np.broadcast_to(self.prices, (stop - start, self.prices.shape[1]))

    def off_peak(self, start: int, stop: int) -> Array:
        return np.zeros((stop - start, 1))


Prices = FlatRate | TimeOfUse | FilePrices | ByPeriod


class Tariff(cosim.Source, cosim.ChargeProvider):
    """Prices to buy and sell: flat, by time of use, by level of use, or from a file.

    It brings the rest of the bill too: fees, tiers, peak charges, a minimum, VAT and netting.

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
        self._holidays = cosim.Holidays(params.holidays)
        self._record = record = self._read_record()
        fees = {fee_port(place): name for place, name in enumerate(params.fees)}
        specs = {port: (getattr(params, key), key) for port, key in _PRICE_KEYS.items()}
        specs |= {port: (params.fees[name], "fees", name) for port, name in fees.items()}  # type: ignore[misc]
        prices = {port: self._price(*spec) for port, spec in specs.items()}
        is_by_days = any(isinstance(each, TimeOfUse | ByPeriod) for each in prices.values())
        if params.holidays and not (is_by_days or params.peak_charges):
            self.warn("'holidays' changes nothing, since no price is given by periods")
        self._warn_of_likely_slips(prices["buy_price"])
        self._parts = BillParts(
            self, params, record, prices["buy_price"], self._holidays.__contains__
        ).charges()
        for note in record.notes if record else ():
            self.warn(note)
        # With a flat price, a fee by the time of day says when power is cheap.
        varying = (port for port in ("buy_price", *fees) if not isinstance(prices[port], FlatRate))
        leading = next(varying, "buy_price")
        specs["off_peak"] = specs[leading]
        self._fixed = self._fixed_charges()
        self._flows = {port: price.means for port, price in prices.items()}
        self._flows |= {
            "off_peak": prices[leading].off_peak,
            "standing_charge": self._hourly_charge,
        }
        outputs = [port for port in self.outputs if port is not _CARBON]
        outputs += [
            Flow(port, "money/kWh", f"The fee {name}", published=True)
            for port, name in fees.items()
        ]
        if params.carbon_intensity is not None:
            self._flows[_CARBON.name] = self._carbon(params.carbon_intensity).means
            outputs.append(_CARBON)
        self.outputs = tuple(
            _as_published(port, specs.get(port.name, (None,))[0]) for port in outputs
        )

    def _read_record(self) -> Record | None:
        if self.params.urdb is None:
            return None
        if self.fleet.currency.upper() not in ("", "USD", "$"):
            self.warn(
                f"{self.params.urdb.name} has prices in USD, and the scenario's currency is "
                f"{self.fleet.currency}; nothing is converted"
            )
        try:
            return Record(self.params.urdb, self._holidays.__contains__)
        except cosim.InputError as error:
            raise error.under("urdb") from None

    def _fixed_charges(self) -> cosim.Recurring:
        params = self.params
        fixed = np.array(astuple(params.standing_charge))
        if self._record and "standing_charge" not in params.model_fields_set:
            fixed += np.array(astuple(self._record.fixed))[:, None]
        if params.booked_capacity is not None:
            fixed += np.array(astuple(params.booking_fee)) * params.booked_capacity
        return cosim.Recurring(*collapse_members(fixed))

    def _hourly_charge(self, start: int, stop: int) -> Array:
        days = self.params.billing_day
        first, *others = np.unique(days).tolist()
        rate = self._fixed.hourly(replace(self.clock, billing_day=first), start, stop)
        for day in others:
            theirs = self._fixed.hourly(replace(self.clock, billing_day=day), start, stop)
            rate = np.where(days == day, theirs, rate)
        return rate

    def _warn_of_likely_slips(self, buy: Prices) -> None:
        if not isinstance(buy, FilePrices) and (first := buy.means(0, 1).max()) > IMPLAUSIBLE:
            self.warn(f"the price of {first:g} is taken per kWh; for cents, write {first:g} ct/kWh")
        if (daily := self.params.bare_standing_charge()) > _HIGH_DAILY_CHARGE:
            self.warn(
                f"the standing charge of {daily:g} is taken per day; "
                f"write {daily:g}/month, or {daily:g}/day if that is meant"
            )
        if self.clock.hours > self.fleet.base_hours and not isinstance(buy, FlatRate):
            self.warn("with a 'step' of its own, prices are averaged over it, which changes bills")
        if {"GB", "UK"} & {entry.upper() for entry in self.params.holidays}:
            self.warn(
                "GB has only the holidays common to GB-ENG, GB-WLS, GB-SCT and GB-NIR: name one"
            )

    def charges(self) -> list[cosim.Method]:
        return self._parts

    def billing_days(self) -> cosim.Integers:
        return self.params.billing_day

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

    def _price(self, spec: Any, *key: str) -> Prices:
        if (
            self._record
            and key[0] in ("buy", "sell")
            and key[0] not in self.params.model_fields_set
        ):
            return ByPeriod(self._record.periods, getattr(self._record, key[0]), self.clock)
        try:
            if isinstance(spec, Timetable):
                return TimeOfUse(
                    spec.periods,
                    lambda day: day in self._holidays or spec.is_holiday(day),
                    self.clock,
                )
            return FilePrices(spec, self) if isinstance(spec, PriceFile) else FlatRate(spec)
        except cosim.InputError as error:
            raise error.under(*key) from None

    def _carbon(self, spec: Array | DataFile) -> FlatRate | Measured:
        try:
            return spec.open(self, "kg/kWh") if isinstance(spec, DataFile) else FlatRate(spec)
        except cosim.InputError as error:
            raise error.under("carbon_intensity") from None

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        return {port: means(start, stop) for port, means in self._flows.items()}


def _as_published(port: cosim.Output, spec: object) -> cosim.Output:
    if isinstance(port, Flow) and isinstance(spec, PriceFile) and spec.published is not True:
        return replace(port, published=False, published_at=spec.published_at)
    return port
