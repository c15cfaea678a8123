"""Statements in bills.csv, the report and a comparison."""

import csv

from pytest import approx

from cosim.report.run_report import write_report
from supply_parts import battery, load

NAME, FEE = '=cmd("a,b")', "<b>+levy</b>\n"
HOME = {
    "load": load(1),
    "tariff": {"model": "tariff", "buy": 0.2, "fees": {FEE: 0.1, "@x": 0.01}},
    "meter": {"model": "meter"},
}
TWO_MONTHS = {"start": "2024-06-30", "end": "2024-07-03"}


def test_bills_csv_has_every_cost_and_keeps_names_as_text(simulate):
    more = {
        "battery": battery(2, wear_cost=0.5),
        "rule": {"model": "self_consumption", "controls": ["battery"]},
        "pump": load(1, node="hub"),
        "hub": {"model": "aggregator", "shares": ["25 %", "75 %"]},
    }
    results = simulate(HOME | more, members=[NAME, "b"], time=TWO_MONTHS)
    with (results.folder / "bills.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["member", "month", "line", "quantity", "unit", "amount"]
    assert rows[:4] == [
        [f"'{NAME}", "2024-06", "energy", "22", "kWh", "4.4"],
        [f"'{NAME}", "2024-06", FEE, "22", "kWh", "2.2"],
        [f"'{NAME}", "2024-06", "'@x", "22", "kWh", "0.22"],
        [f"'{NAME}", "2024-06", "battery", "", "", "1"],
    ]
    assert ["b", "2024-07", "hub: energy", "36", "kWh", "7.2"] in rows
    assert results.bills.groupby("member")["amount"].sum().to_dict() == approx(
        results.kpis["cost"].to_dict()
    )


def test_a_run_without_costs_has_an_empty_statement(simulate):
    results = simulate({"load": load(1)})
    assert results.bills.empty
    assert (results.folder / "bills.csv").read_text() == "member,month,line,quantity,unit,amount\n"


def test_the_report_has_each_months_lines(simulate):
    results = simulate(HOME, members=[NAME, "b"], time=TWO_MONTHS)
    bars = {bar.name: list(bar.y) for bar in results.plot.bills("b").data}
    assert bars["energy"] == approx([4.8, 9.6])
    assert bars["in all"] == approx([7.44, 14.88])
    page = write_report(results, "b").read_text(encoding="utf-8")
    assert ("Bills by month: b" in page, "&lt;b&gt;+levy" in page, FEE in page) == (
        True,
        True,
        False,
    )
    assert ">4.80</td>" in page


def test_a_comparison_shows_the_lines_that_differ(simulate, cli, tmp_path):
    taxed = HOME | {"tariff": HOME["tariff"] | {"vat": "10 %", "fees": {FEE: 0.2}}}
    status, output, _ = cli("compare", simulate(HOME).folder, simulate(taxed).folder)
    lines = output.partition("line of the bill")[2]
    assert status == 0
    assert ["VAT" in lines, "@x" in lines, "<b>+levy" in lines, "energy" in lines] == [
        True,
        True,
        True,
        False,
    ]
    assert "&lt;b&gt;+levy" in (tmp_path / "comparison.html").read_text(encoding="utf-8")


def test_a_line_has_one_colour_and_a_lump_sum_does_not_flatten_the_cost(simulate):
    components = {
        "load": {"model": "profile", "daily": ["1 kW", "2 kW"], "members": ["b"]},
        "roof": {"model": "profile", "role": "generation", "daily": ["1 kW"], "members": ["a"]},
        "tariff": {"model": "tariff", "buy": 0.2, "sell": 0.1, "peak_charges": [{"price": 50}]},
        "meter": {"model": "meter"},
    }
    time = {"start": "2024-06-01", "end": "2024-07-01"}
    plot = simulate(components, members=["a", "b"], time=time).plot
    everyone, *members = (
        {bar.name: bar.marker.color for bar in plot.bills(each).data} for each in (None, "a", "b")
    )
    assert all(each.items() <= everyone.items() for each in members)
    assert len(set(everyone.values())) == len(everyone)
    layout = plot.cost().layout
    assert 0.3 < layout.yaxis.range[1] < 0.5 and layout.annotations[0].text == "50.30"


def test_the_report_says_what_is_not_recorded_and_what_shared_means(simulate):
    components = {
        "load": {"model": "profile", "daily": ["1 kW"]},
        "roof": {"model": "profile", "role": "generation", "daily": ["1 kW"]},
        "meter": {"model": "meter"},
        "hub": {"model": "aggregator"},
    }
    page = write_report(simulate(components, record=["roof"])).read_text(encoding="utf-8")
    assert "leaves out the power of load" in page and "What regulators call shared" in page
