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

from cosim.model.arrays import Array, Integers, Mask, Selection
from cosim.model.least_output import TOLERANCE, at_least, must_go_on
from cosim.model.schedule import Schedule

Values = Any
"""An `Array`. A device may give a float for all; a controller always gets an array."""
_ZERO = np.zeros(())  # NumPy takes longer to convert a float than to work on a few members


class Feature(NamedTuple):
    """A value that a learning agent may observe, with bounds that hold throughout a run.

    Attributes:
        values: The present value, by member.
        low: The lower bound, by member or for all.
        high: The upper bound, by member or for all.
    """

    values: Array
    low: Array | float
    high: Array | float


@dataclass(frozen=True, kw_only=True)
class Offer(ABC):
    """The base class of offers, which tell controllers what a device can do.

    An offer is plain data that holds at the start of a step. The last axis of each array is the
    member. A device may give one number for all members, and a controller always gets an array.
    Times are in hours since the start of the run.

    Each kind of offer defines what its setpoint means. A new kind needs a
    `cosim.optimize.Formulation` before the optimizer can plan it.
    """

    @abstractmethod
    def setpoint_range(self) -> tuple[Array, Array]:
        """Return the lowest and the highest setpoint that the device could ever follow.

        Returns:
            Two arrays by member, in the unit of the setpoint. A learning agent's actions are scaled
            to them.
        """

    def features(self, hour: float) -> dict[str, Feature]:
        """Return what a learning agent observes of the device.

        Args:
            hour: The present time, in hours since the start of the run.

        Returns:
            Each feature by name. By default there is none.
        """
        return {}

    def select(self, members: Selection, size: int, memory: dict[str, Any] | None = None) -> Self:
        """Return the offer for some of its members, with every number spread to an array.

        Args:
            members: The positions of the members, as an array or a slice.
            size: The number of members that are selected.
            memory: A dict to pass again at each call with the same members, so that fields which
                have not changed need not be selected again.

        Returns:
            An offer of the same kind, whose arrays must not be changed.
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
        """Return a copy with some fields changed.

        It is quicker than `dataclasses.replace`, because it checks nothing.

        Args:
            **changes: The new value of each field, by name.
        """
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
    """The offer of a battery or a tank. The setpoint is kW at its terminals, positive to charge.

    Charging stores power × efficiency, and discharging drains power ÷ efficiency.

    A store of heating or cooling is charged by the plant of its member's `ThermalZone`, with the
    output that the zone leaves unused. It delivers no more than the zone takes.

    Attributes:
        energy: The kWh that it holds.
        max_energy: The kWh above which it does not charge.
        max_charge: The greatest charging power in kW.
        max_discharge: The greatest discharging power in kW, as a positive number.
        min_energy: The kWh below which it does not discharge.
        charge_efficiency: The share of the energy taken in that is stored.
        discharge_efficiency: The share of the energy drained that is delivered.
        self_discharge: The rate at which the content decays, per hour. This decay may take the
            content below `min_energy`.
        wear_cost: The money that each kWh delivered costs.
        carrier: What it stores: "electricity", "heating" or "cooling".
        reserve_energy: The kWh by which it may go below `min_energy` in an outage.
        grid_charging: 1 if it may charge from the grid, and 0 if only from its node's surplus.
        grid_export: 1 if it may discharge into the grid, and 0 if only for its node's loads.
        min_charge: The least kW at which it charges, except in the step that fills it. For a store
            of heating or cooling, the least output of its plant.
        min_run: The hours of that plant's shortest run.
        running: The hours for which that plant has been running.

    Example:
        A battery with room for 2 kWh more is asked to charge at 5 kW for an hour:

        >>> store = Store(
        ...     energy=8.0, max_energy=10.0, max_charge=5.0, max_discharge=5.0,
        ...     charge_efficiency=0.8,
        ... )
        >>> power = store.power_for(np.array([5.0]), hours=1.0)
        >>> power, store.energy_after(power, hours=1.0)
        (array([2.5]), array([10.]))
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
        """Return the two factors by which self-discharge acts over a step.

        With the rate k and the time t, the content becomes kept × content + gained × inflow, where
        kept = exp(−kt) and gained = (1 − kept) ÷ k.

        Args:
            hours: The length of the step in h.

        Returns:
            `(kept, gained)` by member, as a share and in h. Without self-discharge, `(1, hours)`.
        """
        if not np.count_nonzero(self.self_discharge):
            return 1.0, hours
        decay = np.maximum(self.self_discharge * hours, 1e-300)
        return np.exp(-decay), hours * -np.expm1(-decay) / decay

    def power_range(self, hours: float) -> tuple[Array, Array]:
        """Return the range of power that the store can keep up through a step.

        Args:
            hours: The length of the step in h.

        Returns:
            `(low, high)` in kW by member, within the limits on both power and energy. `low` is
            the greatest discharge and is at most 0, and `high` is at least 0.
        """
        kept, gained = self.retention(hours)
        left = self.energy * kept
        low = (self.min_energy - left) * self.discharge_efficiency / gained
        high = (self.max_energy - left) / (self.charge_efficiency * gained)
        return (
            np.minimum(np.maximum(low, -self.max_discharge), _ZERO),
            np.maximum(np.minimum(high, self.max_charge), _ZERO),
        )

    def power_for(self, setpoint: Array, hours: float) -> Array:
        """Return the power that a store of electricity takes at a setpoint, if its node has enough.

        The setpoint is clipped to `power_range`. A charging power below `min_charge` becomes 0,
        unless it fills the store.

        Args:
            setpoint: kW by member, positive to charge.
            hours: The length of the step in h.

        Returns:
            kW at the terminals by member, positive when charging.
        """
        low, high = self.power_range(hours)
        power: Array = np.minimum(np.maximum(setpoint, low), high)
        if np.count_nonzero(self.min_charge):
            least = np.minimum(self.min_charge, high)
            is_too_little = (power > 0) & (power < least - TOLERANCE)
            power = np.where(is_too_little, least * (low > TOLERANCE), power)
        return power

    def heat_for(self, setpoint: Array, hours: float, load: Array, plant: Array) -> Array:
        """Return the kW by member that a store of heating or cooling takes at a setpoint.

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
        """Return the greatest power that the store can deliver through a step of an outage.

        Args:
            hours: The length of the step in h.

        Returns:
            kW by member, as a positive number. It counts the `reserve_energy` too.
        """
        kept, gained = self.retention(hours)
        spare = np.maximum(self.energy * kept - (self.min_energy - self.reserve_energy), 0.0)
        power: Array = np.minimum(spare * self.discharge_efficiency / gained, self.max_discharge)
        return power

    def energy_after(self, power: Array, hours: float) -> Array:
        """Return the content at the end of a step (RECSim, Eq. 8 and 9).

        Args:
            power: kW at the terminals by member, positive to charge, within `power_range`.
            hours: The length of the step in h.

        Returns:
            kWh by member, after the losses of conversion and self-discharge.
        """
        kept, gained = self.retention(hours)
        inflow = np.minimum(power * self.charge_efficiency, power / self.discharge_efficiency)
        energy: Array = np.maximum(self.energy * kept + inflow * gained, _ZERO)
        return energy

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return `-max_discharge` and `max_charge`, in kW by member."""
        return -self.max_discharge, self.max_charge

    def features(self, hour: float) -> dict[str, Feature]:
        """Return the feature `soc`, which is `energy` as a share of `max_energy`."""
        return {"soc": Feature(self.energy / np.maximum(self.max_energy, 1e-12), 0.0, 1.0)}


