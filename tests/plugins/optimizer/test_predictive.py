import gc
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import cosim

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def test_the_solar_home_bench_without_foresight(shared, tmp_path):
    case = shared / "acceptance/solar-home-mpc.yml"
    results = cosim.run(case, tmp_path / "run", report=False, fuse=True)
    assert results.community["cost"] <= 15.6
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
    solves = results.table("control.solves")
    assert len(solves) == 1440


@pytest.mark.parametrize(
    "forecast", [name for name, each in cosim.provided("forecasters").items() if not each.foresight]
)
def test_no_action_depends_on_later_data(simulate, solar_home, measured, forecast):
    random = np.random.default_rng(5)
    sun = np.tile(np.maximum(-np.cos(np.arange(24) / 12 * np.pi), 0), 8)
    first = random.uniform(0.2, 2, (3, 8 * 24)) * [[1], [2], [0.2]]
    changed = first.copy()
    changed[:, -12:] = changed[:, -12:] * 3
    actions = []
    for number, (load, roof, price) in enumerate((first, changed)):
        solar_home["load"] = measured(f"load{number}", load)
        solar_home["roof"] = measured(f"roof{number}", roof * sun, role="generation")
        prices = measured(f"price{number}", price)["file"]
        solar_home["tariff"]["buy"] = {"file": prices, "unit": "money/kWh", "published": False}
        control = {"model": "optimizer", "controls": ["battery"], "forecast": forecast}
        results = simulate(solar_home | {"control": control | {"replan": "5 h"}})
        actions.append(results.series("battery.power").to_numpy())
    assert np.array_equal(actions[0][:12], actions[1][:12])
    assert actions[0][:12].any()
    assert not np.allclose(actions[0][12:], actions[1][12:])


@pytest.mark.parametrize("where", ["meter", "level", "connection"])
def test_a_limit_holds_when_the_forecast_is_wrong(simulate, measured, hourly, where):
    """The one plan charges through the night, and knows nothing of the 3 kW at 04:00."""
    load = np.ones(48)
    load[28] = 3
    home = {
        "load": measured("load", load),
        "battery": {"model": "battery", "capacity": "12 kWh", "max_power": "5 kW", **LOSSLESS},
        "tariff": {"model": "tariff", "buy": hourly([0.1] * 6 + [0.3] * 18)},
        "meter": {"model": "meter"},
        "control": {"model": "optimizer", "controls": ["battery"], "horizon": "all"},
    }
    home["control"]["replan"] = "24 h"
    if where == "meter":
        home["meter"]["import_limit"] = "2 kW"
    elif where == "level":
        home["tariff"] |= {"booked_capacity": "2 kW", "level_surcharge": 1, "level_frame": "6 h"}
    else:
        home["block"] = {"model": "aggregator", "connection": "single", "import_limit": "4 kW"}
    results = simulate(home, members=2)
    assert results.table("control.solves").time.nunique() == 1
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
    assert results.community["peak_import_kw"] == pytest.approx(4)
    assert results.series("battery.power").mean(axis=1).iloc[3:5].tolist() == pytest.approx([1, -1])


def test_surplus_is_stored_now_rather_than_later(simulate, solar_home):
    """Any of the sunny hours could fill the battery."""
    solar_home["battery"] |= {"capacity": "2 kWh", "initial_soc": 0}
    solar_home["tariff"]["buy"] = 0.3
    control = {"model": "optimizer", "controls": ["battery"]}
    power = simulate(solar_home | {"control": control}).series("battery.power").iloc[:, 0]
    assert power.iloc[9:11].tolist() == pytest.approx([0.5, 1.5])


class ThreeFutures(cosim.Forecaster):
    """The next hour's load is 1, 2 or 6 kW."""

    def learn(self, history):
        self.names = list(history)

    def observe(self, index, values):
        pass

    def predict(self, index, steps):
        return dict.fromkeys(self.names, np.array([1, 2, 6.0])[:, None, None] * np.ones((steps, 1)))


@pytest.mark.parametrize(("cheap", "charge"), [(0.05, 6), (0.15, 2), (0.25, 1)])
def test_scenarios_share_their_first_decision(simulate, hourly, cheap, charge):
    """A newsvendor: buy ahead while the chance of needing it is above cheap ÷ dear."""
    battery = {"capacity": "9 kWh", "max_power": "9 kW", "initial_soc": 0, **LOSSLESS}
    plugin = SimpleNamespace(cosim_forecasters=cosim.hookimpl(lambda: {"three": ThreeFutures}))
    with cosim.use_plugin(plugin):
        results = simulate(
            {
                "load": {"model": "profile", "daily": ["0 kW"]},
                "battery": {"model": "battery", **battery},
                "tariff": {"model": "tariff", "buy": hourly([cheap, 0.3])},
                "control": {"model": "optimizer", "controls": ["battery"], "forecast": "three"},
            },
            time={"end": "2024-06-03 02:00"},
        )
    assert results.series("battery.power").iloc[0, 0] == pytest.approx(charge)
    expected = cheap * charge + 0.3 * np.maximum(np.array([1, 2, 6]) - charge, 0).mean()
    assert results.table("control.solves").planned_cost[0] == pytest.approx(expected)


