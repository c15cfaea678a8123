"""The offers of batteries, tanks and cars."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.model.arrays import Array
from cosim.model.least_output import TOLERANCE, at_least, must_go_on
from cosim.model.offers.base import Feature, Offer, Values

_ZERO = np.zeros(())  # NumPy takes longer to convert a float than to work on a few members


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
