import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

import cosim
import cosim.testing
from cosim_building.building_parameters import CONSTRUCTIONS, BuildingParameters
from cosim_building.fabric import fabric_of
from cosim_building.network import Network
from cosim_building.yearly_heat import factor_for

GREENSBORO = {"model": "weather", "typical_year": "greensboro"}
HOME = {"model": "building", "floor_area": "100 m²"}
JANUARY = {"start": "2021-01-11", "end": "2021-01-13", "timezone": "UTC-5"}
HEATED = {
    "heater": {"model": "resistive_heater", "max_heating": "30 kW"},
    "thermostat": {"model": "thermostat", "controls": ["house"]},
}
NIGHTS = {
    "model": "tariff",
    "buy": [{"from": "00:00", "to": "06:00", "price": 0.05}, {"price": 0.5}],
}


def rates_of(**keys):
    params = BuildingParameters.read({"floor_area": "100 m²", **keys})
    return fabric_of(params, np.zeros(1), np.ones(1)).rates


@pytest.mark.parametrize("model", ["building", "boiler", "cylinder"])
def test_it_passes_the_checks_for_plugins(model):
    cosim.testing.check_model(model)


@settings(max_examples=10)
@given(st.sampled_from(CONSTRUCTIONS), st.floats(0.01, 24), st.floats(-20, 30), st.floats(-9, 9))
def test_a_step_of_any_length_is_that_of_an_ode_solver(construction, hours, outdoor, heat):
    rates = rates_of(construction=construction)
    network = Network(rates, hours, np.array([[20.0], [17.0]]))
    network.expect(np.array([1.5]))
    network.advance(outdoor, np.array([heat]))
    solved = solve_ivp(
        lambda _, state: rates[..., 0] @ [*state, outdoor, heat, 1.5, 1],
        (0, hours),
        [20, 17],
        method="LSODA",
        rtol=1e-9,
        atol=1e-9,
    )
    assert network.temperatures[:, 0] == approx(solved.y[:, -1], abs=1e-5)


@given(st.floats(0, 0.9), st.floats(20, 400), st.floats(0, 50), st.floats(0, 3))
def test_with_no_losses_it_stores_every_kwh(radiant, capacity, furniture, partitions):
    params = BuildingParameters.read(
        {
            "floor_area": "100 m²",
            "radiant_share": radiant,
            "heat_capacity": f"{capacity} kJ/(m²·K)",
            "furniture": f"{furniture:f} kJ/(m²·K)",
            "partitions": partitions,
            "internal_gains": "0.4 kW",
        }
    )
    rates = fabric_of(params, np.zeros(1), np.zeros(1)).rates[..., 0]
    kwh_per_k = np.array([250 * 1.225 * 1.006 + 100 * params.furniture[0], 100 * capacity]) / 3600
    # By term: air, mass, outdoors, heat, sun, internal gains.
    assert kwh_per_k @ rates == approx([0, 0, 0, 1, 1, 0.4], abs=1e-9)


@pytest.mark.parametrize(
    ("construction", "u_values", "air_changes"),
    [("uninsulated", (1.6, 1.0, 0.8, 2.8), 0.8), ("passive", (0.15, 0.15, 0.15, 0.8), 0.105)],
)
def test_its_steady_loss_is_near_the_sum_of_u_values(
    simulate, outdoors, construction, u_values, air_changes
):
    house = HOME | {"construction": construction, "internal_gains": "0 kW"}
    results = simulate(
        {"weather": outdoors(0), "house": house, **HEATED}, time={"end": "2024-06-07"}
    )
    areas = (4 * 50**0.5 * 5 - 16, 50, 50, 16)
    by_hand = np.dot(u_values, areas) + air_changes * 250 * 0.34
    assert results.community["heat_loss_w_per_k"] == approx(by_hand, rel=0.06)
    sky = 49.5 / 21.6 * np.dot(u_values, np.multiply(areas, (0.5, 1, 0, 0.5)))
    assert results.series("house.heating_load").iloc[-1, 0] == approx(
        (20 * by_hand + sky) / 1000, rel=0.06
    )
    assert "no irradiance" in str(results.warnings)


