"""Reads one file or several into channels, by whichever reader knows the layout."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import tzinfo
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from cosim import limits
from cosim.data import archives, labels
from cosim.data.channel import Channel
from cosim.data.json_tables import read_json
from cosim.data.options import ReadOptions
from cosim.data.parquet import read_parquet
from cosim.data.parts import join_by_name, read_parts
from cosim.data.sheet import Sheet, read_csv
from cosim.data.table import read_table
from cosim.data.workbook import is_workbook, read_workbook
from cosim.data.xml_formats import read_xml
from cosim.errors import InputError, quote_value, suggest
from cosim.files.text import decode, read_bytes
from cosim.registry import registry

_XML = re.compile(r"\s*<(?:[?!]|[\w:]+(?:\s+[\w:]+=|>(?: *|\s*\n\s*)<|/>))")
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{\]])')


def read_channels(
    files: Path | Sequence[Path], options: ReadOptions | None = None, zone: tzinfo | None = None
) -> list[Channel]:
    r"""Read every time series in one or more data files.

    The format is recognised by the content: CSV, Excel, JSON, XML, Parquet, or an archive. Series
    of the same name in several files are joined. docs/your-data.md gives the rules.

    Args:
        files: The path of a file, or a sequence of paths.
        options: What the user knows beyond the file, such as the unit.
        zone: The time zone to assume if neither the file nor the options give one.

    Returns:
        A channel for each series. A column that cannot be read has its `error` set.

    Raises:
        InputError: A file cannot be opened, holds no table, or has time stamps that cannot be read.

    Example:
        >>> path = Path("load.csv")
        >>> _ = path.write_text("start,load (kWh)\n2024-01-15 00:00Z,1\n2024-01-15 00:30Z,2\n")
        >>> load = pick_channel(read_channels(path), "load")
        >>> edges, power = load.rates("kW")
        >>> load.unit, power
        ('kWh', array([2., 4.]))
    """
    settings = tuple((name, getattr(options, name, None)) for name in ReadOptions.model_fields)
    readers = tuple(registry().names("readers"))
    return join_by_name(
        channel
        for path in ([files] if isinstance(files, Path) else files)
        for channel in _read(path, _fingerprint(path), settings, zone, readers)
    )


def _fingerprint(path: Path) -> object:
    try:
        entries = sorted(path.iterdir()) if path.is_dir() else [path]
        return tuple(
            (each.stat().st_mtime_ns, each.stat().st_ctime_ns, each.stat().st_size)
            for each in entries
        )
    except OSError as error:
        raise InputError(
            f"cannot be read: {error.strerror}", "Check the path.", file=path
        ) from None


@lru_cache(maxsize=8)  # components often share a file, and episodes and sweeps read it again
def _read(
    path: Path,
    _fingerprint: object,
    settings: tuple[tuple[str, str | None], ...],
    zone: tzinfo | None,
    _reader_names: tuple[str, ...],
) -> list[Channel]:
    options = ReadOptions.read(dict(settings))
    options._default_zone = zone
    if path.is_dir():
        return read_parquet(path, options)
    return _read_content(path, partial(read_bytes, path, limits.DATA_FILE_BYTES), options, 1)


def _read_content(
    path: Path,
    load: Callable[[], bytes],
    options: ReadOptions,
    siblings: int,
    is_packed: bool = False,
) -> list[Channel]:
    """By what the bytes are, whatever the name. `siblings` share the limit on unpacked size."""
    try:
        data = load()
        if data.startswith(b"PAR1") and not is_packed:
            return read_parquet(path, options)
        if is_workbook(path, data, limits.DATA_FILE_BYTES // siblings):
            return _read_sheet(read_workbook(path, data, options.sheet), options)
        if archives.is_archive(data):
            if is_packed:
                raise InputError("is an archive within an archive", "Unpack the outer one.")
            members = archives.members(path, data)
            channels = join_by_name(
                read_parts(
                    (
                        name,
                        size,
                        partial(_read_content, path / name, each, options, len(members), True),
                    )
                    for name, size, each in members
                )
            )
            # Their notes may be about any of the files in it.
            return [replace(each, file=path) for each in channels]
        text = decode(data, path, options.encoding)[0]
        del data  # a large file is not to be held twice
        if _XML.match(text) or _JSON.match(text):
            return _read_tree(path, text, options)
        sheet = read_csv(path, text)
        del text
        return _read_sheet(sheet, options)
    except InputError as error:
        raise InputError.of(
            replace(each, file=each.file or path) for each in error.problems
        ) from None


def _read_tree(path: Path, text: str, options: ReadOptions) -> list[Channel]:
    if len(text) > limits.TREE_BYTES:
        cause = f"is larger than the limit of {limits.TREE_BYTES >> 20} MB for XML and JSON"
        raise InputError(cause, "Split it.")
    with contextlib.suppress(InputError):  # a plugin may know the file by its lines
        if (channels := _by_plugin(read_csv(path, text), options)) is not None:
            return channels
    if _XML.match(text):
        return read_xml(path, text, options)
    return read_json(path, text, partial(_read_sheet, options=options))


def _read_sheet(sheet: Sheet, options: ReadOptions) -> list[Channel]:
    channels = _by_plugin(sheet, options)
    if channels is not None:
        return channels
    notes = tuple(f"{cause}, so the file was read without it" for cause in _readers()[1])
    return [replace(each, notes=each.notes + notes) for each in read_table(sheet, options)]


def _by_plugin(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    for reader in _readers()[0] if sheet.head else ():
        if (channels := reader(sheet, options)) is not None:
            return list(channels)
    return None


def _readers() -> tuple[list[Any], list[str]]:
    """The plugins' readers, and why any others cannot be had. Those stop no file."""
    readers, faults = [], []
    for name in registry().names("readers"):
        try:
            readers.append(registry().get("readers", name))
        except InputError as error:
            faults.append(error.problems[0].cause)
    return readers, faults


def pick_channel(channels: Sequence[Channel], name: str | None) -> Channel:
    """Return the channel that a user has named.

    Args:
        channels: The channels to choose from, at least one.
        name: The channel's name. If none matches exactly, case, accents and the unit in a channel's
            name are ignored. With None, there must be just one channel.

    Raises:
        InputError: No channel fits, several fit, or the chosen column could not be read.
    """
    names = [channel.name for channel in channels]
    matches = list(channels) if name is None else [each for each in channels if each.name == name]
    for simplify in (labels.plain, lambda text: labels.plain(labels.without_unit(text))):
        if name is not None and not matches:
            matches = [each for each in channels if simplify(each.name) == labels.plain(name)]
    if not matches:
        raise InputError(
            f"there is no column {quote_value(name)} with numbers",
            suggest(name, names),
            file=channels[0].file,
        )
    if len(matches) > 1:
        remedy = "Name one with 'column'. " + suggest("", (each.name for each in matches))
        raise InputError("several columns fit", remedy, file=channels[0].file)
    if (error := matches[0].error) is not None:
        raise InputError.of(
            replace(each, file=each.file or matches[0].file) for each in error.problems
        )
    return matches[0]
