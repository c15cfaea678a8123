"""Gathers an input from what its sources have published."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.model.arrays import EVERYONE, Array, Integers
from cosim.scenario.links import Binding, coverage

PortValues = dict[str, Any]
"""The latest value of each port, by "component.port": an array, a `Block` or an offer."""


class Block:
    """A source's flow for many of the scenario's steps from `start`. One column stands for all."""

    __slots__ = ("rows", "start", "values")

    def __init__(self, start: int, values: Array, size: int) -> None:
        self.start = start
        self.values = values
        self.rows = np.broadcast_to(values, (len(values), size))


class InputReader:
    """Sums a binding's links into the reader's members and unit."""

    def __init__(self, binding: Binding, size: int) -> None:
        self._binding = binding
        self._addresses = [link.address for link in binding.links]
        self._size = size
        self._nothing = np.full(size, binding.port.default or 0.0)
        self._nothing.setflags(write=False)
        self._converts = any((link.factor, link.offset) != (1.0, 0.0) for link in binding.links)
        self._is_aligned = all(link.take is link.put is EVERYONE for link in binding.links)
        self._is_direct = self._is_aligned and not self._converts and len(binding.links) == 1
        self._fillers = np.array([0.0, binding.port.default or 0.0])
        self._routes: dict[tuple[int, ...], Integers] = {}

    def at(self, port_values: Mapping[str, Any], tick: int, span: int = 1) -> Array:
        """The input over `span` of the scenario's steps from `tick`, by member."""
        if self._is_direct and span == 1:  # the usual case, at every step
            value = port_values[self._addresses[0]]
            return value.rows[tick - value.start] if type(value) is Block else value  # type: ignore[no-any-return]
        values = []
        for address in self._addresses:
            value = port_values[address]
            if type(value) is Block:
                row, rows = tick - value.start, value.rows if self._is_aligned else value.values
                value = rows[row] if span == 1 else rows[row : row + span].mean(axis=0)
            values.append(value)
        return self.combine(values)

    def over(self, port_values: Mapping[str, Any], start: int, stop: int, every: int) -> Array:
        """The input by step of `every` ticks and member. One column may stand for all."""
        steps, values = (stop - start) // every, []
        for address in self._addresses:
            value = port_values[address]
            if type(value) is Block:
                value = coarsen(value.values[start - value.start : stop - value.start], every)
            values.append(np.broadcast_to(value, (steps, value.shape[-1])))
        if len(values) == 1 and values[0].shape[-1] == 1 and self._binding.covered.all():
            return self._converted(values)[0]
        combined = self.combine(values)
        return np.broadcast_to(combined, (steps, combined.shape[-1]))

    def combine(self, values: Sequence[Array]) -> Array:
        """`values` go by link. Members are on their last axis, and other axes are alike."""
        if not values:
            return self._nothing
        if self._converts:
            values = self._converted(values)
        if not self._is_aligned:
            # Picking from one joined array is several times quicker than adding into place.
            fillers = self._fillers
            if values[0].ndim > 1:
                fillers = np.broadcast_to(fillers, (*values[0].shape[:-1], 2))
            joined = np.concatenate([*values, fillers], axis=-1)
            routes = self._routes_for(tuple([value.shape[-1] for value in values]))
            values = [joined.take(route, axis=-1) for route in routes]
        total = values[0]
        for value in values[1:]:
            total = total + value
        return total

    def _converted(self, values: Sequence[Array]) -> list[Array]:
        pairs = zip(self._binding.links, values, strict=True)
        return [value * link.factor + link.offset for link, value in pairs]

    def _routes_for(self, widths: tuple[int, ...]) -> Integers:
        """Row k has each member's k-th source, as a place in the joined values and fillers."""
        if widths not in self._routes:
            zero, links = sum(widths), self._binding.links
            routes = np.full((coverage(links, self._size).max(), self._size), zero)
            routes[0] = zero + 1
            depth, first = np.zeros(self._size, dtype=np.int64), 0
            for link, width in zip(links, widths, strict=True):
                members = np.arange(self._size)[link.put]
                routes[depth[members], members] = first + (
                    np.arange(width)[link.take] if width > 1 else 0
                )
                depth[members] += 1
                first += width
            self._routes[widths] = routes
        return self._routes[widths]


def coarsen(values: Array, every: int) -> Array:
    """Means over each `every` rows."""
    return values if every == 1 else values.reshape(-1, every, values.shape[-1]).mean(axis=1)
