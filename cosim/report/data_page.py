"""A page that shows how a file was read: each series, its gaps and its mean day."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.data.channel import Channel
from cosim.data.gaps import gaps_within
from cosim.model.arrays import Array
from cosim.model.clock import DAY, HOUR, Clock, local_time, local_times
from cosim.model.units import converts
from cosim.report.page import Section, render, save
from cosim.results.plots.charts import PALETTE, TimeChart, blank, escape_markup

_SERIES, _SHADED_GAPS = 24, 100
_SLOT = 900  # seconds


def write_data_page(
    path: Path, title: str, channels: Sequence[Channel], notes: Sequence[str]
) -> None:
    if len(channels) > _SERIES:
        notes = [*notes, f"only the first {_SERIES} of {len(channels)} series are drawn"]
    sections = [_section(channel) for channel in channels[:_SERIES]]
    save(path, render(title, sections, warnings=notes))


def _section(channel: Channel) -> Section:
    zone, unit = channel.zone or UTC, channel.unit or ""
    edges, values = channel.steps
    if unit and (converts(unit, "kW") or converts(unit, "kWh")):
        unit, (edges, values) = "kW", channel.rates("kW")
    series = TimeChart(unit, escape_markup(zone))
    times = local_times(edges[:-1].astype(np.int64), zone)
    series.line(channel.name, pd.Series(values, times), PALETTE[0])
    gaps = pd.DataFrame(
        [
            (
                *(f"{local_time(each, zone):%Y-%m-%d %H:%M}" for each in gap),
                (gap[1] - gap[0]) / HOUR,
            )
            for gap in gaps_within(edges, values, edges[0], edges[-1])
        ],
        columns=["Gap from", "to", "hours"],
    ).sort_values("hours", ascending=False, kind="stable", ignore_index=True)
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "opacity": 0.25}
    shade |= {"fillcolor": PALETTE[2], "line": {"color": PALETTE[2], "width": 1}}
    series.figure.update_layout(
        shapes=[shade | {"x0": x0, "x1": x1} for x0, x1, _ in gaps.to_numpy()[:_SHADED_GAPS]]
    )
    charts = [series.figure]
    if np.median(np.diff(edges)) < DAY / 2:
        axis = {"title": f"The mean day, by the hour in {escape_markup(zone)}", "dtick": 3}
        day = blank(260, xaxis=axis | {"automargin": True}, yaxis=series.figure.layout.yaxis)
        means = mean_day(edges, values, zone)
        hours = np.arange(len(means) + 1) * _SLOT / HOUR
        line = {"color": PALETTE[0], "shape": "hv"}
        day.add_scatter(x=hours, y=np.append(means, means[-1]), mode="lines", line=line)
        charts.append(day)
    if gaps.empty:
        return Section(channel.name, "It has no gaps.", charts)
    text = f"Gaps, shaded in red: {len(gaps):,}, of {gaps['hours'].sum():g} h in all."
    return Section(channel.name, text, charts, gaps, folded=True)


def mean_day(edges: Array, values: Array, zone: tzinfo) -> Array:
    """The mean of a step function for each quarter hour of the local clock, over the known time."""
    grid = np.arange(edges[0] // _SLOT, edges[-1] // _SLOT + 2).astype(np.int64) * _SLOT
    slots = Clock(0, 1, 0, zone).wall(grid[:-1]) % DAY // _SLOT

    def integral(steps: Array) -> Array:
        running = np.interp(grid, edges, np.append(0, np.cumsum(steps * np.diff(edges))))
        return np.asarray(np.bincount(slots, np.diff(running), DAY // _SLOT), dtype=float)

    with np.errstate(invalid="ignore"):
        return integral(np.nan_to_num(values)) / integral(np.isfinite(values).astype(float))
