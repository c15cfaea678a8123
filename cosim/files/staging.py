"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Write a file so that readers see all of it, or else what was there before.

    Args:
        path: The file to write or replace. Its folder must exist.

    Yields:
        A hidden file beside it to write to, whose name starts with a dot and the start of `path`'s.
        It takes the place of `path` if the block ends well, and is removed if the block raises.

    Raises:
        OSError: If `path` cannot be replaced.

    Example:
        >>> with staged(Path("totals.csv")) as partial:  # doctest: +SKIP
        ...     partial.write_text("member,cost")
    """
    # Short, so that any name that is legal has room; random, so that two writers do not mix.
    partial = path.with_name(f".{path.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        with suppress(OSError):  # it must not hide why the writing failed
            partial.unlink()
