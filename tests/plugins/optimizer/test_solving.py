import itertools
from types import SimpleNamespace

import pytest

from cosim_optimizer import solving


def test_unserved_energy_does_not_widen_the_gap(simulate, foresight):
    cheap = [{"from": "01:30", "to": "06:10", "price": 0.1}, {"price": 0.3}]
    level = {"booked_capacity": "2.5 kW", "level_surcharge": 0.2}
    events = [{"start": "2024-03-30 21:20", "duration": "3 h"}]
    home = {
        "load": {"model": "profile", "daily": [0.5, 0.5, 1, 2], "unit": "kW"},
        "roof": {
            "model": "profile",
            "role": "generation",
            "daily": [0, 0, 3, 4, 0, 0],
            "unit": "kW",
        },
        "tariff": {"model": "tariff", "buy": cheap, "sell": 0.05, **level},
        "meter": {"model": "meter"},
        "dish": {"model": "appliance", "kind": "dishwasher", "probability": 1},
        "outage": {"model": "outage", "events": events},
    }
    time = {"start": "2024-03-30 13:00", "end": "2024-04-01 02:00", "step": "30 min"}
    time["timezone"] = "Europe/Paris"
    best, near = (
        simulate(home | {"control": foresight("dish", "roof", gap=gap)}, time=time).community
        for gap in (0, "0.1 %")
    )
    assert best["unserved_kwh"] > 5
    money = best["cost"] + best["discomfort"]
    assert near["cost"] + near["discomfort"] == pytest.approx(money, rel=1e-3)


@pytest.mark.parametrize("looks", [1, 2])
def test_a_plan_cut_short_has_no_opposite_flows(
    simulate, solar_home, foresight, for_the_solver, hourly, monkeypatch, looks
):
    """At negative prices, the linear program burns energy by charging and discharging at once."""
    solar_home["tariff"] |= {"buy": hourly([-0.2] * 12 + [0.3] * 12), "sell": -0.3}
    best = simulate(solar_home | {"control": foresight("battery")}).community["cost"]
    clock = itertools.chain([0.0] * looks, itertools.repeat(1e3))
    monkeypatch.setattr(solving, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    results = simulate(solar_home | {"control": foresight("battery", **for_the_solver)})
    (solve,) = results.table("control.solves").itertuples()
    assert solve.status == "time_limit"
    assert results.community["cost"] == pytest.approx(solve.planned_cost, abs=1e-5)
    assert -1e-3 <= solve.planned_cost - best <= solve.gap * abs(solve.planned_cost) + 1e-3


def test_a_car_is_not_emptied_into_curtailment(simulate, foresight, hourly, as_planned):
    """That would make room for the hours in which buying pays."""
    trips = [{"from": "22:00", "to": "23:00", "energy": "1 kWh"}]
    car = {"max_discharge": "5 kW", "initial_soc": 1, "trips": trips}
    results = simulate(
        {
            "car": {"model": "electric_car", **car},
            "diesel": {"model": "generator"},
            "tariff": {"model": "tariff", "buy": hourly([0.3] * 4 + [-0.2] * 4 + [0.3] * 16)},
            "meter": {"model": "meter", "export_limit": "1 kW"},
            "control": foresight("car", "diesel"),
        }
    )
    as_planned(results)
    assert results.series("car.power").to_numpy().min() == pytest.approx(-1)
