"""Reads a record of the US Utility Rate Database (OpenEI), as NREL's System Advisor Model does."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pydantic

import cosim
from cosim import DAY, HOUR, Array, Integers
from cosim.data import read_text
from cosim_tariff import seasons
from cosim_tariff.price_periods import LAPSES, PricePeriods
from cosim_tariff.tiers import TierTable

MAX_BYTES = 10 * 2**20
NETTING = {
    "Net Metering": "energy",
    "Net Billing Instantaneous": "none",
    "Net Billing Hourly": "credit",
    "Buy All Sell All": "separate",
}
_MATCHED_HOURS = [0, 5, 11, 17]
_MONEY_UNITS = ("$/day", "$/month", "$/year")
# They describe the rate, or say who may have it, and change no bill of one meter.
_DESCRIPTIVE = frozenset(
    """label uri name utility eiaid sector servicetype description source sourceparent startdate
    enddate supersedes supercedes revisions approved is_default country phasewiring voltagecategory
    voltageminimum voltagemaximum peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory
    peakkwhusagemin peakkwhusagemax peakkwhusagehistory fixedchargeeaaddl latest_update
    basicinformationcomments energycomments demandcomments usenetmetering""".split()  # noqa: SIM905
)


class _Part(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="allow", allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key.lower(): value for key, value in data.items() if value not in (None, "", [])}


class _Tier(_Part):
    rate: float = 0.0
    adj: float = 0.0
    max: Annotated[float, pydantic.Field(ge=0)] = np.inf
    sell: float = 0.0
    unit: str = "kWh"

    _has_blank_rate: bool = pydantic.PrivateAttr(False)

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _note_blank_rate(
        cls, data: Any, validate: pydantic.ModelWrapValidatorHandler[Self]
    ) -> Self:
        tier = validate(data)
        is_named = isinstance(data, dict) and "rate" in map(str.lower, data)
        tier._has_blank_rate = is_named and "rate" not in tier.model_fields_set
        return tier


_Structure = Annotated[
    list[Annotated[list[_Tier], pydantic.Field(min_length=1, max_length=50)]],
    pydantic.Field(max_length=100),
]
_Index = Annotated[int, pydantic.Field(ge=0, le=99)]
_Day = Annotated[list[_Index], pydantic.Field(min_length=24, max_length=24)]
_Schedule = Annotated[list[_Day], pydantic.Field(min_length=12, max_length=12)]


class _Fields(_Part):
    energyratestructure: _Structure = []
    energyweekdayschedule: _Schedule | None = None
    energyweekendschedule: _Schedule | None = None
    demandratestructure: _Structure = []
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    flatdemandstructure: _Structure = []
    flatdemandmonths: (
        Annotated[list[_Index], pydantic.Field(min_length=12, max_length=12)] | None
    ) = None
    demandwindow: float | None = pydantic.Field(None, ge=0, le=1440)
    demandunits: str = "kW"
    demandrateunit: str = "kW"
    flatdemandunit: str = "kW"
    fixedchargefirstmeter: float | None = None
    fixedchargeunits: str = "$/month"
    fixedmonthlycharge: float = 0.0
    mincharge: float | None = None
    minchargeunits: str = "$/month"
    minmonthlycharge: float = 0.0
    annualmincharge: float = 0.0
    dgrules: str = "Net Metering"


class Record:
    """One rate. `notes` name what affects the bill, and is not modelled or has no value."""

    def __init__(self, path: Path, is_holiday: Callable[[date], bool]) -> None:
        self._path, self._is_holiday = path, is_holiday
        try:
            self._fields = fields = _Fields.model_validate(self._load())
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            raise self._error(
                f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
            ) from None
        if not (
            fields.energyratestructure or fields.demandratestructure or fields.flatdemandstructure
        ):
            raise self._error("has no 'energyratestructure', nor a structure of demand rates")
        if fields.dgrules not in NETTING:
            raise self._error(
                f"dgrules: {cosim.quote_value(fields.dgrules)} is none of {', '.join(NETTING)}"
            )
        self.netting = NETTING[fields.dgrules]
        self.notes = [
            f"{path.name}: {note}" for note in (*self._not_modelled(), *self._blank_rates())
        ]
        self._energy = energy = fields.energyratestructure or [[_Tier()]]
        periods = self._periods("energy", len(energy))
        self.periods = replace(periods, carry_over=self._carry_over(len(energy)))
        self.buy = np.array([[tiers[0].rate + tiers[0].adj] for tiers in energy])
        self.sell = np.array([[tiers[0].sell] for tiers in energy])
        self.window_minutes = fields.demandwindow or None
        self.fixed = self._by_unit(
            "fixedchargeunits", fields.fixedchargefirstmeter, fields.fixedmonthlycharge
        )
        least = self._by_unit("minchargeunits", fields.mincharge, fields.minmonthlycharge)
        self.minimum = replace(least, yearly=least.yearly or fields.annualmincharge)

    def _error(self, cause: str) -> cosim.InputError:
        remedy = "Give one rate as JSON, as OpenEI's API returns it with detail=full."
        return cosim.InputError(cause, remedy, file=self._path)

    def _load(self) -> Any:
        if self._path.is_dir() or self._path.stat().st_size > MAX_BYTES:
            raise self._error(f"is not a file of {MAX_BYTES // 2**20} MB or less")
        try:
            data = json.loads(read_text(self._path))
        except json.JSONDecodeError as error:
            cause, remedy = f"is not JSON: {error.msg}", "Save the record again, unchanged."
            raise cosim.InputError(cause, remedy, file=self._path, line=error.lineno) from None
        except (RecursionError, ValueError):
            raise self._error("is nested too deeply, or has too long a number") from None
        records = data.get("items", [data]) if isinstance(data, dict) else data
        if not isinstance(records, list) or len(records) != 1:
            raise self._error(
                f"holds {len(records) if isinstance(records, list) else 'no'} records"
            )
        return records[0]

    def _not_modelled(self) -> Iterator[str]:
        fields = self._fields
        for name, value in (fields.model_extra or {}).items():
            is_zero = not any(value) if isinstance(value, list) else not value
            if name not in _DESCRIPTIVE and not is_zero:
                yield f"{cosim.quote_value(name)} is not modelled, and is left out of the bill"
        for name in ("demandunits", "demandrateunit", "flatdemandunit"):
            if (unit := getattr(fields, name)) != "kW":
                yield f"'{name}' is {cosim.quote_value(unit)}, and is taken as kW and month"
        structures = (
            fields.energyratestructure,
            fields.demandratestructure,
            fields.flatdemandstructure,
        )
        for name in sorted(
            {
                key
                for each in structures
                for tiers in each
                for tier in tiers
                for key in tier.model_extra or ()
            }
        ):
            yield f"a tier's {cosim.quote_value(name)} is not modelled, and is left out of the bill"
        for tiers in fields.energyratestructure:
            if len({tier.sell for tier in tiers}) > 1:
                yield "'sell' differs between tiers, and the first tier's is used"
            if (unit := _odd_unit(tiers)) is not None:
                yield f"tiers in {cosim.quote_value(unit)} are not modelled: the first rate is used"

    def _blank_rates(self) -> Iterator[str]:
        for name in ("energyratestructure", "demandratestructure", "flatdemandstructure"):
            places = [
                f"{name}.{period}.{number}.rate"
                for period, tiers in enumerate(getattr(self._fields, name))
                for number, tier in enumerate(tiers)
                if tier._has_blank_rate
            ]
            if places:
                more = f" and {len(places) - 3} more" * (len(places) > 3)
                yield f"a rate without a value is taken as 0: {', '.join(places[:3])}{more}"

    def _by_unit(self, key: str, amount: float | None, old_monthly: float) -> cosim.Recurring:
        unit = "$/month" if amount is None else getattr(self._fields, key)
        if unit not in _MONEY_UNITS:
            raise self._error(
                f"{key}: {cosim.quote_value(unit)} is none of {', '.join(_MONEY_UNITS)}"
            )
        amount = old_monthly if amount is None else amount
        return cosim.Recurring(*(amount * (unit == each) for each in _MONEY_UNITS))

    def _carry_over(self, count: int) -> Integers:
        """By month and period, the period that gets its spare kWh in the next month.

        SAM matches them by the first of four hours of a weekday that the period has. The spare kWh
        of a period with none of those hours lapse.
        """
        hours = np.array(self._fields.energyweekdayschedule or [[0] * 24] * 12)[:, _MATCHED_HOURS]
        successors = np.full((12, count), LAPSES)
        for column in reversed(hours.T):
            successors[np.arange(12), column] = np.roll(column, -1)
        return successors

    def lapsing_periods(self) -> list[int]:
        """The periods, numbered from 1, whose spare kWh lapse at the end of some month."""
        fields, successors = self._fields, self.periods.carry_over
        assert successors is not None
        tables = (fields.energyweekdayschedule, fields.energyweekendschedule)
        used = np.hstack([each or [[0] * 24] * 12 for each in tables])
        lapses = np.take_along_axis(successors, used, axis=1) == LAPSES
        return (np.unique(used[lapses]) + 1).tolist()  # type: ignore[no-any-return]

    def _periods(self, kind: str, count: int) -> PricePeriods:
        names = f"{kind}weekdayschedule", f"{kind}weekendschedule"
        tables = [getattr(self._fields, name) for name in names]
        for name, table in zip(names, tables, strict=True):
            if table is None and count > 1:
                raise self._error(f"has several periods of {kind}, and no '{name}'")
        return self._of_table(names[0], [each or [[0] * 24] * 12 for each in tables], count)

    def _of_table(self, name: str, hours: Any, count: int) -> PricePeriods:
        """`hours` has the period by kind of day, month and hour."""
        table = np.array(hours)
        if table.max() >= count:
            raise self._error(
                f"{name}: names the period {table.max()}, and the last is {count - 1}"
            )

        def at(wall: Integers) -> Integers:
            numbers, place = np.unique(wall // DAY, return_inverse=True)
            days = [seasons.date_of(each) for each in numbers.tolist()]
            is_free = np.array([int(day.weekday() > 4 or self._is_holiday(day)) for day in days])
            month = np.array([day.month - 1 for day in days])
            period: Integers = table[is_free[place], month[place], wall % DAY // HOUR]
            return period

        return PricePeriods(count, at, range(0, DAY, HOUR))

    def tiers(self) -> TierTable | None:
        energy = [tiers[:1] if _odd_unit(tiers) else tiers for tiers in self._energy]
        if (count := max(map(len, energy)) - 1) == 0:
            return None
        monthly, daily, surcharge = np.zeros((3, len(energy), count, 1))
        monthly[:] = np.inf
        for period, tiers in enumerate(energy):
            for place, (kwh, price) in enumerate(self._steps(tiers)[1:]):
                is_daily = tiers[place].unit == "kWh daily"
                monthly[period, place], daily[period, place] = kwh * (not is_daily), kwh * is_daily
                surcharge[period, place:] = price - self.buy[period]
        above = cosim.Recurring(daily, monthly, np.zeros_like(daily))
        return TierTable(above, surcharge, self.periods, goes_by_prices=True)

    def _steps(self, tiers: list[_Tier]) -> list[tuple[float, float]]:
        """Where each tier begins, and its price. None follows a tier that has no end."""
        starts = [0.0, *(tier.max for tier in tiers[:-1])]
        if starts != sorted(starts) and np.isfinite(starts).all():
            raise self._error("the 'max' of a period's tiers does not rise")
        pairs = zip(np.maximum.accumulate(starts).tolist(), tiers, strict=True)
        return [(start, tier.rate + tier.adj) for start, tier in pairs if start < np.inf]

    def peaks(self) -> Iterator[tuple[str, PricePeriods, int, tuple[float, ...], Array]]:
        """Each demand charge's line, periods and own period, and its tiers' kW and prices."""
        fields, found = self._fields, []
        if structure := fields.flatdemandstructure:
            if fields.flatdemandmonths is None and len(structure) > 1:
                raise self._error("has several periods of flat demand, and no 'flatdemandmonths'")
            hours = [[[period] * 24 for period in fields.flatdemandmonths or [0] * 12]] * 2
            found.append(
                ("peak", structure, self._of_table("flatdemandmonths", hours, len(structure)))
            )
        if structure := fields.demandratestructure:
            found.append(("peak in period {}", structure, self._periods("demand", len(structure))))
        for line, structure, periods in found:
            for period, tiers in enumerate(structure):
                above, prices = zip(*self._steps(tiers), strict=True)
                if min(prices) < 0:
                    self.notes.append(f"{self._path.name}: a negative demand rate is taken as 0")
                if max(prices) > 0:
                    yield (
                        line.format(period + 1),
                        periods,
                        period,
                        above,
                        np.maximum(prices, 0.0)[:, None],
                    )


def _odd_unit(tiers: list[_Tier]) -> str | None:
    return next((each.unit for each in tiers[:-1] if each.unit not in ("kWh", "kWh daily")), None)


class ByPeriod:
    """A record's `prices`, by period, as a tariff's price."""

    def __init__(self, periods: PricePeriods, prices: Array, clock: cosim.Clock) -> None:
        self.periods, self.prices, self._clock = periods, prices, clock

    def price_periods(self) -> Iterator[tuple[bool, PricePeriods, Array]]:
        yield True, self.periods, self.prices

    def means(self, start: int, stop: int) -> Array:
        return self.periods.shares(self._clock, start, stop) @ self.prices

    def off_peak(self, start: int, stop: int) -> Array:
        """The cheapest period of the month's week, if there is a dearer one."""
        pieces = self._clock.pieces(start, stop, self.periods.times)
        months, place = np.unique(
            pieces.wall.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True
        )
        weeks = months.astype("datetime64[s]").astype(np.int64)[:, None] + np.arange(
            0, 7 * DAY, HOUR
        )
        in_week = self.prices[self.periods.at(weeks.ravel())].reshape(weeks.shape)
        lowest, highest = in_week.min(axis=1)[place], in_week.max(axis=1)[place]
        is_cheap = (self.prices[self.periods.at(pieces.wall), 0] <= lowest) & (lowest < highest)
        return pieces.means(is_cheap[:, None].astype(float))
