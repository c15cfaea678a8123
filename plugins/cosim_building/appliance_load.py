from collections.abc import Mapping

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, per_member

# From midnight (ANSI/RESNET/ICC 301).
_PLUG_LOADS = np.array([
    36, 36, 36, 36, 36, 36, 38, 41, 42, 42, 42, 42, 42, 42, 42, 44, 47, 50, 51, 50, 48, 44, 40, 37,
])  # fmt: skip
_COOKING = np.array([
    8, 8, 8, 8, 8, 15, 23, 39, 46, 46, 46, 54, 62, 46, 39, 54, 76, 134, 114, 58, 39, 31, 23, 15,
])  # fmt: skip


class ApplianceLoadParameters(cosim.Parameters):
    daily_energy: Array = per_member(
        "kWh", {"gamma": ["10 kWh", "4 kWh"]}, ge=0, doc="A day's mean consumption"
    )
    cooking_share: Array = per_member(
        "",
        "15 %",
        ge=0,
        le=1,
        doc="The share of the energy that has the daily shape of cooking; the rest has that "
        "of plug loads",
    )
    variation: Array = per_member(
        "",
        "30 %",
        ge=0,
        le=3,
        doc="The standard deviation of an hour's demand, as a share of its mean",
    )


class ApplianceLoad(cosim.Source, cosim.Device):
    """A home's appliances as one random load that cannot be moved (RECSim 2.3).

    Each hour's demand is drawn around a typical daily profile, with a lognormal factor whose mean
    is 1. A day's consumption is the area under those samples, so it varies around `daily_energy`.
    The profile is that of plug loads and cooking in ANSI/RESNET/ICC 301, on the local clock.
    """

    params: ApplianceLoadParameters
    example = """
        appliances: {model: appliance_load, daily_energy: {gamma: [8 kWh, 3 kWh]}}
    """

    def setup(self) -> None:
        params = self.params
        plugs, cooking = (shape[:, None] / shape.sum() for shape in (_PLUG_LOADS, _COOKING))
        self._typical = params.daily_energy * (plugs + params.cooking_share * (cooking - plugs))
        self._sigma = np.sqrt(np.log1p(params.variation**2))

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        pieces = self.clock.pieces(start, stop, range(0, DAY, HOUR))
        hours, of_piece = np.unique(pieces.wall // HOUR, return_inverse=True)
        factor = np.exp(self._sigma * (self.fleet.random.normal("demand", hours) - self._sigma / 2))
        return {"power": pieces.means((self._typical[hours % 24] * factor)[of_piece])}
