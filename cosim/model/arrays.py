"""Array types. The last axis runs over members, and time comes before it."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Selection = Integers | slice

EVERYONE = slice(None)


def collapse_members(values: Array) -> Array:
    """Return one column if every member has the same `values`, and otherwise all of them.

    The result broadcasts as `values` did, and arithmetic on it is done once for the whole fleet.
    """
    first = values[..., :1]
    return first if not values.strides[-1] or (values == first).all() else values
