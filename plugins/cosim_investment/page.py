"""The page of an appraisal or a sizing."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import cosim
from cosim import Section
from cosim.batch import Grid
from cosim_investment import words
from cosim_investment.appraisal import Appraisal, Figures, Sizing

_MOST_LINES = 10


def write_page(path: Path, appraisal: Appraisal, sizing: Sizing | None = None) -> None:
    cosim.write_page(path, f"Does it pay? {appraisal.name}", _sections(appraisal, sizing))


def _sections(appraisal: Appraisal, sizing: Sizing | None) -> Iterator[Section]:
    currency = appraisal.currency
    text = words.verdict(appraisal.community, currency, len(appraisal.cash_flow) - 1)
    names = Grid.short_names(sizing.best["values"] if sizing else ())
    if sizing:
        text = f"{words.winner(sizing.best, names)} {text}"
    figures = sizing.best if sizing else appraisal.community
    titles = list(words.titles(figures, currency).values())
    answer = pd.DataFrame({"": titles, " ": words.cells(figures)})
    yield Section("The answer", text, table=answer)
    if appraisal.warnings:
        yield Section("Warnings", table=pd.DataFrame({"warning": appraisal.warnings}))
    if sizing:
        ranked_by = words.titles(figures, "")[words.ranked_by(figures)[0]]
        text = f"The community's {ranked_by} for each candidate."
        table = _table(sizing.candidates, names, currency)
        charts = [_by_size(sizing, names, currency)]
        yield Section("Value by size", text, charts, table, folded=len(table) > 12)
    yield _cash_flow(appraisal)
    yield _savings(appraisal)
    if len(appraisal.members) > 1:
        members = sizing.members if sizing else appraisal.members
        table = _table(list(members.values()), names, currency).set_axis(list(members))
        text = "Each member's own best candidate." if sizing else ""
        yield Section("Members", text, table=table.rename_axis("member"), folded=len(table) > 20)
    inputs = appraisal.inputs.rename(columns=str.capitalize)
    yield Section("Assumptions", "\n".join(appraisal.assumptions), table=inputs)


def _table(rows: list[Figures], names: dict[str, str], currency: str) -> pd.DataFrame:
    """With numbers, so that it can be sorted."""
    values = {name: [row["values"][key] for row in rows] for key, name in names.items()}
    titles = words.titles(rows[0], currency)
    figures = pd.DataFrame(rows, columns=list(titles), dtype=float)
    figures["irr"] *= 100
    units = {"payback": "payback, years", "rate of return": "rate of return, %"}
    figures = figures.set_axis([units.get(each, each) for each in titles.values()], axis=1)
    return pd.concat([pd.DataFrame(values), figures], axis=1)


def _cash_flow(appraisal: Appraisal) -> Section:
    flows = appraisal.cash_flow.sum(axis=1)
    chart, years = cosim.blank_chart("year", appraisal.currency or "money"), flows.index.tolist()
    chart.add_bar(x=years, y=flows.tolist(), name="in the year", opacity=0.5)
    chart.add_scatter(x=years, y=flows.cumsum().tolist(), name="so far", mode="lines+markers")
    text = "Undiscounted. The last year includes what is left of the equipment's life."
    table = pd.DataFrame({"in the year": flows, "so far": flows.cumsum()})
    return Section("Cumulative cash flow", text, [chart], table, folded=True)


def _savings(appraisal: Appraisal) -> Section:
    savings = appraisal.savings[appraisal.savings.abs() >= 0.005].sort_values(ascending=False)
    title = "Saving by line of the bill"
    if savings.empty:
        return Section(title, "The purchase changes no line of the bill.")
    chart = cosim.blank_chart("", appraisal.currency or "money").update_xaxes(type="category")
    chart.add_bar(x=[cosim.escape_markup(line) for line in savings.index], y=savings.tolist())
    text = "In the first year. A line below zero costs more, or earns less, with the purchase."
    return Section(title, text, [chart], savings.to_frame("saving"), folded=True)


def _by_size(sizing: Sizing, names: dict[str, str], currency: str) -> Any:
    """A curve, or a heat map of the two keys with the most values, at the best of any others."""
    table = pd.DataFrame([each["values"] for each in sizing.candidates])
    figure, sign = words.ranked_by(sizing.best)
    values = pd.Series([each[figure] for each in sizing.candidates])
    along, *others = sorted(names, key=lambda key: -table[key].nunique())
    title = words.titles(sizing.best, currency)[figure]
    if others and table[across := others[0]].nunique() > 1:
        grid = sign * (sign * values).groupby([table[across], table[along]]).min().unstack()
        grid = grid.loc[table[across].unique(), table[along].unique()]
        chart = cosim.blank_chart(names[along], names[across])
        chart.add_heatmap(
            x=[cosim.escape_markup(each) for each in grid.columns],
            y=[cosim.escape_markup(each) for each in grid.index],
            z=grid.to_numpy().tolist(),
            **({"zmid": 0, "colorscale": "RdBu"} if sign < 0 else {"colorscale": "Oranges"}),
            colorbar={"title": {"text": cosim.escape_markup(title), "side": "right"}},
            texttemplate="%{z:,.0f}" if max(grid.shape) <= _MOST_LINES else None,
        )
        return chart.update_xaxes(type="category").update_yaxes(type="category")
    amounts, unit = Grid.amounts(table[along])
    points = pd.Series(values.tolist(), amounts or table[along].map(cosim.escape_markup))
    points = points.sort_index() if amounts else points
    chart = cosim.blank_chart(", ".join(filter(None, [names[along], unit])), title)
    mode = "lines+markers" if amounts else "markers"
    chart.add_scatter(x=points.index.tolist(), y=points.tolist(), mode=mode)
    return chart.update_xaxes(type="linear" if amounts else "category")