@dataclass(frozen=True, kw_only=True)
class MobileStore(Store):
    """The offer of a store that leaves and comes back, as a car does. It has no self-discharge.

    The store exchanges power only in steps that it spends wholly at home. Whatever the setpoint, it
    starts to charge once it could not otherwise reach `needed`, unless its `grid_charging` is 0.

    The arrays of trips have the shape (trips, members), in order of time. A member with fewer trips
    is padded with infinite times. Times are in hours since the start of the run.

    Attributes:
        plugged: 1 if the store spends the whole of the coming step at home, and else 0.
        announced: The time from which a controller without foresight knows of each trip.
        departure: The time at which each trip begins.
        arrival: The time at which each trip ends.
        trip_energy: The kWh by which `energy` falls at departure, though not below 0.
        needed: The kWh that the store should hold at departure.
        shortfall_price: The discomfort, in money, of each kWh that is lacking at departure.
    """

    plugged: Values
    announced: Array
    departure: Array
    arrival: Array
    trip_energy: Array
    needed: Array
    shortfall_price: Values

    def power_range(self, hours: float) -> tuple[Array, Array]:
        """Return the range in kW as `Store.power_range` does, and 0 where it is not plugged in."""
        low, high = super().power_range(hours)
        return low * self.plugged, high * self.plugged

    def backup_power(self, hours: float) -> Array:
        """Return the kW as `Store.backup_power` does, and 0 where it is not plugged in."""
        power: Array = super().backup_power(hours) * self.plugged
        return power

    def next_trip(self, hour: float) -> tuple[Array, Array]:
        """Find each member's first trip that has not ended, whether or not it is announced.

        Args:
            hour: The present time, in hours since the start of the run.

        Returns:
            Two arrays by member: the hours until departure, and the kWh needed then. The hours are
            negative during a trip, and infinite if no trip is left.
        """
        trip = np.argmax(self.arrival > hour, axis=0), np.arange(self.arrival.shape[-1])
        wait = np.where(self.arrival[trip] > hour, self.departure[trip] - hour, np.inf)
        return wait, self.needed[trip]

    def power_due(self, departure: Array, needed: Array, hours: float) -> Array:
        """Return the least kW by member that the coming step needs, to be ready for a trip.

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
        """Return `soc`, `plugged`, and `hours_to_departure` for announced trips, at most 48."""
        known = (self.announced <= hour) & (self.departure >= hour)
        wait = np.min(self.departure - hour, axis=0, where=known, initial=48.0)
        return super().features(hour) | {
            "plugged": Feature(self.plugged, 0.0, 1.0),
            "hours_to_departure": Feature(wait, 0.0, 48.0),
        }


COP_TEMPERATURES = np.arange(-50.0, 61.0)
"""The outdoor temperatures (°C) at which a plant's coefficient of performance is tabulated."""


