"""Turns the wishes of some nodes' devices into one table of kW, and grants back into setpoints."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cosim.engine.supply.allocation import TOLERANCE, Demands, Kind
from cosim.engine.supply.wishes import Wish, outdoor_temperature, says_what_it_wants
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.least_output import must_go_on
from cosim.model.offers import Curtailable, Cycle, Dispatchable, Offer, Store, ThermalZone, cop_at
from cosim.model.thermal_step import ThermalStep


def kind_of(offer: Offer | None) -> Kind:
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


class _AtNodes:
    """A row's device at some nodes. Where it `is_here` not, `offer` is that of another member."""

    def __init__(self, row: Row, nodes: Integers) -> None:
        self.row, self.wish, self.hours = row, row.wish, row.wish.now.hours
        self.places = row.places[nodes]
        self.is_here: Mask = self.places >= 0
        self.is_controlled: Mask = row.wish.device.controlled[self.places] & self.is_here
        self.power: Array = row.wish.power[self.places] * self.is_here
        self.setpoint: Array = row.wish.now.setpoint[self.places] * self.is_here

    @cached_property
    def offer(self) -> Any:
        """Tables of trips, jobs and COP are left whole, as they are too large to copy."""
        offer = self.wish.offer()
        by_member = (item for item in vars(offer).items() if getattr(item[1], "ndim", 0) == 1)
        return offer.updated(**{name: values[self.places] for name, values in by_member})

    def cop(self, carrier: str) -> Array:
        table = getattr(self.offer, f"{carrier}_cop")
        return cop_at(table, outdoor_temperature(self.wish.now)[self.places], self.places)

    def kw_per_heat(self, carrier: str) -> Array:
        """What a zone's plant draws for a kW of heating or cooling, or 0 where there is none."""
        cop = self.cop(carrier)
        return np.divide(1.0, cop, out=np.zeros_like(cop), where=self.is_here & (cop > 0))


