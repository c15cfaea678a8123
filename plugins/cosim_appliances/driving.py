"""A fleet of cars through one step: they leave, come back, and charge while at home."""

from dataclasses import dataclass

import numpy as np

from cosim import Array, Integers, Mask
from cosim_appliances.event_table import INSTANT


@dataclass
class Cars:
    """By member: the kWh held, the row of the present or next trip, and whether it is on it.

    `changes_at` is the hour of its next departure or arrival. `gained` and `lacked` are kWh of the
    last step: those stored, and those that it needed and left without.
    """

    energy: Array
    trip: Integers
    is_away: Mask
    changes_at: Array
    gained: Array
    lacked: Array


def drive(
    cars: Cars, trips: Array, span: tuple[float, float], inflow: Array, most: Array, full: Array
) -> Cars:
    """The cars at the end of a step, which lasts for the `span` of hours.

    `trips` are (departure, arrival, energy, charge needed) by row and member. At home a car stores
    `inflow` kW, until it holds `full` kWh or has gained `most` in the step.
    """
    hour, end = span
    at_home = np.maximum(np.minimum(cars.changes_at, end) - hour, 0.0) * ~cars.is_away
    gained = np.maximum(np.minimum(inflow * at_home, np.minimum(most, full - cars.energy)), 0.0)
    energy, lacked = cars.energy + gained, np.zeros(len(gained))
    trip, is_away, changes_at = cars.trip, cars.is_away, cars.changes_at
    # A car that is back as the step ends is at home for the next one.
    while len(members := np.flatnonzero(changes_at < end + INSTANT * (2.0 * is_away - 1))):
        trip, is_away, changes_at = trip.copy(), is_away.copy(), changes_at.copy()
        leaving, back = members[~is_away[members]], members[is_away[members]]
        is_away[members] ^= True
        departure, changes_at[leaving], used, needed = trips[:, trip[leaving], leaving]
        in_run = departure > -INSTANT
        short = needed - energy[leaving]
        lacked[leaving] += short * (in_run & (short > 1e-9))
        energy[leaving] = np.maximum(energy[leaving] - used * in_run, 0.0)
        arrival = changes_at[back]
        trip[back] += 1
        changes_at[back] = trips[0, trip[back], back]
        room = np.minimum(most[back] - gained[back], full[back] - energy[back])
        at_home = np.minimum(changes_at[back], end) - arrival
        more = np.maximum(np.minimum(inflow[back] * at_home, room), 0.0)
        gained[back] += more
        energy[back] += more
    return Cars(energy, trip, is_away, changes_at, gained, lacked)
