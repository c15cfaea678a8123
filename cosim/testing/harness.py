"""Runs a model's example for two days, with made-up inputs and a controller that tries it out."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from contextlib import closing
from copy import copy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cosim.accounts.shared_ports import TEMP_AIR
from cosim.engine.declarations import check_ports
from cosim.engine.simulation import Simulation
from cosim.engine.system import System
from cosim.engine.trying import try_step_checked
from cosim.errors import InputError, RunError
from cosim.files.document import Document
from cosim.hookspec import hookimpl
from cosim.model.arrays import Array
from cosim.model.clock import Clock
from cosim.model.component import Component, Configured, Controller, Device, Outputs, Source, Step
from cosim.model.offers import Offer, Store
from cosim.model.parameters import Measure
from cosim.model.ports import Constant, Flow
from cosim.model.schedule import Schedule
from cosim.model.store_device import StoreDevice
from cosim.model.unit_kinds import is_money, same_dimension
from cosim.model.units import conversion
from cosim.registry import use_plugin
from cosim.scenario.examples import examples_folder, folders_used
from cosim.scenario.read import model_class, read_scenario

_CONTROLLER, _SUPPLY = "check_controller", "check_inputs"
_STORE, _LOAD = "check_store", "check_load"
_AMPLE = 1000.0
_DAYLIGHT = np.maximum(np.sin((np.arange(24) - 5.5) / 12 * np.pi), 0.0)


class _RandomController(Controller):
    """Asks for a new setpoint each hour, sometimes beyond the range, and keeps the offers."""

    inputs = (TEMP_AIR.input,)

    def start(self) -> None:
        self.seen: list[tuple[Offer, Array, Array]] = []

    def step(self, now: Step) -> None:
        (device,) = self.devices
        low, high = device.offer.setpoint_range()
        share = self.fleet.random.uniform("share", int(now.index * now.hours + 1e-9))[
            device.members
        ]
        device.setpoint = np.where(share < 0.1, 0.0, low + (high - low) * (1.4 * share - 0.25))
        # A device may change its arrays in place.
        copies = {
            name: value.copy()
            for name, value in vars(device.offer).items()
            if getattr(value, "ndim", 0) == 1
        }
        self.seen.append(
            (
                device.offer.updated(**copies),
                device.setpoint,
                now.inputs[TEMP_AIR.name][device.members],
            )
        )


class _Store(StoreDevice):
    """Something to drive, for a controller without an example."""

    def setup(self) -> None:
        capacity, power, soc = (np.full(self.size, each) for each in (10.0, 3.0, 0.5))
        self.make_store(capacity, power, soc)

    def step(self, now: Step) -> Outputs:
        self.charge(power := self.store.power_for(now.setpoint, now.hours), now.hours)
        return {"power": power}


class _Load(Source, Device):
    """Something for it to react to: a load by night, and a surplus around noon."""

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> Outputs:
        return {"power": Schedule.daily(1 - 3 * _DAYLIGHT).means(self.clock, start, stop)}


class _Supply(Source):
    """Plausible values for inputs that the example leaves open."""

    uniform = True
    is_ample = False

    def state(self, name: str) -> float:
        return 1.0

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> Outputs:
        return {
            port.name: Schedule.daily(_plausible(port.unit)).means(self.clock, start, stop)
            * (self.clock.hours if is_money(port.unit) else 1.0)
            * (_AMPLE if self.is_ample and _is_a_stock(port.unit) else 1.0)
            for port in self.outputs
            if isinstance(port, Flow)
        }


def _is_a_stock(unit: str) -> bool:
    return any(same_dimension(unit, each) for each in ("kWh", "kg", "L"))


def _plausible(unit: str) -> Array:
    """A day's values by hour."""
    shape: Array = 0.5 + _DAYLIGHT
    for usual, values in (("degC", 8 + 10 * _DAYLIGHT), ("W/m**2", 600 * _DAYLIGHT)):
        if same_dimension(unit, usual):
            factor, offset = conversion(usual, unit)
            shape = values * factor + offset
    return shape


class _Memory:
    def __init__(self, steps: int, size: int) -> None:
        self.values = np.full((steps, size), np.nan)

    def write(self, tick: int, stop: int, values: Array) -> None:
        self.values[tick:stop] = values


@dataclass(frozen=True)
class Trial:
    """What the model did. `seen` has its offer, setpoint and outdoor temperature at each step."""

    component: Component
    clock: Clock
    ports: Mapping[str, Any]
    series: dict[str, Array]
    seen: list[tuple[Offer, Array, Array]]


def _try_each_step(component: Component) -> None:
    take, postings = component.step, component._engine_log.postings

    def step(now: Step) -> Outputs | None:
        posted = len(postings)
        given = try_step_checked(component, now) or {}
        tried = {name: np.copy(each) for name, each in given.items()}
        del postings[posted:]
        flows = take(now) or {}
        for name, values in tried.items():
            if not np.allclose(values, flows[name]):
                raise RunError(f"'try_step' gave another '{name}' than 'step' then did")
        return flows

    component.step = step  # type: ignore[method-assign]


def _home_of(cls: type[Component]) -> Path | None:
    """Where an example's paths start: beside the model, unless it uses a shipped file."""
    if folders_used(cls.example):
        return examples_folder()
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    return Path(file).parent if file else None


