"""Dimensions as powers of kW, h, K, money and m, which are also the units that solvers see."""

from __future__ import annotations

from functools import cache

from cosim.model.units import conversion, parse_unit

Dimension = tuple[int, ...]
NONE: Dimension = (0, 0, 0, 0, 0)
TIME: Dimension = (0, 1, 0, 0, 0)
_BASES = ("kW", "h", "K", "money", "m")
_USUAL: dict[str, Dimension] = {
    "": NONE,
    "kW": (1, 0, 0, 0, 0),
    "h": TIME,
    "kWh": (1, 1, 0, 0, 0),
    "K": (0, 0, 1, 0, 0),
    "money": (0, 0, 0, 1, 0),
    "money/kWh": (-1, -1, 0, 1, 0),
}


class DimensionError(TypeError):
    """Two values of different dimensions, such as power and energy, were used as if alike.

    Adding, subtracting, comparing, joining and converting all raise it.
    """


@cache
def measure(unit: str) -> tuple[Dimension, float, float]:
    """The dimension of `unit`, and the factor and offset to base units. Temperatures are in °C."""
    if unit in _USUAL:
        return _USUAL[unit], 1.0, 0.0
    powers = parse_unit(unit, "Use a unit like kW, kWh, h, K or money/kWh.").dimensionality
    mass, length, time, heat, money = (
        int(powers[f"[{name}]"]) for name in ("mass", "length", "time", "temperature", "money")
    )
    dimension = (mass, time + 3 * mass, heat, money, length - 2 * mass)
    is_temperature = spelled(dimension) == "K" and conversion(unit, "degC")[1] != -273.15
    return dimension, *conversion(unit, "degC" if is_temperature else spelled(dimension))


@cache
def product(first: Dimension, second: Dimension, sign: int = 1) -> Dimension:
    return tuple(ours + sign * theirs for ours, theirs in zip(first, second, strict=True))


def spelled(dimension: Dimension) -> str:
    for unit, usual in _USUAL.items():
        if usual == dimension:
            return unit
    powers = zip(_BASES, dimension, strict=True)
    return "*".join(base if power == 1 else f"{base}**{power}" for base, power in powers if power)


def check_same(first: Dimension, second: Dimension, action: str) -> None:
    if first != second:
        ours, theirs = (spelled(each) or "a plain number" for each in (first, second))
        raise DimensionError(f"cannot {action} {ours} and {theirs}")
