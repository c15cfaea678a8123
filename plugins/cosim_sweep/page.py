"""A sweep's page: each KPI against the varied values, with its interval."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

import cosim
from cosim.batch import Grid
from cosim_sweep.plan import Plan
from cosim_sweep.tables import CONFIDENCE, kpi_names, kpis_to_show, with_interval

_MOST_LINES = 10


def write_report(path: Path, plan: Plan, runs: pd.DataFrame, means: pd.DataFrame) -> None:
    names = Grid.short_names(plan.keys)
    kpis = kpis_to_show(runs, kpi_names(plan))
    overview = means[[*plan.keys, "runs", *(f"{kpi}_mean" for kpi in kpis)]]
    overview = overview.set_axis([*names.values(), "runs", *kpis], axis=1)
    sections = [cosim.Section("Means", _about(plan), table=overview, folded=len(means) > 20)]
    if len(missing := runs[runs["status"] != "complete"]):
        table = missing[[*plan.keys, "seed", "status", "error"]].reset_index(drop=True)
        text = "The means leave these out. The same command tries them again."
        sections.append(
            cosim.Section("Runs without a result", text, table=table.rename(columns=names))
        )
    if warnings := Counter(warning for run in plan.runs for warning in run.warnings):
        table = pd.DataFrame(warnings.most_common(), columns=["warning", "runs"])
        sections.append(cosim.Section("Warnings", table=table))
    for kpi in kpis:
        is_money = plan.currency and (kpi.endswith("cost") or kpi in ("cost_alone", "discomfort"))
        chart = _against_values(means, names, kpi) if names else _against_seeds(runs, kpi)
        chart.update_yaxes(
            title=cosim.escape_markup(f"{kpi}, {plan.currency}" if is_money else kpi)
        )
        sections.append(cosim.Section(kpi, _extremes(means, names, kpi), [chart]))
    table = runs.drop(columns="error").dropna(axis=1, how="all").astype({"seed": str})
    sections.append(cosim.Section("Runs", table=table.rename(columns=names), folded=True))
    cosim.write_page(path, f"Sweep: {plan.name}", sections)


def _about(plan: Plan) -> str:
    complete = sum(run.status == "complete" for run in plan.runs)
    seeds = len({run.seed for run in plan.runs})
    spread = (
        f"Figures are the community's, as means over {seeds:,} seeds. "
        f"Bars and ± give the {CONFIDENCE * 100:g} % confidence interval of the mean."
        if seeds > 1
        else "Figures are the community's. With one seed there are no intervals."
    )
    return f"{complete:,} of {len(plan.runs):,} runs are complete. {spread}"


def _extremes(means: pd.DataFrame, names: dict[str, str], kpi: str) -> str:
    def describe(row: Any) -> str:
        mean = with_interval(means[f"{kpi}_mean"][row], means[f"{kpi}_high"][row])
        values = " and ".join(f"{name} = {means[key][row]}" for key, name in names.items())
        return f"{mean}, with {values}" if values else mean

    values = means[f"{kpi}_mean"]
    if len(means) == 1:
        return f"Mean: {describe(0)}."
    return f"Lowest: {describe(values.idxmin())}. Highest: {describe(values.idxmax())}."


def _against_values(means: pd.DataFrame, names: dict[str, str], kpi: str) -> Any:
    """The key with the most values runs along the axis, and the others tell the lines apart."""
    along = max(names, key=lambda key: means[key].nunique())
    others = [key for key in names if key != along]
    amounts, unit = Grid.amounts(means[along])
    points = pd.DataFrame(
        {
            "x": amounts or means[along].map(cosim.escape_markup),
            "y": means[f"{kpi}_mean"],
            "half": means[f"{kpi}_high"] - means[f"{kpi}_mean"],
            "line": [
                cosim.escape_markup(", ".join(str(means[key][row]) for key in others))
                for row in means.index
            ],
        }
    )
    if amounts:
        points = points.sort_values("x", kind="stable")
    is_crowded = points["line"].nunique() > _MOST_LINES
    chart = cosim.blank_chart(", ".join(filter(None, [names[along], unit])))
    chart.update_xaxes(type="linear" if amounts else "category")
    lines = [("", points)] if is_crowded else list(points.groupby("line", sort=False))
    for name, line in lines:
        chart.add_scatter(
            x=line["x"].tolist(),
            y=line["y"].tolist(),
            error_y={"array": line["half"].tolist(), "thickness": 1.2},
            hovertext=line["line"].tolist(),
            hoverinfo="x+y+text",
            name=name,
            mode="lines+markers" if amounts and not is_crowded else "markers",
        )
    chart.update_layout(
        showlegend=len(lines) > 1,
        legend_title=cosim.escape_markup(", ".join(names[key] for key in others)),
        scattermode="overlay" if amounts else "group",
    )
    return chart


def _against_seeds(runs: pd.DataFrame, kpi: str) -> Any:
    chart = cosim.blank_chart("seed").update_xaxes(type="category")
    return chart.add_scatter(x=runs["seed"].tolist(), y=runs[kpi].tolist(), mode="markers")
