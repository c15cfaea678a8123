"""Python objects in a scenario, turned into what a YAML file could have held."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping
from datetime import timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np

from cosim import limits
from cosim.errors import InputError, Key
from cosim.files.staging import staged
from cosim.model.component import Component


class ModelClass(str):
    """The name of a model that was given as a class, `cls`, and is in no plugin."""

    cls: type[Component]

    @classmethod
    def of(cls, model: type[Component]) -> Self:
        name = cls(model.__name__)
        name.cls = model
        return name


def plain_data(value: Any, key: Key = ()) -> Any:
    """A copy of `value` made of dicts, lists, text and numbers. A table becomes a file's path.

    `key` is the value's place in the scenario. Raises `InputError` for what has no such form.
    """
    if len(key) > limits.YAML_DEPTH:
        cause = f"nests deeper than the limit of {limits.YAML_DEPTH}"
        raise InputError(cause, "Flatten it.", key=key[:3])
    if value is None or isinstance(value, ModelClass):
        return value
    if isinstance(value, str | int | float):
        # A copy of the plain type. The reader tells a path from an equal text by its identity.
        return json.loads(json.dumps(value))
    if isinstance(value, Mapping):
        named = {_plain_key(name, key): each for name, each in value.items()}
        return {name: plain_data(each, (*key, name)) for name, each in named.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(each, (*key, place)) for place, each in enumerate(value)]
    if _is_table(value, key):
        return str(_write_table(value, key))
    return _plain_object(value, key)


def _plain_key(name: Any, key: Key) -> str:
    plain = plain_data(name, key)
    return plain if isinstance(plain, str) else json.dumps(plain)


def _plain_object(value: Any, key: Key) -> Any:
    if isinstance(value, type) and issubclass(value, Component):
        return ModelClass.of(value)
    if isinstance(value, timedelta | np.timedelta64):
        return f"{value / np.timedelta64(1, 's'):.15g} s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    has_text = any("__str__" in vars(cls) for cls in type(value).__mro__[:-1])
    is_one_value = isinstance(value, np.datetime64) or hasattr(type(value), "units")
    if hasattr(type(value), "tolist") and not is_one_value:
        return plain_data(value.tolist(), key)
    if has_text:  # such as a date, a zone or pint's quantity
        return str(value)
    raise InputError(
        f"a scenario cannot hold a {type(value).__name__}",
        "Give text, a number, a list, a dict, a date, a timedelta, a path, a pandas table as a "
        "file, or a component class as a model.",
        key=key,
    )


def _is_table(value: Any, key: Key) -> bool:
    """Anywhere but in a file's place, a Series is a list of values."""
    if (pandas := sys.modules.get("pandas")) is None:
        return False
    is_file = _last_name(key) in ("file", "path")
    return isinstance(value, pandas.DataFrame) or (is_file and isinstance(value, pandas.Series))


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
    path = Path(_tables_folder().name).resolve() / content_name(
        "table", content, ".csv" if is_csv else ".parquet"
    )
    if not path.exists():
        with staged(path) as partial:
            partial.write_bytes(content)
    return path


def content_name(stem: str, content: bytes, suffix: str) -> str:
    return f"cosim-{stem}-{hashlib.sha256(content).hexdigest()[:16]}{suffix}"


def has_content_name(path: Path) -> bool:
    """Whether a file is one that stands for a Python object."""
    return bool(re.fullmatch(r"cosim-(table|model)-[0-9a-f]{16}\.\w+", path.name))


@cache
def _tables_folder() -> TemporaryDirectory[str]:
    """It lasts as long as this process."""
    return TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True)
