"""Builds a scenario's components, wires them and starts them: all of a run but its steps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.engine.declarations import check_declarations, check_offer
from cosim.engine.foreign.component import ForeignDevice
from cosim.engine.inputs import InputReader
from cosim.engine.outlook import InputOutlook, RunAhead
from cosim.engine.runner import failure
from cosim.engine.supply.graph import SUPPLY, SupplyGraph
from cosim.engine.wired_scenario import WiredScenario
from cosim.errors import InputError, Problem, RunError, quote_value
from cosim.files.stand_ins import without_temporary_paths
from cosim.model.arrays import Array, Integers, Mask, Selection
from cosim.model.component import (
    Component,
    ComponentLog,
    Controlled,
    Controller,
    Device,
    Fleet,
    Outlook,
    SeenJunction,
)
from cosim.model.currencies import currency_warning, other_currency, prices_in
from cosim.model.junction import JOINED_POWER, Junction
from cosim.model.ports import POWER, DeviceSum, Input
from cosim.model.streams import RandomStreams
from cosim.scenario.curtailment import with_curtailment
from cosim.scenario.junctions import join_devices
from cosim.scenario.links import Binding, Link, WiredComponent, coverage, overlap
from cosim.scenario.loops import cut_in_order
from cosim.scenario.specs import ComponentSpec, Scenario, using
from cosim.scenario.unseen_devices import warn_of_unmetered_members, warn_of_unseen_devices
from cosim.scenario.wiring import Wiring


class System(WiredScenario):
    """A scenario's `components`, in the order of a step. Raises `InputError` with every mistake.

    The controllers named in `idle` are left unstarted, and must not be stepped. A `Simulation`
    finishes the components. Whoever builds a system and does not run it calls `discard`.
    """

    def __init__(self, scenario: Scenario, idle: frozenset[str] = frozenset()) -> None:
        self._set_up: list[Component] = []
        self._twins: list[System] = []
        try:
            with using(scenario.plugins):
                self._assemble(scenario, idle)
                self._shorten_steps(scenario, idle)
        except BaseException:
            self.discard()
            raise

    def _shorten_steps(self, scenario: Scenario, idle: frozenset[str]) -> None:
        """Build it again if the supply concerns a component with a step of its own."""
        late = self.supply.late if self.supply else ()
        if slow := {name for name in late if self.components[name].spec.every > 1}:
            specs = {
                name: replace(spec, every=1) if name in slow else spec
                for name, spec in scenario.components.items()
            }
            self.discard()
            self._assemble(replace(scenario, components=specs), idle)
            for name in slow:
                self.components[name].component.warn(
                    "it takes the scenario's step and not its own, since the power that its "
                    "node can supply may change at any step"
                )

    def twin(self, scenario: Scenario, idle: frozenset[str]) -> System:
        """A second copy to run ahead, which is discarded with this one."""
        self._twins.append(System(scenario, idle))
        return self._twins[-1]

    def discard(self, keeping: Iterable[object] = ()) -> None:
        """Call `finish` on each component that was set up, but for those that the caller finishes.

        Such a one may never have started, so its errors and its results count for nothing.
        """
        while self._twins:
            self._twins.pop().discard()
        kept = set(map(id, keeping))
        unkept, self._set_up = [each for each in self._set_up if id(each) not in kept], []
        for component in unkept:
            log, component._engine_log = component._engine_log, ComponentLog()
            with suppress(Exception):
                component.finish()
            component._engine_log = log

    def _assemble(self, scenario: Scenario, idle: frozenset[str]) -> None:
        self.scenario = scenario
        self._problems = list(scenario.problems)
        self._has_new_inputs = False
        super().__init__(scenario, self._wire(self._build()), idle)
        self._raise_problems()
        self._start()
        self._raise_problems()
        if self._has_new_inputs:
            self._wiring.sort()
            super().__init__(scenario, self._in_order(self.components), idle)
            self._raise_problems()
        # A copy that runs ahead shows what loads want if nothing ever holds them back.
        self.supply: SupplyGraph | None = None
        if not idle:
            graph = SupplyGraph(
                self.components, self._fleet(SUPPLY, np.arange(len(scenario.nodes)))
            )
            self.supply = graph if graph.is_needed else None

    def stepped(self) -> Mapping[str, WiredComponent]:
        """All that takes steps, in their order: the components, and any supply with its wishes."""
        if self.supply is None:
            return cut_in_order(self.components) if self.scenario.loops else self.components
        with using(self.scenario.plugins):
            return cut_in_order(self.supply.stepped(self._copy))

    def _copy(self, wired: WiredComponent) -> Component:
        copy = self._wired(wired.spec).component
        copy._engine_connections = wired.component._engine_connections
        if isinstance(copy, Device) and isinstance(wired.component, Device):
            copy.controlled = wired.component.controlled
        copy.start()
        return copy

    def logs(self) -> dict[str, ComponentLog]:
        """What the components and any supply have for the results, by name."""
        logs = {name: wired.component._engine_log for name, wired in self.components.items()}
        if self.supply is not None:
            logs[SUPPLY] = self.supply.wired.component._engine_log
        return logs

    @contextmanager
    def _guarding(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._problems += error.under("components", name).problems
        except (Exception, SystemExit) as error:
            self._raise_problems()  # this may only follow from them
            raise failure(name, "before the first step", error) from error

    def _raise_problems(self) -> None:
        if self._problems:
            raise self.scenario.document.error(self._problems)

    def _build(self) -> dict[str, WiredComponent]:
        components = {}
        for name, spec in self.scenario.components.items():
            if len(spec.nodes):
                with self._guarding(name):
                    components[name] = self._wired(spec)
        components = with_curtailment(components, self._wired)
        for name, wired in components.items():
            if isinstance(wired.component, Junction):
                with self._guarding(name):
                    join_devices(wired, components, self._absent(components))
        return components

    def _absent(self, components: Mapping[str, WiredComponent]) -> set[str]:
        return set(self.scenario.document.data["components"]) - set(components)

    def _fleet(self, name: str, nodes: Integers, every: int = 1) -> Fleet:
        scenario = self.scenario
        clock, keys = scenario.clock, scenario.node_keys[nodes]
        return Fleet(
            name=name,
            members=tuple(map(scenario.nodes.__getitem__, nodes.tolist())),
            is_aggregator=nodes >= len(scenario.members),
            clock=replace(clock, seconds=clock.seconds * every, steps=clock.steps // every),
            random=RandomStreams(scenario.episode_seed, name, keys),
            traits=RandomStreams(scenario.seed, name, keys),
            base_hours=clock.hours,
            may_start_commands=scenario.allow_commands,
            currency=scenario.currency,
        )

    def _wired(self, spec: ComponentSpec) -> WiredComponent:
        component = spec.cls(spec.params, self._fleet(spec.name, spec.nodes, spec.every))
        component.setup()
        self._set_up.append(component)
        check_declarations(component)
        if currency := self.scenario.currency:
            for price in prices_in(self.scenario.document.data["components"].get(spec.name)):
                if other := other_currency(price, currency):
                    component.warn(currency_warning("it has a price", other, currency))
        return WiredComponent(spec, component)

    def _wire(self, components: dict[str, WiredComponent]) -> dict[str, WiredComponent]:
        absent = self._absent(components)
        self._wiring = Wiring(components, self.scenario.loops, absent, bool(self._problems))
        ordered = self._in_order(components)
        warn_of_unseen_devices(ordered)
        warn_of_unmetered_members(ordered, self.scenario.members)
        return ordered

    def _in_order(self, components: Mapping[str, WiredComponent]) -> dict[str, WiredComponent]:
        self._problems += self._wiring.problems
        return {name: components[name] for name in self._wiring.order}

    def add_input(self, wired: WiredComponent, port: Input, output: str, delayed: bool) -> None:
        self._wiring.add_input(wired, port, output, delayed)
        self._has_new_inputs = True

    def _start(self) -> None:
        for wired in self.components.values():
            component = wired.component
            component._engine_connections = _Connections(self, wired)
            if isinstance(component, Device):
                component.controlled = np.zeros(component.size, dtype=bool)
                for link in wired.setpoint.links if wired.setpoint else ():
                    component.controlled[link.put] |= link.source not in self.idle
        controllers = [
            wired for wired in self.components.values() if isinstance(wired.component, Controller)
        ]
        for wired in self.components.values():
            if not isinstance(wired.component, Controller):
                with self._guarding(wired.name):
                    wired.component.start()
        for wired in controllers if not self._problems else ():
            assert isinstance(wired.component, Controller)
            with self._guarding(wired.name):
                wired.component.devices = [
                    self._controlled(wired.component, link) for link in wired.offers
                ]
                if wired.name not in self.idle:
                    wired.component.start()

    def _controlled(self, controller: Controller, link: Link) -> Controlled:
        device = self.components[link.source].component
        assert isinstance(device, Device)
        if (offer := device.offer()) is None:
            remedy = "Take it out. If it serves another device, as a heat pump does, name that one."
            if isinstance(device, ForeignDevice):
                remedy = f"Add 'store' or 'zone' to '{link.source}', to say what it offers."
            raise InputError(f"'{link.source}' cannot be controlled", remedy, key="controls")
        if not isinstance(offer, controller.accepts):
            kinds = " or ".join(kind.__name__ for kind in controller.accepts)
            cause = f"'{link.source}' offers a {type(offer).__name__}, and this takes a {kinds}"
            raise InputError(cause, "Give the device another controller.", key="controls")
        offer = offer.select(link.take, link.size)
        check_offer(link.source, offer)
        return Controlled(link.source, link.put, link.size, device.clock.hours, offer)

    def warnings(self) -> list[str]:
        """What the components have warned of so far, and which have no members."""
        specs, meant = self.scenario.components, self.scenario.document.data.get("left_out", ())
        unused = (name for name in specs if not len(specs[name].nodes) and name not in meant)
        return [
            *(f"{name}: no member has it, so it is left out" for name in unused),
            *(
                f"{name}: {without_temporary_paths(text)}"
                for name, wired in self.components.items()
                for text in wired.component._engine_log.warnings
            ),
        ]


class _Connections:
    def __init__(self, system: System, wired: WiredComponent) -> None:
        self._system = system
        self._wired = wired
        self._run_ahead = RunAhead(system, wired, system.twin)

    def constant(self, name: str) -> Array:
        binding = self._wired.bindings[name]
        values = []
        for link in binding.links:
            source = self._system.components[link.source].component
            try:
                value = np.atleast_1d(np.asarray(source.state(link.port.name), dtype=float))
            except InputError as error:
                raise InputError.of(
                    Problem(f"{link.source}: {each.cause}", each.remedy, each.file, each.line)
                    for each in error.problems
                ) from None
            if np.isnan(value).any():
                raise RunError(f"the constant {quote_value(link.address)} is NaN")
            values.append(np.broadcast_to(value, (*value.shape[:-1], source.size)))
        return InputReader(binding, self._wired.component.size).combine(values)

    def outlook(self, name: str) -> Outlook:
        return InputOutlook(self._system, self._wired, name, self._run_ahead)

    def connected(self, name: str) -> Mask:
        return self._wired.bindings[name].covered

    def request_input(self, port: Input, output: str, delayed: bool) -> Mask:
        if port.name not in self._wired.bindings:
            self._system.add_input(self._wired, port, output, delayed)
        return self.connected(port.name)

    def junctions(self) -> list[SeenJunction]:
        wired, found = self._wired, []
        sums = [each for each in wired.bindings.values() if isinstance(each.port, DeviceSum)]
        seen = {link.source: link for each in sums for link in each.links if link.port == POWER}
        for junction, theirs, ours in self.providers(Junction):
            limit = np.full(wired.component.size, np.inf)
            limit[ours] = junction.max_power[theirs]
            joined = self._system.components[junction.fleet.name].bindings[JOINED_POWER.name].links
            port = Input(f"{junction.fleet.name}.others", "kW", default=0)
            links = tuple(seen[link.source] for link in joined if link.source in seen)
            if port.name not in wired.bindings:  # it waits for these sources already
                wired.bindings[port.name] = Binding(port, links, coverage(links, len(limit)) > 0)
                wired.component.inputs = (*wired.component.inputs, port)
            found.append(SeenJunction(limit, tuple(link.source for link in joined), port.name))
        return found

    def providers(self, kind: type) -> list[tuple[Any, Selection, Selection]]:
        """The components of a class, each with its places and ours of the members in common."""
        return [
            (other.component, link.take, link.put)
            for _, other in sorted(self._system.components.items())
            if isinstance(other.component, kind) and (link := overlap(other, POWER, self._wired))
        ]
