"""What each kind of offer promises, set against what the device then did."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cosim.model.arrays import Array
from cosim.model.clock import Clock
from cosim.model.offers import Cycle, Dispatchable, MobileStore, Offer, Store, ThermalZone
from cosim.model.thermal_step import ThermalStep

Claim = tuple[str, Array, Array]  # what it is about, the offer's value and the device's


@dataclass(frozen=True)
class Outcome:
    clock: Clock
    index: int
    setpoint: Array
    outdoor: Array
    power: Array
    cost: Array


def claims(offer: Offer, following: Offer, step: Outcome) -> Iterator[Claim]:
    low, high = offer.setpoint_range()
    yield "the lowest setpoint, against the highest", np.minimum(low, high), low
    for name, feature in offer.features(step.index * step.clock.hours).items():
        yield (
            f"the feature '{name}'",
            np.clip(feature.values, feature.low, feature.high),
            feature.values,
        )
    if isinstance(offer, Store) and isinstance(following, Store):
        yield from _store(offer, following, step)
    elif isinstance(offer, ThermalZone) and isinstance(following, ThermalZone):
        yield from _zone(offer, following, step)
    elif isinstance(offer, Cycle) and isinstance(following, Cycle):
        yield from _cycle(offer, following, step)
    elif isinstance(offer, Dispatchable):
        yield "the power", -offer.output_for(step.setpoint), step.power
        yield "the cost", -step.power * offer.price * step.clock.hours, step.cost


def _store(offer: Store, following: Store, step: Outcome) -> Iterator[Claim]:
    hours = step.clock.hours
    if offer.carrier != "electricity":  # its zone may leave it less
        allowed = np.clip(step.setpoint, *offer.power_range(hours))
        ends = (
            offer.energy_after(np.minimum(allowed, 0), hours),
            offer.energy_after(np.maximum(allowed, 0), hours),
        )
        yield "the energy", np.clip(following.energy, *ends), following.energy
        return
    yield "the power", offer.power_for(step.setpoint, hours), step.power
    yield "the cost of wear", offer.wear_cost * np.maximum(-step.power, 0) * hours, step.cost
    energy = offer.energy_after(step.power, hours)
    if isinstance(offer, MobileStore):
        begin = step.index * hours
        leaving = (offer.departure >= begin - 1e-9) & (offer.departure < begin + hours - 1e-9)
        energy = np.maximum(energy - np.sum(offer.trip_energy, axis=0, where=leaving), 0.0)
    yield "the energy", energy, following.energy


def _zone(offer: ThermalZone, following: ThermalZone, step: Outcome) -> Iterator[Claim]:
    heat = offer.heat_for(step.setpoint)
    gains = offer.gains.means(step.clock, step.index, step.index + 1)[0]
    target = offer.exposure * step.outdoor + gains + offer.resistance * heat
    thermal = ThermalStep(offer.time_constant, step.clock.hours)
    yield (
        "the temperature",
        thermal.temperature_after(offer.temperature, target),
        following.temperature,
    )
    if not offer.takes_storage:  # or else its plant is a device of its own
        yield "the power", offer.power_for(step.setpoint, step.outdoor), step.power


def _cycle(offer: Cycle, following: Cycle, step: Outcome) -> Iterator[Claim]:
    def used(state: Cycle) -> Array:
        starts = np.cumsum(offer.phase_hours, axis=0) - offer.phase_hours
        run = np.clip(state.progress - starts, 0.0, offer.phase_hours)
        return np.asarray((offer.phase_power * (state.job * offer.phase_hours + run)).sum(axis=0))

    hours = step.clock.hours
    yield "the energy of the step", used(following) - used(offer), step.power * hours
    is_next = np.arange(len(offer.earliest))[:, None] == offer.job
    earliest, deadline = (
        np.min(times, axis=0, where=is_next, initial=np.inf)
        for times in (offer.earliest, offer.deadline)
    )
    begin, moved = (
        step.index * hours,
        (following.job > offer.job) | (following.progress > offer.progress),
    )
    must_run = (step.setpoint >= 0.5) & (earliest <= begin)
    must_wait = (offer.progress == 0) & (
        (earliest >= begin + hours)
        | ((step.setpoint < 0.5) & (deadline - offer.phase_hours.sum(axis=0) >= begin + hours))
    )
    yield "whether it runs", ((moved | must_run) & ~must_wait).astype(float), moved.astype(float)
