"""Statements as tables for people: one to hold against a paper bill, and one to compare runs."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

import pandas as pd

from cosim.accounts.standard_kpis import COST
from cosim.report.page import Section
from cosim.results.results import Results


def bills_section(results: Results, member: str | None = None) -> Section | None:
    """The community's statements, or one member's."""
    bills = results.bills
    bills = bills if member is None else bills[bills["member"] == member]
    if not bills["amount"].any():
        return None
    rows = []
    for month, lines in bills.groupby("month"):
        sums = lines.groupby(["line", "unit"], sort=False)[["quantity", "amount"]].sum(min_count=1)
        for (line, unit), quantity, amount in sums.itertuples():
            rows.append([month, line, quantity, unit, _in_cents(amount)])
        rows.append([month, "In all", None, "", _in_cents(lines["amount"].sum())])
    amount = f"Amount ({results.currency})" if results.currency else "Amount"
    table = pd.DataFrame(rows, columns=["Month", "Line", "Quantity", "Unit", amount])
    text = "All members together. " * (member is None and len(results.kpis) > 1)
    return Section(
        "Bills by month" if member is None else f"Bills by month: {member}",
        f"{text}bills.csv has every member's lines.",
        [results.plot.bills(member)],
        table,
        folded=len(table) > 16,
        order=28 if member is None else 66,
    )


def _in_cents(amount: float) -> Decimal:
    return Decimal(f"{amount:z.2f}")


def differing_lines(runs: Mapping[str, Results]) -> pd.DataFrame:
    """The whole runs' amounts, by line and run, of the lines that differ by half a cent or more."""
    sums = {
        name: run.bills.groupby("line", sort=False)["amount"].sum() for name, run in runs.items()
    }
    if any(each.empty and runs[name].community[COST] for name, each in sums.items()):
        return pd.DataFrame()  # a run from before there were statements
    table = pd.concat(sums, axis=1).astype(float).fillna(0.0)
    return table[table.max(axis=1) - table.min(axis=1) >= 0.005]
