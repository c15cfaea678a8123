"""The periods of a tariff, such as peak and off-peak, apart from what is charged in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

import cosim
from cosim import Array, Integers


@dataclass(frozen=True)
class PricePeriods:
    """`at` gives the period, of `count`, at seconds of the local clock. It changes at `times`."""

    count: int
    at: Callable[[Integers], Integers]
    times: Sequence[int] = ()

    def shares(self, clock: cosim.Clock, start: int, stop: int) -> Array:
        """Each period's share of the steps `start` to `stop`, by step and period."""
        if self.count == 1:
            return np.ones((stop - start, 1))
        pieces = clock.pieces(start, stop, self.times)
        return pieces.means(np.eye(self.count)[self.at(pieces.wall)])

    def by_step(self, clock: cosim.Clock) -> cosim.StepCache:
        return cosim.StepCache(partial(self.shares, clock), self.count)


ALWAYS = PricePeriods(1, np.zeros_like)
