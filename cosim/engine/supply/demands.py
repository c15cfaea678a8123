"""Turns the wishes of some nodes' devices into one table of kW, and grants back into setpoints."""

from __future__ import annotations

from typing import Any

import numpy as np

from cosim.engine.supply.allocation import TOLERANCE, Demands, Kind
from cosim.engine.supply.wishes import Wish, outdoor_temperature, says_what_it_wants
from cosim.model.arrays import Array, Integers
from cosim.model.least_output import must_go_on
from cosim.model.offers import Curtailable, Cycle, Dispatchable, Offer, Store, ThermalZone, cop_at


def kind_of(offer: Offer) -> Kind:
    """A load with a new kind of offer waits with the cycles."""
    if isinstance(offer, Store):
        return Kind.STORE if offer.carrier == "electricity" else Kind.TANK
    kinds = {Curtailable: Kind.CURTAILMENT, Dispatchable: Kind.GENERATOR, ThermalZone: Kind.ZONE}
    return next((kind for cls, kind in kinds.items() if isinstance(offer, cls)), Kind.CYCLE)


class Row:
    """A device that can be held back. `places` has each node's place in its fleet, or -1."""

    def __init__(self, wish: Wish, places: Integers) -> None:
        self.wish, self.places = wish, places
        self.kind = kind_of(wish.first_offer)
        self.has_plant = self.kind is Kind.ZONE and wish.first_offer.takes_storage
        # Through its setpoint alone, a job can only be told to wait for the whole step.
        self.is_all_or_nothing = self.kind is Kind.CYCLE and not says_what_it_wants(wish.device)


