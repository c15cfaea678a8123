"""The agent's actions and observations as flat vectors, each entry with a name and a node."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.model.arrays import EVERYONE, Array, Selection
from cosim.model.clock import Clock
from cosim.model.component import Controller, Step
from cosim.model.offers import Feature
from cosim.model.unit_kinds import same_dimension
from cosim.model.units import conversion
from cosim.rl.agent import Agent, Bounds

Observation = NDArray[np.float32]
SHARED = -1  # the node of an entry that every member sees
_BOUNDS_BY_UNIT = {"kW": (-1e3, 1e3), "money/kWh": (-1e3, 1e3), "degC": (-60.0, 100.0)}
_ANY = (-1e6, 1e6)


class Actions:
    """An entry for each device and member: 1 is its highest setpoint, -1 its lowest, 0 is 0."""

    def __init__(self, agent: Controller) -> None:
        places, members = np.arange(agent.size), agent.fleet.members
        ranges = [device.offer.setpoint_range() for device in agent.devices]
        self._lowest, self._highest = (np.concatenate(side) for side in zip(*ranges, strict=True))
        self._depth = -self._lowest
        self._ends = np.cumsum([device.size for device in agent.devices]).tolist()
        self.nodes = np.concatenate([places[device.members] for device in agent.devices])
        self.devices = [
            device.name.partition("~")[0] for device in agent.devices for _ in range(device.size)
        ]
        self.names = [
            f"{device}[{members[node]}]"
            for device, node in zip(self.devices, self.nodes, strict=True)
        ]
        self.high = np.ones(len(self.nodes), dtype=np.float32)
        self.low = -self.high

    def apply(self, action: object, agent: Controller) -> None:
        shares = np.asarray(action, dtype=float)
        if shares.shape != self.low.shape or not math.isfinite(np.add.reduce(shares)):
            raise InputError(
                f"the action has the shape {shares.shape}, or a NaN",
                f"Give a list or array of {len(self.low)}, all finite, as `action_space` says.",
            )
        setpoints = shares * np.where(shares > 0, self._highest, self._depth)
        setpoints = np.minimum(np.maximum(setpoints, self._lowest), self._highest)
        for device, end in zip(agent.devices, self._ends, strict=True):
            device.setpoint = setpoints[end - device.size : end]

    def for_setpoints(self, setpoints: Mapping[str, Array]) -> Array:
        wanted = np.concatenate([np.ravel(setpoints[name]) for name in dict.fromkeys(self.devices)])
        scale = np.where(wanted > 0, self._highest, self._depth)
        shares: Array = np.divide(wanted, scale, out=np.zeros(len(wanted)), where=scale > 0)
        return np.clip(shares, -1, 1)


class Observations:
    """The clock, the agent's inputs, and features of its devices and charges, within bounds."""

    def __init__(self, agent: Agent, bounds: Bounds) -> None:
        places, members = np.arange(agent.size), agent.fleet.members
        self._inputs: list[tuple[str, Selection]] = []
        entries = [("hour_of_day", [SHARED], 0.0, 24.0), ("day_of_week", [SHARED], 0.0, 6.0)]
        features = {name: (selection, each) for name, selection, each in _features(agent, 0.0)}
        for port in agent.params.ports:
            covered = agent.connected(port.name)
            if covered.any():
                self._inputs.append((port.name, EVERYONE if covered.all() else places[covered]))
                # An output that is asked for takes the place of the feature of its name.
                features.pop(port.name, None)
                low, high = bounds.get(port.name) or _usual_bounds(port.unit)
                entries.append((port.name, places[covered].tolist(), low, high))
        self._features = set(features)
        for name, (selection, feature) in features.items():
            entries.append((name, places[selection].tolist(), feature.low, feature.high))  # type: ignore[arg-type]
        self.labels = [name for name, nodes, _, _ in entries for _ in nodes]
        self.nodes = np.concatenate([nodes for _, nodes, _, _ in entries])
        self.names = [
            label if node == SHARED else f"{label}[{members[node]}]"
            for label, node in zip(self.labels, self.nodes, strict=True)
        ]
        self.low, self.high = (
            np.concatenate(
                [np.broadcast_to(entry[side], len(entry[1])) for entry in entries]
            ).astype(np.float32)
            for side in (2, 3)
        )

    def read(self, agent: Agent, now: Step, clock: Clock, index: int) -> Observation:
        time = clock.time(index)
        agent.billing.follow(now)
        parts = [np.array([time.hour + time.minute / 60, time.weekday()])]
        inputs = now.inputs
        parts += [inputs[name][selection] for name, selection in self._inputs]
        features = _features(agent, index * now.hours)
        parts += [feature.values for name, _, feature in features if name in self._features]
        values: Observation = np.concatenate(parts).astype(np.float32)
        return np.minimum(np.maximum(values, self.low, out=values), self.high, out=values)


def _usual_bounds(unit: str) -> tuple[float, float]:
    for usual, (low, high) in _BOUNDS_BY_UNIT.items():
        if same_dimension(usual, unit):
            factor, offset = conversion(usual, unit)
            return low * factor + offset, high * factor + offset
    return _ANY


def _features(agent: Agent, hour: float) -> Iterator[tuple[str, Selection, Feature]]:
    for device in agent.devices:
        for name, feature in device.offer.features(hour).items():
            yield f"{device.name}.{name}", device.members, feature
    for name, (members, feature) in agent.billing.features().items():
        yield name, members, feature
