"""Values that depend on the clock alone, worked out for many steps at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

_BLOCK_VALUES = 2**18
_BLOCK_STEPS = 1024


class StepCache:
    """A cache that computes values for a block of steps at once, and returns them step by step.

    Calendar arithmetic is too slow to do at every step, and a whole run of it may be too large to
    keep. `cache[index]` is one step's value, and `cache[start:stop]` those of several steps.

    Args:
        compute: `compute(start, stop)` returns an array or a list with an entry for each of the
            steps `start` to `stop`. It may be asked for steps beyond the end of the run.
        width: How many numbers an entry holds. Wide entries are computed in shorter blocks.

    Example:
        >>> squares = StepCache(lambda start, stop: [step**2 for step in range(start, stop)])
        >>> squares[3], squares[4:6]
        (9, [16, 25])
    """

    def __init__(self, compute: Callable[[int, int], Any], width: int = 1) -> None:
        self._compute = compute
        self._steps = min(max(_BLOCK_VALUES // width, 24), _BLOCK_STEPS)
        self._start = self._stop = 0
        self._block: Any = []

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            if not self._start <= index.start <= index.stop < self._stop:
                self._fill(index.start, index.stop + self._steps)
            return self._block[index.start - self._start : index.stop - self._start]
        if not self._start <= index < self._stop:
            self._fill(index, index + self._steps)
        return self._block[index - self._start]

    def _fill(self, start: int, stop: int) -> None:
        self._block = self._compute(start, stop)
        self._start, self._stop = start, stop
