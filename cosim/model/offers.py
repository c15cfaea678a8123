"""Offers: what a device can do, as plain data. Controllers work from these and know no device.

An offer is a state: it holds at the start of the step. The last axis of each array runs over
members, and a plain number stands for all of them. A field with more axes is replaced, never
changed in place. Times are hours since the start of the run.
A device takes one setpoint per member and step, whose meaning its kind of offer gives.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from cosim.model.arrays import Array, Integers, Selection
from cosim.model.least_output import TOLERANCE, at_least, must_go_on
from cosim.model.schedule import Schedule

Values = Any
"""An `Array`. A device may give a float for all; a controller always gets an array."""
_ZERO = np.zeros(())  # NumPy takes longer to convert a float than to work on a few members


class Feature(NamedTuple):
    """Something that a learning agent may observe, and the bounds that hold throughout a run."""

    values: Array
    low: Array | float
    high: Array | float


@dataclass(frozen=True, kw_only=True)
class Offer(ABC):
    """Base of every kind of offer. A new kind comes with a formulation for the optimizer."""

    @abstractmethod
    def setpoint_range(self) -> tuple[Array, Array]:
        """The lowest and highest setpoint that the device could ever follow."""

    def features(self, hour: float) -> dict[str, Feature]:
        """What a learning agent observes of the device at `hour`."""
        return {}

    def select(self, members: Selection, size: int, memory: dict[str, Any] | None = None) -> Self:
        """The offer of `size` of its members, with every number spread to an array.

        `memory` keeps, from one call to the next, what need not be selected again.
        """
        memory, offer = {} if memory is None else memory, object.__new__(type(self))
        fields = offer.__dict__
        for name, value in self.__dict__.items():
            known = memory.get(name)
            if known is None or known[0] is not value:
                known = value, _select(value, members, size)
                # A copy of some members' values would miss a change in place.
                if isinstance(members, slice) or getattr(value, "ndim", 0) != 1:
                    memory[name] = known
            fields[name] = known[1]
        return offer

    def updated(self, **changes: Any) -> Self:
        """As `dataclasses.replace`, but quick enough for every step."""
        offer = object.__new__(type(self))
        offer.__dict__.update(self.__dict__, **changes)
        return offer


def _select(value: Any, members: Selection, size: int) -> Any:
    if isinstance(value, np.ndarray) and value.ndim:
        if value.shape[-1] == 1 != size:
            return np.broadcast_to(value, (*value.shape[:-1], size))
        selected = (
            value[...]
            if isinstance(members, slice) or value.shape[-1] == 1
            else value[..., members]
        )
        selected.setflags(write=False)  # a controller must not change the device through it
        return selected
    if isinstance(value, Schedule):
        return Schedule(value.starts, _select(value.values, members, size))
    if isinstance(value, float | int | np.ndarray | np.number) and not isinstance(value, bool):
        return np.full(size, float(value))
    return value


@dataclass(frozen=True, kw_only=True)
class Store(Offer):
    """A battery or a tank. The setpoint is kW at its terminals, positive to charge.

    Energies are kWh. Charging stores power × efficiency, and discharging drains power ÷
    efficiency. The content decays at the rate `self_discharge` per hour, which alone may take it
    below `min_energy`. `wear_cost` is money per kWh delivered.

    A `heating` or `cooling` store is charged by the plant of its member's `ThermalZone`, within
    what the zone leaves of the plant's output, and delivers no more than the zone takes.

    Attributes:
        reserve_energy: How far below `min_energy` it may go in an outage.
        grid_charging: 0 if it charges only from its node's surplus.
        grid_export: 0 if it discharges only for its node's loads.
        min_charge: The least kW at which it charges, but for the step that fills it. For a store
            of heating or cooling, the least output of its plant.
        min_run: The hours of that plant's shortest run.
        running: The hours for which that plant has been running.
    """

    energy: Values
    max_energy: Values
    max_charge: Values
    max_discharge: Values
    min_energy: Values = 0.0
    charge_efficiency: Values = 1.0
    discharge_efficiency: Values = 1.0
    self_discharge: Values = 0.0
    wear_cost: Values = 0.0
    carrier: Literal["electricity", "heating", "cooling"] = "electricity"
    reserve_energy: Values = 0.0
    grid_charging: Values = 1.0
    grid_export: Values = 1.0
    min_charge: Values = 0.0
    min_run: Values = 0.0
    running: Values = 0.0

    def retention(self, hours: float) -> tuple[Values, Values]:
        """What is left after `hours` of one kWh held, and of one kW flowing in all the while."""
        if not np.count_nonzero(self.self_discharge):
            return 1.0, hours
        decay = np.maximum(self.self_discharge * hours, 1e-300)
        return np.exp(-decay), hours * -np.expm1(-decay) / decay

    def power_range(self, hours: float) -> tuple[Array, Array]:
        """The lowest and highest power that it can hold through the next `hours`."""
        kept, gained = self.retention(hours)
        left = self.energy * kept
        low = (self.min_energy - left) * self.discharge_efficiency / gained
        high = (self.max_energy - left) / (self.charge_efficiency * gained)
        return (
            np.minimum(np.maximum(low, -self.max_discharge), _ZERO),
            np.maximum(np.minimum(high, self.max_charge), _ZERO),
        )

    def power_for(self, setpoint: Array, hours: float) -> Array:
        """The kW that a store of electricity takes at a `setpoint`, if its node has the power."""
        low, high = self.power_range(hours)
        power: Array = np.minimum(np.maximum(setpoint, low), high)
        if np.count_nonzero(self.min_charge):
            least = np.minimum(self.min_charge, high)
            is_too_little = (power > 0) & (power < least - TOLERANCE)
            power = np.where(is_too_little, least * (low > TOLERANCE), power)
        return power

    def heat_for(self, setpoint: Array, hours: float, load: Array, plant: Array) -> Array:
        """The kW that a store of heating or cooling takes at a `setpoint`.

        Args:
            setpoint: kW by member, positive to charge.
            hours: The length of the step.
            load: The kW that the zone takes.
            plant: The most kW that the main plant can give to both.
        """
        low, high = self.power_range(hours)
        low, high = np.maximum(low, -load), np.minimum(high, np.maximum(plant - load, 0.0))
        flow: Array = np.maximum(np.minimum(setpoint, high), low)
        if np.count_nonzero(self.min_charge):
            made = at_least(load + flow, self.min_charge, must_go_on(self.running, self.min_run))
            flow = np.where(made - load > high + TOLERANCE, low, np.maximum(made - load, low))
        return flow

    def backup_power(self, hours: float) -> Array:
        """The most kW that it can deliver through the next `hours` of an outage."""
        kept, gained = self.retention(hours)
        spare = np.maximum(self.energy * kept - (self.min_energy - self.reserve_energy), 0.0)
        power: Array = np.minimum(spare * self.discharge_efficiency / gained, self.max_discharge)
        return power

    def energy_after(self, power: Array, hours: float) -> Array:
        """The content after `hours` at a `power` within `power_range` (RECSim, Eq. 8 and 9)."""
        kept, gained = self.retention(hours)
        inflow = np.minimum(power * self.charge_efficiency, power / self.discharge_efficiency)
        energy: Array = np.maximum(self.energy * kept + inflow * gained, _ZERO)
        return energy

    def setpoint_range(self) -> tuple[Array, Array]:
        return -self.max_discharge, self.max_charge

    def features(self, hour: float) -> dict[str, Feature]:
        return {"soc": Feature(self.energy / np.maximum(self.max_energy, 1e-12), 0.0, 1.0)}


@dataclass(frozen=True, kw_only=True)
class MobileStore(Store):
    """A store that leaves and comes back, as a car does. It has no self-discharge.

    The arrays of trips have a row per trip, in order; a member with fewer is padded with infinite
    times. `energy` falls by `trip_energy` at departure, but not below 0. Leaving with less than
    `needed` costs `shortfall_price` per kWh, as discomfort. A controller without foresight knows
    a trip from its `announced` time on.

    The store exchanges power only in steps that it spends wholly at home: `plugged` is 1 if the
    coming step is one. It charges of its own accord once `needed` could no longer be reached
    otherwise, whatever the setpoint, unless its `grid_charging` is 0.
    """

    plugged: Values
    announced: Array
    departure: Array
    arrival: Array
    trip_energy: Array
    needed: Array
    shortfall_price: Values

    def power_range(self, hours: float) -> tuple[Array, Array]:
        low, high = super().power_range(hours)
        return low * self.plugged, high * self.plugged

    def backup_power(self, hours: float) -> Array:
        power: Array = super().backup_power(hours) * self.plugged
        return power

    def next_trip(self, hour: float) -> tuple[Array, Array]:
        """The hours from `hour` until its present or next trip begins, and the kWh needed then."""
        trip = np.argmax(self.arrival > hour, axis=0), np.arange(self.arrival.shape[-1])
        wait = np.where(self.arrival[trip] > hour, self.departure[trip] - hour, np.inf)
        return wait, self.needed[trip]

    def power_due(self, departure: Array, needed: Array, hours: float) -> Array:
        """The kW below which it could no longer be ready for a trip.

        Args:
            departure: The hours from now until it leaves, by member.
            needed: The kWh that it should have by then.
            hours: The length of a step.
        """
        later_steps = np.clip(np.floor(departure / hours + 1e-9) - 1, 0, 1e9)
        later_gain = later_steps * hours * self.max_charge * self.charge_efficiency
        missing = (needed - later_gain - self.energy) / hours
        power = np.maximum(missing / self.charge_efficiency, missing * self.discharge_efficiency)
        return np.where(self.grid_charging, power, -np.inf)

    def features(self, hour: float) -> dict[str, Feature]:
        known = (self.announced <= hour) & (self.departure >= hour)
        wait = np.min(self.departure - hour, axis=0, where=known, initial=48.0)
        return super().features(hour) | {
            "plugged": Feature(self.plugged, 0.0, 1.0),
            "hours_to_departure": Feature(wait, 0.0, 48.0),
        }


COP_TEMPERATURES = np.arange(-50.0, 61.0)
"""The outdoor temperatures (°C) at which a plant's coefficient of performance is tabulated."""


