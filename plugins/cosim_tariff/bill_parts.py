"""Turns a tariff's keys, and any record that they override, into charges."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from datetime import date
from typing import Any

import numpy as np

import cosim
from cosim import DAY, HOUR, Mask, Method
from cosim_tariff.credit import Credit, PayersParameters, TwoMeters
from cosim_tariff.energy import Fee, FeeParameters
from cosim_tariff.net_metering import NetMetering, NetMeteringParameters, NetMeteringWithCarryOver
from cosim_tariff.on_the_bill import (
    MinimumBill,
    MinimumParameters,
    Vat,
    VatParameters,
    YearlyMinimum,
)
from cosim_tariff.parameters import TariffParameters
from cosim_tariff.peak_windows import Windows
from cosim_tariff.peaks import PeakCharge, PeakParameters
from cosim_tariff.tiers import TierParameters, Tiers, TierTable
from cosim_tariff.urdb import Record

_BUILT_IN_LINES = {
    "energy",
    "export",
    "standing charge",
    "level surcharge",
    "minimum bill",
    "VAT",
    "sharing",
    "true-up",
}
_BY_STEP = {"credit": Credit, "separate": TwoMeters}
_NET_METERING = {"energy": NetMeteringWithCarryOver, "money": NetMetering}


def fee_port(position: int) -> str:
    """Users' own names could not name a port."""
    return f"fee_{position + 1}"


