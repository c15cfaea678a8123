"""The shipped scenarios, run as they are."""

from pathlib import Path

import pytest

import cosim

SCENARIOS = Path(__file__).parents[3] / "scenarios"
NO_CONTROL = {"components.optimizer": None}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def run(name, overrides=()):
        out = tmp_path_factory.mktemp(name) / "run"
        return cosim.run(
            SCENARIOS / f"{name}.yml", out, overrides=overrides, fuse=True, report=False
        )

    return run


@pytest.fixture(scope="module")
def cases(run):
    return {name: run(f"pleiad-{name}") for name in ("flat", "tlou")}


def bought(results):
    return results.series("aggregator.grid_import")["aggregator"]


def on_peak_kwh(results):
    power = bought(results)[:"2020-11-13"]  # the Saturday has no peak hours
    return power[power.index.hour.isin([7, 8, 9, 10, 17, 18])].sum() * results.clock.hours


def test_without_control_the_peak_passes_9_kw(run):
    assert bought(run("pleiad-tlou", NO_CONTROL)).max() > 9


def test_the_level_tariff_holds_the_peak_to_9_kw(cases):
    assert bought(cases["tlou"]).max() <= 9 + 1e-6


def test_time_of_use_alone_would_not(run):
    assert bought(run("pleiad-tlou", {"components.tariff.level_surcharge": 0})).max() > 9.5


def test_on_peak_purchases_fall_against_the_flat_case(cases):
    assert on_peak_kwh(cases["tlou"]) < on_peak_kwh(cases["flat"]) / 2


def test_the_first_day_is_cloudier(cases):
    first, *later = -cases["flat"].series("pv.power")["aggregator"].resample("D").sum()
    assert len(later) == 2 and 0 < first < min(later)


@pytest.mark.parametrize("name", ["flat", "tlou"])
def test_each_is_solved_and_carried_out(cases, name):
    (plan,) = cases[name].table("optimizer.solves").itertuples()
    assert plan.gap <= 0.01
    assert cases[name].community["cost"] == pytest.approx(plan.planned_cost)
    assert cases[name].community["discomfort"] == pytest.approx(plan.planned_discomfort, abs=1e-6)
    assert cases[name].kpis.cost.sum() == pytest.approx(plan.planned_cost)


def test_the_car_and_the_generator_carry_a_home_through_outages(run):
    alone = run("car-and-outage", NO_CONTROL)
    assert alone.community["outage_hours"] == 12
    assert alone.community["outage_hours_carried"] < 1  # until a thermostat first switches on
    assert alone.series("heater.temperature")["home"].min() < 14
    assert alone.series("stove.power").loc["2024-01-15 17:30":"2024-01-15 22:15"].max().item() == 0
    results = run("car-and-outage")
    # In four quarter hours the plan lets the room cool a little, to wait for cheaper power.
    ends = results.series("heater.temperature")["home"].shift(-1)
    is_let_go = (ends < 19.99) & (results.series("heater.power")["home"] < 4)
    assert is_let_go[results.total("outage.grid_available") == 0].sum() == 4
    assert results.community["outage_hours_carried"] == 11 and ends.min() > 19.5
    planned = results.table("optimizer.solves")[["planned_cost", "planned_discomfort"]].iloc[0]
    assert [results.community["cost"], results.community["discomfort"]] == pytest.approx(
        list(planned)
    )
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
    assert results.series("car.power").loc["2024-01-15", "home"].min() < -1
    assert results.series("generator.power").loc["2024-01-16", "home"].min() < -1
    assert not results.series("car.discomfort")["home"].any()
