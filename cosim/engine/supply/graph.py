"""Adds wishes and the supply to a wired scenario, whose own wiring stays as the user wrote it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.engine.supply.allocation import Connections, Kind
from cosim.engine.supply.component import NET, PLANTS, JunctionRows, Supply
from cosim.engine.supply.demands import Row, kind_of
from cosim.engine.supply.wishes import Wish, can_be_held_back
from cosim.model.arrays import EVERYONE, Array
from cosim.model.component import Component, Controller, Device, Fleet
from cosim.model.junction import JOINED_POWER, Junction
from cosim.model.offers import Store, ThermalZone
from cosim.model.parameters import Parameters
from cosim.model.ports import POWER, DeviceSum, Flow, Input
from cosim.scenario.links import (
    Binding,
    Link,
    WiredComponent,
    coverage,
    delayed_port,
    overlap,
    reachable,
)
from cosim.scenario.specs import ComponentSpec

SUPPLY = "~supply"
_WANTED = "~wanted"


class SupplyGraph:
    """Which of `components` the supply concerns. `fleet` has all nodes.

    Attributes:
        held: The devices that wait for their grant.
        late: Those, and all that follows from them within a step, but for controllers.
        is_needed: Whether anything can keep a device from what it wants.
    """

    def __init__(self, components: Mapping[str, WiredComponent], fleet: Fleet) -> None:
        self._components, self._fleet = components, fleet
        spec = ComponentSpec(SUPPLY, "supply", Supply, Parameters(), np.arange(len(fleet.members)))
        self.wired = WiredComponent(spec, Component(spec.params, fleet))
        self._meters = [
            each
            for each in components.values()
            if ports.IMPORT_POWER.output in each.component.outputs or each.component.is_node
        ]
        self._available = self._links_to_grid()
        self._connections = self._read_connections()
        self._metered = self._links_to_power()
        self._readers = defaultdict(set)
        for name, wired in components.items():
            for source in () if isinstance(wired.component, Controller) else wired.waits_for():
                self._readers[source].add(name)
        metered = {link.source for link in self._metered}
        self.held = {name for name in metered if can_be_held_back(components[name])}
        self._find_late()
        self.is_needed = bool(self._available) or self._restricts_a_device()
        if self.is_needed:
            self._spare_outside_simulators()

    def _find_late(self) -> None:
        self.late = reachable(self.held, self._readers)
        waits = {name: wired.waits_for() for name, wired in self._components.items()}
        self._upstream = reachable({link.source for link in self._metered}, waits)

    def _restricts_a_device(self) -> bool:
        if not self.held:
            return False
        offers = [self._device(name).offer() for name in self.held]
        stores = [offer for offer in offers if isinstance(offer, Store)]
        return (
            bool(np.isfinite(self._connections[:2]).any())
            or not all(np.all(each.grid_charging) and np.all(each.grid_export) for each in stores)
            or any(isinstance(self._components[name].component, Junction) for name in self.late)
        )

    def _spare_outside_simulators(self) -> None:
        """One cannot be asked what it would do, so the devices that it follows step at once."""
        for name in sorted(self.held):
            followers = reachable(self._readers[name], self._readers) & self._upstream
            for outside in sorted(followers):
                if self._components[outside].component.is_external:
                    self.held.discard(name)
                    self._device(name).warn(
                        f"it is not held back when power is short, since '{outside}' follows it"
                    )
            if self._device(name).is_external and (flow := self._other_flow_read_early(name)):
                self.held.discard(name)
                self._device(name).warn(
                    f"it is not held back when power is short, since its '{flow}' is needed first"
                )
        self._find_late()

    def _other_flow_read_early(self, name: str) -> str | None:
        """A flow besides its power that devices follow, which only a second copy could tell."""
        links = (link for each in sorted(self._upstream) for link in self._components[each].links())
        flows = (each.port for each in links if each.source == name and isinstance(each.port, Flow))
        return next((flow.name for flow in flows if flow.name != POWER.name), None)

    def _device(self, name: str) -> Device:
        device = self._components[name].component
        assert isinstance(device, Device)
        return device

    def _as_metered(self, meter: WiredComponent, links: Iterable[Link]) -> list[Link]:
        """A meter's `links`, led to all nodes. An aggregator meters only its own node."""
        found = []
        for link in links:
            take = np.arange(self._components[link.source].component.size)[link.take]
            put = meter.spec.nodes[link.put]
            if meter.component.is_node:
                take, put = (each[self._fleet.is_aggregator[put]] for each in (take, put))
            if link.take is link.put is EVERYONE and len(put) == len(self._fleet.members):
                found.append(link)
            elif len(put):
                found.append(replace(link, take=take, put=put, size=len(put)))
        return found

    def _links_to_grid(self) -> list[Link]:
        port = ports.GRID_AVAILABLE
        if not self._meters:
            return self._links_from(
                [each for each in self._components.values() if port.name in each.outputs], port.name
            )
        return [
            link
            for meter in self._meters
            if port.name in meter.bindings
            for link in self._as_metered(meter, meter.bindings[port.name].links)
        ]

    def _links_from(self, sources: Iterable[WiredComponent], port: str) -> list[Link]:
        links = (overlap(each, each.outputs[port], self.wired) for each in sources)
        return [link for link in links if link]

    def _links_to_power(self) -> list[Link]:
        if not self._meters:
            components = self._components.values()
            devices = (each for each in components if isinstance(each.component, Device))
            return self._links_from(devices, POWER.name)
        return [
            link
            for meter in self._meters
            for binding in meter.bindings.values()
            if isinstance(binding.port, DeviceSum) and binding.port.port == POWER.name
            for link in self._as_metered(meter, binding.links)
        ]

    def _read_connections(self) -> Connections:
        size, is_common = len(self._fleet.members), False
        limits = np.full((2, size), np.inf)
        for meter in self._meters:
            shared, own = (ports.IMPORT_LIMIT, ports.EXPORT_LIMIT), slice(None)
            if meter.component.is_node:
                shared = ports.CONNECTION_IMPORT_LIMIT, ports.CONNECTION_EXPORT_LIMIT
                own, is_common = (
                    slice(-1, None),
                    bool(_constant(meter, ports.BEHIND_CONNECTION).any()),
                )
            for limit, port in zip(limits, shared, strict=True):
                limit[meter.spec.nodes[own]] = _constant(meter, port)[own]
        return Connections(limits[0], limits[1], np.ones(size), is_common)

    def stepped(self, copy: Callable[[WiredComponent], Component]) -> dict[str, WiredComponent]:
        """Everything that takes steps, in no order. `copy` starts a second copy of a component."""
        components = self._components
        stepped = {name: replace(wired) for name, wired in components.items()}
        early = {name for name in self._upstream if isinstance(stepped[name].component, Controller)}
        for name in early:
            stepped[name].bindings = self._reading_wishes(stepped[name].bindings)
        self.wired.bindings = self._reading_wishes(self._bindings())
        # From the last to the first, so that it is known who reads each one's wishes.
        readers = [self.wired, *(stepped[name] for name in early)]
        wishes: dict[str, Wish] = {}
        for name in reversed([name for name in components if name in self.late]):
            links = (link for each in readers for link in each.links())
            read = {link.port.name for link in links if link.source == name + _WANTED}
            read.update(stepped[name].guessed)  # in a loop, readers of these come earlier
            if read or name in self.held:
                readers.append(self._wish_of(stepped[name], read, copy))
                stepped[name + _WANTED] = readers[-1]
                if isinstance(wish := readers[-1].component, Wish):
                    wishes[name] = wish
        self._add_supply(stepped, dict(sorted(wishes.items())))
        return stepped

    def _reading_wishes(self, bindings: Mapping[str, Binding]) -> dict[str, Binding]:
        def wished(link: Link) -> Link:
            is_late = link.source in self.late and isinstance(link.port, Flow)
            return replace(link, source=link.source + _WANTED) if is_late else link

        return {
            name: replace(binding, links=tuple(map(wished, binding.links)))
            for name, binding in bindings.items()
        }

    def _wish_of(
        self, wired: WiredComponent, read: set[str], copy: Callable[[WiredComponent], Component]
    ) -> WiredComponent:
        original, spec = self._components[wired.name], replace(wired.spec, remote=None)
        bindings = self._reading_wishes(wired.bindings)
        wish = WiredComponent(replace(spec, name=wired.name + _WANTED), wired.component, bindings)
        wish.setpoint, wish.guessed, wish.is_wish = wired.setpoint, wired.guessed, True
        if wired.name not in self.held:
            wish.component = copy(original)
            return wish
        read.add(POWER.name)
        flows = [port for name in sorted(read) if isinstance(port := wired.outputs[name], Flow)]
        needs_copy = not read <= set(self._device(wired.name).wanted_flows)
        wish.component = Wish(original, flows, copy(original) if needs_copy else None)
        # It must not be asked before it has taken the step before.
        wired.delayed = wired.delayed | {POWER}
        wish.after = [Link(wired.name, delayed_port(POWER), EVERYONE, EVERYONE, len(spec.nodes))]
        return wish

    def _junctions(self) -> dict[str, WiredComponent]:
        return {
            name: wired
            for name, wired in self._components.items()
            if name in self.late and isinstance(wired.component, Junction)
        }

    def _unheld(self) -> dict[str, Device]:
        return {
            link.source: device
            for link in self._metered
            if link.source not in self.held
            and isinstance(device := self._components[link.source].component, Device)
            and device.offer() is not None
        }

    def _bindings(self) -> dict[str, Binding]:
        junctions = self._junctions()
        needs_heat = {
            name
            for name in self.held
            if kind_of(offer := self._device(name).offer()) is Kind.TANK
            or (isinstance(offer, ThermalZone) and offer.takes_storage)
        }
        plants = reachable(needs_heat, self._readers) - self.held - set(junctions)
        links = {
            NET: [link for link in self._metered if link.source not in junctions],
            PLANTS: [link for link in self._metered if link.source in plants],
        }
        for name in self._unheld():
            links[f"power of {name}"] = [link for link in self._metered if link.source == name]
        for name, wired in junctions.items():
            links[f"joined by {name}"] = self._as_metered(
                wired, wired.bindings[JOINED_POWER.name].links
            )
        bindings = {
            name: self._bound(Input(name, "kW", default=0), each) for name, each in links.items()
        }
        grid = ports.GRID_AVAILABLE.input
        return bindings | {grid.name: self._bound(grid, self._available)}

    def _bound(self, port: Input, links: list[Link]) -> Binding:
        return Binding(port, tuple(links), coverage(links, len(self._fleet.members)) > 0)

    def _add_supply(self, stepped: dict[str, WiredComponent], wishes: Mapping[str, Wish]) -> None:
        size, rows = len(self._fleet.members), {}
        for name, wish in wishes.items():
            places = np.full(size, -1)
            for link in (each for each in self._metered if each.source == name):
                places[link.put] = np.arange(wish.size)[link.take]
            rows[name] = Row(wish, places)
        junctions = []
        for name, wired in self._junctions().items():
            assert isinstance(wired.component, Junction)
            limit = np.full(size, np.inf)
            limit[wired.spec.nodes] = wired.component.max_power
            joined = {link.source for link in wired.bindings[JOINED_POWER.name].links}
            is_joined = [each in joined and rows[each].kind is not Kind.TANK for each in rows]
            junctions.append(JunctionRows(f"joined by {name}", np.flatnonzero(is_joined), limit))
        unheld = {f"power of {name}": device for name, device in self._unheld().items()}
        supply = Supply(self._fleet, self._connections, list(rows.values()), junctions, unheld)
        self.wired.component, stepped[SUPPLY] = supply, self.wired
        for name, row in rows.items():
            stepped[name].after = [Link(SUPPLY, supply.outputs[0], EVERYONE, EVERYONE, size)]
            stepped[name].supply = supply, row
        for meter in self._meters if self._available else ():
            bindings = stepped[meter.name].bindings = dict(meter.bindings)
            for port in supply.outputs:
                if port.name in bindings and (shared := overlap(self.wired, port, meter)):
                    covered = np.ones(meter.component.size, dtype=bool)
                    bindings[port.name] = Binding(bindings[port.name].port, (shared,), covered)


def _constant(wired: WiredComponent, port: ports.SharedPort) -> Array:
    value = wired.component.state(port.name) if port.name in wired.outputs else port.input.default
    return np.broadcast_to(np.asarray(value, dtype=float), wired.component.size)
