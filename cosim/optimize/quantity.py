"""Numbers and arrays that carry a dimension (Pleiad 3.3.1)."""

from __future__ import annotations

from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np

from cosim.model.arrays import Array
from cosim.optimize.dimensions import NONE, TIME, Dimension, check_same, measure, product, spelled


class Quantity:
    """A number or an array with a physical dimension (Pleiad 3.3.1).

    Quantities broadcast as NumPy arrays do, and a `timedelta` counts as a quantity of time. Adding
    or comparing different dimensions raises `DimensionError`. A plain number has no dimension,
    except that 0 and infinity go with any.

    Args:
        value: A number, or anything that NumPy can turn into an array of numbers.
        unit: Its unit, such as "kW" or "money/kWh". "" is a plain number.

    Attributes:
        base: The value as an array in the base units kW, h, K, money and m. Temperatures are in °C.
        dimension: The powers of those five units.

    Raises:
        InputError: The unit is not known.

    Example:
        >>> round((Quantity(5, "kWh") / timedelta(hours=5)).to("W"))
        1000
    """

    __slots__ = ("base", "dimension")
    __array_ufunc__ = None  # so that `array * quantity` comes here

    def __init__(self, value: Any, unit: str = "") -> None:
        self.dimension, factor, offset = measure(unit)
        base = np.asarray(value, dtype=float)
        self.base: Array = base if (factor, offset) == (1.0, 0.0) else base * factor + offset

    @classmethod
    def in_base_units(cls, base: Any, dimension: Dimension) -> Quantity:
        """Make a quantity from a value that is in base units already.

        Args:
            base: A number or an array in kW, h, K, money and m.
            dimension: The `dimension` of another quantity or of an expression.
        """
        quantity = cls.__new__(cls)
        quantity.base, quantity.dimension = np.asarray(base), dimension
        return quantity

    def to(self, unit: str) -> Any:
        """Return the value in a given unit.

        Args:
            unit: A unit of the same dimension, such as "W" for a power.

        Returns:
            A float for a single value, and otherwise an array.

        Raises:
            DimensionError: The unit has another dimension.
        """
        dimension, factor, offset = measure(unit)
        check_same(self.dimension, dimension, "convert between")
        value = (self.base - offset) / factor
        return value if value.ndim else float(value)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array, which is `()` for a single value."""
        return self.base.shape

    def sum(self, axis: int | None = None) -> Quantity:
        """Return the sum of the elements, as a quantity of the same dimension.

        Args:
            axis: The axis to sum over. By default, all elements are summed.
        """
        return Quantity.in_base_units(self.base.sum(axis), self.dimension)

    def __getitem__(self, index: Any) -> Quantity:
        return Quantity.in_base_units(self.base[index], self.dimension)

    def __repr__(self) -> str:
        return f"Quantity({self.base.tolist()!r}, {spelled(self.dimension)!r})"

    def _scaled(self, other: Any, operation: Callable[[Any, Any], Any], sign: int) -> Any:
        if not is_constant(other):
            return NotImplemented
        other = as_quantity(other)
        dimension = product(self.dimension, other.dimension, sign)
        return Quantity.in_base_units(operation(self.base, other.base), dimension)

    def _alike(self, other: Any, operation: Callable[[Any, Any], Any], action: str) -> Any:
        if not is_constant(other):
            return NotImplemented
        result = operation(self.base, base_of(other, self.dimension, action))
        return result if action == "compare" else Quantity.in_base_units(result, self.dimension)

    def __mul__(self, other: Any) -> Any:
        return self._scaled(other, np.multiply, 1)

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Any:
        return self._scaled(other, np.matmul, 1)

    def __truediv__(self, other: Any) -> Any:
        return self._scaled(other, np.divide, -1)

    def __rtruediv__(self, other: Any) -> Any:
        return as_quantity(other) / self

    def __neg__(self) -> Quantity:
        return Quantity.in_base_units(-self.base, self.dimension)

    def __add__(self, other: Any) -> Any:
        return self._alike(other, np.add, "add")

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._alike(other, np.subtract, "subtract")

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __eq__(self, other: Any) -> Any:
        return self._alike(other, np.equal, "compare")

    def __ne__(self, other: Any) -> Any:
        return self._alike(other, np.not_equal, "compare")

    def __le__(self, other: Any) -> Any:
        return self._alike(other, np.less_equal, "compare")

    def __lt__(self, other: Any) -> Any:
        return self._alike(other, np.less, "compare")

    def __ge__(self, other: Any) -> Any:
        return self._alike(other, np.greater_equal, "compare")

    def __gt__(self, other: Any) -> Any:
        return self._alike(other, np.greater, "compare")


def is_constant(value: Any) -> bool:
    return isinstance(value, Quantity | float | int | np.ndarray | np.generic | list | timedelta)


def as_quantity(value: Any) -> Quantity:
    if isinstance(value, Quantity):
        return value
    if isinstance(value, timedelta):
        return Quantity.in_base_units(value.total_seconds() / 3600, TIME)
    return Quantity.in_base_units(np.asarray(value, dtype=float), NONE)


def base_of(value: Any, dimension: Dimension, action: str) -> Array:
    """`value` in base units, provided that it has `dimension`."""
    quantity = as_quantity(value)
    if quantity.dimension != dimension:
        is_plain = isinstance(value, float | int) and (value == 0 or np.isinf(value))
        if not is_plain:
            check_same(dimension, quantity.dimension, action)
    return quantity.base
