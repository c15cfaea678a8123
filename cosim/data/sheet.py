"""A file as rows of trimmed text."""

from __future__ import annotations

import csv
import io
import re
import statistics
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from cosim import limits
from cosim.data.cells import Rows
from cosim.data.numbers import is_number
from cosim.data.stamps import is_date, is_time, split_range
from cosim.errors import InputError
from cosim.files.text import decode, read_bytes
from cosim.model.arrays import Integers

_SEPARATORS = ("\t", ";", "|", ",")  # a comma last, since it may be the decimal mark
_HEAD = 100
_SMALL = 2**22  # characters


class Sheet:
    """A data file as rows of text cells, which is what a reader is given. Blank rows are left out.

    A reader should look for the signs of its layout in `head`, since `rows` takes long to make for
    a large file.

    Args:
        file: The path of the file, for messages.
        rows: The cells of each row.
        lines: The line of the file on which each row starts, counted from 1.
        separator: The character between the cells. It is empty for a file without one, such as a
            workbook, whose numbers then have a decimal point.
    """

    def __init__(
        self,
        file: Path,
        rows: Iterable[Sequence[str]],
        lines: Sequence[int] | Integers,
        separator: str = "",
    ) -> None:
        self.file, self.separator = file, separator
        self.packed = rows if isinstance(rows, Rows) else Rows.of(rows)
        self._lines = np.asarray(lines, dtype=np.int64)
        if not (filled := self.packed.filled()).all():
            kept = np.flatnonzero(filled)
            self.packed, self._lines = self.packed.take(kept), self._lines[kept]

    @cached_property
    def head(self) -> list[list[str]]:
        """The first 100 rows, each as a list of trimmed cells."""
        return self.packed[:_HEAD]

    @cached_property
    def rows(self) -> list[list[str]]:
        """All the rows, each as a list of trimmed cells."""
        return list(self.packed)

    @cached_property
    def lines(self) -> list[int]:
        """The line of the file on which each row starts, counted from 1."""
        return list(self._lines.tolist())

    def line(self, row: int) -> int:
        """Return the line of the file, counted from 1, on which `rows[row]` starts."""
        return int(self._lines[row])

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        """Return an `InputError` with the file and line of a row, for the caller to raise.

        Args:
            row: The position of the row in `rows`.
            cause: What is wrong.
            remedy: What the user can do about it.
        """
        return InputError(cause, remedy, file=self.file, line=self.line(row) or None)

    def part(self, rows: Integers, left: int = 0, right: int | None = None) -> Sheet:
        """Return a sheet with some of the rows and columns, which keeps the file's line numbers.

        Args:
            rows: The positions of the rows to keep. Any that are blank in those columns are
                dropped.
            left: The first column to keep, from 0.
            right: The column after the last to keep. By default, all the rest are kept.
        """
        cells = self.packed.take(rows, left, right)
        return Sheet(self.file, cells, self._lines[rows], self.separator)


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read a text file, and turn all its line ends into line feeds.

    Args:
        path: The file.
        encoding: Its encoding. By default it is Unicode if the bytes fit, and else Windows-1252.

    Returns:
        The text, without any byte order mark.

    Raises:
        InputError: The file cannot be read, is larger than 1 GB, or is not text.
    """
    return decode(read_bytes(path, limits.DATA_FILE_BYTES), path, encoding)[0]


def read_csv(path: Path, text: str) -> Sheet:
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _find_separator(text)
    if '"' in text or separator == " ":
        packed, lines = _quoted_rows(path, text, separator)
    else:  # three times as fast
        packed = (_split_small if len(text) < _SMALL else _split)(text, separator)
        lines = np.arange(len(packed)) + 1
    sheet = Sheet(path, packed, lines, separator)
    return sheet.part(np.arange(1, len(sheet.packed))) if declared else sheet


def _split(text: str, separator: str) -> Rows:
    return Rows.split(_pieces(text), separator)


_split_small = lru_cache(maxsize=1)(_split)  # components read one file with different options


def _quoted_rows(path: Path, text: str, separator: str) -> tuple[Rows, Integers]:
    """The rows, and the line on which each one starts."""
    lines = chain.from_iterable(map(io.StringIO, _pieces(text)))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    ends = array("q", [0])

    def rows() -> Iterator[list[str]]:
        for row in reader:
            if reader.line_num - ends[-1] > 20:
                raise csv.Error("a quoted text runs on")
            ends.append(reader.line_num)
            yield row

    try:
        packed = Rows.of(rows())
    except csv.Error as error:
        remedy = "Look for a quotation mark that is never closed."
        raise InputError(f"is not a table: {error}", remedy, file=path, line=ends[-1] + 1) from None
    return packed, np.asarray(ends)[:-1] + 1


def _pieces(text: str) -> Iterator[str]:
    """Some whole lines at a time, so that no copy of a large text is made."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 2**16) + 1 or len(text)
        yield text[start:stop].encode(errors="replace").decode()
        start = stop


def _is_value(cell: str) -> bool:
    return is_number(cell) or all(is_date(each) or is_time(each) for each in split_range(cell))


def _find_separator(text: str) -> str:
    """The first that splits most rows; by preference, one that sets dates or numbers apart."""
    sample = [line[:20_000] for line in text[-400_000:].split("\n")[-200:] if line.strip()]
    splitting = []
    for separator in _SEPARATORS:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample
        ]
        rows = [[cell.strip() for cell in row if cell.strip()] for row in rows]
        if rows and statistics.quantiles([*map(len, rows * 2)], n=4)[2] >= 2:
            splitting.append(separator)
            clean = sum(any(map(_is_value, row)) for row in rows)
            if 4 * clean >= len(rows):
                return separator
    return next(iter(splitting or [each for each in _SEPARATORS if each in text[:10_000]]), ",")
