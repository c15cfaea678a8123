import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member
from cosim.data import DataFile, Measured
from cosim_profile.noon import FAR, hours_after_noon
from cosim_profile.standard import Standard, standard_profile

_LONGITUDE = cosim.Input("longitude", "deg", "To check a file's clock", default=0.0, constant=True)
_GOES_WITH = {
    "daily_energy": "daily",
    "yearly_energy": "standard",
    "holidays": "standard",
    "repeat": "file",
}


class ProfileParameters(DataFile):
    role: Literal["load", "generation"] = "load"
    """Whether positive values are consumed or generated"""
    daily: list[float | str] | None = pydantic.Field(None, min_length=1, max_length=1440)
    """In place of a file: values that share each local day equally, such as 24 for its hours"""
    daily_energy: Array | None = per_member(
        "kWh", None, ge=0, doc="The energy of a day, to which `daily` is scaled"
    )
    standard: Standard | None = None
    """In place of a file: a standard profile of BDEW, such as h25 for households"""
    yearly_energy: Array | None = per_member(
        "kWh", None, ge=0, doc="The energy of a year, to which `standard` is scaled"
    )
    holidays: Annotated[cosim.Names, "a date or region, or a list of them"] = pydantic.Field([])
    """Days on which `standard` follows its Sunday: dates, or regions such as DE-BY"""
    scale: Array = per_member("", 1, doc="A factor on the values")

    @pydantic.field_validator("yearly_energy", mode="wrap")
    @classmethod
    def _may_name_the_year(
        cls, value: object, read: pydantic.ValidatorFunctionWrapHandler
    ) -> object:
        return read(
            re.sub(r"\s*/\s*(?:year|yr|a)$", "", value) if isinstance(value, str) else value
        )


class Profile(cosim.Source, cosim.Device):
    """Load or generation from a file, a daily shape typed in the scenario, or a standard profile.

    A value holds over its interval, and a step takes the time-weighted mean, so energy is the same
    at any step. A net meter's negative values stay part of the load.
    """

    params: ProfileParameters
    example = "load: {model: profile, daily: [0.3 kW, 0.8 kW, 0.6 kW, 1.4 kW]}"

    _means: Callable[[int, int], Array]

    def setup(self) -> None:
        params = self.params
        self.role = params.role
        self._factor = params.scale * (1.0 if params.role == "load" else -1.0)
        self._check_keys()
        if params.standard and params.yearly_energy is not None:
            profile = standard_profile(params.standard, self.clock, cosim.Holidays(params.holidays))
            self._means = Measured(self.clock, [profile]).means
            self._factor = self._factor * params.yearly_energy
        elif params.daily:
            shape = self._shape(params.daily)
            if params.daily_energy is not None:
                if shape.sum() <= 0:
                    raise cosim.InputError(
                        "adds up to nothing", "Give positive values.", key="daily"
                    )
                self._factor = self._factor * params.daily_energy / (24 * shape.mean())
            self._means = partial(cosim.Schedule.daily(shape).means, self.clock)
        else:
            measured = params.open(self, "kW")
            self._means = measured.means
            totals = np.array([np.nansum(values) for _, values in measured.columns])
            is_negative = np.all(totals < 0) and np.all(params.scale > 0)
            if params.role == "generation" and is_negative:
                remedy = "If negative values mean generation there, add 'scale: -1'."
                raise cosim.InputError("the file's generation is negative", remedy, key="role")
            if params.role == "generation":
                self.inputs, self._columns = (*self.inputs, _LONGITUDE), measured.columns
        self._factor = cosim.collapse_members(self._factor)

    def _check_keys(self) -> None:
        params = self.params
        if sum(map(bool, (params.file, params.daily, params.standard))) != 1:
            cause = "needs either 'file' or 'daily' or 'standard'"
            raise cosim.InputError(cause, "Give exactly one of them.")
        for key, form in _GOES_WITH.items():
            value = getattr(params, key)
            if value is not None and np.size(value) and not getattr(params, form):
                remedy = "Use 'scale' in its place." if key.endswith("energy") else "Remove it."
                raise cosim.InputError(f"goes with '{form}'", remedy, key=key)
        if params.standard and params.yearly_energy is None:
            remedy = "Add it, as in 'yearly_energy: 3500 kWh'."
            raise cosim.InputError("is missing", remedy, key="yearly_energy")

    def start(self) -> None:
        if _LONGITUDE in self.inputs and (located := self.connected("longitude")).any():
            longitude = np.median(self.constant("longitude")[located])
            late = np.median([hours_after_noon(*each, longitude) for each in self._columns])
            if abs(late) > FAR:
                self.warn(
                    f"{self.params.file[0].name}: its generation is centred {abs(late):.1f} h "
                    f"{'after' if late > 0 else 'before'} solar noon; if it is PV, check "
                    "'timezone' and 'stamp' with cosim data inspect --plot"
                )

    def _shape(self, values: list[float | str]) -> Array:
        """Bare numbers take `unit`, or are mere weights beside `daily_energy`."""
        unit = self.params.unit or ("kW" if self.params.daily_energy is not None else "")
        shape = []
        for position, value in enumerate(values):
            try:
                shape.append(
                    cosim.parse_quantity(
                        value if isinstance(value, str) else f"{value} {unit}", "kW"
                    )
                )
            except cosim.InputError as error:
                raise error.under("daily", position) from None
        return np.array(shape)

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        return {"power": self._means(start, stop) * self._factor}
