"""Lays a forecaster's mistakes at its own door, and not at its controller's."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from cosim.errors import InputError, RunError
from cosim.model.arrays import Array
from cosim.model.methods import Method


@contextmanager
def naming_forecaster(method: Method, function: str) -> Iterator[None]:
    """Raise a failure within as a `RunError` that names the forecaster's `function`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        code = getattr(getattr(method.cls, function), "__code__", None)
        place = f" ({code.co_filename}:{code.co_firstlineno})" if code else ""
        cause = str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
        raise RunError(
            f"in '{function}' of its forecaster '{method.name}'{place}: {cause}"
        ) from error


def checked_prediction(
    given: object, names: Collection[str], steps: int, size: int
) -> dict[str, Array]:
    """A copy of what `predict` returned. Its first step may be NaN, since that one is measured."""
    if not isinstance(given, Mapping) or given.keys() != set(names):
        found = list(given) if isinstance(given, Mapping) else f"a {type(given).__name__}"
        raise RunError(f"it returned {found}. Return a dict with the signals {list(names)}.")
    signals = {name: np.array(values, dtype=float) for name, values in given.items()}
    for name, values in signals.items():
        if values.shape[1:] != (steps, size) or not len(values):
            raise RunError(
                f"'{name}' has the shape {values.shape}. Return it by scenario, step and member, "
                f"such as {(1, steps, size)}."
            )
        if not np.isfinite(values[:, 1:]).all():
            raise RunError(
                f"'{name}' is NaN or infinite. Return numbers, also where the history has gaps."
            )
    if len({len(values) for values in signals.values()}) > 1:
        counts = {name: len(values) for name, values in signals.items()}
        raise RunError(f"its signals have {counts} scenarios. Return as many for each.")
    return signals
