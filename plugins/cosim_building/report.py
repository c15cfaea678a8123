"""The report's thermal sections (RECSim, Fig. 1 and 2)."""

from typing import TYPE_CHECKING

import cosim

if TYPE_CHECKING:
    import pandas as pd

_WARM, _COLD, _BAND = "#d1495b", "#2b6cb0", "#5c7080"


def thermal_balance(results: cosim.Results) -> cosim.Section | None:
    chart = results.plot.chart("kW of heat")
    for service, sign, colour in (("heating", 1, _WARM), ("cooling", -1, _COLD)):
        load, shift = _sum(results, f"{service}_load"), _sum(results, f"{service}_shift")
        if load is not None and load.any():
            chart.area(f"{service} of the houses", sign * load, colour)
            if shift is not None:
                chart.line(f"{service} by the plants", sign * (load + shift))
    if not chart.figure.data:
        return None
    text = "Heating is above zero and cooling below. Tanks make the plants' output differ."
    return cosim.Section("Heating and cooling", text, [chart.figure], order=42)


def _sum(results: cosim.Results, port: str) -> "pd.Series[float] | None":
    """The community's total of a `port`, if every component that has it recorded it."""
    names = [name for name, about in results.components.items() if port in about["outputs"]]
    if not names or len(names) != len(results.plot.recorded(port)):
        return None
    first, *others = (results.total(f"{name}.{port}") for name in names)
    return sum(others, first)


def indoor_temperature(results: cosim.Results) -> cosim.Section | None:
    plot, charts = results.plot, []
    for name in plot.recorded("temperature"):
        if "heating_load" not in results.components[name]["outputs"]:
            continue
        if (frame := results.series(f"{name}.temperature")).empty:
            continue
        chart = plot.chart("degC")
        chart.members(name, frame, plot.colours[name])
        for port, label in (("comfort_min", "bottom"), ("comfort_max", "top")):
            if name in plot.recorded(port):
                edge = results.series(f"{name}.{port}").mean(axis=1)
                chart.line(f"{label} of the comfort band", edge, _BAND, dash="dash")
        charts.append(chart.figure)
    if not charts:
        return None
    text = "The mean of the recorded houses, shaded from the coldest to the warmest of them."
    return cosim.Section("Indoor temperature", text * (len(results.kpis) > 1), charts, order=44)