class DemandTable:
    """The `demands` of some `nodes`, whose devices want `net` kW, of which `plants` are for heat.

    What only an outage needs is worked out only if there `is_outage`.
    """

    def __init__(
        self, rows: list[Row], nodes: Integers, net: Array, plants: Array, is_outage: bool
    ) -> None:
        self._rows, self._is_outage = rows, is_outage
        self._places = [row.places[nodes] for row in rows]
        shape = len(rows), len(nodes)
        powers, masks = np.zeros((7, *shape)), np.zeros((3, *shape), dtype=bool)
        kinds = np.array([row.kind for row in rows], dtype=np.int64)
        self.demands = demands = Demands(kinds, net, *powers, *masks, {}, [])  # type: ignore[call-arg]
        self._heat, self._per_heat = np.zeros((2, *shape))
        for number, row in enumerate(rows):
            demands.wanted[number] = self._picked(number, row.wish.power)
        demands.firm = net - demands.wanted.sum(axis=0)
        add = {Kind.STORE: self._store, Kind.GENERATOR: self._generator, Kind.ZONE: self._zone}
        for number, row in enumerate(rows):
            if row.kind in add:
                add[row.kind](number, row.wish)
            elif row.is_all_or_nothing:
                demands.least[number] = demands.wanted[number]
        self._share_out_plants(plants)

    def _picked(self, number: int, values: Any) -> Any:
        """A device's values by node, with 0 where it is absent."""
        places = self._places[number]
        return values[places] * (places >= 0)

    def _store(self, number: int, wish: Wish) -> None:
        demands, store, hours = self.demands, wish.offer(), wish.now.hours
        wanted = demands.wanted[number]
        demands.asked[number] = wanted
        if store.min_charge.any():  # less than that is the step that fills it
            demands.least[number] = np.clip(wanted, 0.0, self._picked(number, store.min_charge))
        demands.no_grid_charging[number] = self._picked(number, store.grid_charging == 0)
        demands.no_grid_export[number] = self._picked(number, store.grid_export == 0)
        if wish.held.setpoint is not None:
            setpoint = self._picked(number, wish.now.setpoint)
            is_controlled = self._picked(number, wish.device.controlled)
            # A setpoint that is too small to follow has not been followed.
            setpoint *= (setpoint < 0) | (setpoint >= demands.least[number] - TOLERANCE)
            demands.asked[number] = np.where(is_controlled, np.minimum(setpoint, wanted), wanted)
            self._add_backup(number, wish, store, hours, 1.0)

    def _add_backup(
        self, number: int, wish: Wish, store: Store, hours: float, per_kw: Array | float
    ) -> None:
        if self._is_outage:
            demands, controlled = self.demands, wish.device.controlled
            usual = np.maximum(-store.power_range(hours)[0], 0.0)
            limits = store.max_discharge, usual, store.backup_power(hours)
            demands.rated[number], demands.usual[number], demands.backup[number] = (
                self._picked(number, limit * controlled) * per_kw for limit in limits
            )

    def add_room_to_charge(self, number: int) -> None:
        """Let a store behind a junction take what cannot pass it."""
        if (row := self._rows[number]).kind is Kind.STORE:
            highest = row.wish.offer().power_range(row.wish.now.hours)[1]
            self.demands.highest[number] = self._picked(
                number, highest * row.wish.device.controlled
            )

    def _generator(self, number: int, wish: Wish) -> None:
        demands, offer = self.demands, wish.offer()
        demands.least[number] = self._picked(number, offer.min_power)
        demands.must_run[number] = self._picked(number, must_go_on(offer.running, offer.min_run))
        most = self._picked(number, offer.max_power * wish.device.controlled)
        demands.rated[number] = demands.usual[number] = demands.backup[number] = most

    def _zone(self, number: int, wish: Wish) -> None:
        if wish.held.setpoint is not None:
            self._heat[number] = self._picked(number, wish.offer().heat_for(wish.now.setpoint))

    def _share_out_plants(self, plants: Array) -> None:
        """Put the power of the nodes' plants down to the zones and tanks that they serve."""
        demands, heat = self.demands, self._heat
        served = [number for number, row in enumerate(self._rows) if row.has_plant]
        tanks = demands.rows(Kind.TANK).tolist()
        made = np.zeros_like(heat)
        for number in served:
            way = np.where(heat[number] > 0, "heating", "cooling") if tanks else None
            self._per_heat[number] = 1.0 if way is None else self._per_kw_of(served, way)
            made[number] = np.abs(heat[number])
        for number in tanks:
            made[number] = self._tank(number, served)
        expected = (made * self._per_heat).sum(axis=0)
        # The plants' own figure counts, as they may draw other than the offers say.
        self._per_heat *= np.divide(
            plants, expected, out=np.ones_like(plants), where=expected > 1e-9
        )
        demands.wanted += (drawn := made * self._per_heat)
        demands.firm -= drawn.sum(axis=0)
        for number in tanks:
            wish, per_heat = self._rows[number].wish, self._per_heat[number]
            demands.least[number] = self._picked(number, wish.offer().min_charge) * per_heat
            self._add_backup(number, wish, wish.offer(), wish.now.hours, per_heat)
        for number in demands.rows(Kind.ZONE):
            zone, size = self._rows[number].wish.offer(), np.abs(heat[number])
            if zone.min_heating.any() or zone.min_cooling.any():
                ends = (self._picked(number, each) for each in (zone.min_heating, zone.min_cooling))
                least = np.where(heat[number] > 0, *ends) * demands.wanted[number]
                demands.least[number] = least / np.where(size > 0, size, np.inf)

    def _per_kw_of(self, served: list[int], carrier: Any) -> Array:
        """By node, the kW that its plant draws for a kW of heating or cooling."""
        per_kw = np.ones(len(self.demands.firm))
        for number in served:
            wish = self._rows[number].wish
            zone, outdoor = wish.offer(), outdoor_temperature(wish.now)
            heating, cooling = (
                cop_at(table, outdoor)[self._places[number]]
                for table in (zone.heating_cop, zone.cooling_cop)
            )
            cop = np.where(carrier == "heating", heating, cooling)
            np.divide(1.0, cop, out=per_kw, where=(self._places[number] >= 0) & (cop > 0))
        return per_kw

    def _tank(self, number: int, served: list[int]) -> Array:
        """Returns the kW of heat that it wants to take."""
        wish, places = self._rows[number].wish, self._places[number]
        tank, is_here = wish.offer(), places >= 0
        is_heating = tank.carrier == "heating"
        zone = np.zeros(self._heat.shape, dtype=bool)
        zone[served] = (self._heat[served] * (1 if is_heating else -1) > 0) & is_here
        self.demands.zone_of[number] = zone
        self._per_heat[number] = self._per_kw_of(served, tank.carrier)
        capacity = np.zeros(len(places)) if served else np.full(len(places), np.inf)
        for each in served:
            offer = self._rows[each].wish.offer()
            capacity += self._picked(each, offer.max_heating if is_heating else offer.max_cooling)
        load, plant = np.zeros((2, wish.size))
        load[places[is_here]] = np.abs(self._heat * zone).sum(axis=0)[is_here]
        plant[places[is_here]] = capacity[is_here]
        flow = tank.heat_for(wish.now.setpoint, wish.now.hours, load, plant)
        self._heat[number] = self._picked(number, flow)
        flow_by_node: Array = self._heat[number]
        return flow_by_node

    def grant(self, power: Array) -> None:
        """Tell the devices whose `power`, by row and node, is other than they wanted."""
        wanted = self.demands.wanted
        differs = np.abs(power - wanted) > 1e-12
        for tank, zone in self.demands.zone_of.items():  # it would adapt to the zone by itself
            differs[tank] |= (differs & zone).any(axis=0)
        for number in np.flatnonzero(differs.any(axis=1)):
            row, cells = self._rows[number], differs[number]
            members, granted = self._places[number][cells], power[number, cells]
            granted *= np.abs(granted) > 1e-12
            share = granted / np.where(wanted[number, cells], wanted[number, cells], 1.0)
            if row.kind is Kind.STORE:
                setpoint = granted
            elif row.kind is Kind.GENERATOR:
                setpoint = -granted
            elif row.kind is Kind.TANK:
                setpoint = granted / self._per_heat[number, cells]
            elif row.kind is Kind.ZONE:
                setpoint = self._heat[number, cells] * share
            elif isinstance(row.wish.first_offer, Cycle):
                setpoint = row.wish.now.setpoint[members] * (not row.is_all_or_nothing)
            else:
                setpoint = row.wish.now.setpoint[members] * share
            row.wish.grant(members, granted, setpoint)
