"""Who gives way when power is short, worked out by hand."""

import pytest
from pytest import approx

from cosim.report.run_report import write_report
from supply_parts import battery, car, house, job, load, roof, told

ONE_HOUR = {"end": "2024-06-03 01:00"}
HEAT = {"heat": told("house", setpoints=[2])}
PLANT = "plant.power"


def test_the_acceptance_cases(check_answers):
    runs = check_answers("supply")
    assert "unserved" not in str([results.warnings for results in runs.values()])


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        (13, [2, 6, 2, 2, 0]),
        (9, [1, 3, 2, 2, 0]),
        (4, [0, 0, 1, 2, 0]),
        (2, [0, 0, 0, 1, 0]),
        (0.4, [0, 0, 0, 0, 0.6]),
    ],
)
def test_charging_then_cycles_then_zones_then_the_rest(home, first, limit, expected):
    devices = {"battery": battery(soc=0), "car": car(), "dishes": job(2, 3), "load": load(1)}
    control = HEAT | {"charge": told("battery", setpoints=[2])}
    results = home(
        devices | house() | control, meter={"import_limit": f"{limit} kW"}, time=ONE_HOUR
    )
    names = "battery.power", "car.power", "dishes.power", PLANT, "meter.unserved"
    assert [first(results, name)[0] for name in names] == approx(expected)
    assert results.community["consumption_kwh"] == approx(1 + sum(expected[1:4]))


def test_a_common_limit_cuts_members_in_proportion(home):
    hub = {"model": "aggregator", "connection": "single", "import_limit": "8 kW"}
    cars = car() | {"max_charge": ["3 kW", "9 kW"]}
    results = home({"car": cars, "load": load(1), "hub": hub}, members=2, time=ONE_HOUR)
    assert results.series("car.power").iloc[0].tolist() == approx([1.5, 4.5])
    assert results.community["unserved_kwh"] == approx(0)


def test_chargers_with_a_minimum_take_turns(home):
    hub = {"model": "aggregator", "connection": "single", "import_limit": "7 kW"}
    results = home({"car": car(min_charge="2 kW"), "hub": hub}, members=10, time=ONE_HOUR)
    assert sorted(results.series("car.power").iloc[0]) == approx([0] * 7 + [7 / 3] * 3)


def test_stores_then_generators_carry_an_outage_whatever_they_are_told(home, first):
    devices = {
        "load": load(3),
        "battery": battery(4),
        "generator": {"model": "generator", "max_power": "2.5 kW"},
        "idle": told("battery", "generator", setpoints=[0]),
    }
    results = home(devices, down=[("01:00", "3 h")])
    assert first(results, "battery.power")[:5] == approx([0, -3, -1, 0, 0])
    assert first(results, "generator.power")[:5] == approx([0, 0, -2, -2.5, 0])
    figures = results.community
    assert figures["unserved_kwh"] == approx(0.5)
    assert (figures["outage_hours"], figures["outage_hours_carried"]) == (3, 2)


def test_stores_without_a_controller_and_under_a_mere_limit_do_not_take_over(home):
    devices = {"load": load(3), "battery": battery()}
    assert home(devices, down=[("01:00", "1 h")]).community["unserved_kwh"] == 3
    limited = home(
        devices | {"idle": told("battery", setpoints=[0])}, meter={"import_limit": "2 kW"}
    )
    assert limited.community["unserved_kwh"] == 24


def test_a_car_feeds_the_home_down_to_its_minimum_though_it_is_due_to_leave(home, first):
    trips = [{"from": "04:00", "to": "20:00", "energy": "1 kWh"}]
    feeding = car(1, max_discharge="5 kW", min_soc="9.5 %", trips=trips)
    devices = {"load": load(2), "car": feeding, "idle": told("car", setpoints=[0])}
    results = home(devices, down=[("00:00", "3 h")])
    assert first(results, "car.power")[:4] == approx([-2, -2, -1, 1])
    assert results.community["discomfort"] == approx(2 * (800 - 96))


def test_a_tank_heats_the_house_before_the_battery_does(home, first):
    tank = {"model": "tank", "capacity": "3 kWh", "max_power": "5 kW", "initial_soc": 1}
    tank |= {"discharge_efficiency": 1, "self_discharge": "0 %/h"}
    stores = {"tank": tank, "battery": battery(2), "idle": told("tank", "battery", setpoints=[0])}
    results = home(house() | HEAT | stores, down=[("00:00", "3 h")])
    assert first(results, "tank.heating_shift")[:3] == approx([-2, -1, 0])
    assert first(results, "battery.power")[:3] == approx([0, -1, -1])
    assert first(results, "house.heating_load")[:4] == approx([2, 2, 1, 2])
    assert results.community["outage_hours_carried"] == 2


