"""BDEW's standard load profiles of 2025, from demandlib."""

from typing import Literal

import numpy as np

import cosim
from cosim import DAY, HOUR, Array

Standard = Literal["h25", "g25", "l25", "p25", "s25"]
_QUARTER = 900


def standard_profile(
    name: Standard, clock: cosim.Clock, holidays: cosim.Holidays
) -> tuple[Array, Array]:
    """Edges and kW by the local clock, with 1 kWh in each calendar year. It starts a year early."""
    try:
        from demandlib import bdew
    except ImportError:
        remedy = "Install it with: pip install 'cosim-energy[profiles]'"
        raise cosim.InputError("needs demandlib", remedy, key="standard") from None
    import pandas as pd

    edges, power = [], []
    for year in range(clock.time(0).year - 1, clock.time(clock.steps - 1).year + 1):
        times = pd.date_range(str(year), str(year + 1), freq="15min", inclusive="left")
        days_off = [day for day in times[:: DAY // _QUARTER].date if day in holidays]
        shape = getattr(bdew, name.upper())(times, holidays=days_off).to_numpy()
        new_year = int(times[0].timestamp())
        first, last = clock.instants(np.array([new_year, new_year + len(times) * _QUARTER]))
        edges.append(np.arange(first, last, _QUARTER))
        own = shape[(clock.wall(edges[-1]) - new_year) // _QUARTER]
        power.append(own / (own.sum() * _QUARTER / HOUR))
    return np.append(np.concatenate(edges), last).astype(float), np.concatenate(power)
