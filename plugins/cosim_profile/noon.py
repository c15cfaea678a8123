"""A check of a generation file's clock against the sun."""

import numpy as np

from cosim import DAY, HOUR, Array

FAR = 1.5  # hours; a roof that faces east or west moves the middle of its day by about one


def hours_after_noon(edges: Array, power: Array, longitude: float) -> float:
    """How long after mean solar noon the middle of the energy lies, or 0 if it is not solar."""
    lengths = np.diff(edges)
    energy = np.where(lengths <= 2 * HOUR, np.abs(np.nan_to_num(power)) * lengths, 0.0)
    turns = (edges[:-1] + lengths / 2) / DAY - 0.5 + longitude / 360
    centre = np.sum(energy * np.exp(2j * np.pi * turns))
    # Wind and engines run at all hours, and have no middle; nor has part of a day.
    is_solar = abs(centre) > 0.6 * energy.sum() and edges[-1] - edges[0] >= DAY
    return float(np.angle(centre)) / (2 * np.pi) * 24 if is_solar else 0.0