def cop_at(table: Array, outdoor: Array, members: Integers | None = None) -> Array:
    """Interpolate a plant's coefficient of performance linearly at outdoor temperatures.

    Args:
        table: The coefficients, with a row for each of `COP_TEMPERATURES` and a column for each
            member. Beyond those temperatures, the nearest row holds.
        outdoor: Temperatures in °C, whose last axis is the member.
        members: The columns of the table that `outdoor` is for. Default: all.

    Returns:
        The coefficients, in the shape of `outdoor`.
    """
    position = np.clip(outdoor - COP_TEMPERATURES[0], 0, len(COP_TEMPERATURES) - 1 - 1e-9)
    row = position.astype(np.int64)
    member = np.arange(table.shape[-1]) if members is None else members
    below = table[row, member]
    cop: Array = below + (position - row) * (table[row + 1, member] - below)
    return cop


@dataclass(frozen=True, kw_only=True)
class ThermalZone(Offer):
    """The offer of a house, a fridge or a water heater.

    The setpoint is kW of heat, negative to cool. Over a step, the temperature approaches

        exposure × outdoor temperature + gains + resistance × heat

    and the plant draws heat ÷ COP, its coefficient of performance. Discomfort is
    `discomfort_price` × the step's hours × how far the temperature at the step's end lies outside
    the step's mean `lower` and `upper`.

    Attributes:
        temperature: The zone's temperature in °C.
        time_constant: The time constant of that approach, in h.
        resistance: The thermal resistance to the surroundings, in K/kW.
        gains: The rise in temperature that other sources of heat cause, in K. For a zone indoors,
            it includes the room's temperature.
        lower: The lowest comfortable temperature in °C.
        upper: The highest comfortable temperature in °C.
        max_heating: The greatest heating output in kW, with any backup.
        max_cooling: The greatest cooling output in kW, as a positive number.
        heating_cop: The COP of heating, by `COP_TEMPERATURES` and member.
        cooling_cop: The COP of cooling, in the same shape.
        discomfort_price: Money for each K and hour outside the comfortable range.
        exposure: The weight of the outdoor temperature: 1 outdoors, and 0 for a zone indoors.
        min_heating: The least kW of a step in which it heats. A lower setpoint is raised to it.
        min_cooling: The least kW of a step in which it cools.
        min_run: The hours for which it then goes on at that output or more, whatever the setpoint.
        running: The hours for which it has been heating, or if negative, cooling.
        backup_heating: The kW of `max_heating` that come from a backup, such as a boiler or an
            electric heater. It gives what the main plant cannot, and charges no store. One that
            needs less electricity than the main plant takes over in an outage or under a limit.
        backup_power: The kW of electricity that the backup draws for a kW of heat.
        backup_price: The money that the backup's fuel costs for a kWh of heat.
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

    def backup_saves_power(self, cop: Array | float) -> Mask:
        """Return where there is a backup that needs less electricity than the main plant.

        Such a backup, as a boiler is, takes over in an outage or under a limit.

        Args:
            cop: The main plant's coefficient of performance, whose last axis is the member.

        Returns:
            Booleans by member, with any further axes of `cop`.
        """
        saves: Mask = (self.backup_heating > 0) & (self.backup_power * cop < 1)
        return saves

    def heating_power(self, heat: Array, cop: Array) -> Array:
        """Return the electric power that an amount of heating takes in the coming step.

        The main plant gives as much of the heat as it can, and the backup gives the rest.

        Args:
            heat: kW of heating by member, at least 0.
            cop: The main plant's coefficient of performance, by member.

        Returns:
            kW of electricity by member.
        """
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
        first = np.where(self.backup_saves_power(cop), np.minimum(power, needed), 0.0)
        main = np.minimum((power - first) * cop, self.main_heating_now)
        share = (power - main / cop) / np.where(needed > 0, needed, 1.0)
        heat: Array = main + self.backup_heating * np.where(needed > 0, np.minimum(share, 1.0), 1.0)
        return heat

    def heat_for(self, setpoint: Array) -> Array:
        """Return the heat that the zone takes at a setpoint, if its node has enough power.

        The plant's capacity, least output and shortest run all apply.

        Args:
            setpoint: kW of heat by member, negative to cool.

        Returns:
            kW of heat by member, negative when cooling.
        """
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
        """Return the electric power that the plant draws at a setpoint, if its node has enough.

        Args:
            setpoint: kW of heat by member, negative to cool.
            outdoor: The outdoor temperature in °C, by member.

        Returns:
            kW of electricity by member, positive for both heating and cooling.
        """
        heat = self.heat_for(setpoint)
        cops = (cop_at(table, outdoor) for table in (self.heating_cop, self.cooling_cop))
        cop = np.where(heat == 0, 1.0, np.where(heat > 0, *cops))
        return np.where(heat > 0, self.heating_power(heat, cop), np.abs(heat) / cop)

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return `-max_cooling` and `max_heating`, in kW of heat by member."""
        return -self.max_cooling, self.max_heating

    def features(self, hour: float) -> dict[str, Feature]:
        """Return the feature `temperature`, clipped to the range from −50 to 100 °C."""
        return {"temperature": Feature(np.clip(self.temperature, -50.0, 100.0), -50.0, 100.0)}


