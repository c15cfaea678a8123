"""With a perfect forecast, the devices do what the optimizer planned."""

import pytest

TARIFF = {
    "model": "tariff",
    "buy": [
        {"from": "07:00", "to": "10:30", "price": 0.4},
        {"from": "17:00", "to": "21:10", "price": 0.6},
        {"price": 0.1},
    ],
    "sell": 0.05,
}
WEATHER = {"model": "weather", "latitude": "45 deg", "longitude": "0 deg", "temperature": "3 degC"}
OUTAGE = {"model": "outage", "events": [{"start": "2024-06-04 18:10", "duration": "3 h"}]}
HOME = {"model": "regular_load", "kind": "space_heater"}
SETTINGS = {
    "heater": {"home": HOME},
    "outage": {"home": {"model": "profile", "daily": ["0.4 kW", "1.5 kW"]}, "outage": OUTAGE},
}
CAR = {"model": "electric_car", "spread": "1 h", "initial_soc": "30 %"}

DEVICES = {
    **{
        kind: {"model": "appliance", "kind": kind, "probability": "90 %"}
        for kind in ("dishwasher", "washer", "dryer", "oven", "stove", "tv")
    },
    **{
        kind: {"model": "regular_load", "kind": kind, "discomfort_price": 0.02}
        for kind in ("fridge", "water_heater", "space_heater", "garage_heater")
    },
    "car": CAR,
    "car that feeds the home": CAR | {"max_discharge": "5 kW", "wear_cost": 0.02},
    "car that falls short": CAR | {"max_charge": "1 kW", "shortfall_price": 0.05},
    "car whose second trip is out of reach": {
        "model": "electric_car",
        "capacity": "30 kWh",
        "max_charge": "1 kW",
        "trips": [
            {"from": "10:20", "to": "12:20", "energy": "3 kWh"},
            {"from": "17:20", "to": "17:50", "energy": "25 kWh"},
        ],
    },
    "generator": {"model": "generator", "max_power": "2 kW"},
}
EVENING_JOBS = ("oven", "stove", "tv")  # they cannot avoid the outage, and plans do not pause them
TIMES = [
    {"start": "2024-06-03 20:30", "end": "2024-06-05 05:30", "step": "1 h"},
    {"start": "2024-06-04 09:20", "end": "2024-06-05 21:00", "step": "20 min"},
]


@pytest.mark.parametrize("time", TIMES, ids=lambda time: time["step"])
@pytest.mark.parametrize(
    ("name", "setting"),
    [(name, "heater") for name in DEVICES if name != "generator"]
    + [(name, "outage") for name in DEVICES if name not in EVENING_JOBS],
)
def test_simulated_cost_and_discomfort_equal_the_plan(simulate, name, time, setting):
    optimizer = {"model": "optimizer", "horizon": "all", "forecast": "perfect"}
    components = {
        "device": DEVICES[name],
        "weather": WEATHER,
        "tariff": TARIFF,
        "meter": {"model": "meter"},
        "optimizer": optimizer | {"controls": ["device"]},
    }
    results = simulate(components | SETTINGS[setting], members=2, time=time)
    plans = results.table("optimizer.solves").set_index("node").loc[results.kpis.index]
    assert results.series("device.power").to_numpy().any()
    assert list(results.kpis.cost) == pytest.approx(list(plans.planned_cost), abs=1e-6)
    discomfort = results.kpis.discomfort.fillna(0.0)
    assert list(discomfort) == pytest.approx(list(plans.planned_discomfort), abs=1e-6)
