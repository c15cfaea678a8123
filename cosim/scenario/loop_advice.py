"""What to tell a user whose loop is not declared, or holds a component that it cannot."""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import replace

from cosim.errors import InputError
from cosim.model.ports import POWER, Flow
from cosim.model.unit_kinds import is_money
from cosim.scenario.links import Convergence, Link, WiredComponent
from cosim.scenario.loops import Components, find_loops

_ANY_CONVERGENCE = Convergence(tolerance=1e-6, max_rounds=1, relaxation=1.0, initial=0.0)


def how_to_declare(components: Components) -> str:
    """The declaration that cuts every loop that is left, or why there is none."""
    cuts = _ports_to_cut(components)
    declared = dict(components)
    for link in cuts:
        wired = declared[link.source]
        guessed = wired.guessed | {link.port.name: _ANY_CONVERGENCE}
        declared[link.source] = replace(wired, guessed=guessed)
    for name in sorted(find_loops(declared)):
        if obstacle := _obstacle(components[name]):
            return f"It cannot be iterated, since '{name}' {obstacle}."
    entries = ", ".join(map(_entry, cuts))
    if any(wired.guessed for wired in components.values()):
        return f"To have it iterated, add to 'loops': {entries}"
    return f"To have it iterated, declare it at the top level: loops: [{entries}]"


def _entry(link: Link) -> str:
    """With half steps and more rounds, since the defaults do not settle a loop that swings."""
    tolerance = f"1e-6 {link.port.unit}".rstrip()
    return f"{{port: {link.address}, tolerance: {tolerance}, relaxation: 50 %, max_rounds: 200}}"


def _ports_to_cut(components: Components) -> list[Link]:
    """One link for each port: a single port if one is enough, and else none that is not needed."""
    waits = {
        name: [
            link
            for link in wired.links()
            if isinstance(link.port, Flow) and link.port.name not in components[link.source].guessed
        ]
        for name, wired in components.items()
    }
    ports = {
        link.address: link
        for links in waits.values()
        for link in links
        if link.port.name in components[link.source].outputs  # a setpoint cannot be named
    }

    def is_enough(cut: Collection[str]) -> bool:
        graph = {
            name: {link.source for link in links if link.address not in cut}
            for name, links in waits.items()
        }
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError:
            return False
        return True

    # Costs and devices' powers come last: each is one of many paths into a meter.
    best_first = sorted(
        ports, key=lambda each: (is_money(ports[each].port.unit), ports[each].port == POWER, each)
    )
    if single := next((each for each in best_first if is_enough({each})), None):
        return [ports[single]]
    needed = set(ports)
    for address in reversed(best_first):
        if is_enough(needed - {address}):
            needed.remove(address)
    return [ports[address] for address in sorted(needed)]


def _obstacle(wired: WiredComponent) -> str | None:
    if wired.spec.remote is not None:
        return "runs in another process"
    if wired.spec.every > 1:
        return "has a step of its own"
    return None if wired.component.can_try_step else "cannot take a step again"


def check_member(name: str, components: Components, loop_of: Mapping[str, str]) -> None:
    """Raise `InputError` if a component cannot be in its loop."""
    wired = components[name]
    if (obstacle := _obstacle(wired)) is None:
        return
    if wired.spec.remote is not None:
        remedy = "Remove its 'remote'."
    elif wired.spec.every > 1:
        remedy = "Remove its 'step'."
    elif wired.component.is_external:
        remedy = "Of outside simulators, only an FMU that can save its state can."
    else:
        remedy = "A model of your own can define 'try_step'."
    controllers = [link.source for link in wired.setpoint.links] if wired.setpoint else []
    ways_in = [
        f"'{reader}' does not read {link.address} as '{port}'"
        for reader in (name, *controllers)
        for port, binding in components[reader].bindings.items()
        for link in binding.links
        if isinstance(link.port, Flow) and loop_of.get(link.source) == loop_of[name]
    ]
    if ways_in:
        remedy += f" To keep it out, set 'inputs' so that {', and '.join(ways_in[:5])}."
    raise InputError(f"'{name}' is in this loop, and {obstacle}", remedy)
