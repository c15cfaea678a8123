"""Equipment that cannot run below a least output, or stop before a shortest run."""

import numpy as np

from cosim.model.arrays import Array, Mask
from cosim.model.parameters import Parameters, per_member

TOLERANCE = 1e-6
"""kW or hours. A solver's answer is this exact."""


class RunningParameters(Parameters):
    """The parameters of equipment with a least output and a shortest run, such as a heat pump.

    Subclass it to add keys.

    Attributes:
        min_output: The least output while it runs, as a share of its capacity, by member. It is
            None if the user left it out, so read `least_share`.
        min_run: The shortest run in h, by member.
    """

    min_output: Array | None = per_member(
        "",
        None,
        ge=0,
        le=1,
        doc="Its least output while it runs, as a share of its capacity. Default: 0 %, or 30 "
        "% with a min_run",
    )
    min_run: Array = per_member(
        "h", "0 min", ge=0, le=24, doc="Its shortest run, rounded up to whole steps"
    )

    @property
    def least_share(self) -> Array:
        """The least output while running, as a share of the capacity, by member.

        It is `min_output`, or if that was left out, 30 % for a member with a `min_run` and else 0.
        With a `min_run` it is never below 1 %.
        """
        has_run = self.min_run > 0
        share = 0.3 * has_run if self.min_output is None else self.min_output
        return np.asarray(np.maximum(share, 0.01 * has_run))


def must_go_on(running: Array, min_run: Array) -> Mask:
    """Whether a run that has lasted `running` hours is still too short."""
    return (running > 0) & (running < min_run - TOLERANCE)


def at_least(output: Array, least: Array, is_due: Mask) -> Array:
    """`output`, raised to `least` where it `is_due` or is asked for 1 % of that, and else 0."""
    return np.where(is_due | (output >= 0.01 * least), np.maximum(output, least), 0.0)
