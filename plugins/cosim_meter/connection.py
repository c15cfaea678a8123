"""A connection to the grid: what a meter reads, and what the connection carries."""

import numpy as np

from cosim import Array, DeviceSum
from cosim import shared_ports as ports

INPUTS = (
    DeviceSum("load_power", "kW", "The node's loads", roles=("load",)),
    DeviceSum("generation_power", "kW", "Its generators, negative", roles=("generation",)),
    DeviceSum("storage_power", "kW", "Its stores, positive to charge", roles=("storage",)),
    DeviceSum("cut_power", "kW", "Generation that a controller cuts", roles=("curtailment",)),
    ports.DEVICE_COST,
    ports.DEVICE_DISCOMFORT,
    ports.GRID_AVAILABLE.input,
    *ports.TARIFF_INPUTS,
    ports.CARBON_INTENSITY.input,
    ports.OFF_PEAK.input,
)


def carried(wanted: Array, limit: Array, available: Array | float) -> Array:
    """The mean kW that pass of those `wanted`, within `limit` while the grid is `available`."""
    power: Array = np.minimum(wanted, limit) * np.minimum(np.maximum(available, 0.0), 1.0)
    return power


def limit_or_none(limit: Array | float | None, size: int) -> Array:
    return np.full(size, np.inf if limit is None else limit)