@pytest.mark.parametrize("step", ["5 min", "1 h"])
def test_a_step_partly_in_an_outage_is_two_parts(home, step):
    """For 15 min the battery gives the load 2 kW, and for 45 min it charges at 4 kW."""
    devices = {"load": load(2), "battery": battery(soc=0.5), "fill": told("battery", setpoints=[4])}
    results = home(devices, down=[("00:20", "15 min")], time=ONE_HOUR | {"step": step})
    figures = results.community
    assert (figures["import_kwh"], figures["unserved_kwh"]) == approx((4.5, 0))
    assert (figures["outage_hours"], figures["outage_hours_carried"]) == approx((0.25, 0.25))


@pytest.mark.parametrize("step", ["5 min", "1 h"])
@pytest.mark.parametrize("node", [{}, {"node": "hub"}])
def test_one_outage_counts_once_behind_a_common_connection(home, step, node):
    event = {"start": "2024-06-03 00:30", "duration": "15 min"}
    hub = {
        "hub": {"model": "aggregator", "connection": "single"},
        "outage": {"model": "outage", "events": [event], **node},
    }
    results = home({"load": load(2), "car": car()} | hub, members=2, time=ONE_HOUR | {"step": step})
    figures = results.community
    assert (figures["import_kwh"], figures["unserved_kwh"]) == approx((12, 1))
    assert (figures["outage_hours"], figures["outage_hours_carried"]) == approx((0.25, 0))


def test_a_common_battery_carries_the_members_and_a_members_only_its_own(home):
    hub = {
        "hub": {"model": "aggregator", "connection": "single"},
        "outage": {
            "model": "outage",
            "node": "hub",
            "events": [{"start": "2024-06-03", "duration": "1 h"}],
        },
        "shared": battery(kw=1.5, node="hub"),
        "own": battery(members=["a"]),
        "idle": told("shared", "own", setpoints=[0]),
    }
    results = home({"load": load(2)} | hub, members=["a", "b"], time=ONE_HOUR)
    assert results.kpis["unserved_kwh"].tolist() == approx([0, 0.5])
    assert results.kpis["outage_hours_carried"].tolist() == [1, 0]


def test_a_cycle_pauses_and_its_delay_is_discomfort(home, first):
    dishes = {"dishes": job(2, 3, "01:00", discomfort_price=1)}
    results = home(dishes, down=[("02:00", "2 h")])
    assert first(results, "dishes.power")[:7] == approx([0, 2, 0, 0, 2, 2, 0])
    assert results.community["discomfort"] == approx(2)
    assert home(dishes, down=[("00:00", "4 h")]).community["discomfort"] == approx(3)
    assert home(dishes, down=[("00:00", "24 h")]).community["discomfort"] == approx(23)


def test_a_water_heater_cools_and_catches_up(home, first):
    heater = {"model": "regular_load", "kind": "water_heater", "initial_temperature": "55 degC"}
    results = home({"heater": heater}, down=[("00:00", "20 h")])
    assert not any(first(results, "heater.power")[:20])
    assert first(results, "heater.temperature")[20] < 30
    assert first(results, "heater.power")[20] == approx(3)


def test_a_store_discharges_only_what_is_taken(home, first):
    devices = {"load": load(1), "roof": roof(0, 4), "battery": battery(100)}
    results = home(
        devices | {"sell": told("battery", setpoints=[-5])}, meter={"export_limit": "2 kW"}
    )
    assert first(results, "battery.power") == approx([-3] * 12 + [0] * 12)
    assert results.community["curtailed_kwh"] == approx(12)


def test_cut_generation_comes_back_in_an_outage(home):
    devices = {"load": load(1), "roof": roof(2), "cut": told("roof", setpoints=[1])}
    assert home(devices, down=[("00:00", "24 h")]).community["unserved_kwh"] == approx(0)


def test_devices_are_held_back_without_a_meter(simulate):
    outage = {"model": "outage", "events": [{"start": "2024-06-03", "duration": "23 h"}]}
    assert simulate({"car": car(), "outage": outage}).total("car.power").sum() == approx(6)


def test_a_device_with_a_long_step_takes_the_scenarios(home):
    results = home({"car": car(step="4 h")}, down=[("01:00", "2 h")])
    assert (results.community["import_kwh"], results.community["unserved_kwh"]) == approx((132, 0))
    assert "car: it takes the scenario's step" in results.warnings[0]


def test_the_report_shades_outages_and_says_what_was_held_back(home):
    results = home({"car": car(), "load": load(1)}, down=[("01:00", "2 h"), ("07:30", "30 min")])
    assert results.table("supply.held_back").iloc[0].tolist() == ["car", 1, 2.5, 2.5]
    shapes = results.plot.power().layout.shapes
    assert [(each.x1 - each.x0) / 3.6e6 for each in shapes] == [2, 1]
    page = write_report(results).read_text(encoding="utf-8")
    assert "The grid was down for 2.5" in page
    assert "Members held back" in page
