"""Binds inputs to outputs and controllers to devices, and finds the order of a step."""

from __future__ import annotations

import graphlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cosim.errors import InputError, Problem, quote_value, suggest
from cosim.model.arrays import EVERYONE
from cosim.model.component import Controller, Device, Source
from cosim.model.ports import Constant, DeviceSum, Flow, Input, Output
from cosim.model.unit_kinds import is_money
from cosim.model.units import port_conversion
from cosim.registry import registry
from cosim.scenario.keys import LoopKeys
from cosim.scenario.links import (
    OFFER,
    Binding,
    Link,
    WiredComponent,
    coverage,
    delayed_port,
    overlap,
    reachable,
    setpoint_port,
)
from cosim.scenario.loop_advice import check_member, how_to_declare
from cosim.scenario.loops import cut_in_order, find_loops, read_convergence

_SETPOINT = Input("setpoint", "", default=0.0)


class Wiring:
    """Wires `components` in place, and notes what is wrong in `problems`.

    `absent` components are named in the scenario but not built: they have no members, or, if
    `incomplete`, a mistake that is already noted.
    """

    def __init__(
        self,
        components: Mapping[str, WiredComponent],
        loops: Sequence[LoopKeys],
        absent: set[str],
        incomplete: bool,
    ) -> None:
        self.problems: list[Problem] = []
        self._components = components
        self._absent = absent
        self._incomplete = incomplete
        for wired in components.values():
            self._bind_named_inputs(wired)
            for position, device in enumerate(wired.spec.controls):
                with self._noting(wired, "controls", position):
                    self._control(wired, device)
        ranks = {name: _rank(wired) for name, wired in components.items()}
        for rank in sorted(set(ranks.values())):
            followers = defaultdict(set)
            for wired in components.values():
                for source in wired.waits_for():
                    followers[source].add(wired.name)
            for name in (each for each in components if ranks[each] == rank):
                # A meter misses nothing: if a device waits for it, that is a loop.
                is_controller = isinstance(components[name].component, Controller)
                driven = reachable({name}, followers) if is_controller else {name}
                self._bind_device_sums(components[name], driven)
        self._declared: dict[int, WiredComponent] = {}
        for position, keys in enumerate(loops):
            with self._noting_at("loops", position):
                self._declare(position, keys)
        self.sort()

    def sort(self) -> None:
        """Find the `order` of a step, and check that the components' own steps fit together."""
        self.order = self._order()
        self._check_steps()
        self._check_loops()

    def add_input(self, wired: WiredComponent, port: Input, output: str, delayed: bool) -> None:
        """Bind one more input to the outputs of a name. Call `sort` once all are added."""
        try:
            links = self._by_name(wired, replace(port, name=output))
            if delayed:
                links = [self._delay(link) for link in links]
            self._bind(wired, port, links)
        except InputError as error:
            raise error.under("inputs", port.name) from None
        wired.component.inputs = (*wired.component.inputs, port)

    def _delay(self, link: Link) -> Link:
        source = self._components[link.source]
        if not isinstance(link.port, Flow) or isinstance(source.component, Source):
            cause = f"{link.address} cannot be read a step late"
            raise InputError(cause, "Only a flow that is worked out step by step can be.")
        source.delayed.add(link.port)
        return replace(link, port=delayed_port(link.port))

    def _noting(self, wired: WiredComponent, *key: str | int) -> AbstractContextManager[None]:
        return self._noting_at("components", wired.name, *key)

    @contextmanager
    def _noting_at(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += error.under(*key).problems

    def _bind_named_inputs(self, wired: WiredComponent) -> None:
        ports = {port.name: port for port in wired.component.inputs}
        for name in wired.spec.inputs.keys() - ports.keys():
            with self._noting(wired, "inputs", name):
                raise InputError(f"'{wired.spec.model}' has no such input", suggest(name, ports))
        for name, port in ports.items():
            with self._noting(wired, "inputs", name):
                if name in wired.spec.inputs:
                    links = [self._explicit(wired, port, each) for each in wired.spec.inputs[name]]
                    self._bind(wired, port, [link for link in links if link])
                elif not isinstance(port, DeviceSum):
                    self._bind(wired, port, self._by_name(wired, port))

    def _find(self, name: str) -> WiredComponent | None:
        if name not in self._components and name not in self._absent:
            raise InputError(
                f"there is no component {quote_value(name)}", suggest(name, self._components)
            )
        return self._components.get(name)

    def _output(self, address: str) -> tuple[WiredComponent, Output] | None:
        name, dot, output = address.strip().partition(".")
        if (source := self._find(name)) is None:
            return None
        if output not in source.outputs:
            cause = (
                f"'{name}' has no output {quote_value(output)}"
                if dot
                else f"{quote_value(address)} names no port"
            )
            raise InputError(cause, suggest(address, (f"{name}.{each}" for each in source.outputs)))
        return source, source.outputs[output]

    def _explicit(self, wired: WiredComponent, port: Input, address: str) -> Link | None:
        if (found := self._output(address)) is None:
            return None
        if (link := _link(*found, wired, port)) is None:
            cause = f"'{found[0].name}' has none of these members"
            raise InputError(cause, "Check the 'members' of both.")
        return link

    def _declare(self, position: int, keys: LoopKeys) -> None:
        if (found := self._output(keys.port)) is None:
            return
        source, port = found
        if not isinstance(port, Flow):
            raise InputError(f"{keys.port} is no flow", "Only flows make a loop.", key="port")
        if port.name in source.guessed:
            raise InputError(f"{keys.port} is declared twice", "Remove one.", key="port")
        source.guessed[port.name] = read_convergence(keys, port)
        self._declared[position] = source

    def _check_loops(self) -> None:
        loop_of = find_loops(self._components)
        for position, source in self._declared.items():
            if source.name not in loop_of:
                source.component.warn("'loops' names a port of it, but it is in no loop")
            for name in sorted(loop_of):
                if loop_of[name] == loop_of.get(source.name):
                    with self._noting_at("loops", position):
                        check_member(name, self._components, loop_of)

    def _by_name(self, wired: WiredComponent, port: Input) -> list[Link]:
        """Outputs of the input's name. Several are fine if no member is reached twice."""
        links = [
            link
            for source in self._components.values()
            if source is not wired and port.name in source.outputs
            if (link := _link(source, source.outputs[port.name], wired, port))
        ]
        if coverage(links, wired.component.size).max() > 1:
            raise InputError(
                f"has several candidates: {', '.join(link.address for link in links)}",
                f"Choose with inputs: {{{port.name}: {links[0].address}}}, "
                "or give the candidates different members.",
            )
        return links

    def _bind(self, wired: WiredComponent, port: Input, links: list[Link]) -> None:
        covered = coverage(links, wired.component.size) > 0
        if port.default is None and not covered.all() and not self._incomplete:
            member = wired.component.fleet.members[int(np.argmin(covered))]
            models = " or ".join(_models_with_output(port.name))
            raise InputError(
                f"nothing supplies it{f' for {quote_value(member)}' if links else ''}",
                f"Add a component with the output '{port.name}' ({port.doc or port.unit}), "
                f"{f'such as {models}, ' if models else ''}"
                f"or wire one with inputs: {{{port.name}: component.port}}.",
            )
        wired.bindings[port.name] = Binding(port, tuple(links), covered)

    def _control(self, controller: WiredComponent, name: str) -> None:
        if (device := self._find(name)) is None:
            return
        if not isinstance(device.component, Device):
            devices = (
                each.name
                for each in self._components.values()
                if isinstance(each.component, Device)
            )
            raise InputError(f"'{name}' is not a device", suggest("", devices))
        if (offer := overlap(device, OFFER, controller)) is None:
            controller.component.warn(f"none of its members has '{name}'")
            return
        # The setpoints come in the order of the offer's members.
        command = Link(controller.name, setpoint_port(name), EVERYONE, offer.take, offer.size)
        others = device.setpoint.links if device.setpoint else ()
        size = device.component.size
        for other in others:
            if coverage([other, command], size).max() > 1:
                raise InputError(
                    f"'{name}' is controlled by '{other.source}' already",
                    "List a device once, or give the controllers different members.",
                )
        device.setpoint = Binding(
            _SETPOINT, (*others, command), coverage([*others, command], size) > 0
        )
        controller.offers.append(offer)

    def _bind_device_sums(self, wired: WiredComponent, driven: set[str]) -> None:
        for port in wired.component.inputs:
            if not isinstance(port, DeviceSum) or port.name in wired.spec.inputs:
                continue
            with self._noting(wired, "inputs", port.name):
                links = [
                    _link(source, source.outputs[port.port], wired, port)
                    for source in self._components.values()
                    if isinstance(source.component, Device)
                    and source.component.role in port.roles
                    and source.name not in driven
                    and port.port in source.outputs
                ]
                self._bind(wired, port, [link for link in links if link])

    def _order(self) -> list[str]:
        try:
            return list(cut_in_order(self._components))
        except graphlib.CycleError as error:
            loop = error.args[1]
        if self._incomplete or any(problem.key[0] == "loops" for problem in self.problems):
            return []  # the declaration that has a mistake may well cut it
        hops = [
            next(
                link.address
                for link in self._components[reader].links()
                if _is_flow_of(link, source)
                and link.port.name not in self._components[source].guessed
            )
            for source, reader in pairwise(loop)
        ]
        by_hand = [name for name in loop if self._components[name].spec.inputs]
        self.problems.append(
            Problem(
                f"a loop with no state in it: {' -> '.join([*hops, loop[-1]])}",
                "Each waits for the next within one step. Read a state (such as a charge or a "
                "temperature) somewhere in the loop, or take one connection out with 'inputs'. "
                + how_to_declare(self._components),
                key=("components", min(by_hand or loop), "inputs"),
            )
        )
        return []

    def _check_steps(self) -> None:
        """A mean over a long step cannot be had from a flow that is worked out step by step."""
        ahead = computed_ahead(self._components, self.order)
        for wired in self._components.values():
            if isinstance(wired.component, Controller):  # it samples, as a real one does
                continue
            sources = {
                link.source
                for binding in wired.bindings.values()
                for link in binding.links
                if isinstance(link.port, Flow) and link.source not in ahead
            }
            for source in sorted(sources) if self.order else ():
                if self._components[source].spec.every % wired.spec.every:
                    with self._noting(wired, "step"):
                        raise InputError(
                            f"it reads '{source}', whose step is shorter, and would miss energy",
                            f"Give '{source}' this step too, or remove 'step' here.",
                        )


def computed_ahead(components: Mapping[str, WiredComponent], order: list[str]) -> set[str]:
    """The sources that depend on sources alone, and so can publish many steps at a time."""
    ahead: set[str] = set()
    for name in order:
        wired = components[name]
        if isinstance(wired.component, Source) and all(
            link.source in ahead for link in wired.links()
        ):
            ahead.add(name)
    return ahead


def _rank(wired: WiredComponent) -> int:
    return min(
        (port.rank for port in wired.component.inputs if isinstance(port, DeviceSum)), default=0
    )


def _is_flow_of(link: Link, source: str) -> bool:
    return link.source == source and isinstance(link.port, Flow)


def _link(
    source: WiredComponent, output: Output, reader: WiredComponent, port: Input
) -> Link | None:
    if (link := overlap(source, output, reader)) is None:
        return None
    if isinstance(output, Constant) != port.constant:
        kind = "a constant" if port.constant else "a value at each step"
        raise InputError(f"it takes {kind}, and {link.address} is none", "Wire another output.")
    try:
        factor, offset = port_conversion(output.unit, port.unit)
    except InputError:
        raise InputError(
            f"it takes {port.unit or 'a plain number'}, "
            f"and {link.address} gives {output.unit or 'a plain number'}",
            "Wire an output whose unit converts.",
        ) from None
    if isinstance(output, Flow) and is_money(output.unit):  # it travels as an amount per base step
        factor *= reader.spec.every
    return replace(link, factor=factor, offset=offset)


def _models_with_output(name: str) -> list[str]:
    found = []
    for model in registry().names("models"):
        with suppress(InputError):  # a plugin that fails to import is reported where it is used
            outputs = registry().get("models", model).outputs
            if isinstance(outputs, tuple) and any(port.name == name for port in outputs):
                found.append(f"'{model}'")
    return found
