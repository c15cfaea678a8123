"""Distributions as a scenario spells them: `{normal: [4 kW, 1 kW], min: 1.5 kW}`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cosim.errors import InputError, nearest, quote_value, suggest
from cosim.model.arrays import Array
from cosim.model.units import parse_quantity

KINDS = ("normal", "lognormal", "gamma", "uniform", "choice")
_Curve = Callable[[Any], Any]


def draw(spec: Mapping[str, Any], unit: str, uniform: Array) -> Array:
    """Turn `uniform` numbers into draws in `unit`. `min` and `max` cut the tails off."""
    if not any(nearest(key, KINDS) for key in spec):
        remedy = f"Give one value, a list with one for each member, or one of: {', '.join(KINDS)}."
        raise InputError("is not a distribution", remedy)
    for key in spec:
        if key not in (known := (*KINDS, "min", "max", "weights")):
            raise InputError(f"unknown key {quote_value(key)}", suggest(key, known), key=key)
    kinds = [key for key in spec if key in KINDS]
    if len(kinds) != 1:
        raise InputError("a distribution needs one kind", f"Give one of: {', '.join(KINDS)}.")
    kind = kinds[0]
    for key in ("min", "max") if kind == "choice" else ("weights",):
        if key in spec:
            raise InputError(f"'{key}' does not go with '{kind}'", "Remove it.", key=key)
    if kind == "choice":
        return _choose(spec[kind], spec.get("weights"), unit, uniform)
    low = parse_quantity(spec["min"], unit) if "min" in spec else -math.inf
    high = parse_quantity(spec["max"], unit) if "max" in spec else math.inf
    first, second = _pair(kind, spec[kind], unit)
    if second == (first if kind == "uniform" else 0) and low <= high:
        return np.full(uniform.shape, min(max(first, low), high))
    share_below, quantile = _curves(kind, first, second)
    floor, ceiling = share_below(low), share_below(high)
    if not ceiling - floor > 1e-9:
        raise InputError("min and max leave nothing of the distribution", "Widen them.")
    return np.asarray(np.clip(quantile(floor + uniform * (ceiling - floor)), low, high))


def _pair(kind: str, values: object, unit: str) -> tuple[float, float]:
    form = "[lowest, highest]" if kind == "uniform" else "[mean, standard deviation]"
    remedy = f"Write {kind}: {form}."
    if not isinstance(values, list) or len(values) != 2:
        raise InputError(f"'{kind}' takes two values", remedy, key=kind)
    first = parse_quantity(values[0], unit)
    second = parse_quantity(values[1], unit, difference=kind != "uniform")
    if second < (first if kind == "uniform" else 0):
        raise InputError("the second value is too low", remedy, key=kind)
    if kind in ("lognormal", "gamma") and first <= 0:
        raise InputError(f"a {kind} distribution needs a mean above 0", remedy, key=kind)
    return first, second


def _curves(kind: str, first: float, second: float) -> tuple[_Curve, _Curve]:
    """The cumulative distribution and its inverse."""
    from scipy import special

    if kind == "uniform":
        width = second - first
        return lambda x: np.clip((x - first) / width, 0, 1), lambda p: first + p * width
    if kind == "normal":
        return (
            lambda x: special.ndtr((x - first) / second),
            lambda p: first + second * special.ndtri(p),
        )
    variation = min(max(second / first, 1e-9), 1e9) ** 2
    if kind == "gamma":
        return (
            lambda x: special.gammainc(1 / variation, max(x, 0) / first / variation),
            lambda p: special.gammaincinv(1 / variation, p) * first * variation,
        )
    sigma = math.sqrt(math.log1p(variation))
    mu = math.log(first) - sigma**2 / 2
    return (
        lambda x: special.ndtr((math.log(x) - mu) / sigma) if x > 0 else 0.0,
        lambda p: np.exp(mu + sigma * special.ndtri(p)),
    )


def _choose(options: object, weights: object, unit: str, uniform: Array) -> Array:
    if not isinstance(options, list) or not options:
        raise InputError("'choice' takes a list of values", "Write choice: [a, b].", key="choice")
    weights = [1] * len(options) if weights is None else weights
    shares = [parse_quantity(each, "") for each in weights] if isinstance(weights, list) else []
    if len(shares) != len(options) or min(shares) < 0 or not sum(shares):
        raise InputError(
            "the weights do not fit", "Give one weight of 0 or more for each choice.", key="weights"
        )
    values = np.array([parse_quantity(option, unit) for option in options])
    return np.asarray(values[np.searchsorted(np.cumsum(shares)[:-1] / sum(shares), uniform)])
