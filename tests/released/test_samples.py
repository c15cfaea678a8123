"""What each release wrote still opens whole. Add samples, and never write these again.

Two commits were released as 0.1.0. The samples of the second are in e9af153/, and those of the
first beside it. They lack only their report.html. A sweep is that of swept.yml, and a plugin is
what `cosim plugin new` wrote.
"""

import importlib
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cosim
import cosim.testing
import cosim_sweep


@pytest.fixture
def samples(tmp_path):
    """A copy, since reports and sweeps write into their folders."""
    return shutil.copytree(Path(__file__).with_name("samples"), tmp_path / "samples")


def test_results_give_their_kpis_series_and_tables(samples):
    results = cosim.load_results(samples / "results")
    assert (results.status, results.steps_completed, results.currency) == ("complete", 6, "EUR")
    assert results.community["cost"] == pytest.approx(7.585719)
    assert results.kpis["import_kwh"].to_dict() == pytest.approx({"ann": 2.2, "bob": 33.5})
    assert [len(results.series(name)) for name in results.units] == [6] * 16
    soc = results.series("car.soc")["bob"]
    assert soc.tolist() == pytest.approx([0.8, 0.908, 1, 0.9, 0.9, 1])
    assert soc.index[0].isoformat() == "2024-06-03T15:00:00+02:00"
    assert results.total("community.bill").sum() == pytest.approx(7.585719)
    assert results.devices("ann")["battery", "power"].min() == pytest.approx(-2)
    assert results.table("control.solves")["time"].dt.hour.tolist() == [15, 18]


def test_results_from_before_the_ledger_have_its_totals_labels_and_charts(samples):
    results = cosim.load_results(samples / "results")
    assert results.posted("cost").sum() == pytest.approx(results.community["cost"])
    assert results.posted("cost", "ann").sum() == pytest.approx(results.kpis["cost"]["ann"])
    assert results.kpi_labels["cost_alone"] == {"label": "Cost alone", "unit": "money"}
    assert [trace.name for trace in results.plot.schedule().data] == ["car"]


def test_results_are_reported_and_compared_with_a_new_run(samples, cli):
    assert cli("report", samples / "results", "--member", "bob")[0] == 0
    assert "Two homes on an afternoon" in (samples / "results/report.html").read_text("utf-8")
    again = cosim.run(samples / "results/scenario.yml", "again", report=False)
    assert again.community["cost_alone"] == pytest.approx(8.619930)
    status, output, _ = cli("compare", samples / "results", "again")
    assert status == 0 and "42.50" in output and Path("comparison.html").exists()


def test_results_with_few_series_open_whole(samples, tmp_path):
    folder = samples / "results-minimal"
    results = cosim.load_results(folder)
    assert (results.status, results.community["import_kwh"]) == ("complete", 8)
    assert results.series("load.power").to_numpy().tolist() == [[1, 3], [1, 3]]
    assert results.plot.power().data
    again = cosim.run(folder / "scenario.yml", tmp_path / "new", report=False)
    assert again.community["import_kwh"] == 8


def test_a_sweep_resumes_without_running_again(samples):
    folder = samples / "sweep"
    stored = pd.read_csv(folder / "sweep.csv")
    found = cosim_sweep.sweep(samples / "swept.yml", folder, vary={"components.load.scale": [1, 3]})
    assert (found.resumed, found.runs["import_kwh"].tolist()) == (2, [2, 6])
    pd.testing.assert_frame_equal(pd.read_csv(folder / "sweep.csv")[stored.columns], stored)
    runs = [cosim.load_results(folder / each) for each in stored["folder"]]
    assert [run.total("load.power").tolist() for run in runs] == [[1, 1], [3, 3]]


def test_a_markov_model_generates_its_days(samples, cli):
    asked = ("--start", "2024-01-08", "--days", 1, "--scenarios", 30, "--out", "x.parquet")
    assert cli("markov", "generate", samples / "markov-model.json", *asked)[0] == 0
    table = pd.read_parquet("x.parquet")
    assert table["time"][1].isoformat() == "2024-01-08T12:00:00+01:00"
    assert set(table.groupby("scenario")["load (kW)"].agg(tuple)) == {(1.0, 2.0), (5.0, 6.0)}


@pytest.mark.parametrize(
    ("folder", "model"), [("plugin", "my_store"), ("e9af153/plugin", "later_store")]
)
def test_a_scaffolded_plugin_conforms_and_gives_the_same_numbers(
    samples, tmp_path, monkeypatch, folder, model
):
    monkeypatch.syspath_prepend(samples / folder / "src")
    with cosim.use_plugin(importlib.import_module(f"cosim_{model}")):
        cosim.testing.check_model(model)
        results = cosim.run(samples / folder / "scenario.yml", tmp_path / "run", report=False)
    assert results.series("device.energy").max().tolist() == pytest.approx([2, 4, 6])
    kpis = [results.community[name] for name in ("import_kwh", "export_kwh", "cost")]
    assert kpis == pytest.approx([30, 80.4, 3.48])


def test_results_with_a_ledger_and_statements_open_whole(samples, cli):
    folder = samples / "e9af153/results"
    results = cosim.load_results(folder)
    assert (results.version, results.community["cost"]) == ("0.1.0", pytest.approx(20.92, abs=0.01))
    stored = pd.read_csv(folder / "bills.csv", dtype={"unit": str}).fillna({"unit": ""})
    pd.testing.assert_frame_equal(results.bills, stored, check_dtype=False)
    for account in ("cost", "discomfort", "emissions_kg"):
        assert results.posted(account).sum() == pytest.approx(results.community[account])
        assert results.posted(account, "bob").sum() == pytest.approx(results.kpis[account]["bob"])
    assert [len(results.series(name)) for name in results.units] == [8] * 5
    assert len(results.table("control.solves")) == 1
    again = cosim.run(folder / "scenario.yml", "again", report=False)
    assert again.kpis["cost"].tolist() == pytest.approx(results.kpis["cost"].tolist())
    assert cli("report", folder)[0] == cli("compare", folder, "again")[0] == 0


def test_a_sweep_resumes_with_further_values_and_says_who_made_its_runs(samples):
    home, vary = samples / "e9af153", {"components.tariff.buy": [0.2, 0.4, 0.6]}
    found = cosim_sweep.sweep(home / "swept.yml", home / "sweep", vary=vary)
    assert (found.resumed, found.runs["cost"].tolist()) == (2, pytest.approx([0.6, 1, 1.4]))
    assert [count for text, count in found.warnings.items() if "0.1.0 made" in text] == [2]
