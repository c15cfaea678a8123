"""The order of a step, and the declared loops in it.

A loop is all components that wait for each other within a step. It is cut at its declared ports,
whose readers in the loop get a guess in place of the flow.
"""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from dataclasses import replace

from cosim.errors import InputError
from cosim.model.ports import Flow
from cosim.model.units import parse_quantity
from cosim.scenario.keys import LoopKeys
from cosim.scenario.links import Convergence, Guess, Link, WiredComponent, reachable

Components = Mapping[str, WiredComponent]


def read_convergence(keys: LoopKeys, port: Flow) -> Convergence:
    """A loop's keys, with its quantities in the unit of its port."""
    try:
        tolerance = parse_quantity(keys.tolerance, port.unit, difference=True)
    except InputError as error:
        raise error.under("tolerance") from None
    if tolerance <= 0:
        raise InputError("is not above 0", "Give the change that is negligible.", key="tolerance")
    try:
        initial = 0.0 if keys.initial is None else parse_quantity(keys.initial, port.unit)
    except InputError as error:
        raise error.under("initial") from None
    return Convergence(tolerance, keys.max_rounds, keys.relaxation, initial)


def find_loops(components: Components) -> dict[str, str]:
    """The components that are in a declared loop, each with the name of its loop."""
    declared = [name for name, wired in components.items() if wired.guessed]
    waits = {name: wired.waits_for() for name, wired in components.items()} if declared else {}
    loop_of: dict[str, str] = {}
    for name in declared:
        for upstream in reachable(waits[name], waits) & waits.keys():
            if name in reachable(waits[upstream], waits):
                loop_of.setdefault(upstream, name)
    return loop_of


def cut_in_order(components: Components) -> dict[str, WiredComponent]:
    """`components` with their loops cut, in the order of a step. A loop's members stand together.

    Raises `graphlib.CycleError` for a loop that is not cut.
    """
    loop_of = find_loops(components)
    cut = {name: _cut(wired, components, loop_of) for name, wired in components.items()}
    outer: dict[str, list[str]] = {}
    inner: dict[str, dict[str, list[str]]] = {}
    for name, wired in cut.items():
        place, sources = loop_of.get(name, name), sorted(wired.waits_for() & cut.keys())
        within = [each for each in sources if loop_of.get(each) == place]
        inner.setdefault(place, {})[name] = within
        outer.setdefault(place, []).extend(
            loop_of.get(each, each) for each in sources if each not in within
        )
    return {
        name: cut[name]
        for place in graphlib.TopologicalSorter(outer).static_order()
        for name in graphlib.TopologicalSorter(inner[place]).static_order()
    }


def _cut(
    wired: WiredComponent, components: Components, loop_of: Mapping[str, str]
) -> WiredComponent:
    if (loop := loop_of.get(wired.name)) is None:
        return wired

    def guessed(link: Link) -> Link:
        if loop_of.get(link.source) == loop and link.port.name in components[link.source].guessed:
            return replace(link, port=Guess.of(link.port))
        return link

    bindings = {
        name: replace(binding, links=tuple(map(guessed, binding.links)))
        for name, binding in wired.bindings.items()
    }
    return replace(wired, bindings=bindings, loop=loop)
