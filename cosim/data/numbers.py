"""Numbers as people write them: either decimal mark, grouped thousands, a unit alongside."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cosim.data.cells import Cells, as_numpy
from cosim.data.labels import unit_spelled
from cosim.data.options import option
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array

_MISSING = {"", "-", "--", "–", "—", "?", "nan", "na", "n/a", "n/e", "#n/a", "#nv", "null", "none"}
_MISSING |= {"unavailable", "unknown", "missing", "<na>"}
_NUMBER = re.compile(
    r"(?P<sign>[-+−–(]?)\s?[$€£]?\s?(?P<inner>-?)"
    r"(?P<digits>[0-9](?:[0-9.,]|[ '’\xa0\u202f](?=[0-9]{3}))*|[.,][0-9]+)"
    r"(?P<power>[eE][-+]?[0-9]+)?"
    r"(?P<after>[-)]?)\s?(?P<unit>[^0-9\s].{0,11})?"
)
_PLAIN = r"^(-?[0-9]{1,40}(MARK[0-9]{1,40})?)?$"
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"(?:[0-9]*|[0-9]{1,3}(?:,[0-9]{2})*(?:,[0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[0-9]{1,3}(?:\.[0-9]{3})+)(?:,[0-9]*)?"),
}


class BadCell(InputError):
    """An `InputError` about one cell of a column, raised where the file and line are not known.

    A reader catches it, and reports it at the right line with `Sheet.error`.

    Args:
        row: The cell's position among the cells that were being parsed, from 0. It is kept as the
            attribute `row`.
        cause: What is wrong.
        remedy: What the user can do about it.
    """

    def __init__(self, row: int, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.row = row


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _match(cell: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(cell.lstrip("'=").strip('"')) if len(cell) < 60 else None
    if match is None or (match["sign"] == "(") != (match["after"] == ")"):
        return None
    unit = match["unit"]
    return match if unit is None or unit in "$€£" or unit_spelled(unit) else None


def is_number(cell: str) -> bool:
    return _match(cell) is not None


def unit_in_cells(cells: Iterable[str]) -> str | None:
    """The unit that the first number carries, as in "1.5 kWh"."""
    match = next(filter(None, map(_match, cells)), None)
    return unit_spelled(match["unit"]) if match and match["unit"] else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Find out which decimal mark a column of numbers uses.

    Args:
        cells: The texts of the cells.

    Returns:
        "." or ",", from the first cell that settles it. "?." or "?," if that mark appears, but
        could always separate thousands too, as in "1,234". None if no number has a mark.
    """
    doubt = None
    for cell in _one_of_each_kind(cells) if isinstance(cells, Cells) else cells:
        if ("." not in cell and "," not in cell) or (match := _match(cell)) is None:
            continue
        digits = match["digits"]
        last = max(".,", key=digits.rfind)
        if _EITHER_WAY.fullmatch(digits) and not match["power"]:
            doubt = "?" + last
        elif last in digits:
            return last if digits.count(last) == 1 else ".,".replace(last, "")
    return doubt


def _one_of_each_kind(cells: Cells) -> Iterator[str]:
    """Cells of one shape tell the same, unless one begins with a zero, as 0.123 does."""
    yield from cells[:50]
    is_small = cells.matches("^[^1-9]*0")
    for rows in cells.by_shape():
        yield from cells.take(rows[[0, int(is_small[rows].argmax())]])


def parse_numbers(cells: Sequence[str], mark: str = ".") -> Array:
    """Read a column of cells as numbers.

    A cell may have separators between thousands, a currency sign or a unit, which are dropped.

    Args:
        cells: The texts of the cells.
        mark: The decimal mark, "." or ",".

    Returns:
        A number for each cell. It is NaN for a cell that is empty, or has a word such as "n/a".

    Raises:
        BadCell: A cell is not a number with that mark, or has another unit than the cells before.

    Example:
        >>> parse_numbers(["1.250,5", "n/a", "3 kWh"], mark=",").tolist()
        [1250.5, nan, 3.0]
    """
    packed = Cells.of(cells)
    with contextlib.suppress(ValueError):  # most columns hold nothing but plain numbers
        if mark == "." and np.isfinite(found := as_numpy(packed.array, "float64")).all():
            return np.array(found)
    numbers = np.full(len(cells), np.nan)
    is_plain = packed.matches(_PLAIN.replace("MARK", re.escape(mark)))
    rows = np.flatnonzero(is_plain & packed.filled())
    plain = packed.take(rows).apply("replace_substring", mark, ".")
    numbers[rows] = as_numpy(plain.array, "float64")
    rows = np.flatnonzero(~is_plain)
    texts, codes = packed.take(rows).distinct()
    units: set[str | None] = set()
    try:
        others = [_parse(text, mark, place, units) for place, text in enumerate(texts)]
    except BadCell as error:
        error.row = int(rows[np.argmax(codes == error.row)])
        raise
    numbers[rows] = np.array(others)[codes]
    return numbers


def _parse(cell: str, mark: str, row: int, units: set[str | None]) -> float:
    if is_missing(cell):
        return math.nan
    with contextlib.suppress(ValueError):
        if mark == "." and not math.isinf(number := float(cell)):
            return number
    if (match := _match(cell)) is None:
        raise BadCell(
            row, f"{quote_value(cell)} is not a number", "Correct it, or leave the cell empty."
        )
    if match["unit"]:
        units.add(unit_spelled(match["unit"]))
        if len(units) > 1:
            raise BadCell(
                row, f"the unit changes at {quote_value(cell)}", "Use one unit in a column."
            )
    digits = re.sub(r"[^0-9.,]", "", match["digits"])
    if not _GROUPED[mark].fullmatch(digits):
        remedy = f"Use one decimal mark throughout, or give {option('decimal')}."
        raise BadCell(
            row, f"{quote_value(cell)} is no number with '{mark}' as its decimal mark", remedy
        )
    number = float(
        digits.replace("," if mark == "." else ".", "").replace(",", ".") + (match["power"] or "")
    )
    if math.isinf(number):
        raise BadCell(
            row, f"{quote_value(cell)} is too large", "Correct it, or leave the cell empty."
        )
    return -number if match["sign"] not in ("", "+") or match["inner"] or match["after"] else number