def test_every_kind_of_device_under_scenarios(simulate, solar_home):
    devices = {
        "house": {"model": "house"},
        "tank": {"model": "tank"},
        "washer": {"model": "appliance", "kind": "dishwasher", "probability": 1},
        "car": {"model": "electric_car"},
        "diesel": {"model": "generator"},
    }
    solar_home |= {"weather": {"model": "weather", "typical_year": "greensboro"}, **devices}
    solar_home["pump"] = {"model": "heat_pump"}
    control = {"model": "optimizer", "controls": [*devices, "battery", "roof"], "horizon": "12 h"}
    control |= {"replan": "2 h", "forecast": {"method": "markov", "scenarios": 3}}
    time = {"start": "2023-01-10", "end": "2023-01-11"}
    results = simulate(solar_home | {"control": control}, time=time)
    assert set(results.table("control.solves").status) == {"optimal"}
    assert results.series("car.discomfort").to_numpy().sum() == 0
    assert results.series("house.temperature").iloc[:, 0].min() > 18


def test_a_missed_final_charge_is_a_warning(simulate, solar_home, measured):
    load = np.full(48, 0.2)
    load[-2:] = 3
    solar_home["load"], solar_home["meter"]["import_limit"] = measured("load", load), "1 kW"
    control = {"model": "optimizer", "controls": ["battery"], "final_soc": "100 %"}
    results = simulate(solar_home | {"control": control}, members=["ana"])
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
    assert any("'battery' of 'ana' ends 4.21 kWh below" in each for each in results.warnings)


def test_a_hard_plan_stops_at_its_time_limit(simulate, solar_home, foresight, for_the_solver):
    """Selling pays more than buying, so each of the 576 steps needs a binary."""
    solar_home["tariff"]["sell"] = 0.32
    time = {"end": "2024-06-05", "step": "5 min"}
    idle = simulate(solar_home, time=time)
    control = foresight("battery", time_limit="1 s", **for_the_solver)
    results = simulate(solar_home | {"control": control}, time=time)
    (solve,) = results.table("control.solves").itertuples()
    assert (solve.status, solve.gap > 0) == ("time_limit", True)
    assert any("the best plan so far was used" in warning for warning in results.warnings)
    assert results.community["cost"] < idle.community["cost"]


@pytest.mark.parametrize(("limit", "status"), [("1e-9 s", "no_solution"), ("9 s", "optimal")])
def test_500_solves_leave_nothing_behind(
    solar_home, foresight, for_the_solver, tmp_path, limit, status
):
    class Gauge(cosim.Component):
        def step(self, now):
            if now.index == 450:
                tracemalloc.start()
            if now.index == 499:
                gc.collect()
                only = [tracemalloc.Filter(True, "*/cosim/optimize/*")]
                held.extend(tracemalloc.take_snapshot().filter_traces(only).traces)
                tracemalloc.stop()

    held = []
    control = foresight("battery", horizon="24 h", time_limit=limit, **for_the_solver)
    components = solar_home | {"control": control, "gauge": {"model": "gauge"}}
    time = {"start": "2024-06-03", "end": "2024-06-25", "step": "1 h", "timezone": "UTC"}
    with cosim.use_plugin(SimpleNamespace(cosim_models=cosim.hookimpl(lambda: {"gauge": Gauge}))):
        scenario = {"version": 1, "time": time, "components": components}
        results = cosim.run(scenario, tmp_path / "run", fuse=True, report=False)
    assert (results.table("control.solves").status[:500] == status).all()
    assert sum(trace.size for trace in held) < 40_000  # one model takes about 30 kB


def test_a_limit_holds_when_the_weather_changes_the_heat_pump(tmp_path):
    scenario = Path(__file__).parents[3] / "scenarios/predictive-home.yml"
    days = {"time.end": "2023-03-09"}
    results = cosim.run(scenario, tmp_path / "run", overrides=days, fuse=True, report=False)
    assert results.community["peak_import_kw"] == pytest.approx(7)
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
