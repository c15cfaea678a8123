"""A sweep's two tables: its runs, and their means over the seeds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.batch import Grid
from cosim_sweep.plan import Plan

CONFIDENCE = 0.95
_HEADLINE = (
    "outage_hours_carried",
    "discomfort",
    "unserved_kwh",
    "import_kwh",
    "self_sufficiency",
    "peak_import_kw",
)


def half_width(deviation: cosim.Array, count: cosim.Array) -> cosim.Array:
    """Of Student's confidence interval for a mean: t(n − 1) × s ÷ √n. NaN below two values."""
    from scipy.special import stdtrit

    count = np.where(count > 1, count, np.nan)
    width: cosim.Array = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation / np.sqrt(count)
    return width


def kpi_names(plan: Plan) -> list[str]:
    return list(dict.fromkeys(name for run in plan.runs for name in run.kpis))


def runs_table(plan: Plan, folders: Iterable[str]) -> pd.DataFrame:
    rows = plan.runs
    about = {
        "seed": [run.seed for run in rows],
        "status": [run.status for run in rows],
        "error": [_one_line(run.error) for run in rows],
    }
    kpis = pd.DataFrame([run.kpis for run in rows], columns=kpi_names(plan), dtype=float)
    return pd.concat(
        [_values(plan), pd.DataFrame(about), kpis, pd.DataFrame({"folder": list(folders)})], axis=1
    )


def means_table(plan: Plan, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each combination, over its complete runs."""
    points = runs.groupby(np.array([run.point for run in plan.runs]))
    columns: dict[str, Any] = {key: points[key].first() for key in plan.keys}
    columns["runs"] = points["status"].agg(lambda each: int((each == "complete").sum()))
    for name in kpi_names(plan):
        values = points[name]
        mean = values.mean()
        half = half_width(np.asarray(values.std(), float), np.asarray(values.count(), float))
        columns |= {f"{name}_mean": mean, f"{name}_low": mean - half, f"{name}_high": mean + half}
    return pd.DataFrame(columns).reset_index(drop=True)


def kpis_to_show(runs: pd.DataFrame, names: list[str]) -> list[str]:
    """The KPIs that differ between runs, or else all that have a value. Costs come first."""
    known = [name for name in names if runs[name].notna().any()]
    differing = [
        name
        for name in known
        if not math.isclose(runs[name].min(), runs[name].max(), rel_tol=1e-9, abs_tol=1e-9)
    ]
    first = [*(name for name in names if name.endswith("cost")), *_HEADLINE]
    chosen = differing or known
    return sorted(chosen, key=lambda name: first.index(name) if name in first else len(first))


def with_interval(mean: float, high: float) -> str:
    text = cosim.format_number(mean)
    return text if math.isnan(high) else f"{text} ± {cosim.format_number(high - mean)}"


def as_csv(table: pd.DataFrame) -> str:
    guarded = table.map(lambda cell: cosim.escape_cell(cell) if isinstance(cell, str) else cell)
    return guarded.rename(columns=cosim.escape_cell).to_csv(index=False, lineterminator="\n")


def _values(plan: Plan) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return value if type(value) in (int, float) else Grid.label(value)

    return pd.DataFrame({key: [cell(run.values[key]) for run in plan.runs] for key in plan.keys})


def _one_line(error: str) -> str:
    lines = [line.strip() for line in error.splitlines() if line.strip()]
    return " ".join(line if line.endswith((".", "?", ":")) else f"{line}." for line in lines)
