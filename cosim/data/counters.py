"""Tells a running total from energy by interval, and turns it into that."""

from __future__ import annotations

from itertools import product

import numpy as np

from cosim.data import labels
from cosim.model.arrays import Array

_ROWS, _COLUMNS = 2000, 40  # in which usage and its counter are looked for


def is_counter(name: str, readings: Array, days: float) -> bool | None:
    """Whether `readings` in kWh over `days` are a counter's. None if they might be."""
    if len(readings) < 3:
        return False
    if _has_dropouts(readings):
        return True
    changes = np.diff(readings)
    rises, falls = changes[changes > 0], np.flatnonzero(changes < 0)
    to_zero = np.all(readings[falls + 1] <= 0.05 * readings[falls])
    resets_daily = 0 < len(falls) <= days + 1 and to_zero
    if len(falls) * (3 if resets_daily else 8) > len(rises):
        return False
    head_start = readings[0] / np.median(rises) if len(rises) >= 2 else 0.0
    is_named = labels.says(name, labels.COUNTER)
    if head_start > (20 if is_named else 100) or (is_named and len(rises) >= 12):
        return True
    megawatts = readings[0] * len(readings) / (24_000 * days)
    is_doubtful = len(rises) >= (3 if is_named or head_start > 10 else 12) or megawatts > 0.5
    return None if is_doubtful else False


def _has_dropouts(readings: Array) -> bool:
    """Whether they are large and rising, but for a 0 now and then."""
    rest = readings[readings != 0]
    changes = np.diff(rest)
    if not 4 <= len(rest) < len(readings) or changes.min() < 0 or np.count_nonzero(changes) < 3:
        return False
    return bool(rest[0] > 100 * np.median(changes[changes > 0]))


def marks_end(times: Array, table: Array) -> tuple[bool, int, int] | None:
    """Whether stamps mark ends, if a column of `table` is the rise of another; and those two.

    A counter is read at its stamp. So usage that equals its rise up to that row is stamped at the
    end, and usage that equals its rise after that row at the start.
    """
    table = table[np.argsort(times[:_ROWS], kind="stable"), :_COLUMNS]
    for counter, readings in enumerate(table.T):
        rises = np.diff(readings)
        if np.count_nonzero(rises > 0) < max(2, 20 * int(np.count_nonzero(rises < 0))):
            continue
        # Among a few rows, any column may rise by chance. A counter is also large.
        if len(rises) < 12 and np.any(readings[0] < 10 * rises):
            continue
        for usage, factor in product(range(table.shape[1]), (1, 1e3, 1e-3)):
            amounts = table[:, usage] * factor
            known = (rises >= 0) & ~np.isnan(amounts[1:] + amounts[:-1])
            as_end, as_start = (
                float(np.abs(rises - each)[known].sum()) for each in (amounts[1:], amounts[:-1])
            )
            best, other = min(as_end, as_start), max(as_end, as_start)
            # A running sum that begins with the file's first row was not read from a meter.
            is_sum = np.isclose(readings[0], amounts[0]) and as_end < as_start
            is_clear = best < 0.05 * float(rises[known].sum()) < 2 * other and 4 * best < other
            if is_clear and known.sum() >= 2 and not is_sum:
                return bool(as_end < as_start), usage, counter
    return None


def increments(instants: Array, readings: Array) -> tuple[Array, Array]:
    """Edges, and the amounts between them. Energy across missing readings is kept.

    After a fall, the new reading is the amount if the counter can have come that far from 0.
    Otherwise the meter was changed or misread, and the amount is missing.
    """
    known = ~np.isnan(readings)
    if _has_dropouts(readings[known]):
        known &= readings != 0
    instants, readings = instants[known], readings[known]
    amounts = np.diff(readings)
    largest = 10 * np.quantile(amounts[amounts > 0], 0.9) if np.any(amounts > 0) else 0.0
    for row in np.flatnonzero(amounts < 0):
        if row + 2 < len(readings) and readings[row + 2] >= readings[row]:  # it recovers at once
            amounts[row : row + 2] = np.nan
        else:
            is_reset = readings[row + 1] <= min(readings[row] / 2, largest)
            amounts[row] = readings[row + 1] if is_reset else np.nan
    return instants, amounts
