"""Reserves, least outputs, inverters and the like, under rules, agents and the optimizer."""

import itertools

import numpy as np
import pytest
from pytest import approx

import cosim
from supply_parts import battery, car, house, load, roof, told

PLANNER = {"model": "optimizer", "horizon": "all", "forecast": "perfect", "gap": "0 %"}
PUMP = {"model": "heat_pump", "mode": "heating", "max_heating": "10 kW"}


def test_a_battery_off_the_grid_obeys_no_setpoint_that_would_trade(home, first):
    """The roof has 1 kW to spare in the second half of the day."""
    keeps_off = battery(100, soc=0.5, grid_charging=False, grid_export=False)
    devices = {"load": load(1), "roof": roof(0, 2), "battery": keeps_off}
    results = home(devices | {"trade": told("battery", setpoints=[5, -5] * 12)})
    assert first(results, "battery.power") == approx([0, -1] * 6 + [1, 0] * 6)


def test_the_flags_go_by_member(home):
    devices = {"battery": battery(soc=0, grid_charging=[True, False])}
    results = home(devices | {"fill": told("battery", setpoints=[5])}, members=2)
    assert results.kpis["import_kwh"].tolist() == approx([10, 0])
    with pytest.raises(cosim.InputError, match="grid_export"):
        home({"battery": battery(grid_export="sometimes")})


def test_a_car_that_takes_only_surplus_does_not_drain_the_battery(home, first):
    devices = {"roof": roof(0, 2), "car": car(grid_charging=False), "battery": battery()}
    results = home(devices | {"rule": {"model": "self_consumption", "controls": ["battery"]}})
    assert first(results, "car.power") == approx([0] * 12 + [2] * 12)
    assert first(results, "battery.power") == approx([0] * 24)


def test_the_step_that_fills_a_car_may_be_below_its_minimum(home, first):
    small = car(capacity="10 kWh", initial_soc="45 %", min_charge="2 kW")
    results = home({"car": small, "it": told("car", setpoints=[1.9, 2.5])})
    assert first(results, "car.power")[:5] == approx([0, 2.5, 2.5, 0.5, 0])


def test_a_generator_keeps_its_least_output_and_run(home, first):
    generator = {
        "model": "generator",
        "max_power": "4 kW",
        "min_output": "25 %",
        "min_run": "130 min",
    }
    results = home({"generator": generator, "it": told("generator", setpoints=[0, 3, 0, 0.5, 0])})
    assert first(results, "generator.power")[:5] == approx([0, -3, -1, -1, 0])


def test_a_heat_pump_keeps_them_under_a_thermostat(home, first):
    pump = PUMP | {"min_output": "30 %", "min_run": "50 min"}
    rule = {"rule": {"model": "thermostat", "controls": ["house"], "deadband": "0 K"}}
    results = home(house(pump) | rule, time={"step": "15 min"})
    heat = first(results, "house.heating_load")
    runs = [len(list(steps)) for is_on, steps in itertools.groupby(heat, bool) if is_on]
    assert set(heat) == {0, 3}
    assert (len(runs) > 5, min(runs[:-1])) == (True, 4)


def test_a_heat_pump_stops_if_it_cannot_have_its_least(home, first):
    devices = house(PUMP | {"min_run": "5 h"}) | {"heat": told("house", setpoints=[4])}
    results = home(devices | {"load": load(0, 4.5)}, meter={"import_limit": "5 kW"})
    assert first(results, "house.heating_load") == [4] * 12 + [0] * 12


def test_the_planned_runs_of_a_generator_are_the_cheapest_of_all(home):
    prices, loads = np.array([0.9, 0.1, 0.1, 0.8, 0.1, 0.7]), np.array([2, 1, 0.5, 3, 2, 0.4])
    periods = [
        {"from": f"{4 * n:02}:00", "to": f"{4 * n + 4:02}:00", "price": price}
        for n, price in enumerate(prices.tolist())
    ]
    generator = {"model": "generator", "max_power": "2 kW", "price": 0.4}
    devices = {
        "load": load(*loads),
        "generator": generator | {"min_output": "50 %", "min_run": "8 h"},
        "tariff": {"model": "tariff", "buy": periods},
        "plan": PLANNER | {"controls": ["generator"]},
    }
    least = min(
        4 * (np.maximum(loads - output, 0) @ prices + 0.4 * sum(output))
        for output in itertools.product([0, 1, 2], repeat=6)
        if "010" not in "0" + "".join(str(min(each, 1)) for each in output)
    )
    assert home(devices, time={"step": "4 h"}).community["cost"] == approx(least)


@pytest.mark.parametrize("control", [{"model": "self_consumption"}, PLANNER])
def test_generation_beyond_the_inverter_charges_the_battery_and_is_then_curtailed(home, control):
    """Of 5 kW for twelve hours, 3 pass. The other 24 kWh fill the battery's 10, for the evening."""
    devices = {
        "load": load(4),
        "roof": roof(5, 0),
        "battery": battery(soc=0),
        "inverter": {"model": "inverter", "joins": ["roof", "battery"], "max_power": "3 kW"},
        "control": control | {"controls": ["battery"]},
    }
    figures = home(devices).community
    assert (figures["curtailed_kwh"], figures["import_kwh"]) == approx((14, 96 - 36 - 10))


