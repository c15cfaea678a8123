"""Zip and gzip files, unpacked in memory and within the limits."""

from __future__ import annotations

import gzip
import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from cosim import limits
from cosim.errors import InputError

ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_NO_DATA = {".pdf", ".png", ".jpg", ".htm", ".html", ".md", ".docx", ".xsl", ".xslt", ".xsd"}


def is_archive(data: bytes) -> bool:
    return data.startswith((ZIP, _GZIP))


def open_zip(path: Path, data: bytes, limit: int) -> zipfile.ZipFile:
    """The archive, unless it unpacks to over `limit` bytes. No file yields more than it states."""
    with unpacking(path):
        archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    if len(entries) > limits.DATA_PARTS:
        cause = f"holds more than the limit of {limits.DATA_PARTS:,} files"
        raise InputError(cause, "Split it.", file=path)
    if sum(entry.file_size for entry in entries) > limit:
        raise _too_large(path)
    return archive


def members(path: Path, data: bytes) -> list[tuple[str, int, Callable[[], bytes]]]:
    """The name and size of each file that may hold data, and a function that unpacks it."""
    if data.startswith(_GZIP):
        with unpacking(path), gzip.open(io.BytesIO(data)) as stream:
            # It states no size that can be trusted, so it is measured before it is kept.
            if stream.seek(limits.DATA_FILE_BYTES + 1) > limits.DATA_FILE_BYTES:
                raise _too_large(path)
        return [(path.stem, 1, partial(gzip.decompress, data))]
    archive = open_zip(path, data, limits.DATA_FILE_BYTES)
    found: list[tuple[str, int, Callable[[], bytes]]] = []
    for entry in archive.infolist():
        name = PurePosixPath(entry.filename.lstrip("/"))
        if entry.file_size and name.suffix.lower() not in _NO_DATA and name.name[:1] != ".":
            found.append((str(name), entry.file_size, partial(unpack, path, archive, entry)))
    if not found:
        raise InputError("is an archive without data files", "Check the export.", file=path)
    return found


def unpack(path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # Other methods than these unpack a block whole, whatever size the file states.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("is packed by an unusual method", "Unpack it first.", file=path)
    with unpacking(path), archive.open(entry) as stream:
        return stream.read(entry.file_size)


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged or encrypted archive fails in many ways
        remedy = "Download it again, or unpack it first."
        raise InputError(f"cannot be unpacked: {error}"[:200], remedy, file=path) from None


def _too_large(path: Path) -> InputError:
    return InputError("unpacks to more than the limit for a file", "Split it.", file=path)
