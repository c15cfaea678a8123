"""The windows over which import is averaged to find a peak, and the part of each that counts."""

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, Integers
from cosim_tariff.price_periods import PricePeriods

_BLOCK = 2**16


class Windows:
    """Windows of so many `seconds` from local midnight, in which the period `counted` counts.

    A step belongs to the window that it starts in. Within a step, the import is taken as level.
    """

    def __init__(
        self, clock: cosim.Clock, seconds: int | None, periods: PricePeriods, counted: int
    ) -> None:
        self._clock, self._periods, self._counted = clock, periods, counted % periods.count
        self._months = cosim.Months(clock)
        self.hours = max(seconds or 0, clock.seconds) / HOUR
        self._windows = (
            cosim.Periods(clock, seconds) if seconds and seconds > clock.seconds else None
        )
        self.by_step = cosim.StepCache(self._by_step, 3)
        """A step's share that counts, its window's hours that count, and whether it is the last."""

    def shares(self, start: int, stop: int) -> Array:
        """The share of each step that counts. What lies beyond the step's own month does not."""
        if self._periods.count == 1:
            return np.ones(stop - start)
        pieces, months = self._clock.pieces(start, stop, self._periods.times), self._months
        lengths = np.diff(pieces.firsts, append=len(pieces.wall))
        ends = np.repeat(months.bounds[months.of(np.arange(start, stop)) + 1], lengths)
        counts = (self._periods.at(pieces.wall) == self._counted) & (pieces.wall < ends)
        return pieces.means(counts[:, None].astype(float))[:, 0]

    def numbers(self, start: int, stop: int) -> Integers:
        """Each step's window, from 0."""
        if self._windows is None:
            return np.arange(stop - start)
        return self._windows.numbers(start, stop)

    def _by_step(self, start: int, stop: int) -> list[tuple[float, float, bool]]:
        margin, steps = -(-2 * DAY // self._clock.seconds) * bool(self._windows), self._clock.steps
        first, last = max(start - margin, 0), min(stop + margin, steps)
        shares, window = self.shares(first, last), self.numbers(first, last)
        hours = np.bincount(window, shares)[window] * self._clock.hours
        is_last = np.diff(window, append=-1) != 0
        rows = zip(shares.tolist(), hours.tolist(), is_last.tolist(), strict=True)
        return list(rows)[start - first : stop - first]

    def days(self, first: int, last: int) -> int:
        """The number of days on which any of the steps `first` to `last` counts."""
        days = set[int]()
        for start in range(first, last, _BLOCK):
            stop = min(start + _BLOCK, last)
            wall = self._clock.wall(self._clock.edges(start, stop)[:-1])
            days.update(np.unique(wall[self.shares(start, stop) > 0] // DAY).tolist())
        return len(days)

    def cut_steps(self) -> bool:
        """Whether any step of the run counts only in part."""
        steps = self._clock.steps
        blocks = (self.shares(at, min(at + _BLOCK, steps)) for at in range(0, steps, _BLOCK))
        return any(np.any((shares > 0) & (shares < 1 - 1e-9)) for shares in blocks)