def cop_at(table: Array, outdoor: Array, members: Integers | None = None) -> Array:
    """Interpolate a `table` by temperature and member at `outdoor` temperatures (..., member).

    With `members`, the temperatures are those of these columns of the table alone.
    """
    position = np.clip(outdoor - COP_TEMPERATURES[0], 0, len(COP_TEMPERATURES) - 1 - 1e-9)
    row = position.astype(np.int64)
    member = np.arange(table.shape[-1]) if members is None else members
    below = table[row, member]
    cop: Array = below + (position - row) * (table[row + 1, member] - below)
    return cop


@dataclass(frozen=True, kw_only=True)
class ThermalZone(Offer):
    """A house, a fridge or a water heater. The setpoint is kW of heat, negative to cool.

    Over a step, the temperature (°C) approaches, with `time_constant` (h),

        exposure × outdoor temperature + gains + resistance × heat

    where `gains` is in K and `resistance` in K/kW. A zone indoors has an `exposure` of 0, and the
    room's temperature in its gains. The plant draws heat ÷ COP, with COP tables by
    `COP_TEMPERATURES` and member. Discomfort is `discomfort_price` × the step's hours × how far
    the temperature at the step's end lies outside the step's mean `lower` and `upper`.

    Attributes:
        min_heating: The least kW of a step in which it heats. A lower setpoint is raised to it.
        min_cooling: Likewise for cooling.
        min_run: The hours for which it then goes on at that output or more, whatever the setpoint.
        running: The hours for which it has been heating, or if negative, cooling.
        backup_heating: The kW of `max_heating` that come from a backup, such as a boiler or an
            electric heater. It gives what the main plant cannot, and charges no store. One that
            needs less electricity than the main plant takes over in an outage or under a limit.
        backup_power: The kW of electricity that the backup draws for a kW of heat.
        backup_price: The money that its fuel costs for a kWh of heat.
        capacity_share: If the main plant's capacity depends on the weather, its share of
            `max_heating` − `backup_heating`, as a table like those of COP.
        available_heating: The most kW that it can take in the coming step, if that is less than
            `max_heating`.
    """

    temperature: Values
    time_constant: Values
    resistance: Values
    gains: Schedule
    lower: Schedule
    upper: Schedule
    max_heating: Values
    max_cooling: Values
    heating_cop: Array
    cooling_cop: Array
    discomfort_price: Values
    exposure: Values = 1.0
    takes_storage: bool = False
    """Whether the member's `heating` and `cooling` stores work with this zone's plant."""
    min_heating: Values = 0.0
    min_cooling: Values = 0.0
    min_run: Values = 0.0
    running: Values = 0.0
    backup_heating: Values = 0.0
    backup_power: Values = 1.0
    backup_price: Values = 0.0
    capacity_share: Array | None = None
    available_heating: Values = np.inf

    @property
    def heating_now(self) -> Array:
        """The most kW of heating in the coming step, with the backup."""
        most: Array = np.minimum(self.max_heating, self.available_heating)
        return most

    @property
    def main_heating_now(self) -> Array:
        """The most kW of heating in the coming step, without the backup."""
        most: Array = np.maximum(self.heating_now - self.backup_heating, 0.0)
        return most

    def heating_power(self, heat: Array, cop: Array) -> Array:
        """The kW drawn for kW of `heat` in the coming step, at the main plant's `cop`."""
        main = np.minimum(heat, self.main_heating_now)
        power: Array = main / cop + (heat - main) * self.backup_power
        return power

    def heating_from(self, power: Array, cop: Array) -> Array:
        """Return the most kW of heat that it gets when its electricity is short.

        The main plant or the backup goes first, whichever needs less electricity for its heat.

        Args:
            power: The kW of electricity that it may draw.
            cop: The main plant's COP in the coming step.
        """
        needed = self.backup_heating * self.backup_power
        first = np.where(self.backup_power * cop < 1, np.minimum(power, needed), 0.0)
        main = np.minimum((power - first) * cop, self.main_heating_now)
        share = (power - main / cop) / np.where(needed > 0, needed, 1.0)
        heat: Array = main + self.backup_heating * np.where(needed > 0, np.minimum(share, 1.0), 1.0)
        return heat

    def heat_for(self, setpoint: Array) -> Array:
        """The kW of heat that it takes at a `setpoint`, if its node has the power."""
        most = self.heating_now
        heat: Array = np.maximum(np.minimum(setpoint, most), -self.max_cooling)
        if np.count_nonzero(self.min_heating) or np.count_nonzero(self.min_cooling):
            heats = must_go_on(self.running, self.min_run) & (self.min_heating > 0)
            cools = must_go_on(-self.running, self.min_run) & (self.min_cooling > 0)
            heating = at_least(np.maximum(heat, 0.0) * ~cools, self.min_heating, heats)
            heating = np.minimum(heating, most)
            heat = heating - at_least(np.maximum(-heat, 0.0) * ~heats, self.min_cooling, cools)
        return heat

    def power_for(self, setpoint: Array, outdoor: Array) -> Array:
        """The kW that its plant draws at a `setpoint` and an `outdoor` temperature in °C."""
        heat = self.heat_for(setpoint)
        cops = (cop_at(table, outdoor) for table in (self.heating_cop, self.cooling_cop))
        cop = np.where(heat == 0, 1.0, np.where(heat > 0, *cops))
        return np.where(heat > 0, self.heating_power(heat, cop), np.abs(heat) / cop)

    def setpoint_range(self) -> tuple[Array, Array]:
        return -self.max_cooling, self.max_heating

    def features(self, hour: float) -> dict[str, Feature]:
        return {"temperature": Feature(np.clip(self.temperature, -50.0, 100.0), -50.0, 100.0)}


