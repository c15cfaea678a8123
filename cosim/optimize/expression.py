"""Arrays of linear expressions that carry a dimension (Pleiad 3.3.2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from cosim.model.arrays import Array, Integers
from cosim.optimize.dimensions import Dimension, check_same, product, spelled
from cosim.optimize.quantity import Quantity, as_quantity, base_of


class HasValues(Protocol):
    """A model, as its expressions see it: the `values` of its variables in the last solution."""

    values: Array | None


class Expression:
    """An array of variables, or of linear functions of variables, with a physical dimension.

    `Model.variable` makes one. It indexes and broadcasts as a NumPy array does. It can be added to
    expressions and quantities of its dimension, and multiplied or divided by constants, also as
    `matrix @ expression`. Comparing it with `<=`, `==` or `>=` gives a `Constraint`.

    Attributes:
        model: The model that the variables belong to.
        columns: The number of each term's variable, with the expression's shape and then an axis
            of terms.
        factors: The coefficient of each term, in the shape of `columns`.
        constant: The constant part in base units, in the expression's shape.
        dimension: The powers of the base units kW, h, K, money and m.
    """

    __slots__ = ("columns", "constant", "dimension", "factors", "model")
    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(
        self,
        model: HasValues,
        columns: Integers,
        factors: Array,
        constant: Array,
        dimension: Dimension,
    ) -> None:
        self.model = model
        self.columns = columns
        self.factors = factors
        self.constant = constant
        self.dimension = dimension

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array, which is `()` for a single expression."""
        return self.columns.shape[:-1]

    @property
    def value(self) -> Quantity:
        """The expression's value in the model's last solution.

        Raises:
            ValueError: The model has not been solved, or no solution was found.
        """
        if (values := self.model.values) is None:
            raise ValueError("the model has no solution")
        total = (values[self.columns] * self.factors).sum(axis=-1) + self.constant
        return Quantity.in_base_units(total, self.dimension)

    def __repr__(self) -> str:
        return f"<Expression of shape {self.shape} in {spelled(self.dimension) or 'plain numbers'}>"

    def _with(self, columns: Integers, factors: Array, constant: Any) -> Expression:
        return Expression(self.model, columns, factors, np.asarray(constant), self.dimension)

    def broadcast_to(self, shape: tuple[int, ...]) -> Expression:
        """Return the expression repeated to fill a shape, by NumPy's rules of broadcasting.

        Args:
            shape: The shape of the result. No new variables are made.

        Raises:
            ValueError: The expression does not broadcast to that shape.
        """
        if shape == self.shape:
            return self
        terms = (*shape, self.columns.shape[-1])
        columns, factors = np.empty(terms, dtype=np.int64), np.empty(terms)
        columns[...], factors[...] = self.columns, self.factors
        return self._with(columns, factors, self.constant + np.zeros(shape))

    def __getitem__(self, index: Any) -> Expression:
        terms = (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))
        return self._with(self.columns[terms], self.factors[terms], self.constant[index])

    def sum(self, axis: int | None = None) -> Expression:
        """Return the sum of the elements, as an expression of the same dimension.

        Args:
            axis: The axis to sum over. By default, all elements are summed.
        """
        if axis is None:
            return self._with(self.columns.ravel(), self.factors.ravel(), self.constant.sum())
        axis %= len(self.shape)
        constant = self.constant.sum(axis)
        terms = (*constant.shape, self.shape[axis] * self.columns.shape[-1])
        columns, factors = (np.moveaxis(each, axis, -2) for each in (self.columns, self.factors))
        return self._with(columns.reshape(terms), factors.reshape(terms), constant)

    def __add__(self, other: Any) -> Expression:
        if not isinstance(other, Expression):
            constant = self.constant + base_of(other, self.dimension, "add")
            ours = self.broadcast_to(constant.shape)
            return self._with(ours.columns, ours.factors, constant)
        self._check_joinable(other, "add")
        constant = self.constant + other.constant
        ours, theirs = self.broadcast_to(constant.shape), other.broadcast_to(constant.shape)
        columns = np.concatenate([ours.columns, theirs.columns], axis=-1)
        return self._with(
            columns, np.concatenate([ours.factors, theirs.factors], axis=-1), constant
        )

    __radd__ = __add__

    def __neg__(self) -> Expression:
        return self._with(self.columns, -self.factors, -self.constant)

    def __sub__(self, other: Any) -> Expression:
        return self.__add__(-as_quantity(other) if isinstance(other, list) else -other)

    def __rsub__(self, other: Any) -> Expression:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Expression:
        if isinstance(other, Expression):
            raise TypeError("a product of two variables is not linear")
        scale = as_quantity(other)
        constant = np.asarray(self.constant * scale.base)
        ours = self.broadcast_to(constant.shape)
        dimension = product(self.dimension, scale.dimension)
        return Expression(
            self.model, ours.columns, ours.factors * scale.base[..., None], constant, dimension
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Expression:
        if isinstance(other, Expression):
            raise TypeError("a quotient of two variables is not linear")
        return self.__mul__(1.0 / as_quantity(other))

    def __rmatmul__(self, other: Any) -> Expression:
        """`matrix @ vector`, of which only the entries that are not 0 become terms."""
        matrix = as_quantity(other)
        if (
            len(self.shape) != 1
            or len(matrix.shape) not in (1, 2)
            or matrix.shape[-1:] != self.shape
        ):
            raise ValueError(f"cannot multiply the shapes {matrix.shape} and {self.shape}")
        most = (
            np.count_nonzero(matrix.base, axis=-1).max(initial=0)
            if len(matrix.shape) == 2
            else None
        )
        picks = np.argsort(matrix.base == 0, axis=-1, kind="stable")[..., :most]
        weights = Quantity.in_base_units(
            np.take_along_axis(matrix.base, picks, -1), matrix.dimension
        )
        return (self[picks] * weights).sum(axis=-1)

    def _check_joinable(self, other: Expression, action: str) -> None:
        check_same(self.dimension, other.dimension, action)
        if other.model is not self.model:
            raise ValueError("the variables belong to different models")

    def _compare(self, other: Any, sense: Literal["<=", "==", ">="]) -> Constraint:
        if isinstance(other, Expression):
            self._check_joinable(other, "compare")
        else:
            base_of(other, self.dimension, "compare")
        return Constraint(self - other, sense)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return self._compare(other, "==")

    def __le__(self, other: Any) -> Constraint:
        return self._compare(other, "<=")

    def __ge__(self, other: Any) -> Constraint:
        return self._compare(other, ">=")


@dataclass(frozen=True, eq=False)
class Constraint:
    """An array of linear equations or inequalities, made by comparing an `Expression`.

    It has no effect until it is passed to `Model.require`. It has no truth value, so write
    `a <= x <= b` as two constraints.

    Attributes:
        excess: The left side minus the right side.
        sense: How each element of `excess` must compare with 0.
    """

    excess: Expression
    sense: Literal["<=", "==", ">="]

    def __bool__(self) -> bool:
        raise TypeError("a constraint is neither true nor false: write a <= x <= b as two")


def concatenate(parts: Sequence[Any], axis: int = 0) -> Expression:
    """Join expressions and quantities along an existing axis, as `numpy.concatenate` does.

    Args:
        parts: Expressions and quantities of one dimension, with at least one expression. Their
            shapes must agree except along `axis`.
        axis: The axis along which to join them.

    Returns:
        The joined expression.

    Raises:
        DimensionError: The parts differ in dimension.
        ValueError: The shapes do not agree, or the expressions belong to different models.
    """
    first = next(part for part in parts if isinstance(part, Expression))
    axis %= len(first.shape)
    width = max(part.columns.shape[-1] for part in parts if isinstance(part, Expression))
    constants, columns, factors = [], [], []
    for part in parts:
        is_expression = isinstance(part, Expression)
        constants.append(part.constant if is_expression else base_of(part, first.dimension, "join"))
        columns.append(np.zeros((*constants[-1].shape, width), dtype=np.int64))
        factors.append(np.zeros(columns[-1].shape))
        if is_expression:
            first._check_joinable(part, "join")
            terms = slice(part.columns.shape[-1])
            columns[-1][..., terms], factors[-1][..., terms] = part.columns, part.factors
    return first._with(*(np.concatenate(each, axis) for each in (columns, factors, constants)))
