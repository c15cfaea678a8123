"""Which series a run records, and for which members."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from cosim.accounts.standard_kpis import STANDARD_KPIS
from cosim.engine.system import System
from cosim.errors import Problem, quote_value, suggest
from cosim.model.arrays import EVERYONE, Mask, Selection
from cosim.model.ports import Constant, Flow, Output, State
from cosim.model.unit_kinds import adds_up
from cosim.scenario.links import WiredComponent
from cosim.scenario.specs import Scenario

LARGE_RUN = 100  # members
SAMPLE = 30


@dataclass(frozen=True)
class Series:
    """`columns` name the `members` kept. Where some are left out, a total of all is kept too."""

    name: str
    unit: str
    is_state: bool
    members: Selection
    columns: tuple[str, ...]
    has_total: bool

    @property
    def adds_up(self) -> bool:
        """Whether the community's value is the members' sum, and not their mean."""
        return adds_up(self.unit)


def select_series(system: System) -> list[Series]:
    scenario = system.scenario
    ports = {f"{wired.name}.{port.name}": (wired, port) for wired, port in _ports(system)}
    chosen: set[str] = set()
    problems = []
    for position, pattern in enumerate(scenario.record.series):
        glob = {"all": "*", "none": ""}.get(pattern, pattern if "." in pattern else f"{pattern}.*")
        matches = {name for name in ports if fnmatchcase(name, glob)}
        unused = scenario.components.get(pattern.partition(".")[0])
        if glob not in ("", "*") and not matches and (unused is None or len(unused.nodes)):
            cause = f"there is no series {quote_value(pattern)}"
            problems.append(Problem(cause, suggest(pattern, ports), key=("record", position)))
        chosen |= matches
    kept = _kept_nodes(scenario, problems)
    if problems:
        raise scenario.document.error(problems)
    return [_series(name, *ports[name], kept, scenario) for name in ports if name in chosen]


def ledger_series(scenario: Scenario, account: str) -> Series:
    """An account over the ledger's columns. Its total takes in the last, which is no node's."""
    places = np.flatnonzero(_kept_nodes(scenario, []))
    names = tuple(scenario.nodes[place] for place in places)
    return Series(account, STANDARD_KPIS[account].unit, False, places, names, True)


def is_sampled(scenario: Scenario) -> bool:
    return scenario.record.members is None and len(scenario.members) > LARGE_RUN


def _ports(system: System) -> Iterator[tuple[WiredComponent, Output]]:
    for wired in system.components.values():
        yield from (
            (wired, port) for port in wired.outputs.values() if not isinstance(port, Constant)
        )
        if wired.setpoint is not None:
            yield wired, Flow("setpoint", "")


def _kept_nodes(scenario: Scenario, problems: list[Problem]) -> Mask:
    count, names = len(scenario.members), scenario.record.members
    kept = np.arange(len(scenario.nodes)) >= count
    if is_sampled(scenario):
        kept[np.linspace(0, count - 1, SAMPLE).astype(int)] = True
    elif names is None or names == ["all"]:
        kept[:] = True
    else:
        places = {name: place for place, name in enumerate(scenario.nodes)}
        for name in names:
            if name in places:
                kept[places[name]] = True
            else:
                cause = f"there is no member {quote_value(name)}"
                problems.append(Problem(cause, suggest(name, places), key=("record", "members")))
    return kept


def _series(
    name: str, wired: WiredComponent, port: Output, kept: Mask, scenario: Scenario
) -> Series:
    is_state, names = isinstance(port, State), wired.component.fleet.members
    if wired.component.uniform:
        return Series(name, port.unit, is_state, slice(1), (port.name,), False)
    places = np.flatnonzero(kept[wired.spec.nodes])
    if len(places) == len(names) or (is_sampled(scenario) and len(names) <= SAMPLE):
        return Series(name, port.unit, is_state, EVERYONE, names, False)
    return Series(name, port.unit, is_state, places, tuple(names[place] for place in places), True)
