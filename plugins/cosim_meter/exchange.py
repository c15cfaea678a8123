"""How much energy can pass between different nodes within a settlement period."""

import numpy as np

from cosim import Array
from cosim_meter.shares import pro_rata


def exchange(wanted: Array, offered: Array) -> tuple[Array, Array]:
    """The kWh that each node receives of those `wanted`, and gives of those `offered`.

    As much as possible is exchanged, in proportion on both sides, and no node receives its own
    energy. The second matters where a node both imports and exports within the period.
    """
    others_want, others_offer = wanted.sum() - wanted, offered.sum() - offered
    # Every kWh has a node other than any given one at one of its ends.
    total = float(min(wanted.sum(), offered.sum(), (others_want + others_offer).min()))
    received, given = pro_rata(total, wanted), pro_rata(total, offered)
    # Only one node can be at the ends of more than all of it, and so trade with itself.
    node = int(np.argmax(received + given))
    if (excess := received[node] + given[node] - total) <= 1e-12 * total:
        return received, given
    ends = np.array([received[node], given[node]])
    least = np.maximum(total - np.array([others_want[node], others_offer[node]]), 0.0)
    ends = np.clip(ends - pro_rata(excess, np.maximum(ends - least, 0.0)), 0.0, total)
    is_other = np.arange(len(wanted)) != node
    received, given = (
        np.where(is_other, pro_rata(total - own, amounts * is_other), own)
        for own, amounts in zip(ends, (wanted, offered), strict=True)
    )
    return received, given