@dataclass(frozen=True, kw_only=True)
class Cycle(Offer):
    """Jobs that each run the same phases in order. A setpoint of 0.5 or more means "run".

    `phase_power` (kW), `phase_hours` and `max_pause` (h, before the phase) have a row per phase.
    The times of jobs have a row per job, in order, padded with infinity; one member's windows do
    not overlap. A job may start at `earliest` and must end by `deadline`. Starting away from
    `preferred` costs `discomfort_price` per hour of distance, when it starts. A controller
    without foresight knows a job from its `announced` time on.

    A waiting job starts at the first moment from `earliest` on at which the setpoint says run:
    the start of a step, or `earliest` itself. Before a phase that allows a pause, it waits while
    the setpoint says wait. It goes on by itself when the pause or the deadline allows no more.
    A job that gets no power waits where it is, and may then end late.

    `job` is the row of the first unfinished job, `progress` the hours of it that have run, and
    `paused` the hours that its present pause has lasted.
    """

    phase_power: Array
    phase_hours: Array
    max_pause: Array
    announced: Array
    earliest: Array
    preferred: Array
    deadline: Array
    discomfort_price: Values
    job: Values
    progress: Values
    paused: Values

    def setpoint_range(self) -> tuple[Array, Array]:
        return np.zeros_like(self.progress), np.ones_like(self.progress)

    def features(self, hour: float) -> dict[str, Feature]:
        rows = np.arange(len(self.earliest))[:, None]
        is_open = (rows == self.job) & (np.maximum(self.earliest, self.announced) <= hour)
        left = np.min(self.deadline - hour, axis=0, where=is_open, initial=48.0)
        return {
            "open": Feature(np.any(is_open, axis=0).astype(float), 0.0, 1.0),
            "hours_to_deadline": Feature(left, 0.0, 48.0),
            "progress": Feature(self.progress / self.phase_hours.sum(axis=0), 0.0, 1.0),
        }


