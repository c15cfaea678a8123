"""The `markov` model: one variable of a synthetic profile, drawn for each member."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
import pydantic

import cosim
from cosim import DAY, HOUR, Array, Integers
from cosim.data import Channel, pick_channel
from cosim_markov import storage
from cosim_markov.chain import Chain
from cosim_markov.days import date_of, day_of
from cosim_markov.history import factor_to
from cosim_markov.settings import FitSettings
from cosim_markov.walk import Join, Pick, Walk

HEAT_INPUTS = (
    cosim.Input(
        "max_heating", "kW", "The heating capacity of its plant", default=np.inf, constant=True
    ),
)
HEAT_OUTPUTS = (
    cosim.Flow("heating_load", "kW", "The thermal demand, up to `heating_limit`"),
    cosim.Constant("peak_heating", "kW", "The highest demand in the history"),
    cosim.Constant("heating_limit", "kW", "The most heating that it can be given"),
)
_STATES_AT_ONCE = 1_000_000
_CHECKPOINTS = 16


class MarkovParameters(FitSettings):
    file: cosim.InputPaths = pydantic.Field([])
    """A measured history to fit, or several files that make one"""
    fitted: cosim.InputPath | None = None
    """In place of `file`: a model from `cosim markov fit`"""
    column: str | None = None
    """The variable that this component gives. It may be left out if there is only one"""
    role: Literal["load", "generation", "heat"] = "load"
    """What positive values mean. `heat` is a `heating_load` for a heat pump, and draws no power"""
    scale: Array = cosim.per_member("", 1, doc="A factor on the values")
    pick: Pick = "medoid"
    """Which state of a cluster is used: `closest` is the one nearest to the state before"""
    join: Join = "matrix"
    """How a day's first cluster follows from the day before"""
    draw: str = ""
    """A name for the random draw. Components with the same history and name share one draw"""


