from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import cosim
from cosim import Array
from cosim_appliances.driving import Cars, drive
from cosim_appliances.event_table import INSTANT, EventTable
from cosim_appliances.trips import CarParameters, TripSampler

_DAYS_AHEAD = 8  # it charges for its next trip even if the run ends first


@dataclass(frozen=True, kw_only=True)
class CarStore(cosim.MobileStore):
    """A mobile store whose range of power tells rules when it charges of its own accord."""

    least_power: Array

    def power_range(self, hours: float) -> tuple[Array, Array]:
        low, high = super().power_range(hours)
        return np.minimum(np.maximum(low, self.least_power), high), high


class ElectricCar(cosim.Device):
    """An electric car that leaves on trips, charges at home, and may feed the home.

    Without a controller, it charges at full power from the moment it arrives until it is full.
    With one, it follows the setpoint in the steps that it spends wholly at home, and charges of
    its own accord once the charge needed for its next trip could not be reached otherwise. Either
    way it gets only what its node can supply, and may then leave short.

    A trip's energy leaves the battery at departure; `initial_soc` is what is left after a trip
    that is under way at the start. A controller without foresight learns of a trip when the car
    is back from the one before.
    """

    params: CarParameters
    outputs = (
        cosim.State("soc", "", "The charge, as a share of the capacity"),
        cosim.COST,
        cosim.DISCOMFORT,
    )

    def setup(self) -> None:
        params = self.params
        if np.any(params.min_charge > params.max_charge):
            raise cosim.InputError("is above max_charge", "Lower it.", key="min_charge")
        sampler = TripSampler(params, self.fleet)
        self._trips = EventTable(self.fleet, sampler.trips, len(params.trips), _DAYS_AHEAD)
        soc = params.needed_soc if params.initial_soc is None else params.initial_soc
        nothing, first = np.zeros(self.size), np.zeros(self.size, dtype=np.int64)
        self._cars = Cars(
            soc * params.capacity, first, first > 0, self._trips.rows[0, 0], nothing, nothing
        )
        self._hour = 0.0
        self._any_amount = np.full(self.size, np.inf)
        self._wanted: tuple[Array, Cars] | None = None
        min_soc = params.needed_soc if params.min_soc is None else params.min_soc
        self._store = CarStore(
            energy=np.nan,
            plugged=np.nan,
            least_power=nothing,
            min_energy=min_soc * params.capacity * (params.max_discharge > 0),
            max_energy=params.capacity,
            max_charge=params.max_charge,
            max_discharge=params.max_discharge,
            charge_efficiency=params.charge_efficiency,
            discharge_efficiency=params.discharge_efficiency,
            wear_cost=params.wear_cost,
            min_charge=params.min_charge,
            grid_charging=params.grid_charging,
            grid_export=params.grid_export,
            shortfall_price=params.shortfall_price,
            **self._trip_fields(),
        )
        self._offered_at: float | None = None

    def start(self) -> None:
        if self.controlled.any():
            self._trips.extend_to_the_end()
            self._take_new_trips()

    def _trip_fields(self) -> dict[str, Any]:
        departure, arrival, energy, needed = self._trips.rows
        made = np.isfinite(departure)
        announced = np.vstack([np.minimum(departure[0], 0), arrival[:-1]])
        return {
            "announced": np.where(made, announced, np.inf),
            "departure": departure,
            "arrival": arrival,
            "trip_energy": np.where(made, energy, 0.0),
            "needed": np.where(made, needed, 0.0),
        }

    def _take_new_trips(self) -> None:
        cars, (departure, arrival) = self._cars, self._trips.rows[:2, 0]
        changes_at = np.where(cars.is_away, arrival, departure)
        self._cars = replace(cars, trip=np.zeros_like(cars.trip), changes_at=changes_at)
        self._store, self._offered_at = self._store.updated(**self._trip_fields()), None

    @property
    def soc(self) -> Array:
        soc: Array = np.minimum(self._cars.energy / self.params.capacity, 1.0)
        return soc

    def offer(self) -> CarStore:
        if self._offered_at != self._hour:
            store, hours = self._store.updated(energy=self._cars.energy), self.clock.hours
            trip = self._cars.trip, np.arange(self.size)
            wait = store.departure[trip] - self._hour
            self._offered_at, self._store = (
                self._hour,
                store.updated(
                    plugged=(wait + INSTANT >= hours).astype(float),
                    least_power=store.power_due(wait, store.needed[trip], hours),
                ),
            )
        return self._store

    def wanted(self, now: cosim.Step) -> cosim.Outputs:
        self._wanted = self._work_out(now)
        return {"power": self._wanted[0]}

    def _work_out(self, now: cosim.Step) -> tuple[Array, Cars]:
        """The step's kW, and the cars after it."""
        params, hours, controlled = self.params, now.hours, self.controlled
        span = now.index * hours, (now.index + 1) * hours
        if span[1] > self._trips.known_until:
            self._trips.extend(span[1], self._cars.trip)
            self._take_new_trips()
        cars, power, most = self._cars, np.zeros(self.size), self._any_amount
        if controlled.any():
            store = self.offer()
            power = now.granted(store.power_for(now.setpoint, hours)) * controlled
            cars = replace(cars, energy=store.energy_after(power, hours))
        per_kw, inflow = params.charge_efficiency * hours, params.max_charge * ~controlled
        if now.grant is not None:
            most = now.granted(most) * per_kw
        inflow *= params.charge_efficiency
        after = drive(cars, self._trips.rows, span, inflow, most, params.capacity)
        if np.count_nonzero(params.min_charge):  # it may be at home for only a part of the step
            fills = np.maximum(cars.energy + after.gained, after.energy) > params.capacity - 1e-9
            is_little = (after.gained > 0) & (after.gained < params.min_charge * per_kw - 1e-6)
            if (stops := is_little & ~fills).any():
                after = drive(cars, self._trips.rows, span, inflow * ~stops, most, params.capacity)
        return power + after.gained / per_kw, after

    def step(self, now: cosim.Step) -> cosim.Outputs:
        power, self._cars = (self._wanted if now.grant is None else None) or self._work_out(now)
        self._wanted, self._hour = None, (now.index + 1) * now.hours
        return {
            "power": power,
            "cost": self.params.wear_cost * np.maximum(-power, 0.0) * now.hours,
            "discomfort": self.params.shortfall_price * self._cars.lacked,
        }
