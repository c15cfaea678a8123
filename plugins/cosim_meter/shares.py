"""Parts of a whole, by node."""

from typing import Annotated, Any

import numpy as np
import pydantic

import cosim
from cosim import Array

Shares = Annotated[
    Any,
    pydantic.WithJsonSchema({"type": ["object", "array", "null"]}),
    "a list, or a mapping by member",
]
"""As a scenario gives them: by name, or as a list with one for each member."""


def read_shares(given: Shares, fleet: cosim.Fleet, key: str) -> Array:
    """Shares by node that sum to 1: equal unless `given`, and none for the aggregator."""
    names = fleet.members[:-1]
    if given is None:
        return np.append(np.full(len(names), 1 / len(names)), 0.0)
    if not (isinstance(given, dict) or (isinstance(given, list) and len(given) == len(names))):
        raise cosim.InputError(
            f"needs shares by name, or a list of {len(names)}",
            f"Write it like {{{names[0]}: 40 %, ...}}.",
            key=key,
        )
    places = {name: place for place, name in enumerate(names)}
    shares = np.zeros(len(fleet.members))
    for label, value in given.items() if isinstance(given, dict) else enumerate(given):
        try:
            place = places.get(str(label)) if isinstance(given, dict) else label
            if place is None:
                raise cosim.InputError("there is no such member", cosim.suggest(label, names))
            shares[place] = cosim.parse_quantity(value, "")
            if shares[place] < 0:
                raise cosim.InputError("is negative", "Use 0 % to 100 %.")
        except cosim.InputError as error:
            raise error.under(key, label) from None
    if abs(shares.sum() - 1) > 0.002:  # three times 33.3 % will do
        cause = f"they add up to {100 * shares.sum():g} %"
        raise cosim.InputError(cause, "Make them add up to 100 %.", key=key)
    return pro_rata(1.0, shares)


def pro_rata(amount: float, weights: Array) -> Array:
    """`amount` in proportion to `weights`, or nothing if they are all 0."""
    total = float(weights.sum())
    return weights * (amount / total) if total > 1e-200 else np.zeros(len(weights))
