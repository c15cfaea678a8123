"""Files that stand for the tables and classes that a scenario was given in Python."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory


def content_name(stem: str, content: bytes, suffix: str) -> str:
    return f"cosim-{stem}-{hashlib.sha256(content).hexdigest()[:16]}{suffix}"


def has_content_name(path: Path) -> bool:
    """Whether a file is one that stands for a Python object."""
    return bool(re.fullmatch(r"cosim-(table|model)-[0-9a-f]{16}\.\w+", path.name))


def tables_folder() -> Path:
    """It lasts as long as this process."""
    return Path(_temporary_folder().name).resolve()


@cache
def _temporary_folder() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True)


def without_temporary_paths(message: str) -> str:
    """`message` with words in place of the files of tables, which the user has never seen."""
    if "cosim-table-" not in message:
        return message
    folder = re.escape(str(tables_folder()))
    path = rf"(?:{folder}[/\\]|(?<![/\\]))cosim-table-[0-9a-f]{{16}}\.\w+(?::\d+)?"
    return re.sub(path, "the pandas table", message)
