"""A run's KPIs by member and for the community: the ledger's sums, and the components' own."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cosim.accounts.standard_kpis import STANDARD_KPIS
from cosim.engine.bookkeeper import ACCOUNTS
from cosim.engine.runner import failure
from cosim.engine.simulation import Simulation
from cosim.errors import InputError
from cosim.model.arrays import Array
from cosim.model.figures import Kpi
from cosim.registry import registry
from cosim.results.formatting import escape_cell

_COMBINE: dict[str, Any] = {"sum": np.sum, "mean": np.mean, "min": np.min, "max": np.max}


@dataclass(frozen=True)
class KpiTable:
    """KPIs by key, for the members called `names`. NaN stands for one that has no meaning."""

    names: tuple[str, ...]
    members: dict[str, Array] = field(default_factory=dict)
    community: dict[str, float] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, names: tuple[str, ...]) -> KpiTable:
        table = cls(names)
        for key, kpi in STANDARD_KPIS.items():
            table.put(key, np.full(len(names), np.nan), math.nan, kpi)
        return table

    def put(self, key: str, by_node: Array, community: float, about: Kpi) -> None:
        self.members[key], self.community[key] = by_node[: len(self.names)], community
        self.labels.setdefault(key, {"label": about.label or key, "unit": about.unit})

    def as_json(self) -> dict[str, Any]:
        return {
            "community": {kpi: _number(value) for kpi, value in self.community.items()},
            "members": {
                name: dict(zip(self.members, row, strict=True))
                for name, row in zip(self.names, self._rows(), strict=True)
            },
        }

    def as_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["member", *self.members])
        writer.writerows(
            [escape_cell(name), *row] for name, row in zip(self.names, self._rows(), strict=True)
        )
        return text.getvalue()

    def _rows(self) -> list[list[float | None]]:
        table = np.array(list(self.members.values())).T
        cells = (table + 0.0).astype(object)
        cells[~np.isfinite(table)] = None
        rows: list[list[float | None]] = cells.tolist()
        return rows


def _number(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def collect_kpis(simulation: Simulation) -> KpiTable:
    """The KPIs of the steps so far."""
    table, ledger = KpiTable.empty(simulation.system.scenario.members), simulation.ledger
    for account in ACCOUNTS:
        total = ledger.passed_on(account, ledger.posted(account, simulation.accounted))
        has_meaning = ledger.has_meaning(account) | (total != 0)
        community = float(total.sum()) if has_meaning.any() else math.nan
        table.put(account, np.where(has_meaning, total, np.nan), community, STANDARD_KPIS[account])
    given: dict[str, list[Kpi]] = {}
    for key, kpi in _by_node(simulation):
        given.setdefault(key, []).append(kpi)
    for key, kpis in given.items():
        table.put(key, *_merged(kpis), kpis[0])
        if len({kpi.combine for kpi in kpis}) > 1 or len({kpi.unit for kpi in kpis} - {""}) > 1:
            table.warnings.append(
                f"several components give the KPI '{key}', in different units or ways of "
                "combining, and it mixes them; give it another name in one of them"
            )
    _add_derived(table)
    return table


def _by_node(simulation: Simulation) -> Iterator[tuple[str, Kpi]]:
    """The components' KPIs that the ledger does not hold, with values for all nodes."""
    system = simulation.system
    for name, kpis in simulation.component_kpis().items():
        for key in (each for each in kpis if each not in ACCOUNTS):
            try:
                kpi, values = kpis[key], np.full(len(system.scenario.nodes), np.nan)
                if kpi.members is not None:
                    values[system.components[name].spec.nodes] = kpi.members
                community = kpi.community
                if kpi.plus_account is not None:
                    others = system.components.keys() - {name}
                    more = simulation.ledger.posted(kpi.plus_account, simulation.accounted, others)
                    values += more[:-1]
                    if community is not None:
                        community += more[:-1][~np.isnan(values)].sum()
                if community is None:
                    community = _combined(values, kpi.combine)
            except Exception as error:
                raise failure(name, "to give its KPIs", error) from error
            yield key, replace(kpi, members=values, community=float(community))


def _combined(values: Array, how: str) -> float:
    known = values[~np.isnan(values)]
    return float(_COMBINE[how](known)) if len(known) else math.nan


def _merged(kpis: list[Kpi]) -> tuple[Array, float]:
    """One KPI by node and for the community, from what several components gave in order."""
    how = kpis[0].combine
    values = np.ma.masked_invalid([kpi.members for kpi in kpis])
    communities = np.array([kpi.community for kpi in kpis], dtype=float)
    for place, kpi in enumerate(kpis):
        if kpi.replaces:
            values[:place, ~np.ma.getmaskarray(values[place])] = np.ma.masked
            communities[:place] = np.nan
    by_node = np.ma.filled(_COMBINE[how](values, axis=0), np.nan)
    # A mean of means would weigh a small fleet like a large one.
    is_weighted = how == "mean" and len(kpis) > 1 and not np.isnan(by_node).all()
    return by_node, _combined(by_node if is_weighted else communities, how)


def _add_derived(table: KpiTable) -> None:
    """Add the plugins' KPIs that follow from the others. One that fails stops no other."""
    members = dict(table.members)
    community = {name: np.array([value]) for name, value in table.community.items()}
    for name in registry().names("kpis"):
        try:
            derive = registry().get("kpis", name)
            with np.errstate(divide="ignore", invalid="ignore"):
                each, whole = (_as_kpi(derive(kpis)) for kpis in (members, community))
            values = np.broadcast_to(np.asarray(each.members, dtype=float), len(table.names))
            table.put(name, values, np.asarray(whole.members, dtype=float).item(), each)
        except InputError as error:
            table.warnings.append(error.problems[0].cause)
        except Exception as error:
            table.warnings.append(f"the KPI '{name}' failed: {type(error).__name__}: {error}")


def _as_kpi(derived: Any) -> Kpi:
    return derived if isinstance(derived, Kpi) else Kpi(derived)