def test_its_heat_balance_closes_in_real_weather(simulate):
    """With all heat to the air and no windows, each loss is one conductance × one difference."""
    house = HOME | {"windows": {}, "absorptance": 0.9, "radiant_share": 0, "construction": "modern"}
    time = JANUARY | {"end": "2021-01-12", "step": "2 min"}
    results = simulate({"weather": GREENSBORO, "house": house, **HEATED}, time=time)
    air, mass, sun, heat, outdoor = (
        results.series(name).to_numpy()[:, 0]
        for name in (
            *(
                f"house.{port}"
                for port in ("temperature", "mass_temperature", "solar_gain", "heating_load")
            ),
            "weather.temp_air",
        )
    )
    air_capacity = 250 * 1.225 * 1.006 * (1 - 2.25577e-5 * 273) ** 5.25588  # kJ/K
    wall, roof, floor = (a / (1 / u - 1 / 8) for a, u in ((141.42, 0.22), (50, 0.15), (50, 0.2)))
    opaque, inner, sky = wall + roof + floor, 141.42 + 350, 49.5 / 21.6 * (roof + wall / 2)
    means = [(each[1:] + each[:-1]) / 2 for each in (air, mass)]
    sun, heat, outdoor = 1000 * sun[:-1], 1000 * heat[:-1], outdoor[:-1]
    surface = inner * (2 * means[0] + 15 * means[1]) + opaque * outdoor + sun + 240 - sky
    surface /= 17 * inner + opaque
    lost = opaque * (surface - outdoor) + 0.45 * air_capacity / 3.6 * (means[0] - outdoor) + sky
    stored = (air_capacity + 1000) * (air[-1] - air[0]) + 16500 * (mass[-1] - mass[0])
    assert sun.sum() > 0.02 * heat.sum()
    assert (heat + sun + 400).sum() * 0.12 == approx(lost.sum() * 0.12 + stored, rel=1e-4)


def test_its_state_after_a_day_is_the_same_at_any_step(simulate, outdoors):
    def ends(weather, time):
        found = []
        for step in ("60 min", "15 min", "5 min"):
            results = simulate({"weather": weather, "house": HOME}, time=time | {"step": step})
            series = (
                results.series(f"house.{port}") for port in ("temperature", "mass_temperature")
            )
            found.append([each.loc[each.index[0] + pd.Timedelta(days=1)].item() for each in series])
        return np.ptp(found, axis=0).max()

    assert ends(outdoors(-5), {"end": "2024-06-04 01:00"}) < 1e-5
    assert ends(GREENSBORO, JANUARY | {"end": "2021-01-12 01:00"}) < 0.02


def test_windows_take_the_sun_by_their_side_and_turn_with_the_building(simulate):
    area = ["10 m²", "0 m²", "0 m²", "10 m²"]
    house = HOME | {
        "absorptance": 0,
        "windows": {
            "east": area,
            "south": ["0 m²", "10 m²", "0 m²", "0 m²"],
            "west": ["0 m²", "0 m²", "10 m²", "0 m²"],
        },
        "rotation": [0, 0, 0, 90],
    }
    members = ["east", "south", "west", "turned"]
    results = simulate({"weather": GREENSBORO, "house": house}, time=JANUARY, members=members)
    sun = results.series("house.solar_gain")
    hours = sun.mul(sun.index.hour + 0.5, axis=0).sum() / sun.sum()
    assert hours["east"] < 11.5 < hours["south"] < 13.5 < hours["west"]
    assert sun["south"].sum() > 1.5 * sun["east"].sum()
    assert sun["turned"].to_numpy() == approx(sun["south"].to_numpy())


def test_members_under_different_weather_get_their_own_sun(simulate):
    miami = {"model": "weather", "typical_year": "miami"}
    both = {"a": GREENSBORO | {"members": ["ann"]}, "b": miami | {"members": ["bob"]}}
    together = simulate(both | {"house": HOME}, time=JANUARY, members=["ann", "bob"])
    alone = simulate({"weather": miami, "house": HOME}, time=JANUARY, members=["bob"])
    sun = together.series("house.solar_gain")
    assert sun["bob"].to_numpy() == approx(alone.series("house.solar_gain")["bob"].to_numpy())
    assert sun["ann"].sum() != approx(sun["bob"].sum(), rel=0.02)


