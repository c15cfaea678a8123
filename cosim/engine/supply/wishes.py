"""What a device wants in a step, before it is known what it gets."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from cosim.accounts.shared_ports import TEMP_AIR
from cosim.errors import RunError
from cosim.model.arrays import EVERYONE, Array
from cosim.model.component import Component, Device, Outputs, Source, Step
from cosim.model.cycle_step import CycleStep
from cosim.model.offers import Cycle, Dispatchable, MobileStore, Offer, Store, ThermalZone
from cosim.model.ports import POWER, Flow
from cosim.scenario.links import WiredComponent


def says_what_it_wants(device: Device) -> bool:
    return type(device).wanted is not Device.wanted


def can_be_held_back(wired: WiredComponent) -> bool:
    device = wired.component
    if not isinstance(device, Device) or isinstance(device, Source):
        return False
    if says_what_it_wants(device):
        return device.offer() is not None
    kinds = Store | ThermalZone | Cycle | Dispatchable
    return wired.setpoint is not None and isinstance(device.offer(), kinds)


class Wish(Component):
    """Publishes the `flows` that a device would give, and carries its grant back to it.

    Flows that the device does not tell in advance come from a `copy` that is never held back.
    """

    now: Step
    power: Array

    def __init__(self, held: WiredComponent, flows: list[Flow], copy: Component | None) -> None:
        assert isinstance(held.component, Device)
        self.device = device = held.component
        super().__init__(device.params, device.fleet)
        self.held, self.outputs = held, tuple(flows)
        self.first_offer: Any = device.offer()
        self._copy = copy
        self._memory: dict[str, Any] = {}
        self._offer: Any = None
        self._grant: tuple[Array, Array] | None = None

    def offer(self) -> Any:
        """The device's offer for this step. Without a controller, only what never changes."""
        if self._offer is None:
            offer = self.held.implementation.offer() if self.held.setpoint else self.first_offer
            self._offer = offer.select(EVERYONE, self.size, self._memory)
        return self._offer

    def step(self, now: Step) -> Outputs:
        return self._wanted(now, self._copy.step(now) if self._copy else None)

    def try_step(self, now: Step) -> Outputs:
        return self._wanted(now, self._copy.try_step(now) if self._copy else None)

    def _wanted(self, now: Step, of_copy: Outputs | None) -> Outputs:
        self.now, self._offer, self._grant = now, None, None
        flows = dict(of_copy or {})
        if says_what_it_wants(self.device):
            wanted = self.held.implementation.wanted(now) or {}
            if lacking := set(self.device.wanted_flows) - set(wanted):
                raise RunError(f"'wanted' did not return {sorted(lacking)}")
            flows.update(wanted)
        else:
            flows[POWER.name] = power_by_offer(self.offer(), now)
        self.power = np.broadcast_to(flows[POWER.name], self.size)
        return {port.name: flows[port.name] for port in self.outputs if port.name in flows}

    def grant(self, members: Any, power: Array, setpoint: Array) -> None:
        """Have some `members` take `power` kW in this step, at that `setpoint`."""
        self._grant = self.now.setpoint.copy(), np.full(self.size, np.nan)
        self._grant[0][members], self._grant[1][members] = setpoint, power

    def granted(self, now: Step) -> Step:
        """The device's step, with any grant in it."""
        if self._grant is None:
            return now
        return replace(now, setpoint=self._grant[0], grant=self._grant[1])


def outdoor_temperature(now: Step) -> Array:
    return now.inputs.get(TEMP_AIR.name, np.zeros_like(now.setpoint))


def power_by_offer(offer: Offer, now: Step) -> Array | float:
    hour = now.index * now.hours
    if isinstance(offer, Store):
        if offer.carrier != "electricity":
            return 0.0
        power = offer.power_for(now.setpoint, now.hours)
        if isinstance(offer, MobileStore):
            due = offer.power_due(*offer.next_trip(hour), now.hours)
            power = offer.power_for(np.maximum(now.setpoint, due), now.hours)
        return power
    if isinstance(offer, ThermalZone):
        if offer.takes_storage:  # its plant is a device of its own
            return 0.0
        return offer.power_for(now.setpoint, outdoor_temperature(now))
    if isinstance(offer, Cycle):
        return CycleStep(offer, now.setpoint, hour, now.hours).power
    assert isinstance(offer, Dispatchable)
    return -offer.output_for(now.setpoint)
