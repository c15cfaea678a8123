from dataclasses import dataclass

import numpy as np

import cosim
from cosim import Array
from cosim_appliances.event_table import EventTable
from cosim_appliances.trips import CarParameters, TripSampler
from cosim_appliances.waiting import INSTANT, until

_DAYS_AFTER = 8  # it charges for its next trip even if the run ends first


@dataclass(frozen=True, kw_only=True)
class CarStore(cosim.MobileStore):
    """A mobile store whose range of power tells rules when it charges of its own accord."""

    least_power: Array

    def power_range(self, hours: float) -> tuple[Array, Array]:
        low, high = super().power_range(hours)
        return np.minimum(np.maximum(low, self.least_power), high), high


class ElectricCar(cosim.EventDevice):
    """An electric car that leaves on trips, charges at home, and may feed the home.

    Without a controller, it charges at full power from the moment it arrives until it is full.
    With one, it follows the setpoint in the steps that it spends wholly at home, and charges of
    its own accord once the charge needed for its next trip could not be reached otherwise.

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
        sampler = TripSampler(params, self.fleet)
        self._trips = EventTable(self.fleet, sampler.trips, len(params.trips), _DAYS_AFTER)
        soc = params.needed_soc if params.initial_soc is None else params.initial_soc
        self._hour = 0.0
        # The charge is a straight line in time between two events.
        self._stored = soc * params.capacity
        self._since = np.zeros(self.size)
        self._inflow = np.zeros(self.size)
        self._departures = [0] * self.size

    def start(self) -> None:
        super().start()
        self._store = self._first_offer() if self.controlled.any() else None

    @property
    def soc(self) -> Array:
        stored = self._stored + self._inflow * (self._hour - self._since)
        soc: Array = np.minimum(stored / self.params.capacity, 1.0)
        return soc

    def process(self, unit: cosim.Unit) -> cosim.Process:
        self._plug_in(unit)
        yield from self._trips.follow(self.env, unit, self._trip)

    def _trip(
        self, unit: cosim.Unit, departure: float, arrival: float, energy: float, needed: float
    ) -> cosim.Process:
        member = unit.index
        yield until(self.env, departure)
        self._charge_at(unit, 0.0)
        self._departures[member] += 1
        if departure > -INSTANT:
            if (shortfall := needed - self._stored[member]) > 1e-9:
                unit.charge(discomfort=self.params.shortfall_price[member] * shortfall)
            self._stored[member] = max(self._stored[member] - energy, 0.0)
        yield until(self.env, arrival)
        self._plug_in(unit)

    def _plug_in(self, unit: cosim.Unit) -> None:
        if not self.controlled[unit.index] and self.params.max_charge[unit.index]:
            self._charge_at(unit, self.params.max_charge[unit.index])
            room = self.params.capacity[unit.index] - self._stored[unit.index]
            hours = room / self._inflow[unit.index]
            self.env.process(self._stop_when_full(unit, hours, self._departures[unit.index]))

    def _stop_when_full(self, unit: cosim.Unit, hours: float, departures: int) -> cosim.Process:
        yield self.env.timeout(hours)
        if self._departures[unit.index] == departures:
            self._charge_at(unit, 0.0)

    def _charge_at(self, unit: cosim.Unit, power: float) -> None:
        member, now = unit.index, self.env.now
        stored = self._stored[member] + self._inflow[member] * (now - self._since[member])
        self._stored[member] = min(stored, self.params.capacity[member])
        self._since[member] = now
        self._inflow[member] = power * self.params.charge_efficiency[member]
        unit.draw(power)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        power = np.zeros(self.size)
        if self._store is not None:
            low, high = self._store.power_range(now.hours)
            power = np.minimum(np.maximum(now.setpoint, low), high) * self.controlled
            after = self._store.energy_after(power, now.hours)
            self._stored = np.where(self.controlled, after, self._stored)
        flows = super().step(now)
        self._hour = (now.index + 1) * now.hours
        if self._store is not None:
            self._store = self._brought_up_to_date(self._store)
        return {
            "power": flows["power"] + power,
            "cost": self.params.wear_cost * np.maximum(-power, 0.0) * now.hours,
            "discomfort": flows["discomfort"],
        }

    def offer(self) -> CarStore:
        return self._store or self._first_offer()

    def _first_offer(self) -> CarStore:
        params = self.params
        padding = np.full((4, 1, self.size), np.inf)  # so that there is always a next trip
        departure, arrival, energy, needed = np.concatenate([self._trips.whole(), padding], axis=1)
        made = np.isfinite(departure)
        min_soc = params.needed_soc if params.min_soc is None else params.min_soc
        self._next_trip = np.zeros(self.size, dtype=np.int64)
        store = CarStore(
            energy=np.nan,
            plugged=np.nan,
            least_power=np.zeros(self.size),
            min_energy=min_soc * params.capacity * (params.max_discharge > 0),
            max_energy=params.capacity,
            max_charge=params.max_charge,
            max_discharge=params.max_discharge,
            charge_efficiency=params.charge_efficiency,
            discharge_efficiency=params.discharge_efficiency,
            wear_cost=params.wear_cost,
            announced=np.where(
                made, np.vstack([np.minimum(departure[0], 0), arrival[:-1]]), np.inf
            ),
            departure=departure,
            arrival=arrival,
            trip_energy=np.where(made, energy, 0.0),
            needed=np.where(made, needed, 0.0),
            shortfall_price=params.shortfall_price,
        )
        return self._brought_up_to_date(store)

    def _brought_up_to_date(self, store: CarStore) -> CarStore:
        hours, members = self.clock.hours, np.arange(self.size)
        while (back := store.arrival[self._next_trip, members] < self._hour + INSTANT).any():
            self._next_trip += back
        trip = self._next_trip, members
        steps_at_home = np.floor((store.departure[trip] - self._hour + INSTANT) / hours)
        later_steps = np.clip(steps_at_home - 1, 0, 1e9)
        later_gain = later_steps * hours * store.max_charge * store.charge_efficiency
        energy = self.soc * self.params.capacity
        missing = (store.needed[trip] - later_gain - energy) / hours
        least = np.maximum(missing / store.charge_efficiency, missing * store.discharge_efficiency)
        plugged = steps_at_home >= 1
        return store.updated(energy=energy, plugged=plugged.astype(float), least_power=least)
