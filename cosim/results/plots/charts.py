"""Charts over local time that stay light: long runs are thinned, and many members become bands."""

from __future__ import annotations

import html
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.model.arrays import Array, Integers

if TYPE_CHECKING:
    import pandas as pd

POINTS = 2400
PALETTE = (
    "#2b6cb0",
    "#2f9e6e",
    "#d1495b",
    "#7b5ea7",
    "#17a2b8",
    "#8c6d46",
    "#d46fb0",
    "#5c7080",
    "#8fae2b",
    "#1b3a6b",
    "#f08a5d",
    "#7fb7e6",
)
_SPIKE_SHARE, _SPIKE_FACTOR, _MOST_SPIKES = 0.03, 2.0, 13
INK = "#1c2430"
_AXIS = {"automargin": True, "gridcolor": "#edf0f4", "zerolinecolor": "#aab3c0"}
_UNITS = {"degC": "°C", "W/m**2": "W/m²"}


def escape_markup(text: object) -> str:
    """Escape "&", "<" and ">", so that a Plotly chart shows a text as it is written.

    Args:
        text: A label. Plotly reads HTML tags in labels, so escape every name that a user chose.
    """
    return html.escape(str(text), quote=False)


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def blank(height: int = 340, **layout: Any) -> Any:
    import plotly.graph_objects as go

    style = {
        "template": "none",
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
    }
    return go.Figure(layout=style | layout)


def _axis(title: str, **style: Any) -> dict[str, Any]:
    return _AXIS | {"title": {"text": escape_markup(title), "standoff": 10}} | style


def blank_chart(x_title: str, y_title: str = "") -> Any:
    """Return an empty Plotly figure in the style of the reports, for a `Section`.

    Args:
        x_title: The plain text below the horizontal axis.
        y_title: That beside the vertical one.
    """
    return blank(
        colorway=PALETTE,
        xaxis=_axis(x_title, zeroline=False),
        yaxis=_axis(y_title, hoverformat=",.5~r"),
    )


