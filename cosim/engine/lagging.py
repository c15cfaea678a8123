"""Components that nothing waits for, such as the meter, take their steps late and in blocks."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.engine.inputs import Block
from cosim.engine.runner import Runner
from cosim.errors import RunError
from cosim.model.arrays import Array
from cosim.model.component import Controller, Device, Source, Step
from cosim.model.ports import Flow, State
from cosim.scenario.links import WiredComponent

_BLOCK_VALUES = 2**14  # per port: larger blocks leave the processor's cache
_FEWEST_STEPS, _MOST_STEPS = 8, 256


def lags(stepped: Mapping[str, WiredComponent], nodes: int, block_steps: int) -> dict[str, int]:
    """The components that may lag, and that only such ones read, each with its block's steps."""
    steps = min(_BLOCK_VALUES // nodes, _MOST_STEPS, block_steps)
    found = {
        name
        for name, wired in stepped.items()
        if steps >= _FEWEST_STEPS
        and wired.component.may_lag
        and wired.spec.every == 1
        and not (wired.proxy or wired.loop or wired.delayed)
        and not isinstance(wired.component, Device | Controller | Source)
        and all(isinstance(link.port, Flow) for link in wired.links())
        and not any(isinstance(port, State) for port in wired.outputs.values())
    }
    while awaited := found & {
        link.source for name in stepped.keys() - found for link in stepped[name].links()
    }:
        found -= awaited
    return dict.fromkeys(found, steps)


class Backlog:
    """The steps of one flow that a lagging reader has yet to take."""

    def __init__(self) -> None:
        self._parts: deque[Array] = deque()

    def write(self, tick: int, stop: int, values: Array) -> None:
        if values.ndim == 1:
            shape = stop - tick, len(values)
            values = values[None] if stop == tick + 1 else np.broadcast_to(values, shape)
        self._parts.append(values)

    def take(self, steps: int) -> Array:
        """Remove the earliest `steps`, and return them by step and member."""
        taken = []
        while steps > 0:
            taken.append(part := self._parts.popleft())
            steps -= len(part)
        if steps:
            taken[-1] = part[:steps]
            self._parts.appendleft(part[steps:])
        return np.concatenate(taken)


class LaggingRunner(Runner):
    """Is `due` at the last tick of each `block`, and then takes all steps up to its end."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._done = 0
        self._has_failed = False
        self._backlogs = {link.address: Backlog() for link in self.wired.links()}

    @property
    def done(self) -> int:
        return self._done

    @property
    def period(self) -> None:
        return None

    def listen_to(self, runners: Mapping[str, Runner]) -> None:
        for address, source in {link.address: link.source for link in self.wired.links()}.items():
            runners[source].add_writer(address, self._backlogs[address])

    def run(self, tick: int, now: Step | None = None) -> None:
        self.run_until(tick + 1)
        stop = min((self._done // self._block + 1) * self._block, self._ticks)
        self.due = max(stop - 1, self._done)

    def run_until(self, stop: int) -> None:
        """Take the steps before `stop`, which its sources must have taken."""
        if self._has_failed or stop <= self._done:
            return
        start, due, self._has_failed = self._done, self.due, True
        inputs = self._inputs(start, stop)
        if self._component.can_step_block:
            self._step_block(stop, Step(start, self._hours, inputs, self._idle))
        for tick in range(self._done, stop):
            row = {name: values[tick - start] for name, values in inputs.items()}
            super().run(tick, Step(tick, self._hours, row, self._idle))
            self._done = tick + 1
        self.due, self._has_failed = due, False

    def _inputs(self, start: int, stop: int) -> dict[str, Array]:
        blocks = {}
        for address, backlog in self._backlogs.items():
            values = backlog.take(stop - start)
            blocks[address] = Block(start, values, values.shape[1])
        inputs, shape = {}, (stop - start, self._size)
        for name, reader in self._readers.items():
            # One layout, so that not even rounding depends on where blocks are cut.
            values = np.broadcast_to(reader.over(blocks, start, stop, 1), shape)
            inputs[name] = np.ascontiguousarray(values)
            inputs[name].setflags(write=False)
        return inputs

    def _step_block(self, stop: int, block: Step) -> None:
        start, shape, flows = block.index, (stop - block.index, self._size), {}
        try:
            outputs = self._component.step_block(block) or {}
            self._check_names(outputs)
            for name, address, _ in self._flows:
                flows[address] = values = np.array(outputs[name], dtype=float)
                if values.shape != shape:
                    raise RunError(f"'{name}' has the shape {values.shape}, not {shape}")
                if not math.isfinite(values.sum()):
                    self._refuse_non_finite(name, values)
            self._post(start, stop, flows)
        except (Exception, SystemExit) as error:
            self._postings.clear()
            raise self._failure(start, error) from error
        self.port_values.update((address, values[-1]) for address, values in flows.items())
        for address, writer in self._writers:
            writer.write(start, stop, flows[address])
        self._done = stop
