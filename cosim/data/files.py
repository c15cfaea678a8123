"""Reads one file or several into channels, by whichever reader knows the layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from pathlib import Path

import numpy as np

from cosim import limits
from cosim.data import labels
from cosim.data.channel import Channel
from cosim.data.options import ReadOptions
from cosim.data.parquet import read_parquet
from cosim.data.sheet import read_sheet
from cosim.data.table import read_table
from cosim.errors import InputError, quote_value, suggest
from cosim.files.text import read_bytes
from cosim.model.units import conversion, converts
from cosim.registry import provided, registry


def read_channels(
    files: Path | Sequence[Path], options: ReadOptions | None = None, zone: tzinfo | None = None
) -> list[Channel]:
    """Every series in the files. Those of one name in several files are joined.

    `zone` is that of stamps about which neither the options nor the file say anything.
    """
    settings = tuple((name, getattr(options, name, None)) for name in ReadOptions.model_fields)
    readers = tuple(registry().names("readers"))
    parts: dict[str, list[Channel]] = {}
    for path in [files] if isinstance(files, Path) else files:
        for channel in _read(path, _fingerprint(path), settings, zone, readers):
            parts.setdefault(channel.name, []).append(channel)
    return [each[0] if len(each) == 1 else _joined(each) for each in parts.values()]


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
    _readers: tuple[str, ...],
) -> list[Channel]:
    options = ReadOptions.read(dict(settings))
    options._default_zone = zone
    try:
        data = b"PAR1" if path.is_dir() else read_bytes(path, limits.DATA_FILE_BYTES)
        if data.startswith(b"PAR1"):
            return read_parquet(path, options)
        sheet = read_sheet(path, data, options)
        if not sheet.rows:
            raise InputError("is empty", "Check that the export was complete.")
        for reader in provided("readers").values():
            if (channels := reader(sheet, options)) is not None:
                return list(channels)
        return read_table(sheet, options)
    except InputError as error:
        raise InputError.of(
            replace(each, file=each.file or path) for each in error.problems
        ) from None


def _joined(parts: list[Channel]) -> Channel:
    """Where files overlap they must agree, though one may fill what another lacks."""
    first = parts[0]
    if faulty := next((part for part in parts if part.error), None):
        return faulty
    for part in parts:
        if part.unit != first.unit and not (
            part.unit and first.unit and converts(part.unit, first.unit)
        ):
            cause = f"{quote_value(part.name)} is in {part.unit} here, and in {first.unit} before"
            return replace(
                first, error=InputError(cause, "Give each its own component.", file=part.file)
            )
    starts = np.concatenate([part.starts for part in parts])
    ends = np.concatenate([part.ends for part in parts])
    values = np.concatenate(
        [part.values * conversion(part.unit or "", first.unit or "")[0] for part in parts]
    )
    order = np.lexsort((np.isnan(values), starts))
    starts, ends, values = starts[order], ends[order], values[order]
    again = np.append(False, (starts[1:] == starts[:-1]) & (ends[1:] == ends[:-1]))
    again &= np.isnan(values) | np.isclose(values, np.roll(values, 1), rtol=1e-9, atol=0)
    starts, ends, values = starts[~again], ends[~again], values[~again]
    for row in np.flatnonzero(starts[1:] < ends[:-1])[:1]:
        moment = f"{datetime.fromtimestamp(starts[row + 1], UTC):%Y-%m-%d %H:%M} UTC"
        error = InputError(
            f"the files disagree about {quote_value(first.name)} at {moment}",
            "A list of files makes one series. For different members, use a component for each.",
            file=parts[-1].file,
        )
        return replace(first, error=error)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return replace(first, starts=starts, ends=ends, values=values, notes=notes)


def pick_channel(channels: Sequence[Channel], name: str | None) -> Channel:
    """The channel of that name, whatever its case and with or without its unit, or the only one."""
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
