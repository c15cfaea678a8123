"""Turns a tariff's keys, and any record that they override, into charges."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np

import cosim
from cosim import DAY, HOUR, Mask, Method
from cosim_tariff import netting
from cosim_tariff.energy import Fee, FeeParameters
from cosim_tariff.on_the_bill import (
    MinimumBill,
    MinimumParameters,
    Vat,
    VatParameters,
    YearlyMinimum,
)
from cosim_tariff.parameters import TariffParameters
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


def fee_port(position: int) -> str:
    """Users' own names could not name a port."""
    return f"fee_{position + 1}"


class BillParts:
    """`buy` is the tariff's price, which has the `periods` and `prices` that netting goes by."""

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
        keys, tiers = self._params.netting, self._tiers()
        by_step = np.ones(self._tariff.size, dtype=bool)
        methods = keys.method or {self._record.netting if self._record else "none": by_step.copy()}
        self._check_netting(methods)
        for name, payers in methods.items():
            if cls := netting.CHARGES.get(name):
                by_step &= ~payers | (not issubclass(cls, netting.NetMetering))
                params = netting.NettingParameters(
                    payers=payers,
                    periods=self._buy.periods,
                    prices=self._buy.prices,
                    tiers=tiers,
                    true_up=keys.true_up,
                    surplus_price=keys.surplus_price,
                )
                # By this name it takes the place of the energy charge that prices imply.
                yield Method("energy", cls, params)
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
        clock = self._tariff.clock
        end = clock.time(clock.steps)
        ends_settled = (end.day, end.month) == (1, params.netting.true_up % 12 + 1)
        if "energy" in methods and clock.steps * clock.seconds > 360 * DAY and not ends_settled:
            self._tariff.warn(
                "the run does not end with 'true_up', so spare kWh at its end are not paid, and it "
                "begins with none; for a year's true bill, start it just after that month"
            )

    def _tiers(self) -> TierTable | None:
        if record := self._record_for("tiers", "buy"):
            return record.tiers()
        try:
            return TierTable.of(self._params.tiers) if self._params.tiers else None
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
                prices = np.broadcast_to(prices, (len(prices), size))
                keys = PeakParameters(
                    line=line,
                    prices=prices,
                    above=above,
                    window=window,
                    periods=periods,
                    counted=period,
                )
                yield Method("peak", PeakCharge, keys)
        for position, peak in enumerate(self._params.peak_charges):
            key = "peak_charges", position
            line = peak.name or (f"peak {position + 1}" if position else "peak")
            keys = PeakParameters(
                line=self._claim(line, *key, "name"),
                prices=peak.price[None],
                minimum=peak.minimum,
                mean_of=peak.mean_of,
                window=self._window(peak.window, *key, "window"),
                periods=peak.hours(self._is_holiday, self._tariff.clock),
            )
            yield Method("peak", PeakCharge, keys)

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
        if (monthly := self._params.minimum_bill) is not None:
            yield Method("minimum", MinimumBill, MinimumParameters(monthly=monthly))
        elif record := self._record_for("minimum_bill"):
            daily, per_month, yearly = record.minimum.values()
            if daily or per_month:
                yield Method(
                    "minimum", MinimumBill, MinimumParameters(monthly=per_month, daily=daily)
                )
            if yearly:
                yield Method(
                    "minimum",
                    YearlyMinimum,
                    MinimumParameters(line="yearly minimum", yearly=yearly),
                )
