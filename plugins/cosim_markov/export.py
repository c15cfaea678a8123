"""Writes scenarios as a Parquet table, and any file so that it is either whole or absent."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import cosim
from cosim import Array
from cosim_markov.days import date_of, slot_starts
from cosim_markov.walk import Walk

MOST_ROWS = 1_000_000_000
LAST_DAY = 84_371  # the end of 2200


def require_free(path: Path, force: bool) -> None:
    if path.exists() and not path.is_file():
        raise cosim.InputError("is not an ordinary file", "Name a file to write.", file=path)
    if path.exists() and not force:
        raise cosim.InputError("exists already", "Choose another name, or add --force.", file=path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """As `cosim.staged`, but it makes the folder, and reports a failure as bad input."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with cosim.staged(path) as scratch:
            yield scratch
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}"
        raise cosim.InputError(cause, "Check the path and the disk.", file=path) from None


def write_scenarios(
    path: Path,
    walk: Walk,
    first_day: int,
    days: int,
    count: int,
    seed: int,
    progress: Callable[[int, int], None],
) -> Array:
    """Write the columns `scenario`, `time` and the variables. Returns the log-probabilities."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    history = walk.chain.history
    if count * days * history.slots > MOST_ROWS or first_day + days > LAST_DAY:
        raise cosim.InputError(
            f"that is past the limit of {MOST_ROWS:,} rows, or past {date_of(LAST_DAY - 1)}",
            "Ask for fewer days or scenarios.",
        )
    for name in {"scenario", "time"} & set(history.names):
        raise cosim.InputError(f"a variable is named '{name}'", "Rename it, and fit again.")
    walk.chain.require(first_day + np.arange(days))
    instants, slots = slot_starts(first_day, days, history.step, history.tzinfo)
    # Arrow writes a fixed offset without the letters.
    zone = history.zone and (history.zone.removeprefix("UTC") or "UTC")
    about = {
        "format": 1,
        "seed": seed,
        "units": dict(zip(history.names, history.units, strict=True)),
    }
    schema = pa.schema(
        [
            ("scenario", pa.int32()),
            ("time", pa.timestamp("ms", zone)),
            *((name, pa.float64()) for name in history.names),
        ],
        metadata={"cosim-markov": json.dumps(about)},
    )
    likelihoods: list[float] = []
    with pq.ParquetWriter(path, schema) as writer:
        for rows, likelihood in walk.scenarios(first_day, days, count, seed):
            numbers = len(likelihoods) + np.arange(len(likelihood))
            for part in np.array_split(np.arange(len(numbers)), -(-rows.size // 1_000_000)):
                order = rows[:, part][slots].T.ravel()
                columns = [
                    np.repeat(numbers[part], len(slots)),
                    np.tile(instants * 1000, len(part)),
                ]
                writer.write_table(pa.table([*columns, *history.states[order].T], schema=schema))
            likelihoods += likelihood.tolist()
            progress(len(likelihoods), count)
    return np.array(likelihoods)
