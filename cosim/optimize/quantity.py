"""Numbers and arrays that carry a dimension (Pleiad 3.3.1)."""

from __future__ import annotations

from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np

from cosim.model.arrays import Array
from cosim.optimize.dimensions import NONE, TIME, Dimension, check_same, measure, product, spelled


class Quantity:
    """`Quantity(5, "kWh") / timedelta(hours=5)` is a power, and its `.to("W")` is 1000.

    A plain number has no dimension, except that 0 and infinity go with any.
    """

    __slots__ = ("base", "dimension")
    __array_ufunc__ = None  # so that `array * quantity` comes here

    def __init__(self, value: Any, unit: str = "") -> None:
        self.dimension, factor, offset = measure(unit)
        base = np.asarray(value, dtype=float)
        self.base: Array = base if (factor, offset) == (1.0, 0.0) else base * factor + offset

    @classmethod
    def in_base_units(cls, base: Any, dimension: Dimension) -> Quantity:
        quantity = cls.__new__(cls)
        quantity.base, quantity.dimension = np.asarray(base), dimension
        return quantity

    def to(self, unit: str) -> Any:
        """The value as a float or an array of `unit`."""
        dimension, factor, offset = measure(unit)
        check_same(self.dimension, dimension, "convert between")
        value = (self.base - offset) / factor
        return value if value.ndim else float(value)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    def sum(self, axis: int | None = None) -> Quantity:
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
