"""The two charts that are not over time: energy flows and wiring."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.results.plots.charts import blank, escape_markup, tint

Amount = tuple[str, float | None, str]  # a name, kWh and a colour


def energy_flows(sources: Sequence[Amount], uses: Sequence[Amount]) -> Any:
    inflows, outflows = (
        [each for each in side if (each[1] or 0) > 1e-6] for side in (sources, uses)
    )
    amounts, count = [*inflows, *outflows], len(inflows)
    hub = len(amounts)
    figure = blank(max(350, 30 + 44 * max(count, len(outflows))))
    figure.update_layout(margin_t=40)  # keeps the top label clear of Plotly's toolbar
    return figure.add_sankey(
        valueformat=",.1f",
        valuesuffix=" kWh",
        node={
            "label": [
                *(
                    f"{escape_markup(name)} {energy:,.{0 if (energy or 0) >= 100 else 1}f} kWh"
                    for name, energy, _ in amounts
                ),
                "",
            ],
            "color": [*(colour for _, _, colour in amounts), "#aab3c0"],
            "line": {"width": 0},
            "thickness": 14,
            "pad": 18,
        },
        link={
            "source": [*range(count), *[hub] * len(outflows)],
            "target": [*[hub] * count, *range(count, hub)],
            "value": [energy for _, energy, _ in amounts],
            "color": [tint(colour, 0.3) for _, _, colour in amounts],
        },
    )


def wiring(
    components: Mapping[str, Mapping[str, Any]],
    connections: Sequence[Mapping[str, str]],
    colours: Mapping[str, str],
) -> Any:
    """Components from top to bottom, with an arc for each pair that is connected."""
    rows = {name: row for row, name in enumerate(components)}
    pairs: dict[tuple[str, str, bool], list[str]] = {}
    for each in connections:
        if each["kind"] != "constant":
            source, target = (each[end].partition(".")[0] for end in ("from", "to"))
            pairs.setdefault((source, target, each["kind"] == "state"), []).append(
                f"{each['from']} → {each['to']}"
            )
    hidden = {"visible": False, "fixedrange": True}
    labels = [
        escape_markup(name if name == about["model"] else f"{name} ({about['model']})")
        for name, about in components.items()
    ]
    side = {
        "tickvals": list(rows.values()),
        "ticktext": labels,
        "automargin": True,
        "zeroline": False,
        "gridcolor": "#edf0f4",
    }
    figure = blank(
        40 + 32 * len(rows),
        showlegend=False,
        xaxis=hidden,
        yaxis=side | {"range": [len(rows) - 0.5, -0.5], "fixedrange": True},
    )
    turn = np.linspace(0, np.pi, 25)
    for (source, target, is_state), texts in pairs.items():
        radius = (rows[target] - rows[source]) / 2
        figure.add_scatter(
            x=np.sin(turn) * abs(radius) * (-1 if is_state else 1),
            y=rows[source] + radius * (1 - np.cos(turn)),
            mode="lines",
            line={"color": colours[source], "width": 1.5, "dash": "dot" if is_state else "solid"},
            hovertext="<br>".join(map(escape_markup, texts)),
            hoverinfo="text",
        )
    marker = {"size": 14, "color": [colours[name] for name in rows]}
    return figure.add_scatter(
        x=[0] * len(rows), y=list(rows.values()), mode="markers", marker=marker, hoverinfo="skip"
    )
