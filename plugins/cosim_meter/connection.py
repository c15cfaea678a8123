"""A connection to the grid: what a meter reads, and what the connection carries."""

import numpy as np

from cosim import Array, DeviceSum
from cosim import shared_ports as ports

INPUTS = (
    DeviceSum("load_power", "kW", "The power of the node's loads", roles=("load",)),
    DeviceSum(
        "generation_power",
        "kW",
        "The power of the node's generation, which is negative",
        roles=("generation",),
    ),
    DeviceSum(
        "storage_power",
        "kW",
        "The power of the node's stores, positive when charging",
        roles=("storage",),
    ),
    DeviceSum("cut_power", "kW", "Generation that a controller cuts", roles=("curtailment",)),
    ports.DEVICE_COST,
    ports.DEVICE_DISCOMFORT,
    ports.GRID_AVAILABLE.input,
    ports.OUTAGE_SHIFT.input,
    ports.LACKS_IN_OUTAGE.input,
    *ports.TARIFF_INPUTS,
    ports.CARBON_INTENSITY.input,
    ports.OFF_PEAK.input,
)


def carried(net: Array, limits: tuple[Array, Array], available: Array, shift: Array) -> Array:
    """The mean kW of a `net` demand that pass while the grid is `available`.

    `limits` are those of import and export, and `shift` is the supply's `outage_shift`.
    """
    available = np.minimum(np.maximum(available, 0.0), 1.0)
    most_in, most_out = (limit * (available + 1e-300) for limit in limits)
    power: Array = np.minimum(np.maximum(net * available + shift, -most_out), most_in)
    return power * (available > 0)


def limit_or_none(limit: Array | float | None, size: int) -> Array:
    return np.full(size, np.inf if limit is None else limit)
