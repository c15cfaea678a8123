"""A run's report: the answer first, then a section for each thing that has data."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.accounts import standard_kpis as kpis
from cosim.engine.supply.component import HELD_BACK_TABLE
from cosim.errors import InputError, quote_value, suggest
from cosim.model.clock import DAY
from cosim.registry import registry
from cosim.report.bills import bills_section
from cosim.report.headings import heading, label_and_unit
from cosim.report.page import Section, Tile, render, save
from cosim.results.formatting import format_number
from cosim.results.plots.charts import POINTS
from cosim.results.plots.run_plots import NoData
from cosim.results.results import Results

_HEADLINE = (
    kpis.COST,
    kpis.CONSUMPTION,
    kpis.GENERATION,
    kpis.IMPORT,
    kpis.PEAK_IMPORT,
    kpis.SELF_SUFFICIENCY,
    kpis.COMFORT_VIOLATION,
    kpis.DISCOMFORT,
)
_BESIDE_MONEY = (
    kpis.CONSUMPTION,
    kpis.GENERATION,
    kpis.IMPORT,
    kpis.EXPORT,
    kpis.PEAK_IMPORT,
    kpis.SELF_SUFFICIENCY,
)
_LOGGED_ROWS = 200
_HELD_BACK = f"supply.{HELD_BACK_TABLE}"


def write_report(results: Results, member: str | None = None) -> Path:
    """Write report.html into the results folder, with `member` in detail."""
    if member is not None and member not in results.kpis.index:
        raise InputError(
            f"there is no member {quote_value(member)}", suggest(member, results.kpis.index)
        )
    warnings = _warnings(results)
    sections = list(_own_sections(results, member))
    for name in registry().names("report_sections"):
        try:
            sections.append(registry().get("report_sections", name)(results))
        except Exception as error:  # the rest of the report is still worth having
            warnings.append(f"The section '{name}' failed: {type(error).__name__}: {error}")
    ordered = sorted(filter(None, sections), key=lambda section: section.order)
    subtitle = _subtitle(results) + _open_on_first_week(results, ordered)
    path = results.folder / "report.html"
    save(
        path,
        render(
            results.name,
            ordered,
            subtitle=subtitle,
            tiles=list(_tiles(results)),
            warnings=warnings,
        ),
    )
    return path


def _subtitle(results: Results) -> str:
    clock, count = results.clock, len(results.kpis)
    start, end = (
        f"{clock.time(step):%Y-%m-%d %H:%M}".removesuffix(" 00:00") for step in (0, clock.steps)
    )
    members = f"{count:,} member{'s' * (count != 1)}, " if count else ""
    return f"{members}{start} to {end} ({clock.zone}), in steps of {clock.seconds / 60:g} min"


def _open_on_first_week(results: Results, sections: list[Section]) -> str:
    """Weeks of daily swings side by side are a blur. Returns the hint on how to see more."""
    clock = results.clock
    if not 10 * DAY < results.steps_completed * clock.seconds < 100 * DAY:
        return "\nDrag over a chart to zoom in, and double-click to zoom out."
    start = clock.time(0).replace(tzinfo=None)
    for chart in (chart for section in sections for chart in section.charts):
        if chart.layout.xaxis.type == "date":
            chart.update_xaxes(range=[start, start + timedelta(days=7)])
    return (
        "\nCharts open on the first week. Double-click one for the whole run, and drag to zoom in."
    )


def _tiles(results: Results) -> Iterator[Tile]:
    for kpi in _HEADLINE:
        if (value := results.community[kpi]) is not None:
            label, unit = label_and_unit(results, kpi)
            if kpi == kpis.SELF_SUFFICIENCY:
                yield Tile(kpi, label, value, f"{100 * value:.1f}", "%")
            else:
                yield Tile(kpi, label, value, f"{value:,.{0 if abs(value) >= 1000 else 2}f}", unit)


def _warnings(results: Results) -> list[str]:
    warnings = list(results.warnings)
    if results.status != "complete":
        reached = f"{results.steps_completed:,} of {results.clock.steps:,} steps"
        warnings.insert(
            0, f"The run is not complete: {results.status} after {reached}. {results.error or ''}"
        )
    unserved = results.community[kpis.UNSERVED] or 0.0
    if unserved > 1e-6 and not any("unserved" in warning for warning in warnings):
        warnings.append(f"{format_number(unserved)} kWh of demand went unserved.")
    return warnings


def _charts(*makers: Callable[[], Any]) -> list[Any]:
    charts = []
    for make in makers:
        try:
            charts.append(make())
        except NoData:
            continue
    return charts


def _about_bands(results: Results) -> str:
    text = "A line is the mean of the recorded members, and a band their range."
    return text if len(results.kpis) > 1 else ""


def _about_unrecorded(results: Results) -> str:
    devices = (name for name, about in results.components.items() if about["role"])
    if not (lacking := [name for name in devices if f"{name}.power" not in results.units]):
        return ""
    return f" This is not the whole balance: 'record' leaves out the power of {', '.join(lacking)}."


def _own_sections(results: Results, member: str | None) -> Iterator[Section | None]:
    plot = results.plot
    thinned = " In this long run, areas are means, and lines keep every peak." * (
        results.steps_completed > POINTS
    )
    balance = "Use is above zero, and supply below." + thinned + _about_unrecorded(results)
    views = (
        (10, "Electrical balance", plot.power, balance),
        (15, "Energy flows", plot.flows, "Where the energy came from, and where it went."),
        (
            30,
            "Cost",
            plot.cost,
            "Bills and the devices' own costs, as a rate. "
            "A lump sum, such as a peak charge, may run off the chart, and then shows its amount.",
        ),
        (32, "Prices", plot.price, _about_bands(results)),
        (35, "State of charge", plot.soc, _about_bands(results)),
        (
            40,
            "Schedule",
            plot.schedule,
            "When appliances and cars draw or deliver power, a row for each member shown.",
        ),
        (55, "Discomfort", plot.discomfort, "Priced in money, as a rate."),
        (
            90,
            "Wiring",
            plot.wiring,
            "A step runs from top to bottom. Arcs on the right carry values within the step; "
            "dotted arcs on the left carry states from the step before.",
        ),
    )
    for order, title, view, text in views if results.steps_completed else ():
        if charts := _charts(view):
            yield Section(title, text, charts, order=order)
    yield _kpi_table(results)
    yield bills_section(results)
    if len(results.kpis) > 1:
        yield _bills(results)
        yield from _detail(results, member)
    yield from _foreign(results)
    yield _held_back(results)
    for name in (each for each in results.tables if each != _HELD_BACK):
        table = results.table(name)
        more = (
            f"The first {_LOGGED_ROWS} of {len(table):,} rows of "
            if len(table) > _LOGGED_ROWS
            else ""
        )
        title = name.partition(".")[2].replace("_", " ").capitalize()
        yield Section(
            f"{title} of {name.partition('.')[0]}",
            f'{more}results.table("{name}")',
            table=table.head(_LOGGED_ROWS),
            folded=len(table) > 6,
            order=80,
        )


def _held_back(results: Results) -> Section | None:
    down, carried = map(results.community.get, (kpis.OUTAGE_HOURS, kpis.OUTAGE_HOURS_CARRIED))
    text, table = "", None
    if down:
        whose = " for the average member" if len(results.kpis) > 1 else ""
        text = (
            f"The grid was down for {format_number(down)} h{whose}. For "
            f"{format_number(carried or 0.0)} h of those, nothing went unserved, and no heating "
            "or appliance was held back. "
        )
    if _HELD_BACK in results.tables:
        text += "The table says for how long devices got less power than they wanted."
        table = results.table(_HELD_BACK).set_index("component").rename_axis("Component")
        table.columns = ["Members held back", "Their mean, h", "Their longest, h"]
    return Section("Outages and limits", text, table=table, order=12) if text else None


def _foreign(results: Results) -> Iterator[Section]:
    """No section knows what an existing mosaik simulator gives, so each series is drawn."""
    for name, about in results.components.items():
        recorded = [
            f"{name}.{port}" for port in about["outputs"] if name in results.plot.recorded(port)
        ]
        if about["model"] == "mosaik" and recorded and results.steps_completed:
            charts = [results.plot.series(each) for each in recorded]
            yield Section(name, _about_bands(results), charts)


def _kpi_table(results: Results) -> Section | None:
    members = results.kpis
    table = pd.DataFrame({"Community": pd.Series(results.community, dtype=float)})
    if len(members) > 1:
        table = table.assign(Minimum=members.min(), Mean=members.mean(), Maximum=members.max())
    table = table.dropna(how="all").rename(index=lambda kpi: heading(results, kpi))
    text = "The minimum, mean and maximum are over members." if len(members) > 1 else ""
    if results.community[kpis.SHARED] is not None:
        text += (
            f" {quote_value(label_and_unit(results, kpis.SHARED)[0])} is RECSim's shared "
            "electricity, and includes what each member uses of its own. What regulators call "
            "shared energy is 'Exchanged between members', or under a rule 'Received by sharing'."
        )
    return (
        None
        if table.empty
        else Section("KPIs", text.strip(), table=table.rename_axis("KPI"), order=20)
    )


def _bills(results: Results) -> Section | None:
    money = [key for key, about in results.kpi_labels.items() if about["unit"] == "money"]
    table = results.kpis.filter([*money, *_BESIDE_MONEY]).dropna(axis=1, how="all")
    if table.empty:
        return None
    table = table.rename(columns=lambda kpi: heading(results, kpi)).rename_axis("Member")
    return Section(
        "Members' bills",
        "Click a heading to sort. kpis.csv has every KPI of every member.",
        table=table,
        order=60,
    )


def _detail(results: Results, member: str | None) -> Iterator[Section | None]:
    plot, why = results.plot, ""
    if member is None:
        recorded = {
            each
            for name in plot.recorded("power", devices=True)
            for each in results.series(f"{name}.power")
        }
        costs = results.kpis[kpis.COST][results.kpis.index.isin(recorded)]
        if costs.empty:
            return
        member = str(costs.fillna(0.0).idxmax())
        why = "The recorded member with the highest cost. For another: cosim report --member"
    charts = _charts(partial(plot.power, member), partial(plot.soc, member))
    yield Section(f"In detail: {member}", why, charts, order=65) if charts else None
    yield bills_section(results, member)
