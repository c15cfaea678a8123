"""The data set's variables as DataFrames."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from cosim import quote_value
from cosim_hemstoec import catalogue
from cosim_hemstoec.folder import Folder
from cosim_hemstoec.matlab import MatFile, as_numbers, as_times, by_column
from cosim_hemstoec.monthly import TimeBase


def read_series(
    folder: str | Path,
    stem: str,
    start: object = None,
    end: object = None,
    *,
    time_base: TimeBase = "common",
    step: str | None = None,
    timezone: str = catalogue.ZONE,
    names: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """A validated variable, such as "AP" or "WS_AT", by time and device, with NaN where missing.

    Rows are means over `step` (such as "15 min"; default: the samples' own), stamped at their
    start, from `start` until before `end`. `attrs["notes"]` has any warnings.
    """
    if time_base not in ("common", "raw"):
        raise cosim.InputError(f"{quote_value(time_base)} is no time base", "Give common or raw.")
    zone = cosim.parse_zone(timezone)
    span = (
        -math.inf if start is None else cosim.parse_instant(start, zone),
        math.inf if end is None else cosim.parse_instant(end, zone),
    )
    seconds = None if step is None else round(cosim.parse_quantity(step, "s"))
    if seconds is not None and seconds < 1:
        raise cosim.InputError(f"the step {quote_value(step)} is too short", "Give 1 s or more.")
    instrument = catalogue.instrument_of(stem)
    labels = [label for _, label in instrument.devices] if instrument else []
    files = Folder.open(Path(folder), time_base, zone, dict(names or {}))
    means = files.means(stem, range(len(labels)), span, seconds)
    clock = cosim.Clock(means.start, means.seconds, len(means.values), zone)
    frame = pd.DataFrame(means.values, clock.times(0, clock.steps), labels)
    frame.attrs["notes"] = list(means.notes)
    return frame


def read_variable(file: str | Path, name: str) -> pd.DataFrame:
    """Any matrix of numbers or times in one file, as it is stored. Times with a zone are in UTC."""
    value = MatFile(Path(file)).load([name])[name]
    if (times := as_times(value)) is not None:
        columns = np.round(by_column(times.seconds).T * 1000)
        stamps = (pd.to_datetime(each, unit="ms", utc=times.zoned) for each in columns)
        return pd.DataFrame(dict(enumerate(stamps)))
    if (numbers := as_numbers(value)) is None:
        cause = f"{quote_value(name)} is no matrix of numbers or times"
        raise cosim.InputError(cause, "Read it with matio.load_from_mat.", file=file)
    return pd.DataFrame(by_column(numbers))
