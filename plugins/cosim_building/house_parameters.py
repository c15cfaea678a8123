"""What a scenario says of a house: its envelope, by region or by value, and its comfort band."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member
from cosim_building.zone import ZoneParameters

Region = Literal["california", "florida", "minnesota", "new_york", "ontario", "quebec", "texas"]

# Mean and standard deviation of the time constant (h) and of the gain temperature (K), from
# AlphaBuilding ResCommunity (Wang et al. 2021), which inferred them from Ecobee thermostats.
_REGIONS = {
    "california": (15.3, 5.8, 11.4, 5.7),
    "florida": (17.9, 7.8, 12.8, 6.4),
    "minnesota": (21.5, 12.8, 9.1, 5.0),
    "new_york": (17.3, 9.2, 11.4, 6.0),
    "ontario": (19.7, 11.7, 8.9, 5.2),
    "quebec": (24.6, 15.6, 9.9, 5.3),
    "texas": (19.5, 9.9, 12.4, 7.0),
}
_GAIN_CAP = 18.0  # K; there, a higher draw is lowered to it


def regional_envelope(region: str) -> dict[str, Any]:
    """A region's distributions, as a scenario would spell them. The cuts keep draws physical."""
    tau, tau_spread, gain, gain_spread = _REGIONS[region]
    return {
        "time_constant": {"normal": [f"{tau} h", f"{tau_spread} h"], "min": "5 h"},
        "gain_temperature": {"normal": [f"{gain} K", f"{gain_spread} K"], "min": "0 K"},
        "rc_ratio": {"normal": [0.7, 0.4], "min": 0.2},
        "internal_share": {"normal": [0.3, 0.1], "min": 0, "max": 1},
    }


class HouseParameters(ZoneParameters):
    region: Region | None = None
    """Draws each house's envelope from the region's stock, except for the keys that are given"""
    time_constant: Array = per_member("h", "20 h", gt=0, doc="The thermal time constant, τ = R × C")
    rc_ratio: Array = per_member(
        "", 0.7, gt=0, doc="Thermal resistance R ÷ heat capacity C, in K²/(kW·kWh)"
    )
    resistance: Array | None = per_member(
        "K/kW", None, gt=0, doc="The thermal resistance R to the outdoors, in place of rc_ratio"
    )
    gain_temperature: Array = per_member(
        "K", "10 K", ge=0, doc="How much warmer the peak internal and solar gains would keep it"
    )
    internal_share: Array = per_member(
        "", "30 %", ge=0, le=1, doc="The part of the gains that is internal; the rest is solar"
    )

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _apply_region(cls, data: Any, validate: pydantic.ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(data, Mapping):
            return validate(data)
        if data.get("resistance") is not None and "rc_ratio" in data:
            raise cosim.InputError("does not go with 'resistance'", "Keep one.", key="rc_ratio")
        region = "_".join(str(data.get("region")).lower().split())
        if region not in _REGIONS:
            return validate(data)
        house = validate({**regional_envelope(region), **data, "region": region})
        if "gain_temperature" in data:
            return house
        capped = np.minimum(house.gain_temperature, _GAIN_CAP)
        return house.model_copy(update={"gain_temperature": capped})
