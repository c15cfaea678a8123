"""Collects the components' KPIs into figures by member and for the community."""

from __future__ import annotations

import csv
import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.engine.runner import failure
from cosim.engine.system import System
from cosim.model.arrays import Array
from cosim.registry import provided
from cosim.results.formatting import escape_cell

NAMES = (
    "consumption_kwh",
    "generation_kwh",
    "import_kwh",
    "export_kwh",
    "curtailed_kwh",
    "unserved_kwh",
    "shared_kwh",
    "cost",
    "discomfort",
    "peak_import_kw",
    "self_sufficiency",
    "self_consumption",
    "peak_to_average",
    "flexibility_factor",
    "comfort_violation_kh",
    "emissions_kg",
)


@dataclass(frozen=True)
class KpiTable:
    """NaN stands for a KPI that has no meaning."""

    names: tuple[str, ...]
    members: dict[str, Array]
    community: dict[str, float]

    @classmethod
    def empty(cls, names: tuple[str, ...]) -> KpiTable:
        members = {kpi: np.full(len(names), np.nan) for kpi in NAMES}
        return cls(names, members, dict.fromkeys(NAMES, math.nan))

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


def collect_kpis(system: System) -> KpiTable:
    count = len(system.scenario.members)
    figures = KpiTable.empty(system.scenario.members)
    for wired in system.components.values():
        nodes = wired.spec.nodes
        is_member = nodes < count
        try:
            for name, kpi in wired.implementation.kpis().items():
                members = figures.members.setdefault(name, np.full(count, np.nan))
                community = kpi.community
                if kpi.members is not None:
                    values = np.broadcast_to(kpi.members, len(nodes))
                    places = nodes[is_member]
                    members[places] = _merged(members[places], values[is_member], kpi.replaces)
                    if community is None and not np.isnan(values).all():
                        community = float(np.nansum(values))
                before = figures.community.setdefault(name, math.nan)
                if community is not None:
                    figures.community[name] = float(_merged(before, community, kpi.replaces))
        except Exception as error:
            raise failure(wired.name, "to give its KPIs", error) from error
    _add_derived(figures)
    return figures


def _merged(before: Any, value: Any, replaces: bool) -> Any:
    return value if replaces else np.where(np.isnan(before), value, before + np.nan_to_num(value))


def _add_derived(figures: KpiTable) -> None:
    members = dict(figures.members)
    community = {name: np.array([value]) for name, value in figures.community.items()}
    for name, derive in provided("kpis").items():
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                figures.members[name] = np.broadcast_to(derive(members), len(figures.names))
                figures.community[name] = np.asarray(derive(community), dtype=float).item()
        except Exception as error:
            raise failure(name, "as a KPI", error) from error