@pytest.mark.parametrize("rule", ["self_consumption", "price_storage"])
def test_a_battery_beside_the_inverter_sees_what_passes_it(home, first, rule):
    cheap = [{"from": "23:00", "to": "24:00", "price": 0.1}, {"price": 0.3}]
    devices = {
        "load": load(4),
        "roof": roof(5),
        "battery": battery(),
        "inverter": {"model": "inverter", "joins": "roof", "max_power": "3 kW"},
        "tariff": {"model": "tariff", "buy": cheap},
        "control": {"model": rule, "controls": ["battery"]},
    }
    assert first(home(devices), "battery.power")[:10] == approx([-1] * 10)


@pytest.mark.parametrize(
    ("joins", "message"),
    [(["rof"], "Did you mean 'roof'"), (["roof", "roof"], "joined by"), (["tariff"], "no device")],
)
def test_mistakes_in_what_an_inverter_joins(home, joins, message):
    with pytest.raises(cosim.InputError, match=f"(?s)inverter.joins.*{message}"):
        home(
            {
                "roof": roof(1),
                "inverter": {"model": "inverter", "joins": joins, "max_power": "1 kW"},
            }
        )


def test_no_battery_charges_from_another(home, first):
    devices = {"load": load(1), "seller": battery(100), "battery": battery(soc=0)}
    devices["sell"] = told("seller", setpoints=[-3])
    results = home(devices | {"rule": {"model": "self_consumption", "controls": ["battery"]}})
    assert first(results, "battery.power") == [0] * 24


def test_an_agent_gets_no_energy_in_an_outage_and_not_the_reserve_outside_one():
    rl = pytest.importorskip("cosim.rl", reason="needs the extra rl", exc_type=ImportError)
    components = {
        "load": load(1),
        "battery": battery(reserve="30 %"),
        "outage": {"model": "outage", "events": [{"start": "2024-06-03 04:00", "duration": "2 h"}]},
        "meter": {"model": "meter"},
    }
    time = {"start": "2024-06-03", "end": "2024-06-03 06:00", "step": "1 h"}
    env = rl.CommunityEnv({"version": 1, "time": time, "components": components}, "battery")
    env.reset()
    soc = env.observation_names.index("battery.soc[member_1]")
    charges = [env.step([action])[0][soc] for action in (-1, -1, -1, -1, 1, 1)]
    env.close()
    assert charges == approx([0.5, 0.3, 0.3, 0.3, 0.2, 0.1])


@pytest.mark.parametrize("control", [{"model": "self_consumption"}, PLANNER])
def test_a_battery_takes_what_cannot_pass_the_inverter_though_loads_go_unserved(home, control):
    devices = {
        "load": load(4),
        "roof": roof(5),
        "battery": battery(soc=0.5),
        "inverter": {"model": "inverter", "joins": ["roof", "battery"], "max_power": "3 kW"},
        "control": control | {"controls": ["battery"]},
    }
    results = home(devices, down=[("00:00", "4 h")])
    assert results.total("battery.power").tolist()[:4] == approx([2, 2, 1, 0])
    assert results.community["unserved_kwh"] == approx(4)


def test_a_car_under_the_rule_starts_early_enough_for_a_limit(home, first):
    trips = [{"from": "06:00", "to": "20:00", "energy": "1 kWh"}]
    late = car(7.2, capacity="100 kWh", initial_soc="62 %", trips=trips)
    rule = {"model": "self_consumption", "controls": ["car"]}
    results = home({"car": late, "rule": rule}, meter={"import_limit": "3.6 kW"})
    assert first(results, "car.power")[:6] == approx([0] + [3.6] * 5)
    assert results.community["discomfort"] == approx(0)


def test_a_generator_stands_by_under_the_rule(home, first):
    rule = {"model": "self_consumption", "controls": ["generator"]}
    devices = {"load": load(2), "generator": {"model": "generator"}, "rule": rule}
    assert first(home(devices, down=[("01:00", "90 min")]), "generator.power")[:4] == [0, -2, -1, 0]


def test_no_store_charges_from_one_that_may_not_export_when_a_common_connection_fails(home):
    events = [{"start": "2024-06-03", "duration": "1 d"}]
    devices = {
        "taker": battery(soc=0, members=["ann"]),
        "giver": battery(grid_export=False, members=["bob"]),
        "charge": told("taker", setpoints=[2]),
        "discharge": told("giver", setpoints=[-2]),
        "hub": {"model": "aggregator", "connection": "single"},
        "outage": {"model": "outage", "node": "hub", "events": events},
    }
    results = home(devices, members=["ann", "bob"], time={"end": "2024-06-03 01:00"})
    assert results.total("taker.power").tolist() == results.total("giver.power").tolist() == [0]
