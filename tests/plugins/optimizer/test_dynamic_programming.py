"""The stochastic controller against closed forms, and between rules and foresight."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim

CONTROL = {"model": "dynamic_programming", "controls": "battery"}
LOSSLESS = {"model": "battery", "charge_efficiency": 1, "discharge_efficiency": 1, "initial_soc": 0}


def evenings(tmp_path, kwh):
    """Half days up to 3 June, of which only the second halves use anything."""
    times = pd.date_range(end="2024-06-03 12:00", periods=2 * len(kwh), freq="12h")
    table = pd.DataFrame({"start": times, "kWh": np.ravel([(0, each) for each in kwh])})
    table.to_csv(path := tmp_path / f"{kwh[-1]}.csv", index=False)
    return {"model": "profile", "file": str(path), "kind": "intervals"}


@pytest.mark.parametrize(("night", "bought"), [(0.1, 8), (0.22, 5), (0.34, 2)])
@pytest.mark.parametrize("today", [0, 9])
def test_it_buys_the_newsvendors_quantile_whatever_today_brings(
    simulate, tmp_path, night, bought, today
):
    """A kWh is worth buying if the chance of needing it, times 0.4, is above the night's price."""
    components = {
        "load": evenings(tmp_path, [3, 9, 1, 7, 5, 2, 10, 4, 8, 6, today]),
        "battery": LOSSLESS | {"capacity": "16 kWh", "max_power": "5 kW"},
        "tariff": {"model": "tariff", "buy": [{"to": "12:00", "price": night}, {"price": 0.4}]},
        "meter": {"model": "meter"},
        "control": CONTROL | {"window": "10 d"},
    }
    results = simulate(components, time={"step": "12 h"})
    assert results.total("battery.power").iloc[0] * 12 == approx(bought)


def sunny_home(battery=(), tariff=(), **more):
    return {
        "load": {"model": "profile", "daily": ["0.5 kW", "0.5 kW", "0.5 kW", "1 kW"]},
        "roof": {
            "model": "profile",
            "role": "generation",
            "daily": ["0 kW", "1 kW", "1 kW", "0 kW"],
        },
        "battery": LOSSLESS | {"capacity": "8 kWh", "max_power": "2 kW", **dict(battery)},
        "tariff": {
            "model": "tariff",
            "buy": [{"to": "06:00", "price": 0.1}, {"price": 0.3}],
            **dict(tariff),
        },
        "meter": {"model": "meter"},
        "control": CONTROL,
    } | more


@pytest.mark.parametrize(
    ("battery", "tariff"),
    [
        ({}, {}),
        ({}, {"sell": 0.2}),
        ({"grid_charging": False}, {"sell": 0.2}),
        ({"grid_export": False}, {"sell": 0.2}),
        ({"reserve": "25 %", "wear_cost": 0.05}, {"fees": {"network": 0.1}, "vat": 0.2}),
    ],
)
def test_with_days_all_alike_it_matches_foresight(simulate, battery, tariff):
    plan = {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"}
    ours, best = (
        simulate(sunny_home(battery, tariff, **more), time={"end": "2024-06-06"}).community["cost"]
        for more in ({}, {"control": plan})
    )
    assert ours == approx(best, abs=1e-6)


def test_it_closes_four_fifths_of_the_gap_on_measured_homes(shared, tmp_path):
    plan = {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"}
    month = {"time.start": "2017-04-01", "time.end": "2017-05-01", "record": "none"}
    rules, best, ours = (
        cosim.run(
            shared / "acceptance/seventeen-homes.yml",
            tmp_path,
            overrides=month | more,
            force=True,
            fuse=True,
            report=False,
        ).community["cost"]
        for more in ({}, {"components.control": plan}, {"components.control": CONTROL})
    )
    assert 0.8 <= (rules - ours) / (rules - best) < 1


def test_what_it_cannot_plan(simulate):
    (warning,) = simulate(sunny_home(tariff={"peak_charges": [{"price": 5}]})).warnings
    assert "cannot plan for the charge 'peak'" in warning
    second = {"model": "battery", "capacity": "1 kWh", "max_power": "1 kW"}
    for device, message in (
        (second, "several stores"),
        ({"model": "electric_car"}, "stays at home"),
    ):
        with pytest.raises(cosim.InputError, match=message):
            simulate(sunny_home(other=device, control=CONTROL | {"controls": ["battery", "other"]}))
