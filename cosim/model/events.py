"""Devices written as SimPy processes. Their power is integrated exactly over each step."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from cosim.errors import RunError
from cosim.model.arrays import Array
from cosim.model.component import Device, Outputs, Step
from cosim.model.ports import COST, DISCOMFORT, Output

Process = Generator[simpy.Event, Any, None]
_TOLERANCE = 1e-9  # hours: an event this close to a step's end belongs to the next step


class _Accounts:
    """What the processes have drawn and charged in the present step, by member."""

    def __init__(self, size: int) -> None:
        self.power = np.zeros(size)
        self.waiting: dict[int, simpy.Event] = {}

    def open(self, hours: float, end: float) -> None:
        self.end = end
        self.energy = self.power * hours
        self.cost, self.discomfort = np.zeros(len(self.power)), np.zeros(len(self.power))
        self.changed = False

    def wake(self, members: list[int]) -> None:
        for index in members:
            if (event := self.waiting.pop(index, None)) is not None:
                event.succeed()


class Unit:
    """One member's device, as its process sees it. `index` is its place in the fleet."""

    def __init__(self, device: EventDevice, index: int) -> None:
        self.index = index
        self._device = device
        self._accounts = device._engine_accounts

    @property
    def setpoint(self) -> float:
        return float(self._device.setpoint[self.index])

    def draw(self, power: float) -> None:
        """Consume `power` kW from now until the next call."""
        accounts = self._accounts
        change = power - accounts.power[self.index]
        accounts.energy[self.index] += change * (accounts.end - self._device.env.now)
        accounts.power[self.index] = power
        accounts.changed = True

    def charge(self, *, cost: float = 0.0, discomfort: float = 0.0) -> None:
        """Add money to this step's cost or discomfort."""
        self._accounts.cost[self.index] += cost
        self._accounts.discomfort[self.index] += discomfort
        self._accounts.changed = True

    def setpoint_changed(self) -> simpy.Event:
        """An event for the start of the next step at which the setpoint differs."""
        return self._accounts.waiting.setdefault(self.index, self._device.env.event())


class EventDevice(Device):
    """A device with a SimPy process for each member. `env.now` is hours since the run's start.

    `setpoint` and `values` hold the present step's setpoints and inputs. One that nothing
    controls or feeds sleeps through the steps in which nothing happens.
    """

    outputs: tuple[Output, ...] = (COST, DISCOMFORT)
    env: simpy.Environment
    setpoint: Array
    values: dict[str, Array]

    def process(self, unit: Unit) -> Process:
        """The life of one member's device."""
        yield from ()

    def start(self) -> None:
        """A subclass that has its own `start` calls this one too."""
        self.env = simpy.Environment()
        self.setpoint = np.zeros(self.size)
        self._engine_accounts = _Accounts(self.size)
        for index in range(self.size):
            self.env.process(_with_name(self, Unit(self, index)))

    def step(self, now: Step) -> Outputs:
        env, accounts = self.env, self._engine_accounts
        accounts.open(now.hours, (now.index + 1) * now.hours)
        changed = np.flatnonzero(now.setpoint != self.setpoint).tolist()
        self.setpoint, self.values = now.setpoint, now.inputs
        if changed:
            moment = env.timeout(max(now.index * now.hours - env.now, 0.0))
            moment.callbacks.append(lambda _: accounts.wake(changed))
        while env.peek() < accounts.end - _TOLERANCE:
            env.step()
        power = np.where(np.abs(accounts.energy) < _TOLERANCE, 0.0, accounts.energy) / now.hours
        flows = {"power": power, "cost": accounts.cost, "discomfort": accounts.discomfort}
        declared = {"power", *(port.name for port in self.outputs)}
        # An amount on a port that is not declared goes to the engine, which refuses it by name.
        return {name: flow for name, flow in flows.items() if name in declared or flow.any()}

    def quiet_steps(self, most: int) -> int:
        accounts = self._engine_accounts
        if accounts.changed or type(self).step is not EventDevice.step:
            return 0
        wait = self.env.peek() + _TOLERANCE / 2 - accounts.end
        return max(math.floor(min(wait / self.clock.hours, most)), 0)


def _with_name(device: EventDevice, unit: Unit) -> Process:
    try:
        yield from device.process(unit)
    except Exception as error:
        member = device.fleet.members[unit.index]
        raise RunError(f"member '{member}': {type(error).__name__}: {error}") from error
