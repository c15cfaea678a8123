"""Parquet files, and the folders of them in which a run keeps a series."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from cosim import limits
from cosim.data import labels
from cosim.data.channel import Channel
from cosim.data.numbers import BadCell
from cosim.data.options import ReadOptions
from cosim.data.series import Column, to_channels
from cosim.data.sheet import Sheet
from cosim.data.stamps import Stamps
from cosim.data.statements import assumed_zone
from cosim.data.table import read_table
from cosim.data.timeline import Stamping
from cosim.errors import InputError, quote_value


def read_parquet(path: Path, options: ReadOptions) -> list[Channel]:
    import pyarrow as pa

    table = _load(path)
    kinds = dict(zip(table.column_names, table.schema.types, strict=True))
    stamps = [name for name, kind in kinds.items() if pa.types.is_timestamp(kind)]
    numbers = [
        name
        for name, kind in kinds.items()
        if pa.types.is_floating(kind) or pa.types.is_integer(kind)
    ]
    numbers = [name for name in numbers if not name.startswith("__index_level_")]
    if (
        len(stamps) != 1
        or not numbers
        or any(
            pa.types.is_string(kind)
            or pa.types.is_large_string(kind)
            or pa.types.is_dictionary(kind)
            for kind in kinds.values()
        )
    ):
        return read_table(_as_sheet(path, table), options)

    def located(error: BadCell) -> InputError:
        return InputError(
            f"row {error.row + 1}: {error.problems[0].cause}", error.problems[0].remedy, file=path
        )

    times = table[stamps[0]]
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[times.type.unit]
    if times.null_count or not len(times):
        raise InputError(
            f"has a row without '{stamps[0]}', or no rows", "Give each row a stamp.", file=path
        )
    whole, part = np.divmod(times.cast(pa.int64()).to_numpy(), per_second)
    offset = np.full(len(times), np.nan if times.type.tz is None else 0.0)
    zone = times.type.tz and labels.zone_spelled(re.sub("^(?=[-+])", "UTC", times.type.tz))
    zone = zone or labels.zone_in(stamps[0])
    says_end = labels.says(stamps[0], labels.END) or None
    unit = (table.schema.metadata or {}).get(b"unit")
    by_name = f"by the column {quote_value(stamps[0])}"
    stamping = Stamping(
        Stamps(whole + part / per_second, offset),
        says_end=False if unit else says_end,
        zone=zone,
        zone_source=f"the stamps are in {zone or times.type.tz}, {by_name}"
        if zone or times.type.tz
        else assumed_zone(options),
        edge_source="the stamps mark the start of their interval, as in all results"
        if unit
        else f"the stamps mark the end of their interval, {by_name}",
    )
    columns = []
    for name in numbers:
        values = table[name].cast(pa.float64(), safe=False).to_numpy()
        error = (
            InputError(f"'{name}' holds an infinite value", "Correct it.", file=path)
            if np.isinf(values).any()
            else None
        )
        columns.append(Column(name, unit.decode() if unit else labels.unit_in(name), values, error))
    return to_channels(columns, stamping, options, path, located)


def _load(path: Path) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        files = [
            pq.ParquetFile(each)
            for each in (sorted(path.glob("*.parquet")) if path.is_dir() else [path])
        ]
        if not files:
            raise InputError("is a folder without Parquet files", "Name a file in it.", file=path)
        if (
            sum(each.metadata.num_rows * each.metadata.num_columns for each in files)
            > limits.DATA_VALUES
        ):
            raise InputError(
                f"holds more than the limit of {limits.DATA_VALUES:,} values",
                "Split it.",
                file=path,
            )
        return pa.concat_tables([each.read() for each in files])
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"is not readable as Parquet: {error}", "Write it again.", file=path
        ) from None


def _as_sheet(path: Path, table: Any) -> Sheet:
    """Anything but one column of stamps and columns of numbers goes by the rules for text."""
    columns = [
        ["" if value is None else str(value) for value in column.to_pylist()]
        for column in table.columns
    ]
    rows = [table.column_names, *map(list, zip(*columns, strict=True))]
    return Sheet(path, rows, range(len(rows)))
