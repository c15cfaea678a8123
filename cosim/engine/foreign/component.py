"""The models `mosaik` and `mosaik_device`."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from cosim.engine.foreign.parameters import ForeignDeviceParameters, ForeignParameters
from cosim.errors import InputError
from cosim.model.arrays import Array
from cosim.model.component import Component, Device, Outputs, Step
from cosim.model.figures import Kpi
from cosim.model.ports import Flow, Input, State
from cosim.model.units import conversion

if TYPE_CHECKING:
    from cosim.engine.foreign.worker import Worker


_MERGES = {"min": np.minimum, "max": np.maximum, "mean": np.add}


class Foreign(Component):
    """An existing mosaik simulator, unchanged: in process, started as a command, or at an address.

    It runs in seconds from 0, on its own steps or events. Inputs are scattered to its entities at
    each step. What it gives holds until its next value, and is averaged over the step. Nothing is
    imported or started before the first step.
    """

    params: ForeignParameters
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
    is_external = True

    def setup(self) -> None:
        params = self.params
        if params.command is not None and not self.fleet.may_start_commands:
            remedy = "Read it, and run with --allow-commands if you trust it."
            raise InputError("the scenario would start a command", remedy, key="command")
        self.inputs = tuple(Input(name, spec.unit) for name, spec in params.takes.items())
        kinds: dict[str, Any] = {"flow": Flow, "state": State}
        self.outputs = tuple(
            kinds[spec.kind](name, spec.unit) for name, spec in params.gives.items()
        )
        self._states: dict[str, Any] = {name: spec.initial for name, spec in params.gives.items()}
        self._figures: dict[tuple[str, Literal["min", "max", "mean"]], Array] = {}
        self._factors: dict[str, float] = {}
        self._steps = 0
        self._worker: Worker | None = None

    def state(self, name: str) -> Array | float:
        value: Array | float = self._states[name]
        return value

    def step(self, now: Step) -> Outputs:
        worker, timeout = self._worker or self._start(), self.params.timeout
        start, stop = (self.clock.seconds * index for index in (now.index, now.index + 1))
        worker.call(self._world.advance(now.inputs, stop), timeout)
        flows = {}
        for name, spec in self.params.gives.items():
            trace = self._world.traces[name]
            mean = trace.mean(start, stop)
            values = mean if spec.kind == "flow" else trace.latest.copy()
            if spec.reduce is not None:
                values = getattr(np, spec.reduce)(values, keepdims=True)
            values = np.broadcast_to(values * self._factors.get(name, 1.0), self.size)
            if spec.kind == "flow":
                flows[name] = values
            self._states[name] = values
            for kind in set(spec.kpi):
                so_far = self._figures.get((name, kind))
                self._figures[name, kind] = (
                    values if so_far is None else _MERGES[kind](so_far, values)
                )
        self._steps += 1
        return flows

    def _start(self) -> Worker:
        from cosim.engine.foreign.worker import Worker
        from cosim.engine.foreign.world import ForeignWorld

        self._world = ForeignWorld(self.fleet.name, self.params, self.clock, self.size)
        self._worker = Worker(self.fleet.name)
        self._worker.call(self._world.start(), self.params.timeout)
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

    def kpis(self) -> dict[str, Kpi]:
        found = {}
        for (name, kind), values in sorted(self._figures.items()):
            values = values / self._steps if kind == "mean" else values
            unit = "kW" if name in self._factors else self.params.gives[name].unit
            found[f"{name}_{kind}"] = Kpi(values, label=f"{name}, {kind}", unit=unit, combine=kind)
        return found


class ForeignDevice(Foreign, Device):
    """As `mosaik`, for a simulator that gives a `power`, which the meter then counts."""

    params: ForeignDeviceParameters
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
        self.role = self.params.role
        if (power := self.params.gives.get("power")) is None or power.kind != "flow":
            remedy = "Add it, as in gives: {power: {attribute: P, unit: MW}}."
            raise InputError("a device must give the flow 'power'", remedy, key="gives")
        if self.params.count == "one" and self.size > 1 and not (power.children or power.entities):
            self.warn("it has one entity, whose whole power is billed to each of its members")
        try:
            factor = conversion(power.unit, "kW")[0]
        except InputError as error:
            raise error.under("gives", "power", "unit") from None
        self._factors["power"] = -factor if self.role == "generation" else factor
        self.outputs = tuple(port for port in self.outputs if port.name != "power")
