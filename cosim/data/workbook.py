"""A worksheet of an Excel or OpenDocument file, as a sheet."""

from __future__ import annotations

import io
import math
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from cosim import limits
from cosim.data import archives
from cosim.data.options import option
from cosim.data.sheet import Sheet
from cosim.errors import InputError, quote_value, suggest

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path, data: bytes, limit: int) -> bool:
    """One that unpacks to more than `limit` bytes is refused."""
    if data.startswith(archives.ZIP):
        names = archives.open_zip(path, data, limit).namelist()
        return "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names)
    return data.startswith(_OLD_EXCEL)


def read_workbook(path: Path, data: bytes, name: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheet = _pick_worksheet(book, name, path)
        if math.prod(each + 1 for each in worksheet.end or ()) > limits.SPREAD_VALUES:
            cause = f"spans more than the limit of {limits.SPREAD_VALUES:,} cells"
            raise InputError(
                cause, "Delete stray cells far from the table, or split it.", file=path
            )
        table = worksheet.to_python(skip_empty_area=False)
        return Sheet(path, (list(map(_cell_text, row)) for row in table), range(1, len(table) + 1))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        remedy = "If it has a password, remove that. Otherwise save it again, or as CSV."
        raise InputError(f"cannot be read as a workbook: {error}", remedy, file=path) from None


def _pick_worksheet(book: Any, name: str | None, path: Path) -> Any:
    if name is not None:
        if name not in book.sheet_names:
            raise InputError(
                f"has no sheet {quote_value(name)}", suggest(name, book.sheet_names), file=path
            )
        return book.get_sheet_by_name(name)
    sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
    lengths = [
        sum(any(cell != "" for cell in row) for row in each.to_python(nrows=24)) for each in sheets
    ]
    # A cover page or an empty sheet is no rival to the data.
    longest = [
        each for each, length in zip(sheets, lengths, strict=True) if length * 2 > max(lengths)
    ]
    if len(longest) > 1:
        raise InputError(
            f"has several sheets: {', '.join(each.name for each in longest)}",
            f"Choose with {option('sheet')}.",
            file=path,
        )
    return (longest or sheets)[0]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):  # Excel's fractions of a day fall just short of the second
        return (
            (value + timedelta(seconds=0.5))
            .replace(microsecond=0)
            .isoformat(" ")
            .removesuffix(" 00:00:00")
        )
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)
