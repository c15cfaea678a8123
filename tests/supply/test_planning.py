"""What a plan knows of tomorrow's prices, and what it leaves for after its horizon."""

import numpy as np
import pytest
from pytest import approx

import cosim
from supply_parts import battery, house, load, roof

THREE_DAYS = {"end": "2024-06-06"}


@pytest.fixture
def setpoints(home, first, tmp_path):
    def run(prices, published, **keys):
        hours = np.datetime64("2024-06-01T00") + np.arange(len(prices))
        rows = "".join(f"{hour}:00,{price}\n" for hour, price in zip(hours, prices, strict=True))
        (tmp_path / "spot.csv").write_text(f"time,price\n{rows}", encoding="utf-8")
        buy = {"file": str(tmp_path / "spot.csv"), "published": published}
        devices = {
            "load": load(1),
            "battery": battery(30, soc=0),
            "tariff": {"model": "tariff", "buy": buy},
            "plan": {"model": "optimizer", "controls": ["battery"], "horizon": "36 h", **keys},
        }
        return first(home(devices, time=THREE_DAYS), "battery.setpoint")

    return run


@pytest.mark.parametrize(
    ("published", "replan", "first_change"),
    [("13:00", "1 h", range(37, 48)), ("13:00", "24 h", range(37, 48)), (True, "1 h", range(37))],
)
def test_tomorrows_prices_change_no_action_before_they_are_published(
    setpoints, published, replan, first_change
):
    usual = np.random.default_rng(1).uniform(0.2, 0.22, 120).round(4)
    dear = usual + (np.arange(120) // 24 == 4)
    before, after = (setpoints(each, published, replan=replan) for each in (usual, dear))
    assert np.argmax(np.abs(np.subtract(before, after)) > 1e-9) in first_change
    assert sum(after[48:]) < -20


def test_a_time_of_publishing_must_be_one(setpoints):
    with pytest.raises(cosim.InputError, match='time of day such as "13:00"'):
        setpoints(np.ones(120), "1 pm")


def test_the_evening_after_a_plan_counts_though_nights_are_cheaper_than_exports(home):
    """Each evening's 6 kWh come from the roof. The nights' are bought at 0.04."""
    buy = [{"from": "00:00", "to": "06:00", "price": 0.04}, {"price": 0.3}]
    plan = {"model": "optimizer", "controls": ["battery"], "replan": "24 h", "forecast": "perfect"}
    devices = {
        "load": load(1),
        "roof": roof(0, 3, 3, 0),
        "battery": battery(6),
        "tariff": {"model": "tariff", "buy": buy, "sell": 0.05},
        "plan": plan,
    }
    results = home(devices, time={"start": "2024-06-03 18:00", "end": "2024-06-06 18:00"})
    assert results.total("meter.import_power").between_time("18:00", "23:00").sum() == approx(0)


def test_nothing_is_kept_at_the_end_of_the_run_nor_bought_to_be_kept(home, first):
    plan = {"model": "optimizer", "controls": ["battery"], "horizon": "6 h", "forecast": "perfect"}
    tariff = {"model": "tariff", "buy": 0.3, "sell": 0.05}
    results = home({"battery": battery(soc=0.5), "tariff": tariff, "plan": plan})
    assert not any(first(results, "battery.power")[:18])
    assert (results.community["import_kwh"], results.community["export_kwh"]) == approx((0, 5))


def test_a_tank_keeps_surplus_for_after_the_plan(home):
    plan = {
        "model": "optimizer",
        "controls": ["house", "tank"],
        "horizon": "12 h",
        "replan": "12 h",
    }
    devices = house() | {
        "roof": roof(5, 0),
        "tank": {"model": "tank", "capacity": "10 kWh"},
        "tariff": {"model": "tariff", "buy": 0.3, "sell": 0.05},
        "plan": plan | {"forecast": "perfect"},
    }
    assert home(devices).series("tank.soc").iloc[12, 0] == approx(1)


FORESIGHT = {"model": "optimizer", "horizon": "all", "forecast": "perfect"}


def test_an_outage_is_not_carried_just_because_the_plan_asks_for_no_heat(home):
    plan = {"plan": FORESIGHT | {"controls": ["house"]}}
    figures = home(house() | plan, down=[("00:00", "4 h")]).community
    assert (figures["outage_hours"], figures["outage_hours_carried"]) == (4, 0)


def test_a_plan_heats_in_the_rest_of_a_step_with_a_short_outage(home, first):
    results = home(
        house() | {"plan": FORESIGHT | {"controls": ["house"]}}, down=[("00:10", "15 min")]
    )
    assert first(results, "house.setpoint")[0] == approx(2 / 0.75)
    assert results.community["discomfort"] == approx(0, abs=1e-6)


def test_a_plan_runs_a_generator_only_for_a_short_outage(home):
    devices = {"load": load(1), "generator": {"model": "generator"}}
    results = home(
        devices | {"plan": FORESIGHT | {"controls": ["generator"]}}, down=[("03:10", "15 min")]
    )
    cost = 23.75 * 0.2 + 0.25 * 0.5
    assert (
        results.community["cost"],
        results.table("plan.solves")["planned_cost"].item(),
    ) == approx((cost, cost))


def one_plan(*controls):
    return {"model": "optimizer", "controls": [*controls], "horizon": "all", "forecast": "perfect"}


def test_a_plan_keeps_nothing_for_a_trip_after_the_run_that_the_car_would_not(home):
    trips = [{"from": "20:00", "to": "21:00", "energy": "5 kWh"}]
    car = {"model": "electric_car", "trips": trips, "max_discharge": "3 kW", "min_soc": "20 %"}
    devices = {"load": load(2), "car": car, "plan": one_plan("car")}
    results = home(devices, meter={"import_limit": "2.1 kW"}, time={"end": "2024-06-03 02:00"})
    assert results.community["cost"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("meter", [{}, {"import_limit": "100 kW"}])
def test_a_plan_foresees_that_a_late_car_takes_its_least_charge(home, meter):
    """It would lack 0.06 kWh as the run ends, so it takes 1.4 kW for the cheap hour."""
    trips = [{"from": "03:00", "to": "04:00", "energy": "5 kWh"}]
    car = {"model": "electric_car", "trips": trips, "capacity": "60 kWh", "max_charge": "6 kW"}
    car |= {"charge_efficiency": 1, "min_charge": "1.4 kW", "initial_soc": "69.9 %"}
    buy = [{"from": "00:00", "to": "01:00", "price": 0.1}, {"price": 0.3}]
    devices = {"car": car | {"needed_soc": "80 %"}, "plan": one_plan("car")}
    devices["tariff"] = {"model": "tariff", "buy": buy}
    results = home(devices, meter=meter, time={"end": "2024-06-03 02:00"})
    assert results.community["cost"] == approx(0.14)
