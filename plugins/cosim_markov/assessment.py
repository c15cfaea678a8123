"""Statistics of measured and synthetic profiles, and how far apart they are (the paper's 3)."""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any

import numpy as np

import cosim
from cosim import HOUR, Array
from cosim_markov.days import KINDS, kinds_of
from cosim_markov.history import History
from cosim_markov.walk import Walk

EXCEEDED = np.linspace(0, 1, 201)
"""The shares of the time at which duration curves are read."""
MOST_STATES = 200_000_000
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Statistics:
    """Each is the mean over scenarios, with variables or their `pairs` on the last axis.

    `mean_days` is by kind of day and slot, `autocorrelation` by lag from 0, `cross_correlation`
    by lag from the most negative, and `duration` by `EXCEEDED`. NaN stands for no meaning.
    """

    mean: Array
    mean_days: Array
    autocorrelation: Array
    cross_correlation: Array
    duration: Array


def pairs(history: History) -> list[tuple[int, int]]:
    return list(combinations(range(len(history.names)), 2))


def lags(history: History) -> int:
    """The longest lag: two days, and at least 48 steps."""
    return max(48, 48 * HOUR // history.step)


def describe(values: Array, first_day: int, most_lag: int) -> Statistics:
    """`values` are by scenario, day, slot and variable. Gaps are NaN, and the same in all."""
    count, days, slots, variables = values.shape
    series = values.reshape(count, -1, variables).swapaxes(1, 2)
    known = ~np.isnan(series[0]).any(axis=0)
    present = series[:, :, known]
    mean = present.mean(axis=2, keepdims=True)
    spread = np.where(np.ptp(present, axis=2) > 0, present.std(axis=2), np.inf)[..., None]
    varies = np.where(np.isfinite(spread[..., 0]).any(axis=0), 1.0, np.nan)

    size = 1 << (len(known) + most_lag).bit_length()
    spectra = np.fft.rfft(np.where(known, (series - mean) / spread, 0.0), size)
    shifts = np.arange(-most_lag, most_lag + 1)
    overlaps = np.round(np.fft.irfft(np.abs(np.fft.rfft(known, size)) ** 2)[shifts])

    def correlation(first: int, second: int) -> Array:
        """Of `first` now with `second` some steps later, over the pairs that are both known."""
        sums = np.fft.irfft((spectra[:, first].conj() * spectra[:, second]).mean(axis=0))[shifts]
        scale = varies[first] * varies[second] / np.where(overlaps > 0, overlaps, np.nan)
        return np.asarray(sums * scale)

    weights = (kinds_of(first_day + np.arange(days)) == np.arange(KINDS)[:, None]).astype(float)
    by_day = known.reshape(days, slots)
    sums = np.tensordot(weights, np.where(by_day[..., None], values.mean(axis=0), 0.0), axes=1)
    samples = (weights @ by_day)[..., None]
    crossed = [correlation(*pair) for pair in combinations(range(variables), 2)]
    return Statistics(
        mean=mean.mean(axis=0)[:, 0],
        mean_days=sums / np.where(samples > 0, samples, np.nan),
        autocorrelation=np.array([correlation(v, v)[most_lag:] for v in range(variables)]).T,
        cross_correlation=np.reshape(crossed, (len(crossed), len(shifts))).T,
        duration=np.quantile(np.sort(present), 1 - EXCEEDED, axis=2).mean(axis=1),
    )


@dataclass(frozen=True)
class Assessment:
    """`means` is by scenario and variable. `new_days` is the share of synthetic days that are no
    copy of a day of the fitted history."""

    history: History
    measured: Statistics
    synthetic: Statistics
    means: Array
    new_days: float

    def figures(self) -> dict[str, Any]:
        """Errors of level are relative to the measured mean. None stands for no meaning."""
        ours, theirs = self.synthetic, self.measured
        level = np.where(theirs.mean != 0, np.abs(theirs.mean), np.nan)
        columns = {
            "measured_mean": theirs.mean,
            "synthetic_mean": ours.mean,
            "mean_error": (ours.mean - theirs.mean) / level,
            "mean_day_error": _mean_gap(ours.mean_days, theirs.mean_days) / level,
            "autocorrelation_error": _mean_gap(
                ours.autocorrelation[1:], theirs.autocorrelation[1:]
            ),
            "duration_curve_error": _mean_gap(ours.duration, theirs.duration) / level,
            "measured_peak": theirs.duration[0],
            "synthetic_peak": ours.duration[0],
            "spread_of_means": self.means.std(axis=0) / level,
        }
        names, now = self.history.names, lags(self.history)
        return {
            "format": 1,
            "scenarios": len(self.means),
            "new_days": self.new_days,
            "variables": {
                name: {key: _plain(column[place]) for key, column in columns.items()}
                for place, name in enumerate(names)
            },
            "correlations": [
                {
                    "variables": [names[first], names[second]],
                    "measured": _plain(theirs.cross_correlation[now, place]),
                    "synthetic": _plain(ours.cross_correlation[now, place]),
                }
                for place, (first, second) in enumerate(pairs(self.history))
            ],
        }


def assess(
    walk: Walk, measured: History, scenarios: int, seed: int, days: int | None = None
) -> Assessment:
    """Compare `measured` with scenarios over its own dates, and with its gaps cut out of them.

    With `days`, the scenarios are that long and have no gaps, and `measured` still counts whole.
    """
    chain, first_day, slots = walk.chain, measured.first_day, measured.slots
    if days is None:
        days, known = len(measured.values), measured.complete.reshape(-1, slots)
        covered = chain.has_month[kinds_of(measured.days) // 2, None] & known
        chain.require(measured.days[known.all(axis=1) if covered.any() else known.any(axis=1)])
        known, reference = covered, np.where(covered[..., None], measured.values, np.nan)
    else:
        chain.require(first_day + np.arange(days))
        known, reference = np.ones((days, slots), dtype=bool), measured.values
    if scenarios * known.size > MOST_STATES:
        cause = f"that is past the limit of {MOST_STATES:,} steps in all"
        raise cosim.InputError(cause, "Ask for fewer scenarios.")

    parts, means, new = [], [], []
    old_days = _fingerprints(chain.history.values)
    size = max(_VALUES_AT_ONCE // (known.size * len(measured.names)), 1)
    for rows, _ in walk.scenarios(first_day, days, scenarios, seed):
        for first in range(0, rows.shape[1], size):
            values = chain.history.states[rows.T[first : first + size].reshape(-1, days, slots)]
            drawn = chain.has_month[kinds_of(first_day + np.arange(days)) // 2]
            new.append(~np.isin(_fingerprints(values[:, drawn]), old_days))
            means.append(values[:, known].mean(axis=1))
            values[:, ~known] = np.nan
            parts.append(describe(values, first_day, lags(measured)))
    weights = [len(each) for each in means]
    synthetic = {
        field.name: np.tensordot(weights, [getattr(part, field.name) for part in parts], axes=1)
        / scenarios
        for field in fields(Statistics)
    }
    return Assessment(
        history=measured,
        measured=describe(reference[None], first_day, lags(measured)),
        synthetic=Statistics(**synthetic),
        means=np.concatenate(means),
        new_days=float(np.concatenate(new).mean()),
    )


def _fingerprints(values: Array) -> Any:
    """A 64-bit hash of each day's values, which are on the last two axes."""
    bits = (values + 0.0).reshape(*values.shape[:-2], -1).view(np.uint64)
    weights = np.random.default_rng(0).integers(2**63, size=bits.shape[-1], dtype=np.uint64)
    return ((bits ^ (bits >> np.uint64(32))) * (2 * weights + 1)).sum(axis=-1)


def _mean_gap(ours: Array, theirs: Array) -> Array:
    """The mean absolute difference for each variable, over what is known."""
    gaps = np.abs(ours - theirs).reshape(-1, ours.shape[-1])
    counts = (~np.isnan(gaps)).sum(axis=0)
    return np.asarray(np.nansum(gaps, axis=0) / np.where(counts > 0, counts, np.nan))


def _plain(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
