"""A car's parameters, and the trips that its driver makes."""

import numpy as np
import pydantic

import cosim
from cosim import HOUR, Array, per_member
from cosim_appliances.event_table import INSTANT
from cosim_appliances.weekly import Stretch, in_order, refuse_overlaps, run_hours, uniform_between

_COMMUTE = {"from": "08:00", "to": "18:00", "days": "weekdays", "energy": "8 kWh"}


class Trip(Stretch):
    energy: Array = per_member("kWh", ge=0, doc="The energy that the trip takes from the battery")


class CarParameters(cosim.Parameters):
    capacity: Array = per_member("kWh", "60 kWh", gt=0, doc="The energy that it holds when full")
    max_charge: Array = per_member("kW", "7.2 kW", ge=0, doc="The most that it takes from the home")
    max_discharge: Array = per_member("kW", "0 kW", ge=0, doc="The most that it gives to the home")
    charge_efficiency: Array = per_member(
        "", "90 %", gt=0, le=1, doc="The share of the energy taken in that is stored"
    )
    discharge_efficiency: Array = per_member(
        "", "90 %", gt=0, le=1, doc="The share of the energy drained that is delivered"
    )
    trips: list[Trip] = pydantic.Field([_COMMUTE], max_length=100)  # type: ignore[list-item]
    """When the car is away: it leaves at `from` and is back at `to`"""
    probability: Array = per_member(
        "", "100 %", ge=0, le=1, doc="The chance that each trip is made"
    )
    spread: Array = per_member(
        "h",
        "0 min",
        ge=0,
        doc="The most by which departure and arrival each vary at random, earlier or later",
    )
    needed_soc: Array = per_member(
        "", "80 %", ge=0, le=1, doc="The charge needed at departure, or the trip's energy if more"
    )
    min_soc: Array | None = per_member(
        "",
        None,
        ge=0,
        le=1,
        doc="The state of charge below which it does not feed the home. Default: needed_soc",
    )
    initial_soc: Array | None = per_member(
        "", None, ge=0, le=1, doc="The state of charge at the start. Default: needed_soc"
    )
    shortfall_price: Array = per_member(
        "money/kWh", 2, ge=0, doc="The discomfort of each kWh that it lacks at departure"
    )
    wear_cost: Array = per_member("money/kWh", 0, ge=0, doc="Cost of wear per kWh given back")
    min_charge: Array = per_member(
        "kW",
        "0 kW",
        ge=0,
        doc="The least power at which it charges, except in the step that fills it",
    )
    grid_charging: cosim.Flags = True  # type: ignore[assignment]
    """Whether it may charge from the grid. If false, it takes only its node's surplus"""
    grid_export: cosim.Flags = True  # type: ignore[assignment]
    """Whether it may discharge into the grid. If false, it serves only its node's loads"""


class TripSampler:
    """The trips of a fleet of cars."""

    def __init__(self, params: CarParameters, fleet: cosim.Fleet) -> None:
        self._params = params
        self._fleet = fleet
        margin = 2 * params.spread.max() * HOUR
        for position, trip in enumerate(params.trips):
            if np.any(trip.energy > params.capacity):
                raise cosim.InputError(
                    "is more than the battery holds",
                    "Count only what is not charged on the way, or raise the capacity.",
                    key=("trips", position, "energy"),
                )
            if margin >= trip.seconds:
                cause = f"the car could be back from the trip {trip} before it leaves"
                raise cosim.InputError(cause, "Keep it under half the trip's time.", key="spread")
        refuse_overlaps(params.trips, "trips", margin)

    def trips(self, days: cosim.Integers) -> Array:
        """The trips that start on `days` and are not over before the run.

        The axes are (departure, arrival, energy, charge needed), trip and member.
        """
        none = np.full((4, 1, len(self._fleet.members)), np.inf)
        made = [self._made(trip, days) for trip in self._params.trips]
        trips = np.concatenate([none, *made], axis=1)
        return in_order(trips, np.isfinite(trips[0]) & (trips[1] > INSTANT))

    def _made(self, trip: Trip, days: cosim.Integers) -> Array:
        params, random = self._params, self._fleet.random

        def around(seconds: int, purpose: str) -> Array:
            usual = run_hours(self._fleet.clock, days, seconds)[:, None]
            share = random.uniform(f"{purpose} {trip.start}", days)
            return uniform_between(share, usual - params.spread, usual + params.spread)

        departure = around(trip.start, "departure")
        # The clock may skip the hour of a short trip.
        arrival = np.maximum(around(trip.start + trip.seconds, "arrival"), departure + 1 / 60)
        needed = np.maximum(params.needed_soc * params.capacity, trip.energy)
        made = random.uniform(f"trip {trip.start}", days) < params.probability
        fields = np.stack(np.broadcast_arrays(departure, arrival, trip.energy, needed))
        return np.where(made & trip.begins_on(days)[:, None], fields, np.inf)
