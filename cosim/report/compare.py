"""Runs side by side, with their differences from the first."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.accounts.standard_kpis import COST
from cosim.report.bills import differing_lines
from cosim.report.headings import heading
from cosim.report.page import Section, render, save
from cosim.results.formatting import format_number
from cosim.results.plots.charts import INK, PALETTE, blank_chart, escape_markup
from cosim.results.results import Results

_MOST_MEMBERS_DRAWN = 30


def labels(runs: Sequence[Results]) -> list[str]:
    """The folders' names, numbered if two are alike."""
    names = [run.folder.name for run in runs]
    return (
        names
        if len(set(names)) == len(names)
        else [f"{number}: {name}" for number, name in enumerate(names, 1)]
    )


def kpi_table(runs: Sequence[Results]) -> pd.DataFrame:
    """A row for each community KPI. Each run after the first is followed by its difference."""
    figures = pd.DataFrame(
        dict(zip(labels(runs), (run.community for run in runs), strict=True)), dtype=float
    )
    return _with_differences(figures.dropna(how="all")).rename_axis("KPI")


def line_table(runs: Sequence[Results]) -> pd.DataFrame:
    """Likewise a row for each line of the bills that differs between the runs."""
    lines = differing_lines(dict(zip(labels(runs), runs, strict=True)))
    return lines if lines.empty else _with_differences(lines).rename_axis("Line")


def _with_differences(figures: pd.DataFrame) -> pd.DataFrame:
    first, columns = figures.iloc[:, 0], [figures.iloc[:, 0]]
    for name in figures.columns[1:]:
        changes = [
            _difference(before, after) for before, after in zip(first, figures[name], strict=True)
        ]
        columns += [figures[name], pd.Series(changes, figures.index, name="difference")]
    return pd.concat(columns, axis=1)


def _difference(before: float, after: float) -> str:
    text = format_number(after - before)
    if not text.strip("-0."):
        return text
    share = f" ({(after - before) / abs(before):+.1%})" if abs(before) > 1e-9 else ""
    return "+" * (after > before) + text + share


def caveats(runs: Sequence[Results]) -> list[str]:
    """What makes the figures unfair to compare."""
    found = [
        f"{name} is not complete: {run.status}."
        for name, run in zip(labels(runs), runs, strict=True)
        if run.status != "complete"
    ]
    traits: dict[str, set[object]] = {
        "time span": {(run.clock.start, run.clock.steps * run.clock.seconds) for run in runs},
        "number of members": {len(run.kpis) for run in runs},
        "currency": {run.currency for run in runs if run.currency},
    }
    return found + [
        f"The runs differ in their {what}." for what, values in traits.items() if len(values) > 1
    ]


def write_comparison(runs: Sequence[Results], path: Path) -> None:
    first, names = runs[0], labels(runs)
    demand, cost = first.plot.chart("kW"), first.plot.chart("money")
    for place, (name, run) in enumerate(zip(names, runs, strict=True)):
        colour = _colour(place)
        if (
            run.steps_completed
            and run.plot.has_every_device()
            and run.plot.recorded("power", devices=True)
        ):
            net = pd.DataFrame(run.plot.device_power()).sum(axis=1)
            demand.line(name, net.tz_convert(first.clock.zone), colour)
        if run.steps_completed and (total := run.posted(COST)) is not None:
            cost.line(name, total.cumsum().tz_convert(first.clock.zone), colour, steps=False)
    headings = {kpi: heading(run, kpi) for run in reversed(runs) for kpi in run.community}
    table = kpi_table(runs).rename(index=headings)
    sections = [
        Section("KPIs", f"For the community. Differences are from {names[0]}.", table=table)
    ]
    if not (lines := line_table(runs)).empty:
        sections.append(
            Section("Lines of the bills that differ", "Over the whole run.", table=lines)
        )
    for title, text, chart in (
        ("Net demand", "All use less all supply.", demand),
        ("Cost so far", "", cost),
    ):
        if chart.figure.data:
            sections.append(Section(title, text, [chart.figure]))
    bills = pd.DataFrame(
        {name: run.kpis.get(COST) for name, run in zip(names, runs, strict=True)},
        index=first.kpis.index,
    ).dropna(how="all")
    if len(bills) > 1:
        charts = [_bars(bills, first.currency)] if len(bills) <= _MOST_MEMBERS_DRAWN else []
        sections.append(Section("Members' bills", "", charts, bills.rename_axis("Member")))
    subtitle = "\n".join(f"{name}: {run.name}" for name, run in zip(names, runs, strict=True))
    save(path, render("Comparison", sections, subtitle=subtitle, warnings=caveats(runs)))


def _colour(place: int) -> str:
    return PALETTE[(place - 1) % len(PALETTE)] if place else INK


def _bars(bills: pd.DataFrame, currency: str) -> Any:
    """For each member, a bar for each run."""
    chart, members = blank_chart("", currency or "money"), list(map(escape_markup, bills.index))
    for place, (name, amounts) in enumerate(bills.items()):
        chart.add_bar(
            x=members, y=amounts.tolist(), name=escape_markup(name), marker_color=_colour(place)
        )
    return chart.update_layout(showlegend=True).update_xaxes(type="category")
