"""The file of a fitted model: JSON with the measured states and the medoid of each.

The transition matrices are counted again on loading, so they cannot disagree with the clusters.
"""

from __future__ import annotations

import json
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pydantic
from pydantic_core import from_json

import cosim
from cosim import DAY
from cosim_markov.chain import Chain, row_classes
from cosim_markov.days import date_of, day_of
from cosim_markov.history import MOST_DAYS, MOST_VALUES, History

FORMAT = "cosim-markov"
VERSION = 1
MOST_BYTES = 400 * 2**20
_REFIT = "Make it with 'cosim markov fit'."


class _Strict(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class _Variable(_Strict):
    name: str
    unit: str | None
    values: Annotated[list[pydantic.StrictFloat | None], pydantic.FailFast()]


class _Stored(_Strict):
    format: Literal["cosim-markov"]
    version: Literal[1]
    timezone: str | None
    first_day: Annotated[date, pydantic.Field(ge=date(1800, 1, 1), le=date(2200, 1, 1))]
    step_seconds: Annotated[int, pydantic.Field(ge=60, le=DAY, strict=True)]
    notes: list[str]
    variables: Annotated[list[_Variable], pydantic.Field(min_length=1)]
    medoid_rows: Annotated[
        list[Annotated[int, pydantic.Field(ge=-1, lt=MOST_VALUES, strict=True)]],
        pydantic.FailFast(),
    ]


def to_json(chain: Chain) -> str:
    history = chain.history
    return _Stored(
        format="cosim-markov",
        version=1,
        timezone=history.zone,
        first_day=date_of(history.first_day),
        step_seconds=history.step,
        notes=list(history.notes),
        variables=[
            _Variable(name=name, unit=unit, values=[None if x != x else x for x in values])
            for name, unit, values in zip(
                history.names, history.units, history.states.T.tolist(), strict=True
            )
        ],
        medoid_rows=chain.medoid_rows.tolist(),
    ).model_dump_json()


def load(path: Path) -> Chain:
    """Read a fitted model, and refuse one that is damaged or of another version."""
    try:
        stored = _Stored.model_validate(_document(path))
        return _chain(stored)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        fault = f"{'.'.join(map(str, first['loc']))[:80]}: {first['msg']}"
    except _Inconsistent as error:
        fault = str(error)
    raise cosim.InputError(f"the fitted model is damaged ({fault})", _REFIT, file=path)


class _Inconsistent(Exception):
    pass


def _document(path: Path) -> object:
    try:
        with path.open("rb") as file:
            data = b"" if (size := path.stat().st_size) > MOST_BYTES else file.read(MOST_BYTES + 1)
    except OSError as error:
        cause = f"cannot be read: {error.strerror}"
        raise cosim.InputError(cause, "Check the path.", file=path) from None
    if max(size, len(data)) > MOST_BYTES:
        raise cosim.InputError(f"is past the limit of {MOST_BYTES >> 20} MB", _REFIT, file=path)
    try:
        document = from_json(data.decode(json.detect_encoding(data)))
    except ValueError:
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise cosim.InputError("is not a fitted Markov model, or is cut short", _REFIT, file=path)
    if document.get("version") != VERSION:
        raise cosim.InputError(
            f"is of version {str(document.get('version'))[:20]}, and this cosim reads {VERSION}",
            "Upgrade cosim, or fit the history again.",
            file=path,
        )
    return document


def _chain(stored: _Stored) -> Chain:
    slots, rows = DAY // stored.step_seconds, len(stored.medoid_rows)
    names = tuple(variable.name for variable in stored.variables)
    if DAY % stored.step_seconds or rows % slots or not 0 < rows <= MOST_DAYS * slots:
        raise _Inconsistent("its steps do not make up whole days")
    if any(len(variable.values) != rows for variable in stored.variables):
        raise _Inconsistent("its lists differ in length")
    if len(set(names)) < len(names):
        raise _Inconsistent("a variable comes twice")
    try:
        zone = stored.timezone and str(cosim.parse_zone(stored.timezone))
    except cosim.InputError:
        raise _Inconsistent("its time zone is unknown") from None
    values = np.array([variable.values for variable in stored.variables], dtype=float)
    history = History(
        names=names,
        units=tuple(variable.unit for variable in stored.variables),
        zone=zone or None,
        first_day=day_of(stored.first_day),
        values=np.ascontiguousarray(values.T).reshape(-1, slots, len(names)),
        notes=tuple(stored.notes),
    )
    medoid_rows, classes = np.array(stored.medoid_rows), row_classes(history)
    medoids = medoid_rows[history.complete]
    if not (
        len(medoids)
        and np.array_equal(medoid_rows >= 0, history.complete)
        and medoids.max() < rows
        and np.array_equal(medoid_rows[medoids], medoids)
        and np.array_equal(classes[medoids], classes[history.complete])
    ):
        raise _Inconsistent("its clusters do not match its states")
    return Chain(history, medoid_rows)
