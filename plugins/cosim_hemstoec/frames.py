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
    """Read one variable of the HEMStoEC data set from its monthly files, as a table by time.

    The values are validated as in Ruano and Ruano, "From home energy management systems to energy
    communities: methods and data". A row that a gap or a fault touches is NaN.

    Args:
        folder: The folder with the monthly MATLAB files, or one such file.
        stem: The variable's name without its ending "vec" or "veccon", such as "AP" for the
            circuits' active power or "WS_AT" for the outdoor temperature.
        start: The first date or time to read, such as "2020-08-01". By default it is that of the
            first sample.
        end: The date or time before which to stop. By default it reads to the last sample.
        time_base: "common" for the authors' means over 5 minutes, or "raw" for each device's own
            samples.
        step: The interval over which each row is a mean, such as "15 min". By default it is that
            of the samples.
        timezone: The time zone of the files' stamps, of `start` and `end`, and of the result.
        names: The files' own name for each variable that is not named as expected, such as
            {"WS_ATveccon": "outdoor"}.

    Returns:
        A row for each interval, stamped at its start, and a column for each device that measures
        the variable. The values keep the data set's unit. `attrs["notes"]` lists any warnings.

    Raises:
        InputError: An argument has a mistake, no file has the variable for those dates, a file
            cannot be read, or the table would be too large.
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
    """Read any matrix of numbers or times from one MATLAB file, without validating it.

    Args:
        file: The path of the .mat file.
        name: The variable's whole name in the file, such as "dtveccon".

    Returns:
        The matrix, with numbered rows and columns. Times that have a zone are given in UTC.

    Raises:
        InputError: The file cannot be read, it has no such variable, or the variable holds
            neither numbers nor times.
    """
    value = MatFile(Path(file)).load([name])[name]
    if (times := as_times(value)) is not None:
        columns = np.round(by_column(times.seconds).T * 1000)
        stamps = (pd.to_datetime(each, unit="ms", utc=times.zoned) for each in columns)
        return pd.DataFrame(dict(enumerate(stamps)))
    if (numbers := as_numbers(value)) is None:
        cause = f"{quote_value(name)} is no matrix of numbers or times"
        raise cosim.InputError(cause, "Read it with matio.load_from_mat.", file=file)
    return pd.DataFrame(by_column(numbers))
