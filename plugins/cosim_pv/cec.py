"""Modules and inverters from the California Energy Commission's tables, which pvlib ships."""

from __future__ import annotations

import difflib
import re
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import cosim
from cosim import Array, Integers

if TYPE_CHECKING:
    import pandas as pd

Part = Literal["module", "inverter"]
_DIODE = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
_FAINTEST = 0.01  # W/m²; the diode equation has no solution in the dark


class Listed:
    """Strings of a listed module on a listed inverter, for each inverter.

    Modules follow the single-diode model with CEC's six parameters (Dobos 2012), and the inverter
    Sandia's model (King et al. 2007).
    """

    def __init__(
        self,
        module: dict[str, Any],
        inverter: dict[str, Any],
        wiring: tuple[Array, Array, Array],
        losses: Array,
    ) -> None:
        self._module, self._inverter = module, inverter
        in_series, strings, self.size = wiring
        self.traits: tuple[Array, ...] = (in_series, in_series * strings * (1 - losses))

    def direct_current(self, irradiance: Array, temperature: Array) -> tuple[Array, ...]:
        from pvlib import pvsystem

        diode = pvsystem.calcparams_cec(
            np.maximum(irradiance, _FAINTEST).ravel(),
            temperature.ravel(),
            **{name: self._module[name] for name in _DIODE},
        )
        best = pvsystem.max_power_point(*diode, method="newton")
        return best["v_mp"].reshape(irradiance.shape), best["p_mp"].reshape(irradiance.shape)

    def alternating_current(self, direct: list[Array], members: Integers) -> Array:
        from pvlib import inverter

        volts, watts = (
            each * trait[members] for each, trait in zip(direct, self.traits, strict=True)
        )
        return np.asarray(np.maximum(inverter.sandia(volts, watts, self._inverter), 0.0) / 1000)


def look_up(part: Part, name: str) -> dict[str, Any]:
    """An entry by its name in CEC's spelling or pvlib's. Case and punctuation hardly matter."""
    table, by_letters = _table(part)
    matches = by_letters.get(_letters(name), [])
    exact = [each for each in matches if each == re.sub(r"\W", "_", name.strip())]
    if len(found := exact or matches) == 1:
        return dict(table[found[0]])
    nearest = found or _nearest(name[:100], list(table.columns))
    raise cosim.InputError(
        f"{cosim.quote_value(name)} is not the name of one {part} in CEC's table",
        f"Did you mean {' or '.join(map(repr, nearest))}?"
        if nearest
        else f"Give the maker and the type, as in '{table.columns[len(table.columns) // 2]}'.",
        key=part,
    )


def _nearest(name: str, names: list[str]) -> list[str]:
    """The shortest names that hold every word, or else those that are spelled most alike."""
    words = [
        word for each in name.casefold().split() if (word := re.sub(r"\W", "_", each).strip("_"))
    ]
    if holding := [each for each in names if words and all(w in each.casefold() for w in words)]:
        return sorted(holding, key=len)[:3]
    by_letters = {_letters(each): each for each in names}
    return [by_letters[each] for each in difflib.get_close_matches(_letters(name), by_letters)]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


@cache
def _table(part: Part) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    from pvlib import pvsystem

    table = pvsystem.retrieve_sam("CECMod" if part == "module" else "CECInverter")
    table = table.loc[:, ~table.columns.duplicated()]
    by_letters: dict[str, list[str]] = {}
    for name in table.columns:
        by_letters.setdefault(_letters(name), []).append(name)
    return table, by_letters


def fitting_string(module: dict[str, Any], inverter: dict[str, Any], ratio: float) -> int:
    """A string's length that suits the inverter's voltage, and best `ratio` times its power."""
    volts, wanted = module["V_mp_ref"], ratio * inverter["Paco"] / module["STC"]
    longest = max(int(inverter["Mppt_high"] / volts), 1)
    lengths = np.arange(longest, min(int(np.ceil(inverter["Mppt_low"] / volts)), longest) - 1, -1)
    lengths = np.maximum(lengths, 1)
    modules = lengths * np.maximum(np.round(wanted / lengths), 1)
    return int(lengths[np.argmin(np.abs(modules - wanted))])