def bounds_of(measure: Measure) -> tuple[float, float]:
    """The range in which to make up a value. Without a lower bound, it starts at 0."""
    low = max((bound for kind, bound in measure.bounds if kind[0] == "g"), default=0.0)
    high = min((bound for kind, bound in measure.bounds if kind[0] == "l"), default=math.inf)
    return low, high


def required_values(cls: type[Configured]) -> dict[str, str]:
    """Something within bounds for each quantity that has no default."""
    values = {}
    for name, info in cls.parameter_class().model_fields.items():
        for measure in info.metadata if info.is_required() else ():
            if isinstance(measure, Measure):
                low, high = bounds_of(measure)
                values[info.alias or name] = f"{min(low + 2, (low + high) / 2)} {measure.unit}"
    return values


class Harness:
    def __init__(self, model: str, example: str | Mapping[str, Any] | None) -> None:
        self.cls = model_class(model)
        check_ports(self.cls)
        given = example or self.cls.example
        components = (
            Document.parse(given, "example").data if isinstance(given, str) else dict(given)
        )
        self._components: dict[str, Any] = components or self._default_example(model)
        names = [name for name, entry in self._components.items() if entry.get("model") == model]
        if not names:
            raise InputError(f"the example has no component with 'model: {model}'", "Add one.")
        self._name = names[0]
        self._is_ample = False
        self.trial = cache(self.run)  # several checks look at the same run
        self._folder = None if example else _home_of(self.cls)
        offered = {
            port.name
            for entry in self._components.values()
            if entry["model"] not in (_STORE, _LOAD)
            for port in model_class(entry["model"]).outputs
        }
        wired = self._components[self._name].get("inputs", {})
        self._open = tuple(
            (Constant if port.constant else Flow)(port.name, port.unit)
            for port in self.cls.inputs
            if port.default is None and port.name not in (*offered, *wired)
        )

    def made_up(self) -> str:
        """Words on the inputs that the checks had to make up, if there are any."""
        if not self._open:
            return ""
        names = ", ".join(f"'{port.name}' ({port.unit or 'a number'})" for port in self._open)
        return (
            f"\n  (The check made up {names}, which nothing that the model does can change. "
            "To check it with real ones, give it an `example` with their sources.)"
        )

    def with_ample_stocks(self) -> Harness | None:
        """The same, with made-up amounts that no model runs out of, if it reads any."""
        if self._is_ample or not any(_is_a_stock(port.unit) for port in self._open):
            return None
        other = copy(self)
        other._is_ample, other.trial = True, cache(other.run)
        return other

    def _default_example(self, model: str) -> dict[str, Any]:
        entry = {"model": model, **required_values(self.cls)}
        if not issubclass(self.cls, Controller):
            return {"device": entry}
        if not issubclass(Store, self.cls.accepts):
            kinds = " or ".join(kind.__name__ for kind in self.cls.accepts)
            remedy = f"Give it an `example` in which it controls a device with a {kinds}."
            raise InputError("the checks have no device for this controller", remedy)
        devices = {name: {"model": name} for name in (_STORE, _LOAD)}
        return {"controller": entry | {"controls": [_STORE]}} | devices

    @hookimpl
    def cosim_models(self) -> dict[str, type[Component]]:
        return {
            _CONTROLLER: _RandomController,
            _STORE: _Store,
            _LOAD: _Load,
            _SUPPLY: type(
                "Supply", (_Supply,), {"outputs": self._open, "is_ample": self._is_ample}
            ),
        }

    def _system(self, members: int, time: Mapping[str, str], *, controlled: bool = False) -> System:
        components = self._components | ({_SUPPLY: {"model": _SUPPLY}} if self._open else {})
        if controlled:
            components[_CONTROLLER] = {"model": _CONTROLLER, "controls": [self._name]}
        with use_plugin(self):
            return System(
                read_scenario(
                    {"version": 1, "time": time, "members": members, "components": components},
                    allow_commands=True,  # whoever checks a model runs its code
                    folder=self._folder,
                )
            )

    def run(
        self,
        members: int,
        minutes: int,
        span: Mapping[str, str] | None = None,
        tries_first: bool = False,
    ) -> Trial:
        """With `tries_first`, the model tries each step before it takes it, as in a loop."""
        time = {
            "start": "2024-06-03",
            "end": "2024-06-05",
            "step": f"{minutes} min",
            **(span or {}),
        }
        system = self._system(members, time)
        wired = system.components[self._name]
        if (
            isinstance(wired.component, Device)
            and not wired.setpoint
            and wired.component.offer() is not None
        ):
            system.discard()
            system = self._system(members, time, controlled=True)
            wired = system.components[self._name]
        if tries_first:
            _try_each_step(wired.component)
        # A controller shows in what its devices do.
        ports = {
            f"{name}.{port.name}": port
            for name in (self._name, *(link.source for link in wired.offers))
            for port in system.components[name].outputs.values()
            if not isinstance(port, Constant) and (name == self._name or port.name == "power")
        }
        clock = system.scenario.clock
        writers = {
            name: _Memory(clock.steps, system.components[name.partition(".")[0]].component.size)
            for name in ports
        }
        with closing(Simulation(system, fuse=True, writers=writers)) as simulation:
            simulation.advance()
            simulation.finish()
        probe = (
            system.components[_CONTROLLER].component if _CONTROLLER in system.components else None
        )
        series = {name: writer.values for name, writer in writers.items()}
        return Trial(
            wired.component,
            clock,
            ports,
            series,
            probe.seen if isinstance(probe, _RandomController) else [],
        )