@dataclass(frozen=True, kw_only=True)
class Cycle(Offer):
    """The offer of an appliance, such as a dishwasher, whose jobs each run the same phases.

    A setpoint of 0.5 or more means "run", and a lower one "wait". A waiting job starts at the first
    moment from `earliest` on at which the setpoint says run: the start of a step, or `earliest`
    itself. Before a phase that allows a pause, the job waits while the setpoint says wait. It goes
    on by itself when the pause or the deadline allows no more. A job that gets no power waits where
    it is, and may then end late.

    The arrays of phases have the shape (phases, members). The times of jobs have the shape (jobs,
    members), are in hours since the start of the run, and are padded with infinity. One member's
    jobs are in order, and their windows do not overlap.

    Attributes:
        phase_power: The kW that each phase draws.
        phase_hours: The length of each phase in h.
        max_pause: The longest pause before each phase, in h.
        announced: The time from which a controller without foresight knows of each job.
        earliest: The time from which each job may start.
        preferred: The time at which the occupants would like each job to start.
        deadline: The time by which each job must end.
        discomfort_price: Money for each hour between a job's start and `preferred`, which is
            counted when the job starts.
        job: The row of the first unfinished job.
        progress: The hours of that job that have run.
        paused: The hours that its present pause has lasted.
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
        """Return 0 for "wait" and 1 for "run", by member."""
        return np.zeros_like(self.progress), np.ones_like(self.progress)

    def features(self, hour: float) -> dict[str, Feature]:
        """Return the features of the first unfinished job.

        Args:
            hour: The present time, in hours since the start of the run.

        Returns:
            `open`, which is 1 if the job is announced and may start; `hours_to_deadline`, which is
            at most 48, and is 48 unless the job is open; and `progress`, the share that has run.
        """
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
    """The offer of generation that can be cut. The setpoint is the share to cut, from 0 to 1.

    Every `Source` of generation has this offer.

    Attributes:
        profile: The name of the controller's input that has the kW before the cut, which are
            negative.
        cut: The share that was cut in the last step.
    """

    profile: str
    cut: Values

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return 0 for no cut and 1 for a full cut, by member."""
        return np.zeros_like(self.cut), np.ones_like(self.cut)


@dataclass(frozen=True, kw_only=True)
class Dispatchable(Offer):
    """The offer of a generator that runs on demand. The setpoint is the kW to generate.

    Attributes:
        max_power: The greatest output in kW.
        price: The money that each kWh generated costs.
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
        """Return the power that the generator gives at a setpoint, if its node can take it.

        Args:
            setpoint: The kW asked for, by member.

        Returns:
            kW by member, as a positive number, within `max_power`, `min_power` and `min_run`.
        """
        output: Array = np.minimum(np.maximum(setpoint, 0.0), self.max_power)
        if np.count_nonzero(self.min_power):
            output = at_least(output, self.min_power, must_go_on(self.running, self.min_run))
        return output

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return 0 and `max_power`, in kW by member."""
        return np.zeros_like(self.max_power), self.max_power
