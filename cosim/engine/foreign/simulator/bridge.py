"""The two mosaik simulators that join a foreign one to a component: inputs in, outputs out."""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable, Generator, Mapping
from operator import itemgetter
from typing import Any

import mosaik_api_v3
import numpy as np

from cosim.errors import RunError, quote_value
from cosim.model.arrays import Array

TICK = "(tick)"


class Trace:
    """The values that some entities have given for one attribute, each holding until the next."""

    def __init__(self, name: str, count: int, initial: float | None) -> None:
        self._name = name
        self._changes: list[tuple[int, int, float]] = []
        self.latest = np.full(count, math.nan if initial is None else initial)
        self.last_time: int | None = None
        self.longest_gap = 0

    def note(self, time: int, place: int, value: Any) -> None:
        if value is None:
            return
        if self.last_time is not None:
            self.longest_gap = max(self.longest_gap, time - self.last_time)
        self.last_time = max(time, self.last_time or 0)
        try:
            self._changes.append((time, place, float(value)))
        except (TypeError, ValueError):
            raise RunError(
                f"it gave {quote_value(value)} for '{self._name}', which is not a number"
            ) from None

    def mean(self, start: int, stop: int) -> Array:
        """The time-weighted mean from `start` to `stop`. `latest` then holds the last values."""
        total, since = np.zeros(len(self.latest)), np.full(len(self.latest), start)
        for time, place, value in sorted(self._changes, key=itemgetter(0)):
            if time < stop:
                if time > since[place]:
                    total[place] += self.latest[place] * (time - since[place]) / (stop - start)
                self.latest[place], since[place] = value, time
        self._changes = [change for change in self._changes if change[0] >= stop]
        return np.asarray(total + self.latest * ((stop - since) / (stop - start)))


class _OneEntity(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self, ports: list[str], seconds: int) -> None:
        model = {"public": True, "params": [], "attrs": [TICK, *ports]}
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {"Bridge": model}})
        self._seconds = seconds

    def create(self, num: int, model: str, **_: Any) -> list[dict[str, str]]:
        return [{"eid": "bridge", "type": model}]


class Feeder(_OneEntity):
    """Publishes, at the start of each of our steps, what `inputs` then holds."""

    def __init__(self, ports: list[str], seconds: int, inputs: Mapping[str, Array]) -> None:
        super().__init__(ports, seconds)
        self._inputs = inputs

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        return time + self._seconds

    def get_data(self, outputs: Any) -> Any:
        values = {TICK: 0} | {name: each.tolist() for name, each in self._inputs.items()}
        return {"bridge": {name: values[name] for name in outputs["bridge"]}}


class Gate(_OneEntity):
    """Takes the outputs, and waits for `pause` in the last second of each of our steps.

    mosaik lets no simulator run ahead of one that reads it, so this holds the whole world back.
    """

    def __init__(
        self, ports: list[str], seconds: int, pause: Callable[[int], Awaitable[None]]
    ) -> None:
        super().__init__(ports, seconds)
        self._pause = pause

    def step(self, time: int, inputs: Any, max_advance: int) -> Generator[Any, Any, int]:
        if (time + 1) % self._seconds:
            return self._seconds - 1
        yield self._pause(time + 1)
        return time + self._seconds