class TimeChart:
    """Add series to it, then take its Plotly `figure`. Names are shown as plain text."""

    def __init__(self, unit: str, zone: object) -> None:
        self.figure = blank(
            showlegend=True,
            hovermode="x unified",
            xaxis=_axis(f"Local time ({zone})", type="date"),
            yaxis=_axis(_UNITS.get(unit, unit), hoverformat=",.4~r"),
        )

    def line(
        self,
        name: str,
        series: pd.Series[float],
        colour: str = INK,
        *,
        steps: bool = True,
        dash: str = "solid",
    ) -> None:
        """A line that keeps every peak. With `steps`, each value holds until the next."""
        values = np.asarray(series, dtype=np.float64)
        rows = peak_rows(values)
        shape = "hv" if steps and len(rows) == len(values) else "linear"
        style = {
            "color": colour,
            "width": 1.5 if len(values) < POINTS / 2 else 1.0,
            "shape": shape,
            "dash": dash,
        }
        self._add(name, wall_times(series)[rows], values[rows], hold=shape == "hv", line=style)

    def area(self, name: str, series: pd.Series[float], colour: str) -> None:
        """Stacked, upwards where positive and downwards where negative. Long runs show means."""
        firsts, is_first = bucket_starts(series), True
        for side, clip in (("up", np.maximum), ("down", np.minimum)):
            part = clip(series.to_numpy(), 0.0)
            if np.abs(part).max(initial=0.0) > 1e-9:
                means = np.add.reduceat(part, firsts) / np.diff(firsts, append=len(part))
                style = {
                    "line": {"width": 0, "color": colour, "shape": "hv"},
                    "fillcolor": tint(colour, 0.75),
                }
                self._add(
                    name,
                    wall_times(series)[firsts],
                    means,
                    hold=True,
                    stackgroup=side,
                    showlegend=is_first,
                    **style,
                )
                is_first = False

    def members(self, name: str, frame: pd.DataFrame, colour: str, *, steps: bool = False) -> None:
        """The members' mean, in a band from the lowest to the highest of them."""
        values = frame.to_numpy()
        low, high = values.min(axis=1), values.max(axis=1)
        if not np.array_equal(low, high):
            firsts = bucket_starts(frame)
            times = wall_times(frame)[firsts]
            edge = {
                "line": {"width": 0, "color": colour, "shape": "hv" if steps else "linear"},
                "showlegend": False,
                "legendgroup": escape_markup(name),
            }
            self._add(
                f"{name}, lowest", times, np.minimum.reduceat(low, firsts), hold=steps, **edge
            )
            self._add(
                f"{name}, highest",
                times,
                np.maximum.reduceat(high, firsts),
                hold=steps,
                fill="tonexty",
                fillcolor=tint(colour, 0.2),
                **edge,
            )
        self.line(name, frame.mean(axis=1), colour, steps=steps)

    def cut_off_spikes(self, rate: pd.Series[float], hours: float) -> None:
        """Fit the axis to the usual steps, and label the largest others with their amounts."""
        values = np.asarray(rate, dtype=np.float64)
        ordered, rare = np.sort(values), math.ceil(len(values) * _SPIKE_SHARE)
        if len(values) < 10:
            return
        low, high = min(ordered[rare], 0.0), max(ordered[-rare - 1], 0.0)
        room = _SPIKE_FACTOR * (high - low)
        is_spike = (values > high + room) | (values < low - room)
        if not room or not is_spike.any():
            return
        low, high = values[~is_spike].min(initial=0.0), values[~is_spike].max(initial=0.0)
        self.figure.update_yaxes(range=[low - 0.15 * (high - low), high + 0.15 * (high - low)])
        rows, times = np.flatnonzero(is_spike), wall_times(rate)
        labelled: list[int] = []
        for row in rows[np.argsort(-np.abs(values[rows]))].tolist():
            if all(abs(row - other) > len(values) / _MOST_SPIKES for other in labelled):
                labelled.append(row)
                self.figure.add_annotation(
                    x=times[row],
                    y=float(values[row] > 0),
                    yref="paper",
                    text=f"{values[row] * hours:,.2f}",
                    showarrow=False,
                    xanchor="left" if row < len(values) / 2 else "right",
                    bgcolor="white",
                )

    def shade(self, name: str, is_shaded: pd.Series[bool]) -> None:
        """Grey bands behind the series, over some steps. Long runs join those that are close."""
        firsts, times = bucket_starts(is_shaded), wall_times(is_shaded)
        edges = np.append(times[firsts], 2 * times[-1] - times[max(len(times) - 2, 0)])
        shaded = np.maximum.reduceat(is_shaded.to_numpy(), firsts)
        spans = edges[np.flatnonzero(np.diff(shaded, prepend=False, append=False))].reshape(-1, 2)
        style = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        style |= {
            "fillcolor": tint(INK, 0.14),
            "line": {"width": 0},
            "name": name,
            "legendgroup": name,
        }
        shapes = [
            style | {"x0": start, "x1": end, "showlegend": not place}
            for place, (start, end) in enumerate(spans.tolist())
        ]
        self.figure.update_layout(shapes=shapes)

    def _add(self, name: str, times: Array, values: Array, *, hold: bool, **style: Any) -> None:
        if hold and len(times):  # the last value lasts for its step too
            length = times[-1] - times[-2] if len(times) > 1 else 3.6e6
            times, values = np.append(times, times[-1] + length), np.append(values, values[-1])
        style = {"legendgroup": escape_markup(name)} | style
        self.figure.add_scatter(
            x=times, y=values.astype(np.float32), name=escape_markup(name), mode="lines", **style
        )


def wall_times(data: pd.Series[Any] | pd.DataFrame) -> Array:
    """Milliseconds on the local clock, which Plotly shows as they are in any browser's zone."""
    naive = data.index.tz_localize(None)  # type: ignore[attr-defined]
    return np.asarray(naive.to_numpy().astype("datetime64[ms]").astype(np.int64), dtype=float)


def bucket_starts(data: pd.Series[Any] | pd.DataFrame) -> Integers:
    """Rows that start equal stretches, few enough to draw: whole days, once hours would blur."""
    size = math.ceil(len(data) / POINTS) or 1
    if size > 1:
        per_day = 86_400 / (data.index[1] - data.index[0]).total_seconds()
        if size > per_day / 12:
            size = math.ceil(math.ceil(size / per_day) * per_day)
    return np.arange(0, len(data), size)


def peak_rows(values: Array) -> Integers:
    """About `POINTS` rows, among them the lowest and the highest of each stretch."""
    if len(values) <= POINTS:
        return np.arange(len(values))
    size = math.ceil(2 * len(values) / POINTS)
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(stretches)) * size
    rows = [
        starts + stretches.argmin(axis=1),
        starts + stretches.argmax(axis=1),
        [0, len(values) - 1],
    ]
    return np.unique(np.concatenate(rows))
