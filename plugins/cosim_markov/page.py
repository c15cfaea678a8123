"""An assessment for people to read: tables of its figures, and a page of plots."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

import numpy as np

import cosim
from cosim import HOUR, Array
from cosim_markov.assessment import EXCEEDED, Assessment, lags, pairs
from cosim_markov.days import MONTHS

Table = tuple[list[str], list[list[str]]]
MOST_PLOTTED = 12
_COLOURS = {"measured": "#d55e00", "synthetic": "#0072b2"}
_FIGURES = {
    "measured_mean": ("measured mean", ".4g"),
    "synthetic_mean": ("synthetic mean", ".4g"),
    "mean_error": ("error of the mean", "+.2%"),
    "mean_day_error": ("error of mean days", ".2%"),
    "duration_curve_error": ("error of the duration curve", ".2%"),
    "autocorrelation_error": ("error of autocorrelation", ".3f"),
    "measured_peak": ("measured peak", ".4g"),
    "synthetic_peak": ("synthetic peak", ".4g"),
    "spread_of_means": ("spread of scenarios' means", ".2%"),
}


def tables(figures: dict[str, Any]) -> list[Table]:
    """The header and rows of the variables' figures, and of their correlations if there are any."""
    variables = figures["variables"]
    rows = [
        [label, *(_text(each[key], style) for each in variables.values())]
        for key, (label, style) in _FIGURES.items()
    ]
    correlations = [
        [" and ".join(pair["variables"]), *(_text(pair[side], "+.3f") for side in _COLOURS)]
        for pair in figures["correlations"]
    ]
    both = [(["figure", *variables], rows), (["correlation", *_COLOURS], correlations)]
    return [table for table in both if table[1]]


def diversity(figures: dict[str, Any]) -> str:
    return (
        f"In {figures['scenarios']:,} scenarios, {figures['new_days']:.1%} of the days are new, "
        "and the rest repeat a day of the fitted history."
    )


def write_page(path: Path, title: str, assessment: Assessment) -> None:
    import pandas as pd

    history, figures = assessment.history, assessment.figures()
    frames = [pd.DataFrame(rows, columns=header) for header, rows in tables(figures)]
    sides = {"measured": assessment.measured, "synthetic": assessment.synthetic}
    hours = np.arange(-lags(history), lags(history) + 1) * history.step / HOUR
    sections = [cosim.Section("Figures", text=diversity(figures), table=frames[0])]
    for place, name in enumerate(history.names[:MOST_PLOTTED]):
        label = html.escape(history.units[place] or name)
        auto, duration, mean_days = (
            {side: getattr(each, field)[..., place] for side, each in sides.items()}
            for field in ("autocorrelation", "duration", "mean_days")
        )
        charts = [
            _mean_days(
                "Mean weekday", {side: each[::2] for side, each in mean_days.items()}, label
            ),
            _mean_days(
                "Mean weekend day", {side: each[1::2] for side, each in mean_days.items()}, label
            ),
            _lines("Autocorrelation", hours[hours >= 0], auto, "lag (h)", "correlation"),
            _lines("Duration curve", 100 * EXCEEDED, duration, "time above the value (%)", label),
        ]
        sections.append(cosim.Section(name, charts=charts))
    charts = []
    for place, pair in enumerate(pairs(history)[:MOST_PLOTTED]):
        first, second = (html.escape(history.names[each]) for each in pair)
        curves = {side: each.cross_correlation[:, place] for side, each in sides.items()}
        charts.append(
            _lines(f"{first} and {second}", hours, curves, f"{second} later by (h)", "correlation")
        )
    if charts:
        cut = len(pairs(history)) > MOST_PLOTTED
        text = f"This page plots the first {MOST_PLOTTED} variables and pairs." if cut else ""
        sections.append(
            cosim.Section("Cross-correlation", text=text, charts=charts, table=frames[1])
        )
    cosim.write_page(path, title, sections)


def _lines(title: str, x: Array, curves: dict[str, Array], across: str, up: str) -> Any:
    import plotly.graph_objects as go

    traces = [
        go.Scatter(x=x, y=y, name=side, mode="lines", line={"color": _COLOURS[side]})
        for side, y in curves.items()
    ]
    layout = {"title": title, "xaxis": {"title": across}, "yaxis": {"title": up}}
    return go.Figure(traces, layout)


def _mean_days(title: str, days: dict[str, Array], unit: str) -> Any:
    """The twelve months' days side by side, with a break between them."""
    slots = days["measured"].shape[1]
    x = (np.arange(12)[:, None] + np.arange(slots + 1) / (slots + 1)).ravel()
    curves = {
        side: np.pad(each, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
        for side, each in days.items()
    }
    chart = _lines(title, x, curves, "each month's day, from midnight to midnight", unit)
    chart.update_traces(mode="lines" if slots > 1 else "markers")
    return chart.update_xaxes(tickvals=np.arange(12) + 0.5, ticktext=[each[:3] for each in MONTHS])


def _text(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)
