"""The keys of `pv`, and the equipment that they describe."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

import cosim
from cosim import Array, per_member, quantity
from cosim_pv import cec
from cosim_pv.equipment import Equipment, Rated

_RATED = ("peak_power", "dc_ac_ratio", "inverter_efficiency", "temperature_coefficient")
_LISTED = ("module", "inverter", "modules_per_string", "strings", "inverters")
_USUAL_RATIO = 1.2


class PvParameters(cosim.Parameters):
    peak_power: Array = per_member("kW", "4 kW", ge=0, doc="The modules' rated power")
    tilt: Array = per_member(
        "deg", "30 deg", ge=0, le=90, doc="The modules' angle from the horizontal"
    )
    azimuth: Array | None = per_member(
        "deg",
        None,
        ge=0,
        le=360,
        doc="The direction that the modules face, clockwise from north: 90 deg is east, 180 "
        "deg south. Default: towards the equator",
    )
    mounting: Literal["open_rack", "close_roof"] = "open_rack"
    """How the modules are mounted. Close to a roof they run hotter"""
    losses: Array = per_member(
        "",
        "14 %",
        ge=0,
        lt=1,
        doc="The share lost before the inverter to dirt, shade, mismatch, wiring and age",
    )
    dc_ac_ratio: Array = per_member(
        "", _USUAL_RATIO, ge=0.2, le=5, doc="The modules' peak power ÷ the inverter's rated output"
    )
    inverter_efficiency: Array = per_member(
        "", "96 %", gt=0, le=1, doc="The inverter's nominal efficiency"
    )
    temperature_coefficient: float = quantity(
        "%/K", "-0.37 %/K", ge=-1, le=0, doc="The change of the modules' power as they warm"
    )

    module: str | None = None
    """In place of `peak_power`: a name in CEC's table, such as Canadian Solar Inc. CS6K-300MS"""
    inverter: str | None = None
    """With `module`: a name in CEC's table, such as SMA America: SB3.8-1SP-US-40 [240V]"""
    modules_per_string: Array | None = per_member(
        "",
        None,
        ge=1,
        doc="With `module`: the number of modules in series. Default: to suit the inverter's "
        "voltage and power",
    )
    strings: Array | None = per_member(
        "",
        None,
        ge=1,
        doc="With `module`: the number of strings on each inverter. Default: to suit its power",
    )
    inverters: Array = per_member(
        "", 1, ge=0, doc="With `module`: the number of inverters, each with its own strings"
    )

    def equipment(self, warn: Callable[[str], None]) -> Equipment:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if not given & set(_LISTED):
            traits = self.losses, self.dc_ac_ratio, self.inverter_efficiency
            return Rated(self.peak_power, traits, self.temperature_coefficient / 100)
        if self.module is None or self.inverter is None:
            raise cosim.InputError(
                "is missing",
                "Give both 'module' and 'inverter', or else describe the array by 'peak_power'.",
                key="module" if self.module is None else "inverter",
            )
        for key in sorted(given & set(_RATED)):
            remedy = "Remove it. The size comes from modules_per_string, strings and inverters."
            raise cosim.InputError("does not go with 'module'", remedy, key=key)
        return self._listed(self.module, self.inverter, warn)

    def _listed(
        self, module_name: str, inverter_name: str, warn: Callable[[str], None]
    ) -> Equipment:
        module, inverter = (
            cec.look_up("module", module_name),
            cec.look_up("inverter", inverter_name),
        )

        def count(key: str, usual: Array | float) -> Array:
            if (given := getattr(self, key)) is None:
                given = np.maximum(np.round(usual), 1) * np.ones_like(self.losses)
                warn(f"'{key}' is {given[0]:g}, to suit the inverter")
            if np.any(given % 1):
                warn(f"'{key}' is rounded to whole numbers")
            return np.asarray(np.round(given))

        in_series = count("modules_per_string", cec.fitting_string(module, inverter, _USUAL_RATIO))
        strings = count("strings", _USUAL_RATIO * inverter["Paco"] / (module["STC"] * in_series))
        volts, low, high = (
            in_series * module["V_mp_ref"],
            inverter["Mppt_low"],
            inverter["Mppt_high"],
        )
        for outside in volts[(volts < low) | (volts > high)][:1]:
            warn(
                f"a string gives {outside:.0f} V and the inverter tracks {low:g} to {high:g} V, "
                "so a real one would yield less: check 'modules_per_string'"
            )
        wiring = in_series, strings, count("inverters", 1)
        return cec.Listed(module, inverter, wiring, self.losses)
