from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member, quantity, quote_value
from cosim.data import DataFile, GapRule, resample
from cosim_hemstoec import stand_in
from cosim_hemstoec.catalogue import HOUSES, SERIES, ZONE, Role
from cosim_hemstoec.folder import Folder
from cosim_hemstoec.recorded import Recorded


class HemstoecParameters(cosim.Parameters):
    folder: Annotated[cosim.InputPath | None, "a folder"] = None
    """The monthly MATLAB files. Without it, a synthetic stand-in is used"""
    series: cosim.Names | None = pydantic.Field(None, min_length=1)
    """What to read: one power for all members, a power for each, or any signals. Default: the
    series named as the member is"""
    role: Role | None = None
    """How the series counts in the run. Default: as it did in the measured house"""
    scale: Array = per_member("", 1, doc="A factor on the values, if they are a power")
    time_base: Literal["common", "raw"] = "common"
    """Whether to read the authors' means over 5 minutes, or each device's own samples"""
    gaps: GapRule = "refuse"
    """What to do about missing values within the run"""
    max_gap: float | None = quantity(
        "h", None, gt=0, doc="A longer gap is refused, whatever the rule"
    )
    timezone: str = ZONE
    """The time zone of the files' stamps, and of the stand-in"""
    names: dict[str, str] = pydantic.Field({})
    """Variables that the files name differently, as in `{WS_ATveccon: outdoor}`"""

    @pydantic.field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        cosim.parse_zone(name)
        return name

    @pydantic.field_validator("series")
    @classmethod
    def _are_known(cls, names: list[str] | None) -> list[str] | None:
        for name in names or ():
            if name not in SERIES:
                raise cosim.InputError(
                    f"there is no series {quote_value(name)}", cosim.suggest(name, SERIES)
                )
        return names


class Hemstoec(cosim.Source, cosim.Device):
    """Measurements from four houses in Faro: the HEMStoEC data set, or a synthetic stand-in.

    Powers: the houses `TH1`, `TH2`, `MH1` and `MH2`, and TH1's `pv`, `battery`, `circuit_1` to
    `circuit_19` and `plug_1` to `plug_4`. Signals, each an output of its own name: `temp_air`,
    `ghi`, the rooms' climate and the air conditioner's state, as listed in docs/hemstoec.md.

    Values are validated as in Ruano and Ruano, "From home energy management systems to energy
    communities: methods and data". Long gaps and faults are missing, and never zero. The reader
    follows the paper and its scripts, and has not met a real monthly file.
    """

    params: HemstoecParameters

    def setup(self) -> None:
        params = self.params
        self._zone = cosim.parse_zone(params.timezone)
        self._series = params.series or self._own_houses()
        self._distinct = list(dict.fromkeys(self._series))
        role = params.role or self._usual_role()
        self._is_signal = role == "signal"
        if role == "signal":
            if np.any(params.scale != 1):
                raise cosim.InputError("is for a power, not a signal", "Remove it.", key="scale")
            self.outputs = tuple(cosim.Flow(name, SERIES[name].unit) for name in self._distinct)
        else:
            self._check_powers()
            self.role = role
            # The battery was measured with discharge as positive.
            self._factor = params.scale * (1.0 if role == "load" else -1.0)
        self._positions = np.array([self._distinct.index(name) for name in self._series])
        if params.folder is None:
            self._recorded = None
            self._choose_stand_in()
            return
        limit = None if params.max_gap is None else f"{params.max_gap} h"
        rules = DataFile.read({"gaps": params.gaps, "max_gap": limit})
        try:
            folder = Folder.open(params.folder, params.time_base, self._zone, params.names)
            self._recorded = Recorded(folder, self._distinct, rules, self)
        except cosim.InputError as error:
            raise cosim.InputError.of(
                each if each.key else each.under("folder") for each in error.problems
            ) from None

    def _own_houses(self) -> list[str]:
        """A member gets the house of its name. On the stand-in, any other gets one at random."""
        picks = (self.fleet.traits.uniform("house") * len(HOUSES)).astype(int)
        houses = []
        for member, pick in zip(self.fleet.members, picks, strict=True):
            if member.upper() not in HOUSES and self.params.folder is not None:
                raise cosim.InputError(
                    f"the member {quote_value(member)} is none of {', '.join(HOUSES)}",
                    "Say what it gets, as in 'series: TH1'.",
                    key="series",
                )
            houses.append(member.upper() if member.upper() in HOUSES else HOUSES[pick])
        return houses

    def _usual_role(self) -> Role:
        roles = {SERIES[name].role for name in self._distinct}
        if len(roles) > 1:
            raise cosim.InputError(
                f"it mixes {' and '.join(sorted(roles))}",
                "Give each its own component, or all one 'role'.",
                key="series",
            )
        return roles.pop()

    def _check_powers(self) -> None:
        for name in self._distinct:
            if SERIES[name].unit != "kW":
                raise cosim.InputError(f"'{name}' is no power", "Use 'role: signal'.", key="role")
        if len(self._series) not in (1, self.size):
            raise cosim.InputError(
                f"the list has {len(self._series)} series for {self.size} members",
                "Give one for all, or one for each.",
                key="series",
            )

    def _choose_stand_in(self) -> None:
        outdoors = [name for name in self._distinct if name in stand_in.OUTDOORS]
        are_houses = not self._is_signal and set(self._distinct) <= set(HOUSES)
        if not are_houses and outdoors != self._distinct:
            raise cosim.InputError(
                "the stand-in has only the houses' power, or else pv, temp_air and ghi",
                "Give the data set's 'folder'.",
                key="series",
            )
        self._energy = None
        if are_houses:
            self._energy = np.array([stand_in.DAILY_ENERGY[name] for name in self._series])
        self.warn(
            f"synthetic stand-in for {', '.join(sorted(self._distinct))}, not the HEMStoEC "
            "measurements; give 'folder' to use those"
        )

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        if self._recorded is not None:
            table = self._recorded.means(start, stop)
        else:
            table = self._synthetic(start, stop)
        if self._is_signal:
            signals = {name: table[:, [each]] for each, name in enumerate(self._distinct)}
            return {"power": np.zeros((stop - start, 1)), **signals}
        if self._recorded is not None or self._energy is None:
            table = table[:, self._positions]
        return {"power": table * self._factor}

    def _synthetic(self, start: int, stop: int) -> Array:
        """By step, and by member for houses or else by series."""
        grid = self.clock.edges(start, stop)
        bounds = np.arange(grid[0] // stand_in.SLOT, -(-grid[-1] // stand_in.SLOT) + 1)
        slots = bounds[:-1]
        if self._energy is not None:
            values = stand_in.house_load(slots, self._energy, self.fleet, self._zone)
        else:
            values = np.column_stack(
                [stand_in.outdoors(name, slots, self._zone) for name in self._distinct]
            )
        return resample(bounds * float(stand_in.SLOT), values, grid)