class BillParts:
    """`buy` is the tariff's price, whose `price_periods` netting goes by."""

    def __init__(
        self,
        tariff: cosim.Component,
        params: TariffParameters,
        record: Record | None,
        buy: Any,
        is_holiday: Callable[[date], bool],
    ) -> None:
        self._tariff, self._params, self._record = tariff, params, record
        self._buy, self._is_holiday = buy, is_holiday
        self._lines = set(_BUILT_IN_LINES)
        self._everyone = np.ones(tariff.size, dtype=bool)
        usual = record.netting if record else "none"
        self._methods = params.netting.method or {usual: self._everyone}

    def charges(self) -> list[Method]:
        params = self._params
        charges = [
            *self._energy(),
            *self._fees(),
            *self._peaks(),
            *params.charges,
            *self._minimum(),
        ]
        if params.vat.any():
            charges.append(Method("vat", Vat, VatParameters(rate=params.vat)))
        return charges

    def _record_for(self, *keys: str) -> Record | None:
        """The record, unless one of the keys overrides it."""
        return None if self._params.model_fields_set.intersection(keys) else self._record

    def _energy(self) -> Iterator[Method]:
        keys, tiers, by_step = self._params.netting, self._tiers(), self._everyone
        self._check_netting(self._methods)
        # By the name "energy", each takes the place of the charge that prices imply.
        for name, payers in self._methods.items():
            if name in _BY_STEP:
                yield Method("energy", _BY_STEP[name], PayersParameters(payers=payers))
            for members, periods, prices in (
                self._buy.price_periods() if name in _NET_METERING else ()
            ):
                by_step = by_step & ~payers
                params = NetMeteringParameters(
                    payers=payers & members,
                    periods=periods,
                    prices=prices,
                    tiers=tiers,
                    true_up=keys.true_up,
                    surplus_price=keys.surplus_price,
                )
                yield Method("energy", _NET_METERING[name], params)
        if tiers is not None:
            self._lines.update(tiers.lines)
            yield Method("tiers", Tiers, TierParameters(table=tiers, payers=by_step))

    def _check_netting(self, methods: dict[str, Mask]) -> None:
        params, record = self._params, self._record_for("sell")
        given = params.netting.model_fields_set
        if "energy" not in methods:
            for key in sorted(given & {"true_up", "surplus_price"}):
                remedy = "Add 'method: energy', or remove it."
                raise cosim.InputError(
                    "is only for the method 'energy'", remedy, key=("netting", key)
                )
        elif (
            list(methods) == ["energy"]
            and "surplus_price" not in given
            and (record.sell.any() if record else "sell" in params.model_fields_set)
        ):
            self._tariff.warn(
                "'sell' is not paid under netting by energy; give 'surplus_price' for spare kWh"
            )
        if "energy" in methods:
            self._warn_of_unpaid_energy()

    def _warn_of_unpaid_energy(self) -> None:
        params, clock, record = self._params, self._tariff.clock, self._record_for("buy")
        months = cosim.Months(replace(clock, billing_day=int(params.billing_day[0])))
        if record and len(months.names) > 1 and (lapsing := record.lapsing_periods()):
            self._tariff.warn(
                f"spare kWh of the record's period {', '.join(map(str, lapsing))} lapse at the end "
                "of some months, as in SAM, which carries over only the periods that a weekday has "
                "at 00:00, 05:00, 11:00 or 17:00; the line 'spare, lapsed' counts them"
            )
        is_whole = clock.wall(clock.edges(clock.steps, clock.steps))[0] >= months.bounds[-1]
        ends_settled = is_whole and months.of_year[-1] == params.netting.true_up
        if clock.steps * clock.seconds > 360 * DAY and not ends_settled:
            self._tariff.warn(
                "the run does not end with 'true_up', so spare kWh at its end are not paid, and it "
                "begins with none; for a year's true bill, start it just after that month"
            )

    def _tiers(self) -> TierTable | None:
        if record := self._record_for("tiers", "buy"):
            return record.tiers()
        try:
            tiers = self._params.tiers
            return TierTable.of(tiers, self._tariff.clock) if tiers else None
        except cosim.InputError as error:
            raise error.under("tiers") from None

    def _claim(self, line: str, *key: str | int) -> str:
        if line in self._lines:
            cause = f"another line of the bill is called {cosim.quote_value(line)}"
            raise cosim.InputError(cause, "Choose another name.", key=key)
        self._lines.add(line)
        return line

    def _fees(self) -> Iterator[Method]:
        for position, name in enumerate(self._params.fees):
            line = self._claim(name, "fees", name)
            yield Method("fee", Fee, FeeParameters(line=line, port=fee_port(position)))

    def _peaks(self) -> Iterator[Method]:
        size = self._tariff.size
        if record := self._record_for("peak_charges"):
            for line, periods, period, above, prices in record.peaks():
                minutes = record.window_minutes
                window = self._window(minutes and minutes / 60, "urdb")
                keys = PeakParameters(
                    line=line,
                    prices=cosim.Recurring(monthly=np.broadcast_to(prices, (len(prices), size))),
                    above=above,
                    window=window,
                    periods=periods,
                    counted=period,
                )
                yield self._peak(keys)
        for position, peak in enumerate(self._params.peak_charges):
            key = "peak_charges", position
            line = peak.name or (f"peak {position + 1}" if position else "peak")
            keys = PeakParameters(
                line=self._claim(line, *key, "name"),
                prices=cosim.Recurring(*(each[None] for each in astuple(peak.price))),
                minimum=peak.minimum,
                mean_of=peak.mean_of,
                window=self._window(peak.window, *key, "window"),
                periods=peak.hours(self._is_holiday, self._tariff.clock),
            )
            yield self._peak(keys)

    def _peak(self, keys: PeakParameters) -> Method:
        clock = self._tariff.clock
        if Windows(clock, keys.window, keys.periods, keys.counted).cut_steps():
            self._tariff.warn(
                f"the hours of {cosim.quote_value(keys.line)} cover only a part of some steps of "
                f"{clock.seconds / 60:g} min, so it goes by those steps' mean import; the real "
                "peak may differ"
            )
        return Method("peak", PeakCharge, keys)

    def _window(self, hours: float | None, *key: str | int) -> int | None:
        if hours is None:
            return None
        seconds, step = round(hours * HOUR), round(self._tariff.fleet.base_hours * HOUR)
        if seconds < step:
            self._tariff.warn(
                f"a peak's window of {seconds / 60:g} min is shorter than the step of "
                f"{step / 60:g} min, so the peak is a step's mean, and the real one may be higher"
            )
        elif seconds > step and (seconds % step or DAY % seconds):
            cause = f"a window of {seconds / 60:g} min must divide a day, and be whole steps"
            raise cosim.InputError(cause, "Change it, or the scenario's step.", key=key)
        return seconds

    def _minimum(self) -> Iterator[Method]:
        if (least := self._params.minimum_bill) is not None:
            by_year = least.yearly > 0
            by_month = ~by_year  # even a minimum of 0 keeps a month from ending in credit
        elif record := self._record_for("minimum_bill"):
            least = record.minimum
            by_year = self._everyone & bool(least.yearly)
            by_month = self._everyone & bool(least.daily or least.monthly)
        else:
            return
        keeps_credit = self._methods.get("credit", ~self._everyone)
        for cls, payers, part in (
            (MinimumBill, by_month, replace(least, yearly=0.0)),
            (YearlyMinimum, by_year, cosim.Recurring(yearly=least.yearly)),
        ):
            if payers.any():
                keys = MinimumParameters(least=part, payers=payers, keeps_credit=keeps_credit)
                yield Method("minimum", cls, keys)