class DemandTable:
    """The `demands` of some `nodes`, whose devices want `net` kW, of which `plants` are for heat.

    What only an outage needs is worked out only if there `is_outage`.
    """

    def __init__(
        self, rows: list[Row], nodes: Integers, net: Array, plants: Array, is_outage: bool
    ) -> None:
        self._devices = devices = [_AtNodes(row, nodes) for row in rows]
        self._is_outage = is_outage
        self.demands = demands = Demands.of([row.kind for row in rows], len(nodes))
        self._heat, self._per_heat = np.zeros((2, *demands.wanted.shape))
        add = {Kind.STORE: self._store, Kind.GENERATOR: self._generator, Kind.ZONE: self._zone}
        for number, device in enumerate(devices):
            demands.wanted[number] = device.power
            if device.row.kind in add:
                add[device.row.kind](number, device)
            elif device.row.is_all_or_nothing:
                demands.least[number] = device.power
        self._share_out_plants(plants)
        demands.firm = net - demands.wanted.sum(axis=0)
        for number in demands.rows(Kind.ZONE):
            self._add_least_heat(number, devices[number].offer)

    def _store(self, number: int, device: _AtNodes) -> None:
        demands, store, wanted = self.demands, device.offer, device.power
        demands.least[number] = least = np.clip(wanted, 0.0, store.min_charge)  # or it fills it
        demands.no_grid_charging[number] = store.grid_charging == 0
        demands.no_grid_export[number] = store.grid_export == 0
        followed = device.setpoint * ((device.setpoint < 0) | (device.setpoint > least - TOLERANCE))
        demands.asked[number] = np.where(device.is_controlled, np.minimum(followed, wanted), wanted)
        self._add_backup(number, device, 1.0)

    def _add_backup(self, number: int, device: _AtNodes, per_kw: Array | float) -> None:
        if self._is_outage and device.is_controlled.any():
            demands, store = self.demands, device.offer
            usual = np.maximum(-store.power_range(device.hours)[0], 0.0)
            limits = store.max_discharge, usual, store.backup_power(device.hours)
            demands.rated[number], demands.usual[number], demands.backup[number] = (
                limit * device.is_controlled * per_kw for limit in limits
            )

    def add_room_to_charge(self, number: int) -> None:
        """Let a store behind a junction take what cannot pass it."""
        if (device := self._devices[number]).row.kind is Kind.STORE:
            highest = device.offer.power_range(device.hours)[1]
            self.demands.highest[number] = highest * device.is_controlled

    def _generator(self, number: int, device: _AtNodes) -> None:
        demands, offer = self.demands, device.offer
        demands.least[number] = offer.min_power * device.is_here
        demands.must_run[number] = must_go_on(offer.running, offer.min_run)
        most = offer.max_power * device.is_controlled
        demands.rated[number] = demands.usual[number] = demands.backup[number] = most

    def _zone(self, number: int, device: _AtNodes) -> None:
        if device.is_controlled.any():
            self._heat[number] = device.offer.heat_for(device.setpoint) * device.is_here

    def _add_least_heat(self, number: int, zone: ThermalZone) -> None:
        if zone.min_heating.any() or zone.min_cooling.any():
            heat = self._heat[number]
            has_boiler = zone.backup_saves_power(cop=1.0)  # an electric backup does not
            least = np.where(heat > 0, zone.min_heating * ~has_boiler, -zone.min_cooling)
            share = least / np.where(heat, heat, np.inf)
            self.demands.least[number] = share * self.demands.wanted[number]

    def _share_out_plants(self, plants: Array) -> None:
        """Put the power of the nodes' plants down to the zones and tanks that they serve."""
        demands, heat, devices = self.demands, self._heat, self._devices
        zones = [number for number, device in enumerate(devices) if device.row.has_plant]
        tanks = demands.rows(Kind.TANK).tolist()
        if not zones and not tanks:
            return
        per_heat = {"heating": np.ones(len(plants)), "cooling": np.ones(len(plants))}
        for carrier in per_heat if tanks else ():  # a zone alone has all of its plant's power
            known = sum(devices[number].kw_per_heat(carrier) for number in zones)
            per_heat[carrier] = np.where(known, known, per_heat[carrier])
        made = np.zeros_like(heat)
        for number in zones:
            self._per_heat[number] = np.where(heat[number] > 0, *per_heat.values())
            made[number] = np.abs(heat[number])
        for number in tanks:
            self._per_heat[number] = per_heat[devices[number].offer.carrier]
            made[number] = heat[number] = self._flow_of_tank(number, zones)
        self._fit_to_plants(made, plants, zones, tanks)
        demands.wanted += made * self._per_heat
        for number in tanks:
            tank, per_kw = devices[number], self._per_heat[number]
            demands.least[number] = tank.offer.min_charge * tank.is_here * per_kw
            self._add_backup(number, tank, per_kw)

    def _fit_to_plants(
        self, made: Array, plants: Array, zones: list[int], tanks: list[int]
    ) -> None:
        """Scale the kW per heat to the plants' own power, which may differ from the offers'.

        A backup serves only its zone. A hot tank beside it keeps the main plant's COP, and the zone
        has the rest of the power.
        """
        devices, per_heat = self._devices, self._per_heat
        expected = (made * per_heat).sum(axis=0)
        scale = np.divide(plants, expected, out=np.ones_like(plants), where=expected > 1e-9)
        is_staged = {
            number: (devices[number].offer.backup_heating > 0) & (self._heat[number] > 0)
            for number in (zones if tanks else ())
        }
        of_hot_tank = np.where(np.any(list(is_staged.values()), axis=0), 1.0, scale)
        for number in (*zones, *tanks):
            is_hot_tank = number in tanks and devices[number].offer.carrier == "heating"
            per_heat[number] *= of_hot_tank if is_hot_tank else scale
        for number, nodes in is_staged.items():
            rest = plants - np.delete(made * per_heat, number, axis=0).sum(axis=0)
            np.divide(rest, made[number], out=per_heat[number], where=nodes)

    def _flow_of_tank(self, number: int, zones: list[int]) -> Array:
        """The kW of heat that it wants. It notes which cells are its zone's."""
        tank, carrier = self._devices[number], self._devices[number].offer.carrier
        serves = self.demands.zone_of[number] = np.zeros(self._heat.shape, dtype=bool)
        serves[zones] = (self._heat[zones] * (1 if carrier == "heating" else -1) > 0) & tank.is_here
        load, plant = np.abs(self._heat * serves).sum(axis=0), np.full(len(tank.places), np.inf)
        for zone in (self._devices[each] for each in zones):
            most = zone.offer.main_heating_now if carrier == "heating" else zone.offer.max_cooling
            plant = np.where(zone.is_here, most, plant)
        flow: Array = tank.offer.heat_for(tank.setpoint, tank.hours, load, plant) * tank.is_here
        return flow

    def lets_zones_go(self, power: Array) -> Mask:
        """By node, whether a controlled zone is left to leave its band, with capacity to spare.

        A planner that knows that there is no power does not ask for any.
        """
        lets_go = np.zeros(power.shape[1], dtype=bool)
        for number in self.demands.rows(Kind.ZONE).tolist():
            if not (device := self._devices[number]).is_controlled.any():
                continue
            zone, wish, heat = device.offer, device.wish, self._setpoint_for(number, power)
            gains, lower, upper = (
                np.broadcast_to(
                    each.means(wish.clock, wish.now.index, wish.now.index + 1)[0], wish.size
                )[device.places]
                for each in (zone.gains, zone.lower, zone.upper)
            )
            outdoor = outdoor_temperature(wish.now)[device.places]
            steady = zone.exposure * outdoor + gains + zone.resistance * heat
            ends = ThermalStep(zone.time_constant, device.hours).temperature_after(
                zone.temperature, steady
            )
            cools = (np.maximum(ends, steady) < lower - 1e-3) & (heat < zone.heating_now - 1e-3)
            warms = (np.minimum(ends, steady) > upper + 1e-3) & (-heat < zone.max_cooling - 1e-3)
            lets_go |= (cools | warms) & device.is_controlled
        return lets_go

    def grant(self, power: Array) -> None:
        """Tell the devices whose `power`, by row and node, is other than they wanted."""
        wanted = self.demands.wanted
        differs = np.abs(power - wanted) > 1e-12
        for tank, zone in self.demands.zone_of.items():  # it would adapt to the zone by itself
            differs[tank] |= (differs & zone).any(axis=0)
        power = power * (np.abs(power) > 1e-12)
        for number in np.flatnonzero(differs.any(axis=1)).tolist():
            device, cells = self._devices[number], differs[number]
            setpoint = self._setpoint_for(number, power)
            device.wish.grant(device.places[cells], power[number, cells], setpoint[cells])

    def _setpoint_for(self, number: int, granted: Array) -> Array:
        device, wanted = self._devices[number], self.demands.wanted[number]
        power: Array = granted[number]
        row, share = device.row, power / np.where(wanted, wanted, 1.0)
        if row.kind in (Kind.STORE, Kind.GENERATOR):
            return power if row.kind is Kind.STORE else -power
        if row.kind is Kind.TANK:
            per_heat: Array = self._per_heat[number]
            return power / np.where(per_heat, per_heat, 1.0)
        if row.kind is Kind.ZONE:
            heat = self._heat[number] * np.where(wanted, share, 1.0)  # some heat needs no power
            is_cut = (device.offer.backup_heating > 0) & (self._heat[number] > 0) & (power < wanted)
            return (
                np.where(is_cut, self._staged_heat(number, granted), heat) if is_cut.any() else heat
            )
        if isinstance(row.wish.first_offer, Cycle):
            return device.setpoint * float(not row.is_all_or_nothing)
        return np.asarray(device.setpoint * share)

    def _staged_heat(self, number: int, granted: Array) -> Array:
        """The heat of a zone with a backup, which is not linear in its power."""
        device, power, to_tanks = self._devices[number], granted[number], np.zeros(granted.shape[1])
        for tank, serves in self.demands.zone_of.items():
            power = power + granted[tank] * serves[number]
            to_tanks += self._setpoint_for(tank, granted) * serves[number]
        made = device.offer.heating_from(power, device.cop("heating"))
        heat: Array = np.clip(made - to_tanks, 0.0, self._heat[number])
        return heat
