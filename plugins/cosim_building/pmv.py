from collections.abc import Mapping
from functools import lru_cache

import numpy as np

import cosim
from cosim import Array, quantity

_TEMPERATURES = np.linspace(-10.0, 50.0, 601)
_VALID = (10.0, 30.0)  # °C, by ISO 7730
_ACCEPTABLE = 0.5  # its category B


class PmvParameters(cosim.Parameters):
    clothing: float = quantity(
        "",
        0.7,
        ge=0,
        le=2,
        doc="The insulation of the occupants' clothes, in clo: 0.5 in summer, 1 in winter",
    )
    activity: float = quantity(
        "",
        1.2,
        ge=0.8,
        le=4,
        doc="The occupants' metabolic rate, in met: 1.2 is seated, light activity",
    )
    air_speed: float = quantity(
        "m/s", "0.1 m/s", ge=0, le=1, doc="The speed of the air relative to the body"
    )
    humidity: float = quantity("", "50 %", ge=0, le=1, doc="The relative humidity indoors")


@lru_cache(maxsize=16)
def _tables(
    clothing: float, activity: float, air_speed: float, humidity: float
) -> tuple[Array, Array]:
    """PMV and PPD at `_TEMPERATURES`."""
    try:
        from pythermalcomfort.models import pmv_ppd_iso
    except ImportError:
        raise cosim.InputError(
            "PMV needs pythermalcomfort", "Install it with: pip install 'cosim-energy[comfort]'"
        ) from None
    votes = pmv_ppd_iso(
        tdb=_TEMPERATURES,
        tr=_TEMPERATURES,
        vr=air_speed,
        rh=100 * humidity,
        met=activity,
        clo=clothing,
        limit_inputs=False,
        round_output=False,
    )
    return np.asarray(votes.pmv), np.asarray(votes.ppd) / 100


class Pmv(cosim.Component):
    """The occupants' predicted mean vote on a house's warmth (ISO 7730). Needs the extra `comfort`.

    The vote is worked out by pythermalcomfort, for the temperature at the start of each step, with
    the walls as warm as the air. It is a measure, and changes no control or cost. The KPI
    `pmv_violation_h` counts the hours with a vote beyond ±0.5, and `mean_ppd` is the mean share
    dissatisfied.
    """

    params: PmvParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump}
        thermostat: {model: thermostat, controls: [house]}
        votes: {model: pmv, clothing: 1}
    """
    inputs = (cosim.Input("temperature", "degC", "The indoor temperature"),)
    outputs = (
        cosim.Flow("pmv", "", "The predicted mean vote, from −3 for cold to +3 for hot"),
        cosim.Flow("ppd", "", "The predicted share of people dissatisfied"),
    )

    def setup(self) -> None:
        params = self.params
        self._pmv, self._ppd = _tables(
            params.clothing, params.activity, params.air_speed, params.humidity
        )
        self._violation, self._dissatisfied = np.zeros((2, self.size))
        self._steps = 0

    def step(self, now: cosim.Step) -> cosim.Outputs:
        temperature = now.inputs["temperature"]
        if temperature.min() < _VALID[0] or temperature.max() > _VALID[1]:
            self.warn("a temperature left the 10 to 30 °C for which ISO 7730 defines PMV")
        pmv = np.interp(temperature, _TEMPERATURES, self._pmv)
        ppd = np.interp(temperature, _TEMPERATURES, self._ppd)
        self._violation += np.abs(pmv) > _ACCEPTABLE
        self._dissatisfied += ppd
        self._steps += 1
        return {"pmv": pmv, "ppd": ppd}

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        if not self._steps:
            return {}
        mean = self._dissatisfied / self._steps
        return {
            "pmv_violation_h": cosim.Kpi(
                self._violation * self.clock.hours, label="Outside acceptable PMV", unit="h"
            ),
            "mean_ppd": cosim.Kpi(mean, label="Mean share dissatisfied", unit="%", combine="mean"),
        }
