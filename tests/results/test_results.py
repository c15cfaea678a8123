import csv
import itertools
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cosim
from doubles import Noise

HOME = {
    "load": {"model": "profile", "daily": ["1 kW", "2 kW"]},
    "battery": {"model": "battery", "capacity": "1 kWh", "max_power": "1 kW"},
    "meter": {"model": "meter"},
}
CONTRACT = [
    "consumption_kwh",
    "generation_kwh",
    "import_kwh",
    "export_kwh",
    "curtailed_kwh",
    "unserved_kwh",
    "shared_kwh",
    "cost",
    "discomfort",
    "peak_import_kw",
    "self_sufficiency",
    "self_consumption",
    "peak_to_average",
    "flexibility_factor",
    "comfort_violation_kh",
    "emissions_kg",
]


def test_the_folder_follows_the_contract(simulate):
    results = simulate(HOME, members=["ann", "bob"], time={"timezone": "Asia/Tokyo"})
    summary = json.loads((results.folder / "summary.json").read_text())
    assert (summary["format"], summary["status"]) == (1, "complete")
    assert list(summary["community"])[:16] == list(summary["members"]["bob"])[:16] == CONTRACT
    assert (summary["community"]["import_kwh"], summary["community"]["emissions_kg"]) == (72, None)
    pd.testing.assert_frame_equal(
        pd.read_csv(results.folder / "kpis.csv", index_col=0), results.kpis, check_index_type=False
    )
    soc = results.series("battery.soc")
    assert (list(soc), str(soc.index[0])) == (["ann", "bob"], "2024-06-03 00:00:00+09:00")
    assert pd.read_parquet(results.folder / "series" / "battery.soc").shape == (24, 3)
    assert not results.series("load.cost").any(axis=None)


def test_the_saved_scenario_runs_from_anywhere(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "load.csv").write_text("time,kW\n2024-01-01 00:00,1\n2024-01-01 01:00,3\n")
    (tmp_path / "in" / "s.yml").write_text(
        "version: 1\ntime: {start: 2024-01-01, end: 2024-01-01 02:00, step: 1 h}\n"
        "members: ['007', 'true', 'é: x']\n"
        "components:\n  load: {model: profile, file: load.csv}\n  meter: {model: meter}\n"
    )
    assert (
        cli("run", "in/s.yml", "--out", "a", "--no-report", "--set", "components.load.scale=2")[0]
        == 0
    )
    assert cli("run", "a/scenario.yml", "--out", "b", "--no-report")[0] == 0
    assert cosim.load_results("b").kpis["import_kwh"].to_dict() == {"007": 8, "true": 8, "é: x": 8}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("none", []),
        (["battery.soc"], ["battery.soc"]),
        (["*.power", "load"], ["battery.power", "load.power"]),
    ],
)
def test_record_chooses_series_and_leaves_kpis_alone(simulate, record, expected):
    results = simulate(HOME, record=record)
    assert sorted(results.units) == expected
    assert results.community["import_kwh"] == 36
    with pytest.raises(cosim.InputError, match="'record' chooses"):
        results.series("meter.cost")


def test_a_large_run_keeps_totals_and_a_sample_and_says_so(simulate):
    components = HOME | {"load": HOME["load"] | {"scale": list(range(500))}}
    results = simulate(components, members=500)
    assert results.series("load.power").shape == (24, 30)
    assert results.total("load.power").iloc[0] == 499 * 250
    assert results.total("battery.soc").iloc[0] == 0.5
    assert "sample of 30" in results.warnings[0]
    assert len(results.kpis) == 500
    chosen = simulate(components, members=500, record={"members": ["member_8"]})
    assert chosen.series("load.power").iloc[0].to_dict() == {"member_8": 7}


def test_a_long_series_is_written_in_chunks_that_join_up(simulate, doubles):
    results = simulate({"count": {"model": "counter"}}, time={"step": "5 s"})
    assert len(list((results.folder / "series" / "count.level").iterdir())) == 3
    np.testing.assert_array_equal(results.total("count.level"), np.arange(17280))


def test_names_stay_text_in_the_spreadsheet_and_write_nothing_elsewhere(simulate, tmp_path):
    names = ["=1+1", "../x", "<script>x</script>", 'a,"b"', "@x"]
    results = simulate(HOME, members=names)
    with (results.folder / "kpis.csv").open() as file:
        assert [row[0] for row in csv.reader(file)][1:] == ["'=1+1", *names[1:4], "'@x"]
    assert list(results.kpis.index) == list(results.series("load.power")) == names
    assert list(tmp_path.iterdir()) == [results.folder]


def test_a_newer_format_or_another_folder_is_refused(simulate, tmp_path):
    summary = simulate(HOME).folder / "summary.json"
    summary.write_text(summary.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(cosim.InputError, match="Upgrade cosim"):
        cosim.load_results(summary.parent)
    with pytest.raises(cosim.InputError, match="not a results folder"):
        cosim.load_results(tmp_path)


def test_results_do_not_mix_with_those_of_a_later_run_in_their_folder(tmp_path):
    def run(power):
        time = {"start": "2024-06-03", "end": "2024-06-04", "step": "1 h"}
        components = {"load": {"model": "profile", "daily": [power]}, "meter": {"model": "meter"}}
        scenario = {"version": 1, "time": time, "components": components}
        return cosim.run(scenario, tmp_path, force=True, report=False)

    first, second = run("1 kW"), run("2 kW")
    assert (first.community["import_kwh"], second.total("load.power").sum()) == (24, 48)
    for read in (lambda: first.series("load.power"), lambda: first.bills, lambda: first.tables):
        with pytest.raises(cosim.InputError, match="was replaced"):
            read()


def test_a_slow_run_saves_its_steps_as_the_wall_clock_goes_on(tmp_path, monkeypatch):
    ticks = itertools.count()  # a second passes each time that the clock is read
    clock = SimpleNamespace(monotonic=lambda: float(next(ticks)))
    for module in ("cosim.running", "cosim.results.recorder"):
        monkeypatch.setattr(f"{module}.time", clock)
    lost = []

    def progress(done, total):
        lost.append(done - cosim.load_results(tmp_path).steps_completed)

    time = {"start": "2024-06-03", "end": "2024-06-05", "step": "1 h"}
    scenario = {"version": 1, "time": time, "components": {"it": {"model": Noise}}}
    results = cosim.run(scenario, tmp_path, report=False, progress=progress)
    assert len(lost) > 40 and 0 < max(lost) <= 6
    assert len(results.series("it.power")) == 48