@dataclass(frozen=True, kw_only=True)
class Curtailable(Offer):
    """Generation that can be cut. The setpoint is the share to cut, from 0 to 1.

    Every `Source` of generation has this offer. `profile` names the controller's input that
    carries its power before the cut. `cut` is the share that was cut in the last step.
    """

    profile: str
    cut: Values

    def setpoint_range(self) -> tuple[Array, Array]:
        return np.zeros_like(self.cut), np.ones_like(self.cut)


@dataclass(frozen=True, kw_only=True)
class Dispatchable(Offer):
    """A source that runs on demand at `price` per kWh. The setpoint is kW generated.

    Attributes:
        min_power: The least kW of a step in which it runs. A lower setpoint is raised to it.
        min_run: The hours for which it then goes on at that output or more, whatever the setpoint.
        running: The hours for which it has been running.
    """

    max_power: Values
    price: Values
    min_power: Values = 0.0
    min_run: Values = 0.0
    running: Values = 0.0

    def output_for(self, setpoint: Array) -> Array:
        """The kW that it generates at a `setpoint`, if its node can take them."""
        output: Array = np.minimum(np.maximum(setpoint, 0.0), self.max_power)
        if np.count_nonzero(self.min_power):
            output = at_least(output, self.min_power, must_go_on(self.running, self.min_run))
        return output

    def setpoint_range(self) -> tuple[Array, Array]:
        return np.zeros_like(self.max_power), self.max_power
