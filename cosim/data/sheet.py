"""A CSV or Excel file as rows of trimmed text."""

from __future__ import annotations

import csv
import io
import itertools
import re
import statistics
import warnings
import zipfile
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from cosim import limits
from cosim.data.options import ReadOptions, option
from cosim.errors import InputError, quote_value, suggest
from cosim.files.text import decode, read_bytes

_SEPARATORS = ("\t", ";", "|", ",")  # a comma last, since it may be the decimal mark
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """The `rows` that are not blank, and the line of the file on which each one is."""

    file: Path
    rows: list[list[str]]
    lines: list[int]
    separator: str = ""

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.file, line=self.lines[row])


def read_text(path: Path, encoding: str | None = None) -> str:
    """A text file in any common encoding, with plain line ends."""
    return decode(read_bytes(path, limits.DATA_FILE_BYTES), path, encoding)[0]


def read_sheet(path: Path, data: bytes, options: ReadOptions) -> Sheet:
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an old or encrypted Excel file", "Save it as .xlsx or CSV.", file=path)
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(path, data, options.sheet)
    text = decode(data, path, options.encoding)[0]
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _find_separator(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines, line = [], [], 0
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                rows.append(cells)
                lines.append(line + 1)
            if reader.line_num - line > 20:
                raise csv.Error("a quoted text runs on")
            line = reader.line_num
    except csv.Error as error:
        remedy = "Look for a quotation mark that is never closed."
        raise InputError(f"is not a table: {error}", remedy, file=path, line=line + 1) from None
    skipped = 1 if declared else 0
    return Sheet(path, rows[skipped:], lines[skipped:], separator)


def _find_separator(text: str) -> str:
    sample = [line[:20_000] for line in text[-400_000:].split("\n")[-200:] if line.strip()]
    for separator in _SEPARATORS:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample
        )
        widths = [sum(1 for cell in row if cell.strip()) for row in rows]
        if widths and statistics.quantiles([*widths, *widths], n=4)[2] >= 2:
            return separator
    return next((each for each in _SEPARATORS if each in text[:10_000]), ",")


def _read_workbook(path: Path, data: bytes, name: str | None) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_FILE_BYTES:
                raise InputError(
                    "unpacks to more than the limit for a file", "Split it.", file=path
                )
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            worksheet = _pick_worksheet(book, name, path)
            worksheet.reset_dimensions()  # exports often state them wrongly
            table = [list(map(_cell_text, row)) for row in worksheet.iter_rows(values_only=True)]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(
            f"is not an Excel workbook: {error}", "Unpack it, or save it as CSV.", file=path
        ) from None
    kept = [number for number, row in enumerate(table) if any(row)]
    return Sheet(path, [table[number] for number in kept], [number + 1 for number in kept])


def _pick_worksheet(book: Any, name: str | None, path: Path) -> Any:
    if name is not None:
        if name not in book.sheetnames:
            raise InputError(
                f"has no sheet {quote_value(name)}", suggest(name, book.sheetnames), file=path
            )
        return book[name]
    lengths = {}
    for worksheet in book.worksheets:
        worksheet.reset_dimensions()
        rows = itertools.islice(worksheet.iter_rows(values_only=True), 24)
        lengths[worksheet.title] = sum(any(cell is not None for cell in row) for row in rows)
    # A cover page or an empty sheet is no rival to the data.
    longest = [title for title, length in lengths.items() if length * 2 > max(lengths.values())]
    if len(longest) > 1:
        raise InputError(
            f"has several sheets: {', '.join(longest)}",
            f"Choose with {option('sheet')}.",
            file=path,
        )
    return book[longest[0]] if longest else book.worksheets[0]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):  # Excel's fractions of a day fall just short of the second
        return (
            (value + timedelta(seconds=0.5))
            .replace(microsecond=0)
            .isoformat(" ")
            .removesuffix(" 00:00:00")
        )
    if isinstance(value, time):
        value = timedelta(
            hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6
        )
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return "" if value is None else str(value).strip()
