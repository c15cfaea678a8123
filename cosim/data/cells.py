"""Texts packed by Arrow, so that a million rows cost no million Python objects."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, overload

import numpy as np

from cosim.model.arrays import Array, Integers, Mask

_BATCH = 500  # rows; few enough to be freed before the garbage collector looks at them
_ZEROED = bytes.maketrans(b"123456789", b"000000000")


class Cells(Sequence[str]):
    """A column of texts. Work on it is done once for each distinct text, or shape of text."""

    def __init__(self, array: Any) -> None:
        self.array = array

    @classmethod
    def of(cls, texts: Iterable[str]) -> Cells:
        import pyarrow as pa

        if isinstance(texts, Cells):
            return texts
        encoded = list(map(str.encode, texts))
        ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
        return cls(pa.Array.from_buffers(pa.large_string(), len(encoded), buffers))

    @classmethod
    def joined(cls, parts: Iterable[Cells]) -> Cells:
        import pyarrow as pa

        return cls(pa.concat_arrays([part.array for part in (cls.of([]), *parts)]))

    def __len__(self) -> int:
        return len(self.array)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> Any:
        found = self.array[index]
        return found.to_pylist() if isinstance(index, slice) else found.as_py()

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self[row : row + _BATCH] for row in range(0, len(self), _BATCH))

    def apply(self, function: str, *arguments: Any) -> Cells:
        """The texts after one of Arrow's compute functions."""
        import pyarrow.compute as pc

        return Cells(getattr(pc, function)(self.array, *arguments))

    def take(self, rows: Integers) -> Cells:
        return Cells(self.array.take(_as_arrow(rows)))

    def matches(self, pattern: str) -> Mask:
        """Where a pattern, in the syntax of RE2, is found."""
        return as_numpy(self.apply("match_substring_regex", pattern).array, "uint8") > 0

    def filled(self) -> Mask:
        return as_numpy(self.apply("binary_length").array, "int64") > 0

    def distinct(self) -> tuple[Cells, Integers]:
        """The texts in the order in which they first come, and each cell's place among them."""
        coded = self.array.dictionary_encode()
        return Cells(coded.dictionary), as_numpy(coded.indices, "int32")

    def mapped(self, function: Callable[[str], float]) -> Array:
        texts, codes = self.distinct()
        return np.fromiter(map(function, texts), float, len(texts))[codes]

    def by_shape(self) -> Iterator[Integers]:
        """The rows of each set of cells that differ only in their digits, the earliest first."""
        import pyarrow as pa

        if not len(self):
            return
        release_memory()
        *rest, letters = self.array.buffers()
        buffers = [*rest, pa.py_buffer(letters.to_pybytes().translate(_ZEROED))]
        shapes = pa.Array.from_buffers(self.array.type, len(self), buffers, 0, self.array.offset)
        codes = Cells(shapes).distinct()[1]
        del shapes, buffers
        yield from rows_by_code(codes)

    def cut(self, pattern: re.Pattern[str], *groups: str) -> list[Cells]:
        """The cells' parts by named group. Raises `Mismatch` for the first that does not fit."""
        parts: list[list[Cells]] = [[] for _ in groups]
        order, count = np.empty(len(self), dtype=np.int64), 0
        for rows in self.by_shape():
            text = self[int(rows[0])]
            if (match := pattern.fullmatch(text) if len(text) < 200 else None) is None:
                raise Mismatch(int(rows[0]))
            alike = self if len(rows) == len(self) else self.take(rows)
            for part, group in zip(parts, groups, strict=True):
                part.append(alike.apply("utf8_slice_codeunits", *np.maximum(match.span(group), 0)))
            order[rows] = np.arange(count, count := count + len(rows))
        return [part[0] if len(part) == 1 else Cells.joined(part).take(order) for part in parts]


class Mismatch(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


# Arrow's own conversions import pandas, which takes longer than reading most files.
def as_numpy(array: Any, kind: str) -> np.typing.NDArray[Any]:
    """An Arrow array without nulls as numbers of a `kind`, such as "float64"."""
    array = array.cast(kind)
    return np.frombuffer(array.buffers()[1] or b"", kind, array.offset + len(array))[array.offset :]


def _as_arrow(places: Integers, is_valid: Mask | None = None) -> Any:
    import pyarrow as pa

    valid = None if is_valid is None else pa.py_buffer(np.packbits(is_valid, bitorder="little"))
    values = pa.py_buffer(np.ascontiguousarray(places, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(places), [valid, values])


def release_memory() -> None:
    """Arrow holds on to what it has freed, which NumPy then cannot use."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()


def rows_by_code(codes: Integers) -> list[Integers]:
    """The rows that have each of the codes 0, 1, 2 and so on."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


class Rows(Sequence[list[str]]):
    """Rows of any `widths`, whose `cells` lie end to end."""

    def __init__(self, cells: Cells, widths: Integers) -> None:
        self.cells, self.widths = cells, widths
        self._starts = np.cumsum(widths, dtype=np.int64) - widths

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]]) -> Rows:
        """The rows, with their cells trimmed."""
        source = iter(rows)
        return cls._joined(
            (Cells.of(list(chain.from_iterable(batch))), list(map(len, batch)))
            for batch in iter(lambda: list(islice(source, _BATCH)), [])
        )

    @classmethod
    def split(cls, pieces: Iterable[str], separator: str) -> Rows:
        """As `of`, for the lines of texts in which nothing is quoted."""
        lines = (Cells.of(piece.removesuffix("\n").split("\n")) for piece in pieces)
        lists = (each.apply("split_pattern", separator).array for each in lines)
        return cls._joined(
            (Cells(each.flatten()), as_numpy(each.value_lengths(), "int32")) for each in lists
        )

    @classmethod
    def _joined(cls, batches: Iterable[tuple[Cells, Any]]) -> Rows:
        parts, widths = [], [np.zeros(0, dtype=np.int32)]
        for cells, own_widths in batches:
            parts.append(cells.apply("utf8_trim_whitespace"))
            widths.append(np.asarray(own_widths, dtype=np.int32))
        cells = Cells.joined(parts)
        del parts
        release_memory()
        return cls(cells, np.concatenate(widths))

    def __len__(self) -> int:
        return len(self.widths)

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> list[list[str]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return list(self.take(np.arange(*index.indices(len(self)))))
        start = int(self._starts[index])
        return self.cells[start : start + int(self.widths[index])]

    def __iter__(self) -> Iterator[list[str]]:
        cells = iter(self.cells)
        return (list(islice(cells, width)) for width in self.widths)

    def filled(self) -> Mask:
        """Which rows are not blank."""
        found = np.logical_or.reduceat(np.append(self.cells.filled(), False), self._starts)
        return np.asarray(found & (self.widths > 0))

    def take(self, rows: Integers, left: int = 0, right: int | None = None) -> Rows:
        """Some of the rows, with their cells from `left` up to `right`."""
        widths = np.maximum(np.clip(self.widths[rows], 0, right) - left, 0)
        shifts = self._starts[rows] + left - (np.cumsum(widths) - widths)
        return Rows(self.cells.take(np.repeat(shifts, widths) + np.arange(widths.sum())), widths)

    def column(self, place: int, rows: Integers) -> Cells:
        """One cell of each of `rows`, which is empty where the row is too short."""
        places = _as_arrow(self._starts[rows] + place, self.widths[rows] > place)
        return Cells(self.cells.array.take(places).fill_null(Cells.of([""]).array[0]))
