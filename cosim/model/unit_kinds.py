"""What a unit measures, however it is spelled."""

from functools import cache

from cosim.model.units import converts

USUAL_UNITS = frozenset(
    "kW kWh h deg degC L L/h kg kg/h kg/kWh m/s W/m**2 money money/h money/kWh".split()  # noqa: SIM905
) | {""}
"""No two of these measure the same thing, so they are told apart without loading pint."""

_ADDITIVE = ("kW", "kWh", "money", "money/h", "L", "L/h", "kg", "kg/h")


@cache
def same_dimension(unit: str, other: str) -> bool:
    """Whether two units measure the same thing, as MW and kW do."""
    unit, other = ("" if each == "%" else each for each in (unit, other))
    if unit in USUAL_UNITS and other in USUAL_UNITS:
        return unit == other
    # Both ways, since a bare "1/h" may stand for a price per hour.
    return converts(unit, other) and converts(other, unit)


def is_money(unit: str) -> bool:
    """A flow of money is an amount for the step, where any other flow is a mean over it."""
    return same_dimension(unit, "money")


def adds_up(unit: str) -> bool:
    """Whether a community's value is its members' sum, as for power, and not their mean."""
    return any(same_dimension(unit, each) for each in _ADDITIVE)
