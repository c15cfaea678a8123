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