def test_classes_go_by_member_and_take_distributions(simulate, outdoors):
    house = HOME | {
        "construction": {"choice": ["uninsulated", "passive"]},
        "mass": ["light", "heavy"] * 10,
    }
    results = simulate({"weather": outdoors(0), "house": house}, members=20)
    assert results.kpis["heat_loss_w_per_k"].round().nunique() == 2
    assert results.series("house.mass_temperature").iloc[-1].round(3).nunique() == 4


def test_it_needs_the_heat_of_a_known_bill_in_a_year(simulate):
    gas = HOME | {"yearly_gas": ["6000 kWh", "20000 kWh"], "boiler_efficiency": "80 %"}
    gas |= {"comfort_periods": [{"from": "23:00", "to": "06:00", "comfort_min": "17 °C"}]}
    time = JANUARY | {"end": "2022-01-11", "step": "4 h"}
    results = simulate(
        {"weather": GREENSBORO, "house": gas, **HEATED}, time=time, members=2, record=[]
    )
    assert results.kpis["heating_kwh"].tolist() == approx([4800, 16000], rel=0.005)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"construction": "pasive"}, "Did you mean 'passive'"),
        ({"windows": {"south": "40 m²"}}, "windows: are larger than their wall"),
        ({"yearly_heat": "9 MWh", "loss_factor": 2}, "does not go with 'yearly_heat'"),
        ({"yearly_heat": "9 MWh"}, "yearly_heat: needs a year of weather"),
    ],
)
def test_mistakes_are_named(simulate, outdoors, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate({"weather": outdoors(0), "house": HOME | keys}, time={"step": "6 h"})


def test_a_bill_that_no_losses_explain_is_refused():
    with pytest.raises(cosim.InputError, match="with 10 times its losses, 'bob' needs 1,000 kWh"):
        factor_for(np.array([300.0, 5000.0]), lambda factor: 100 * factor, ("ann", "bob"))


@pytest.mark.parametrize("forecast", ["perfect", "daily_mean"])
def test_the_optimizer_preheats_the_mass(simulate, forecast):
    home = {
        "weather": GREENSBORO,
        "house": HOME | {"mass": "heavy", "comfort_max": "23 °C"},
        "tariff": NIGHTS,
        "meter": {"model": "meter"},
    }
    horizon = "all" if forecast == "perfect" else "24 h"
    planner = {
        "model": "optimizer",
        "controls": ["house"],
        "forecast": forecast,
        "horizon": horizon,
    }
    ruled = simulate(home | HEATED, time=JANUARY)
    planned = simulate(home | HEATED | {"thermostat": planner}, time=JANUARY)
    warmer = planned.series("house.mass_temperature") - ruled.series("house.mass_temperature")
    assert warmer.at_time("06:00").min().item() > 1.5
    assert planned.community["cost"] < 0.85 * ruled.community["cost"]
    assert planned.community["comfort_violation_kh"] < 0.2
    if forecast == "perfect":
        (cost,) = planned.table("thermostat.solves")["planned_cost"]
        assert cost == approx(planned.community["cost"], rel=1e-6)


def test_an_agent_heats_it_and_sees_its_mass():
    pytest.importorskip("pettingzoo", reason="needs the extra rl")
    from cosim.rl import CommunityEnv

    components = {
        "weather": GREENSBORO,
        "house": HOME,
        "tariff": NIGHTS,
        "meter": {"model": "meter"},
        **HEATED,
    }
    scenario = {"version": 1, "time": JANUARY | {"step": "1 h"}, "components": components}
    with CommunityEnv(scenario, devices=["house"]) as env:
        before, _ = env.reset(seed=0)
        after, reward, *_ = env.step(env.action_space.high)
        (mass,) = (n for n, name in enumerate(env.observation_names) if "temperature_2" in name)
    assert after[mass] > before[mass] and reward < -30 * 0.05 + 1e-6


def test_bestest(shared):
    path = Path(__file__).parents[3] / "benchmarks" / "bestest.py"
    bestest = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location("bestest", path)
    )
    spec.loader.exec_module(bestest)
    folder = shared / "data" / "bestest"
    found, ranges = bestest.figures(folder, minutes=30), bestest.ranges(folder / "ranges.csv")
    assert sum(low <= found[key] <= high for key, (low, high) in ranges.items()) >= 26
