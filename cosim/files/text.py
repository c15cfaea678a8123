"""Bytes to text, for every file that users write."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from cosim.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, refused unread if it is larger than `limit` bytes."""
    try:
        too_large = path.stat().st_size > limit
        with path.open("rb") as file:
            # A pipe or a device has no size, and may never end.
            data = b"" if too_large else file.read(None if path.is_file() else limit + 1)
    except OSError as error:
        raise InputError(
            f"cannot be read: {error.strerror}", "Check the path.", file=path
        ) from None
    if too_large or len(data) > limit:
        raise InputError(f"is larger than the limit of {limit >> 20} MB", "Split it.", file=path)
    return data


def decode(data: bytes, file: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: Unicode where the bytes say so, and else Windows-1252."""
    head = data[:2000]
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None and not data.isascii():
        _refuse_damaged_utf8(data, file)
    for candidate in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(candidate).lstrip("\ufeff").rstrip("\x1a\0")
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), candidate
    raise InputError(
        f"is not text{f' in {encoding}' if encoding else ''}", "Save it as UTF-8.", file=file
    )


def _refuse_damaged_utf8(data: bytes, file: Path) -> None:
    """One stray byte must not turn every accented letter into nonsense."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        letters = re.sub(r"[\0-\x7f]+", "", data.decode(errors="replace"))
        if 2 * letters.count("\ufffd") <= len(letters):
            line = data.count(b"\n", 0, error.start) + 1
            cause = "is UTF-8, but for a damaged character here"
            raise InputError(cause, "Retype it, and save as UTF-8.", file=file, line=line) from None
