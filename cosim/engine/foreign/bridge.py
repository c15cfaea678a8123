"""The two mosaik simulators that join a foreign one to a component: inputs in, outputs out."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Generator, Mapping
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

    def note(self, time: int, place: int, value: Any) -> None:
        try:
            if value is not None:
                self._changes.append((time, place, float(value)))
        except (TypeError, ValueError):
            raise RunError(
                f"it gave {quote_value(value)} for '{self._name}', which is not a number"
            ) from None

    def mean(self, start: int, stop: int) -> Array:
        """The time-weighted mean from `start` to `stop`. `latest` then holds the last values."""
        total, since = np.zeros(len(self.latest)), np.full(len(self.latest), start)
        for time, place, value in self._changes:
            if time < stop:
                if time > since[place]:
                    total[place] += self.latest[place] * (time - since[place]) / (stop - start)
                self.latest[place], since[place] = value, time
        self._changes = [change for change in self._changes if change[0] >= stop]
        return np.asarray(total + self.latest * ((stop - since) / (stop - start)))


class _OneEntity(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self, kind: str, attrs: list[str]) -> None:
        model = {"public": True, "params": [], "attrs": [TICK, *attrs]}
        super().__init__({"api_version": "3.0", "type": kind, "models": {"Bridge": model}})

    def create(self, num: int, model: str, **_: Any) -> list[dict[str, str]]:
        return [{"eid": "bridge", "type": model}]


class Feeder(_OneEntity):
    """Publishes the component's inputs, and so holds the world back until the next ones come."""

    def __init__(
        self, ports: list[str], seconds: int, steps: asyncio.Queue[Mapping[str, Array]]
    ) -> None:
        super().__init__("time-based", ports)
        self._seconds = seconds
        self._steps = steps

    def step(self, time: int, inputs: Any, max_advance: int) -> Generator[Any, Any, int]:
        arrays = yield self._steps.get()
        self._values = {TICK: time} | {name: values.tolist() for name, values in arrays.items()}
        return time + self._seconds

    def get_data(self, outputs: Any) -> Any:
        return {"bridge": {name: self._values[name] for name in outputs["bridge"]}}


class Collector(_OneEntity):
    """Wakes whenever the foreign simulator gives a value. `places` go by port and entity id."""

    def __init__(
        self, traces: Mapping[str, Trace], places: Mapping[str, Mapping[str, int]]
    ) -> None:
        super().__init__("event-based", list(traces))
        self._traces = traces
        self._places = places

    def step(self, time: int, inputs: Any, max_advance: int) -> None:
        for port, by_source in inputs.get("bridge", {}).items():
            for source, value in by_source.items() if port != TICK else ():
                self._traces[port].note(time, self._places[port][source], value)
