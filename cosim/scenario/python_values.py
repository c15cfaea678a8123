"""Python objects in a scenario, turned into what a YAML file could have held."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cosim import limits
from cosim.errors import InputError, Key
from cosim.files.staging import staged
from cosim.files.stand_ins import content_name, tables_folder
from cosim.model.component import Component
from cosim.model.forecast import Forecaster
from cosim.model.methods import GivenClass
from cosim.scenario.labelled import Labelled


def plain_data(value: Any, key: Key = ()) -> Any:
    """A copy of `value` made of dicts, lists, text and numbers. A table becomes a file's path.

    `key` is the value's place in the scenario. Raises `InputError` for what has no such form.
    """
    if len(key) > limits.YAML_DEPTH:
        cause = f"nests deeper than the limit of {limits.YAML_DEPTH}"
        raise InputError(cause, "Flatten it.", key=key[:3])
    if value is None or isinstance(value, GivenClass):
        return value
    if isinstance(value, str | int | float):
        # A copy of the plain type. The reader tells a path from an equal text by its identity.
        return json.loads(json.dumps(value))
    if isinstance(value, Mapping):
        named = {_plain_key(name, key): each for name, each in value.items()}
        return {name: plain_data(each, (*key, name)) for name, each in named.items()}
    if isinstance(value, list | tuple | range):
        return _plain_list(value, key)
    if _is_table(value, key):
        return str(_write_table(value, key))
    return _plain_object(value, key)


def _plain_list(values: Sequence[Any], key: Key) -> list[Any]:
    plain = [plain_data(each, (*key, place)) for place, each in enumerate(values)]
    if _last_name(key) == "file" and plain and isinstance(plain[0], int | float):
        remedy = "Give them their times, as in pandas.Series(values, index=times)."
        raise InputError("numbers without times cannot stand for a file", remedy, key=key)
    return Labelled.of(plain, values.labels) if isinstance(values, Labelled) else plain


def _plain_key(name: Any, key: Key) -> str:
    plain = plain_data(name, key)
    return plain if isinstance(plain, str) else json.dumps(plain)


def _plain_object(value: Any, key: Key) -> Any:
    if isinstance(value, type) and issubclass(value, Component | Forecaster):
        return GivenClass.of(value)
    if isinstance(value, timedelta | np.timedelta64):
        return f"{np.timedelta64(value) / np.timedelta64(1, 's'):.15g} s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    has_text = any("__str__" in vars(cls) for cls in type(value).__mro__[:-1])
    is_one_value = isinstance(value, np.datetime64) or hasattr(type(value), "units")
    if _has_text_labels(value):
        return plain_data(Labelled.of(value.tolist(), map(str, value.index)), key)
    if hasattr(type(value), "tolist") and not is_one_value:
        return plain_data(value.tolist(), key)
    if has_text:  # such as a date, a zone or pint's quantity
        return str(value)
    what = f"the class {value.__name__}" if isinstance(value, type) else f"a {type(value).__name__}"
    raise InputError(
        f"a scenario cannot hold {what}",
        "Give text, a number, a list, a dict, a date, a timedelta, a path, a pandas table as a "
        "file, or a subclass of cosim.Component or cosim.Forecaster.",
        key=key,
    )


def _is_table(value: Any, key: Key) -> bool:
    """Anywhere but in a file's place, a Series is a list of values."""
    if (pandas := sys.modules.get("pandas")) is None:
        return False
    is_file = _last_name(key) in ("file", "path")
    return isinstance(value, pandas.DataFrame) or (is_file and isinstance(value, pandas.Series))


def _has_text_labels(value: Any) -> bool:
    if (pandas := sys.modules.get("pandas")) is None or not isinstance(value, pandas.Series):
        return False
    return any(isinstance(label, str) for label in value.index)


def _last_name(key: Key) -> str:
    return next((each for each in reversed(key) if isinstance(each, str)), "")


def _write_table(table: Any, key: Key) -> Path:
    """Parquet keeps numbers and zones exactly. An outside simulator's {path: ...} gets CSV."""
    import pandas as pd

    frame = table.to_frame(table.name or "value") if isinstance(table, pd.Series) else table
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    is_csv = _last_name(key) == "path"
    try:
        if not pd.api.types.is_integer_dtype(frame.index):
            frame = frame.rename_axis(str(frame.index.name or "time")).reset_index()
        frame = frame.rename(columns=str)
        content = frame.to_csv(index=False).encode() if is_csv else frame.to_parquet(index=False)
    except (ValueError, TypeError, NotImplementedError) as error:
        remedy = "Give it times as its index, and columns of numbers with different names."
        raise InputError(f"the table cannot be read: {error}"[:200], remedy, key=key) from None
    path = tables_folder() / content_name("table", content, ".csv" if is_csv else ".parquet")
    if not path.exists():
        with staged(path) as partial:
            partial.write_bytes(content)
    return path
