"""The models `mosaik` and `mosaik_device`."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

from cosim.engine.foreign.component import Foreign, ForeignDevice
from cosim.engine.foreign.simulator.parameters import (
    SimulatorDeviceParameters,
    SimulatorParameters,
)
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array
from cosim.model.clock import local_time

if TYPE_CHECKING:
    from cosim.engine.foreign.simulator.worker import Worker


class Simulator(Foreign):
    """An existing mosaik simulator, unchanged: in process, started as a command, or at an address.

    It runs in seconds from 0, on its own steps or events. Inputs are scattered to its entities at
    each step. What it gives holds until its next value, and is averaged over the step. Nothing is
    imported or started before the first step.
    """

    params: SimulatorParameters
    example = """
        load: {model: profile, daily: [0.3 kW, 1.4 kW]}
        echo:
          model: mosaik
          python: example_sim.mosaik:ExampleSim   # it comes with mosaik
          init: {step_size: 300}
          entity: B
          create: {init_val: 0}
          takes: {power: {attribute: val_in, unit: W}}
          gives: {reading: {attribute: val_out, unit: W}}
    """

    def setup(self) -> None:
        if self.params.command is not None and not self.fleet.may_start_commands:
            remedy = "Read it, and run with --allow-commands if you trust it."
            raise InputError("the scenario would start a command", remedy, key="command")
        self._worker: Worker | None = None
        super().setup()

    def _advance(self, index: int, inputs: Mapping[str, Array]) -> dict[str, Array]:
        worker, seconds, pace = self._worker or self._start(), self.clock.seconds, self._engine_pace
        worker.call(self._world.advance(inputs), self.params.timeout, seconds / pace if pace else 0)
        values = {}
        for name, trace in self._world.traces.items():
            mean = trace.mean(index * seconds, (index + 1) * seconds)
            values[name] = mean if self.gives[name].kind == "flow" else trace.latest.copy()
        return values

    def _start(self) -> Worker:
        from cosim.engine.foreign.simulator.worker import Worker
        from cosim.engine.foreign.simulator.world import ForeignWorld

        params = self.params.model_copy(update={"takes": self.takes, "gives": self.gives})
        self._world = ForeignWorld(self.fleet, params, self._engine_pace)
        self._worker = Worker(self.fleet.name)
        self._worker.call(self._world.start(), params.timeout)
        return self._worker

    def finish(self) -> None:
        if (worker := self._worker) is None:
            return
        self._worker = None
        is_complete = self._steps == self.clock.steps
        try:
            # After a failure, it may be gone or stuck, and that has been reported.
            with contextlib.suppress(*() if is_complete else (Exception,)):
                worker.call(self._world.stop(), self.params.timeout if is_complete else 2.0)
        finally:
            if self._world.command is not None:
                self._world.command.end(self.params.timeout if is_complete else 0.5)
            worker.close()
        self._warn_if_it_fell_silent()

    def _warn_if_it_fell_silent(self) -> None:
        clock = self.clock
        for name, trace in self._world.traces.items():
            if trace.last_time is None or not (self._world.is_time_based or trace.latest.any()):
                continue  # events may well end with 0
            held = self._steps * clock.seconds - trace.last_time
            if held > max(trace.longest_gap, clock.seconds):
                moment = local_time(clock.start + trace.last_time, clock.zone)
                self.warn(
                    f"the simulator gave its last {quote_value(self.gives[name].attribute)} at "
                    f"{moment:%Y-%m-%d %H:%M}, and that value was held for {held / 3600:g} h, "
                    "to the end of the run"
                )


class SimulatorDevice(Simulator, ForeignDevice):
    """A mosaik simulator that gives a `power`, which the meter counts. Otherwise as `mosaik`.

    With the key `store` or `zone`, controllers can drive it as a battery or as a thermal zone.
    """

    params: SimulatorDeviceParameters
    example = """
        device:
          model: mosaik_device
          python: example_sim.mosaik:ExampleSim   # it comes with mosaik
          init: {step_size: 300}
          entity: B
          create: {init_val: 500}
          gives: {power: {attribute: val_out, unit: W}}
    """

    def setup(self) -> None:
        super().setup()
        power = self.params.gives["power"]
        if self.params.count == "one" and self.size > 1 and not (power.children or power.entities):
            self.warn("it has one entity, whose whole power is billed to each of its members")