class MarkovProfile(cosim.Source, cosim.Device):
    """Synthetic load, generation or heat demand, from Markov chains fitted to a measured history.

    Each member has its own draw (Radet, Sareni and Roboam 2023). Components that use the same
    history and settings share that draw, so a member's load, heat and PV were always measured
    together. The chain starts afresh on each 1 January, and is the same for any start, end or step
    of the run. A value holds over the chain's step, and the run takes time-weighted means.
    """

    params: MarkovParameters
    example = """
        # `cosim example markov-street` writes this file.
        load:
          model: markov
          file: markov-street/synthetic-history.csv
          timezone: UTC-5
          column: load
    """

    def setup(self) -> None:
        params = self.params
        self._walk = Walk(chain := self._open(), params.pick, params.join)
        history = chain.history
        self._clock = replace(self.clock, zone=history.tzinfo or self.clock.zone)
        ends = self.clock.start + np.array([0, self.clock.steps * self.clock.seconds - 1])
        first, last = self._clock.wall(ends) // DAY
        try:
            chain.require(np.arange(first, last + 1))
        except cosim.InputError as error:
            raise error.under("fitted" if params.fitted else "file") from None
        for note in chain.notes():
            self.warn(f"{(params.fitted or params.file[0]).name}: {note}")
        if not np.array_equal(self._clock.wall(ends), self.clock.wall(ends)):
            self.warn(f"its days follow the history's clock, {history.zone}, not the scenario's")

        place = self._column(history.names)
        # The row -1, of a month without data, reads as unknown.
        self._values = np.append(history.states[:, place] * self._to_kilowatts(place), np.nan)
        self._factor = params.scale * (-1.0 if params.role == "generation" else 1.0)
        self.role = "generation" if params.role == "generation" else "load"
        if params.role == "heat":
            self.inputs, self.outputs = HEAT_INPUTS, HEAT_OUTPUTS
            self.peak_heating = np.nanmax(self._values) * params.scale
            if np.nanmin(self._values) < 0 or params.scale.min() < 0:
                remedy = "Check 'column' and 'scale'."
                raise cosim.InputError("a demand for heat cannot be negative", remedy, key="role")
        # The streams go by the history and not by the component, so that its variables share them.
        shared = f"markov {params.draw!r} {np.nanmean(np.abs(history.points)):.6f}"
        self._random = replace(self.fleet.random, component=shared)
        self._checkpoints: dict[int, Integers | None] = {}

    @cached_property
    def heating_limit(self) -> Array:
        return self.constant("max_heating")

    def start(self) -> None:
        if self.params.role == "heat" and np.any(self.heating_limit < self.peak_heating):
            self.warn("its plant is smaller than the peak demand, and the excess is left out")

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        history = self._walk.chain.history
        pieces = self._clock.pieces(start, stop, range(0, DAY, history.step))
        slots = pieces.wall // history.step
        first, last = int(slots.min()) // history.slots, int(slots.max()) // history.slots
        rows = self._walk_over(first, last + 1 - first)[slots - first * history.slots]
        values = self._values[rows] * self._factor
        if self.params.role == "heat":
            return {
                "power": 0.0,
                "heating_load": pieces.means(np.minimum(values, self.heating_limit)),
            }
        return {"power": pieces.means(values)}

    def _walk_over(self, first: int, days: int) -> Integers:
        """The walk over some days. It gets there from the nearest checkpoint, or from New Year."""
        slots = self._walk.chain.history.slots
        day = max([_new_year(first), *(each for each in self._checkpoints if each <= first)])
        before = self._checkpoints.get(day)
        last, parts = first + days - 1, []
        while day <= last:
            if day == _new_year(day):
                before = None
            if day in (first, last):
                self._checkpoints[day] = before
            stop = min(
                next(each for each in (first, last, last + 1) if each > day),
                day + max(_STATES_AT_ONCE // (slots * self.size), 1),
                _new_year(_new_year(day) + 366),
            )
            rows, _ = self._walk.draw(day, stop - day, self._draw_uniforms, before)
            if day >= first:
                parts.append(rows)
            day, before = stop, rows[-1].copy()
        self._checkpoints = dict(list(self._checkpoints.items())[-_CHECKPOINTS:])
        return np.concatenate(parts)

    def _draw_uniforms(self, purpose: str, first_day: int, days: int) -> Array:
        slots = self._walk.chain.history.slots
        return self._random.uniform(purpose, first_day * slots + np.arange(days * slots))

    def _open(self) -> Chain:
        params = self.params
        if bool(params.file) == bool(params.fitted):
            raise cosim.InputError("needs either 'file' or 'fitted'", "Give exactly one of them.")
        if params.fitted:
            for key in sorted(params.model_fields_set & set(FitSettings.keys()) - {"unit"}):
                remedy = "Remove it, or give it to 'cosim markov fit'."
                raise cosim.InputError("has no effect on a fitted model", remedy, key=key)
        try:
            if params.fitted:
                return _loaded(params.fitted, _version(params.fitted))
            settings = params.model_dump_json(include=set(FitSettings.keys()) - {"resolution"})
            versions = tuple(map(_version, params.file))
            return _fitted(
                tuple(params.file), versions, settings, params.resolution, self.clock.zone
            )
        except cosim.InputError as error:
            raise error.under("fitted" if params.fitted else "file") from None

    def _column(self, names: tuple[str, ...]) -> int:
        """A variable goes by the same names as the column that it came from."""
        nothing, file = np.zeros(0), self.params.fitted or self.params.file[0]
        channels = [Channel(name, None, nothing, nothing, nothing, file) for name in names]
        try:
            return names.index(pick_channel(channels, self.params.column).name)
        except cosim.InputError as error:
            raise error.under("column") from None

    def _to_kilowatts(self, place: int) -> float:
        history, given = self._walk.chain.history, self.params.unit
        name, own = history.names[place], history.units[place]
        if own is None and given is None:
            cause = f"the history does not give the unit of '{name}'"
            raise cosim.InputError(cause, "Add it, as in 'unit: kW'.", key="unit")
        if own and given and factor_to(given, own) != 1:
            cause = f"the history gives '{name}' in {own}, not in {given}"
            raise cosim.InputError(cause, "Remove 'unit'.", key="unit")
        if (factor := factor_to(own or given, "kW")) is not None:
            return factor
        if (factor := factor_to(own or given, "kWh")) is None:
            cause = f"'{name}' is in {own or given}, which is neither power nor energy"
            raise cosim.InputError(cause, "Check 'column' and 'unit'.", key="column")
        if own is None:
            cause = f"'{name}' was fitted without a unit, so it was averaged and not summed"
            raise cosim.InputError(cause, f"Fit it again with --unit {given}.", key="unit")
        return factor * HOUR / history.step


def _new_year(day: int) -> int:
    return day_of(date_of(day).replace(month=1, day=1))


def _version(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@lru_cache(maxsize=4)  # components share a model, and episodes and sweeps open it again
def _loaded(path: Path, _version: object) -> Chain:
    return storage.load(path)


@lru_cache(maxsize=4)
def _fitted(
    files: tuple[Path, ...], _versions: object, settings: str, resolution: float, zone: tzinfo
) -> Chain:
    return FitSettings.read(json.loads(settings) | {"resolution": f"{resolution} s"}).fit(
        files, zone
    )
