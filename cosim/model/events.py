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
"""The generator that `EventDevice.process` returns, which yields the SimPy events to wait for."""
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
    """One member's device, through which an `EventDevice`'s process draws power and adds costs.

    Attributes:
        index: The member's position in the fleet, and so in the arrays of parameters.
    """

    def __init__(self, device: EventDevice, index: int) -> None:
        self.index = index
        self._device = device
        self._accounts = device._engine_accounts

    @property
    def setpoint(self) -> float:
        """The member's setpoint in the present step. It is 0 without a controller."""
        return float(self._device.setpoint[self.index])

    def draw(self, power: float) -> None:
        """Set the power that the device draws from this moment until the next call.

        Args:
            power: kW, positive when consumed.
        """
        accounts = self._accounts
        change = power - accounts.power[self.index]
        accounts.energy[self.index] += change * (accounts.end - self._device.env.now)
        accounts.power[self.index] = power
        accounts.changed = True

    def charge(self, *, cost: float = 0.0, discomfort: float = 0.0) -> None:
        """Add money to the member's cost or discomfort in the present step.

        Args:
            cost: The money to add to the output `cost`.
            discomfort: The money to add to the output `discomfort`.
        """
        self._accounts.cost[self.index] += cost
        self._accounts.discomfort[self.index] += discomfort
        self._accounts.changed = True

    def setpoint_changed(self) -> simpy.Event:
        """Return an event that a process can yield to wait for a new setpoint.

        Returns:
            A SimPy event that fires at the start of the next step with a different setpoint.
        """
        return self._accounts.waiting.setdefault(self.index, self._device.env.event())


class EventDevice(Device):
    """A device that is written as a SimPy process for each member.

    A subclass overrides `process`. The power that it draws is integrated exactly over each step.
    If the device has no controller and no inputs, the engine skips the steps without an event.

    Attributes:
        env: The SimPy environment, whose time is in hours since the start of the run.
        setpoint: The present step's setpoints, by member.
        values: The present step's inputs by name, each by member.
    """

    outputs: tuple[Output, ...] = (COST, DISCOMFORT)
    env: simpy.Environment
    setpoint: Array
    values: dict[str, Array]

    def process(self, unit: Unit) -> Process:
        """Simulate one member's device for the whole run, as a SimPy generator.

        Args:
            unit: The member's device, on which to call `draw` and `charge`.

        Yields:
            The events to wait for, such as `self.env.timeout(hours)`.
        """
        yield from ()

    def start(self) -> None:
        """Make `env` and start a process for each member. An override must call this method."""
        self.env = simpy.Environment()
        self.setpoint = np.zeros(self.size)
        self._engine_accounts = _Accounts(self.size)
        for index in range(self.size):
            self.env.process(_with_name(self, Unit(self, index)))

    def step(self, now: Step) -> Outputs:
        """Run the processes to the end of the step.

        Args:
            now: The step, with its inputs and setpoints.

        Returns:
            The mean `power` in kW, and the step's `cost` and `discomfort` in money, by member.

        Raises:
            RunError: A process raised an error. The message names the member.
        """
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
        """Return the number of whole steps before the next event, up to `most`.

        It is 0 after a step in which a process called `draw` or `charge`, and in a subclass that
        overrides `step`.
        """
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
