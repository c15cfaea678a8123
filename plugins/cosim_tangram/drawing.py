"""Draws the pieces stacked under the production curve, before and after."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

import numpy as np

import cosim
from cosim import Array

from . import summary
from .objective import Objective
from .outline import Outline, distinct_hours, stack
from .puzzle import Puzzle
from .solving import Answer

_PIECE_COLOURS = ("#4477aa", "#66ccee", "#228833", "#aa3377", "#44aa99", "#999933", "#332288")


def draw(path: Path, name: str, puzzle: Puzzle, answer: Answer) -> None:
    import pandas as pd

    before = puzzle.feasible(puzzle.preferred)
    balance = Objective(puzzle).balance(before)
    charts = [chart(puzzle, starts) for starts in (before, answer.starts)]
    top = max(max(trace.y) for each in charts for trace in each.data)
    for each in charts:
        each.update_yaxes(range=[0, top * 1.05])
    rows = summary.schedule_rows(puzzle, answer.starts)
    sections = [
        cosim.Section(
            "Before",
            text=f"Each demand at the hour at which the case draws it, or as near as its window "
            f"allows. Mismatch {balance.mismatch:.3f} kWh: {balance.grid_import:.3f} kWh from the "
            f"grid and {balance.surplus:.3f} kWh of surplus.",
            charts=charts[:1],
        ),
        cosim.Section(
            "After",
            text=" ".join(summary.sentences(summary.figures(puzzle, answer))),
            charts=charts[1:],
            table=pd.DataFrame(rows, columns=list(summary.SCHEDULE_HEADER)).set_index("demand"),
        ),
    ]
    cosim.write_page(path, f"Tangram: {name}", sections)


def chart(puzzle: Puzzle, starts: Array) -> Any:
    """Fixed loads lie lowest, then the pieces by falling priority, as production serves them."""
    import plotly.graph_objects as go

    placed, names = puzzle.placed(starts), summary.labels(puzzle)
    net = stack([puzzle.base_load, *placed])
    outlines = [puzzle.production, *puzzle.fixed.values(), *placed]
    hours = distinct_hours([net.zero_crossings(), *(each.hours for each in outlines)])
    times, supply = puzzle.production.cut_at(hours).vertices().T
    figure, level = go.Figure(), np.zeros(len(times))

    def band(name: str, low: Array, high: Array, rows: Any = slice(None), **style: Any) -> None:
        figure.add_scatter(
            x=[*times[rows], *times[rows][::-1]],
            y=[*high[rows], *low[rows][::-1]],
            name=html.escape(name, quote=False),
            mode="lines",
            fill="toself",
            hoveron="fills",
            **style,
        )

    def lay(name: str, outline: Outline, colour: str) -> None:
        nonlocal level
        low, level = level, level + outline.cut_at(hours).vertices()[:, 1]
        middles = np.repeat((hours[:-1] + hours[1:]) / 2, 2)
        within = (middles > outline.start) & (middles < outline.end)
        band(name, low, level, within, fillcolor=colour, line={"color": "white", "width": 1})

    for name, outline in puzzle.fixed.items():
        lay(name, outline, "#aaaaaa")
    pieces = puzzle.pieces
    for place in np.lexsort((-puzzle.durations, -np.array([piece.priority for piece in pieces]))):
        lay(
            names[place], placed[place], _PIECE_COLOURS[puzzle.demands[place] % len(_PIECE_COLOURS)]
        )
    served, no_line = np.minimum(level, supply), {"width": 0}
    band("surplus", served, supply, fillcolor="rgba(255, 200, 40, 0.4)", line=no_line)
    hatch = {"shape": "/", "fgcolor": "#e02020", "bgcolor": "rgba(0, 0, 0, 0)", "solidity": 0.4}
    band("deficit", served, level, fillpattern=hatch, line=no_line)
    figure.add_scatter(
        x=times.tolist(), y=supply.tolist(), name="production", mode="lines", line_color="#e08a00"
    )
    return figure.update_layout(
        template="plotly_white", xaxis_title="hour", yaxis_title="kW", margin={"t": 20, "b": 40}
    )
