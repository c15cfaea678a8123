"""Array types. The last axis runs over members, and time comes before it."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
"""An array of floats. If it has a value for each member, that is its last axis."""
Integers = NDArray[np.int64]
"""An array of integers, such as instants or the positions of members."""
Mask = NDArray[np.bool_]
"""An array of booleans, such as one for each member."""
Selection = Integers | slice

EVERYONE = slice(None)


def collapse_members(values: Array) -> Array:
    """Reduce an array to one column if every member has the same values.

    The result broadcasts as the array did, and arithmetic on it is done once for the whole fleet.

    Args:
        values: An array whose last axis is the member.

    Returns:
        A view whose last axis has length 1, or `values` itself if the members differ.
    """
    first = values[..., :1]
    return first if not values.strides[-1] or (values == first).all() else values
