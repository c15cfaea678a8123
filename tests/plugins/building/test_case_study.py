from pathlib import Path

import pytest
from ruamel.yaml import YAML

import cosim
from cosim_building import report

SCENARIOS = Path(__file__).parents[3] / "scenarios"
TARIFFS = ("long_peak", "afternoon_peak", "evening_peak", "cheap_nights")


def run(name, folder, *, end=None, **changes):
    scenario = YAML(typ="safe", pure=True).load(SCENARIOS / f"{name}.yml") | changes
    scenario["time"] = {key: str(value) for key, value in scenario["time"].items()}
    scenario["time"]["end"] = end or scenario["time"]["end"]
    return cosim.run(scenario, folder / "run", fuse=True, report=False)


def test_miami_is_near_table_1(tmp_path):
    results = run("recsim-miami", tmp_path, record=["house.temperature"])
    figures = results.community
    assert figures["consumption_kwh"] == pytest.approx(33_985, rel=0.2)
    assert 0.38 <= figures["self_sufficiency"] <= 0.54
    assert figures["self_consumption"] > 0.9
    temperature = results.series("house.temperature")
    near = (temperature >= 23.95 - 0.5) & (temperature <= 26.85 + 0.5)
    assert near.mean().min() >= 0.95
    assert (results.kpis[["generation_kwh", "gas_kwh"]] > 0).sum().to_list() == [35, 10]
    assert 1.4 <= figures["consumption_peak_to_average"] <= 2.3
    assert not results.warnings


@pytest.mark.parametrize("members", [10, 1000])
def test_miami_runs_at_other_sizes_with_one_tariff_each(tmp_path, members):
    results = run("recsim-miami", tmp_path, end="2021-08-01 01:00", members=members)
    assert results.kpis["cost"].notna().sum() == members
    assert set(TARIFFS) <= results.components.keys()


def test_the_street_heats_and_its_report_balances(tmp_path):
    results = run("heating-street", tmp_path, end="2021-01-13")
    assert not results.warnings
    assert results.series("house.temperature").min().min() >= 18 - 1e-9
    houses, plants = report.thermal_balance(results).charts[0].data
    assert houses.y[:-1].sum() / 4 == pytest.approx(results.community["heating_kwh"], rel=1e-5)
    assert (plants.y - houses.y)[:-1] == pytest.approx(
        results.total("tank.heating_shift").to_numpy(), abs=1e-3
    )
    band = report.indoor_temperature(results).charts[0].data[-2]
    assert set(band.y) == {18, 20}


def test_a_run_without_houses_has_no_thermal_sections(simulate):
    results = simulate({"load": {"model": "appliance_load"}})
    assert report.thermal_balance(results) is None
    assert report.indoor_temperature(results) is None
