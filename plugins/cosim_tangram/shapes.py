"""The ways in which a case file may spell an outline."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextvars import ContextVar
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic

import cosim
from cosim import HOUR, Array, InputError
from cosim.data import ReadOptions, pick_channel, read_channels

from .outline import INSTANT, Outline, stack

MAX_VERTICES = 5_000
MAX_HOURS = 10_000
MAX_POWER = 1e9

FOLDER: ContextVar[Path] = ContextVar("FOLDER", default=Path())
"""Where the paths of the case that is being read start."""

_FORMS = ("outline", "power", "file", "sum", "parts")


def _number(value: object, unit: str, limit: float) -> float:
    """A case file is drawn in hours and kW, so its coordinates may be bare."""
    if value is None or isinstance(value, bool | list | dict):
        raise InputError("is not a number", f"Write it like 2.5 or 2.5 {unit}.")
    number = float(value) if isinstance(value, int | float) else cosim.parse_quantity(value, unit)
    if not abs(number) <= limit:
        raise InputError(f"{number:g} {unit} is out of range", f"The limit is {limit:,.0f} {unit}.")
    return number


def _hour(value: object) -> float:
    if clock := re.fullmatch(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?", str(value).strip()):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / HOUR
    return _number(value, "h", MAX_HOURS)


def _power(value: object) -> float:
    if (power := _number(value, "kW", MAX_POWER)) < 0:
        raise InputError(
            f"has a negative power, {power:g} kW", "Production and demands are both positive."
        )
    return power


def _listed(value: object) -> object:
    values = value if value is None or isinstance(value, list) else [value]
    _check_size(len(values or ()))
    return values


def _check_size(count: int) -> None:
    if count > MAX_VERTICES:
        raise InputError(
            f"has {count:,} points, and the limit is {MAX_VERTICES:,}",
            "Use fewer, or take one 'day' of a file.",
        )


def _pair(value: object) -> object:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError("is not a pair of numbers", "Write it like [7, 1.5], with the hour first.")
    return value


Hour = Annotated[float, pydantic.PlainValidator(_hour)]
Power = Annotated[float, pydantic.PlainValidator(_power)]
IS_PAIR = pydantic.BeforeValidator(_pair)
LISTED = pydantic.BeforeValidator(_listed)


class Shape(ReadOptions):
    """One outline. A plain list stands for `outline`."""

    outline: Annotated[list[Annotated[tuple[Hour, Power], IS_PAIR]] | None, LISTED] = None
    power: Annotated[list[Power] | None, LISTED] = None
    duration: float | None = cosim.quantity("h", None, gt=1e-4, le=MAX_HOURS)
    step: float | None = cosim.quantity("h", None, gt=1e-4, le=MAX_HOURS)
    start: Hour | None = None
    between: Literal["hold", "line"] | None = None
    file: str | None = None
    column: str | None = None
    day: str | None = None
    sum: dict[str, Shape] | None = None

    _drawn: Outline = pydantic.PrivateAttr()

    @property
    def drawn(self) -> Outline:
        return self._drawn

    @pydantic.model_validator(mode="before")
    @classmethod
    def _list_is_outline(cls, data: Any) -> Any:
        return {"outline": data} if isinstance(data, list) else data

    @pydantic.field_validator("sum", mode="before")
    @classmethod
    def _numbered(cls, value: Any) -> Any:
        return {str(n): each for n, each in enumerate(value)} if isinstance(value, list) else value

    @pydantic.model_validator(mode="after")
    def _draw(self) -> Self:
        forms = [form for form in _FORMS if form in self.keys()]
        given = [form for form in forms if getattr(self, form)]
        if len(given) != 1:
            raise InputError(
                f"has both '{given[0]}' and '{given[1]}'" if given else "has no outline",
                f"Give one of: {', '.join(forms)}.",
            )
        belongs: Mapping[str, tuple[str, ...]] = {
            "power": ("duration", "step", "start", "between"),
            "file": ("column", "day", *ReadOptions.keys()),
        }
        for form, keys in belongs.items():
            for key in keys:
                if form != given[0] and getattr(self, key) is not None:
                    raise InputError(f"goes with '{form}'", "Remove it.", key=key)
        if self.outline:
            self._drawn = Outline.of_vertices(self.outline)
        elif self.power:
            self._drawn = self._sampled(np.array(self.power))
        elif self.file:
            self._drawn = self._recorded(FOLDER.get() / self.file.replace("\\", "/"))
        elif self.sum:
            _check_size(np.sum([len(each.drawn.hours) for each in self.sum.values()]))
            self._drawn = stack(each.drawn for each in self.sum.values())
        return self

    def _sampled(self, power: Array) -> Outline:
        intervals = len(power) - (self.between == "line")
        if not intervals:
            raise InputError("a line needs two values", "Give more, or remove it.", key="between")
        if (self.step is None) == (self.duration is None):
            raise InputError(
                "needs either 'duration' or 'step'",
                "Write it like {power: 2 kW, duration: 3 h} or {power: [2, 1], step: 30 min}.",
            )
        step = self.step or (self.duration or 0.0) / intervals
        hours = (self.start or 0.0) + step * np.arange(intervals + 1)
        return Outline(hours, power[:intervals], power[-intervals:])

    def _recorded(self, path: Path) -> Outline:
        """A file's series, in hours since the local midnight before it."""
        if self.timezone is None:
            remedy = "Add it, such as Europe/Paris or UTC+10: it says when hour 0 is."
            raise InputError("a 'file' needs a 'timezone'", remedy)
        zone = cosim.parse_zone(self.timezone)
        channel = pick_channel(read_channels(path, self, zone), self.column)
        if channel.unit is None:
            raise InputError("the file gives no unit", "Add it, as in 'unit: kW'.", file=path)
        edges, power = channel.rates("kW")
        first_day = cosim.local_time(edges[0], zone).date()
        midnight, end = (
            datetime.combine(self._date(first_day) + timedelta(days), time(), zone).timestamp()
            for days in (0, 1)
        )
        hours = (np.clip(edges, midnight, end if self.day else np.inf) - midnight) / HOUR
        rows = np.flatnonzero(np.diff(hours) > INSTANT)
        if not len(rows):
            cause = f"the file, which begins on {first_day}, does not hold that day"
            raise InputError(cause, "Choose one that it holds.", key="day")
        _check_size(len(rows))
        for row in rows[~(power[rows] >= 0)][:1]:
            fault = f"a negative power, {power[row]:g} kW," if power[row] < 0 else "no value"
            raise InputError(f"has {fault} at hour {hours[row]:g}", "Correct the file.", file=path)
        return Outline.of_steps(hours[rows[0] : rows[-1] + 2], power[rows])

    def _date(self, default: date) -> date:
        if self.day is None:
            return default
        try:
            return cosim.local_time(cosim.parse_instant(self.day, UTC)).date()
        except InputError as error:
            raise error.under("day") from None
