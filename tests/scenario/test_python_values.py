"""What Python users pass in place of text and files."""

import shutil
import sys
from datetime import date, datetime, time, timedelta
from types import ModuleType
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import cosim
from doubles import Noise

HOURS = pd.date_range("2024-06-03", periods=24, freq="h", tz="UTC")
LOAD = pd.Series(np.arange(24) / 7, HOURS)
METER = {"meter": {"model": "meter"}}


def again(results, tmp_path):
    """Run the resolved scenario of a results folder that has moved, and into that folder."""
    moved = shutil.move(results.folder, tmp_path / "moved")
    for _ in range(2):
        results = cosim.run(moved / "scenario.yml", moved, force=True, report=False, fuse=True)
    return results


@pytest.mark.parametrize(
    "keys",
    [
        {"file": LOAD, "unit": "kW"},
        {"file": (LOAD * 1000).rename("load (W)").tz_convert("Asia/Tokyo")},
        {"file": LOAD.tz_localize(None).to_period(), "unit": "kW"},
        {"file": [LOAD[:10], LOAD[10:]], "unit": "kW"},
        {"file": pd.DataFrame({"a": 0.0, 7: LOAD}), "column": 7, "unit": "kW"},
        {"file": pd.DataFrame({"when": HOURS, "kW": LOAD.to_numpy()})},
    ],
)
def test_a_table_as_a_file_is_stored_with_the_results(simulate, tmp_path, keys):
    results = simulate({"load": {"model": "profile", **keys}} | METER)
    assert list(results.total("load.power")) == pytest.approx(list(LOAD), rel=1e-15)
    assert "file: scenario-files/" in (results.folder / "scenario.yml").read_text().replace("[", "")
    assert again(results, tmp_path).community["import_kwh"] == pytest.approx(LOAD.sum())


def test_tables_as_weather_as_prices_and_for_an_outside_simulator(simulate):
    pytest.importorskip("mosaik_csv")
    init = {"sim_start": "2024-06-03", "datafile": {"path": LOAD.tz_localize(None).rename("P")}}
    outside = {"model": "mosaik_device", "python": "mosaik_csv:CSV", "entity": "Data", "init": init}
    components = METER | {
        "weather": {"model": "weather", "file": LOAD.to_frame("temp_air (degC)")},
        "tariff": {"model": "tariff", "buy": {"file": LOAD, "unit": "EUR/kWh"}},
        "load": outside | {"gives": {"power": {"attribute": "P", "unit": "kW"}}},
    }
    results = simulate(components, time={"end": "2024-06-03 20:00"})
    assert results.community["cost"] == pytest.approx((LOAD[:20] ** 2).sum())
    assert list(results.total("weather.temp_air")) == pytest.approx(list(LOAD[:20]))


def test_an_earlier_runs_tables_go_with_it(tmp_path):
    for scale in (1, 2):
        load = {"model": "profile", "file": LOAD * scale, "unit": "kW"}
        span = {"start": HOURS[0], "end": HOURS[-1], "step": HOURS[1] - HOURS[0]}
        scenario = {"version": 1, "time": span, "components": {"load": load}}
        cosim.run(scenario, tmp_path, force=True, report=False)
    assert len(list((tmp_path / "scenario-files").iterdir())) == 1


def test_a_text_that_is_also_a_path_stays_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LOAD.rename("kW").to_csv(name := "load")
    span = {"start": "2024-06-03", "end": "2024-06-04", "step": "1 h"}
    components = {"it": {"model": "profile", "file": name}}
    data = cosim.validate({"version": 1, "name": name, "time": span, "components": components}).data
    assert (data["name"], data["components"]["it"]["file"]) == (name, str(tmp_path / name))


def test_dates_durations_and_arrays():
    tariff = {"model": "tariff", "buy": [{"from": time(17), "price": 0.4}, {"price": 0.1}]}
    load = {"model": "profile", "daily": LOAD[:2], "unit": "kW", "scale": np.arange(2.0)}
    span = {"start": date(2024, 6, 3), "end": np.datetime64("2024-06-04T00:00:00", "ns")}
    scenario = {"version": 1, "members": 2, "components": {"tariff": tariff, "load": load}}
    changes = {
        "time": span | {"timezone": ZoneInfo("Europe/Paris")},
        "time.step": timedelta(minutes=15),
        "time.start": datetime(2024, 6, 3, 6),
        "components.load.step": np.timedelta64(1, "h"),
    }
    data = cosim.validate(scenario, changes).data
    assert data["time"]["step"] == "900 s" and data["time"]["start"] == "2024-06-03 06:00:00"
    assert data["components"]["load"]["step"] == "3600 s"
    assert data["components"]["load"]["daily"] == [0, 1 / 7]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({1, 2}, "components.load.file: a scenario cannot hold a set"),
        (np.arange(72.0), r"^components.load.file: numbers without times.*\n.*Series[^\n]*$"),
        (LOAD, "load.unit: the pandas table: the file does not give the unit"),
        (pd.Series, "cannot hold the class Series"),
        (print, "cannot hold a builtin_function"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "the table cannot be read"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(simulate, value, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate({"load": {"model": "profile", "file": value}})


SCRIPT = """
from __future__ import annotations

from math import *
import numpy as np
import cosim
from cosim import Array

BASE = 0.5
BASE *= 2
TABLE = np.ones(3)
open("ran", "a").write("once")

def ramp(index):
    return BASE + np.float64(index)

class RampParameters(cosim.Parameters):
    gain: Array = cosim.per_member("kW", "1 kW")

class Ramp(cosim.Device):
    params: RampParameters

    def step(self, now):
        return {"power": self.params.gain * ramp(now.index)}

class Tabled(Ramp):
    def step(self, now):
        return {"power": TABLE.sum()}

LEVEL = 1.0

class Level(cosim.Device):
    level, scale, shape = 1.0, LEVEL, np.ones(2)
    outputs = (cosim.State("level", ""),)

    @property
    def power(self):
        return self.level * self.scale * self.shape[0] * sqrt(pi / pi)

    def step(self, now):
        return {"power": self.power}

Level.level = 2.0
LEVEL = 5.0

class Doubling(cosim.Forecaster):
    def learn(self, history): ...

    def observe(self, index, values):
        self.values = values

    def predict(self, index, steps):
        return {name: np.tile(2 * each, (1, steps, 1)) for name, each in self.values.items()}
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "script", module := ModuleType("script"))
    module.__file__ = str(tmp_path / "script.py")
    (tmp_path / "script.py").write_text(SCRIPT)
    exec(SCRIPT, vars(module))
    return module


def test_a_scripts_class_is_stored_without_the_rest_of_the_script(simulate, script, tmp_path):
    results = simulate({"it": {"model": script.Ramp, "gain": "2 kW"}} | METER)
    assert results.community["import_kwh"] == 2 * sum(range(1, 25))
    (tmp_path / "script.py").unlink()
    assert again(results, tmp_path).community["import_kwh"] == 2 * sum(range(1, 25))
    assert (tmp_path / "ran").read_text() == "once"


def test_a_packages_class_is_imported_again(simulate, tmp_path):
    from cosim_profile.profile import Profile

    results = simulate({"it": {"model": Profile, "daily": ["1 kW"]}} | METER)
    assert again(results, tmp_path).community["import_kwh"] == 24


def test_a_class_that_cannot_be_stored_is_named(simulate, script, tmp_path):
    file = simulate({"it": {"model": script.Tabled}} | METER).folder / "scenario.yml"
    assert file.read_text().startswith(
        "# The class Tabled could not be stored, since it uses 'TABLE'"
    )
    results = cosim.run(file, overrides={"components.it.model": script.Tabled}, report=False)
    assert results.community["import_kwh"] == 72


def test_two_classes_of_one_name(simulate):
    with pytest.raises(cosim.InputError, match="two classes are called Noise"):
        simulate({"a": {"model": Noise}, "b": {"model": type("Noise", (Noise,), {})}})


def test_a_class_is_stored_as_it_is_at_the_run(simulate, script, tmp_path):
    results = simulate({"it": {"model": script.Level}} | METER)
    assert results.community["import_kwh"] == again(results, tmp_path).community["import_kwh"] == 48


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ("Level.shape[0] = 3", "Level.shape"),
        ("Level.step = lambda self, now: {'power': 1}", "Level.step"),
        ("ramp = lambda index: 1", "ramp"),
    ],
)
def test_a_change_that_cannot_be_written_out_is_named(simulate, script, change, name):
    exec(change, vars(script))
    results = simulate({"a": {"model": script.Level}, "b": {"model": script.Ramp}})
    first_line = (results.folder / "scenario.yml").read_text().partition("\n")[0]
    assert f"could not be stored, since '{name}' is no longer" in first_line


def test_a_module_that_came_with_a_star_import(simulate, script, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.replace("import cosim\n", "from beside import *\n"))
    results = simulate({"it": {"model": script.Level}} | METER)
    assert again(results, tmp_path).community["import_kwh"] == 48


def planned_with(forecast):
    return {
        "load": {"model": "profile", "daily": ["1 kW"]},
        "battery": {"model": "battery", "capacity": "1 kWh", "max_power": "1 kW"},
        "tariff": {"model": "tariff", "buy": 0.3},
        "plan": {"model": "optimizer", "controls": "battery", "forecast": forecast},
    }


def test_a_forecaster_as_a_class(simulate, script, tmp_path):
    results = simulate(planned_with(script.Doubling), time={"end": "2024-06-03 02:00"})
    assert again(results, tmp_path).table("plan.forecast_errors")["bias"].iloc[0] == 1


@pytest.mark.parametrize(
    ("predict", "message"),
    [
        (lambda names: {}, r"it returned \[\]. Return a dict with the signals \['load'"),
        (lambda names: dict.fromkeys(names, np.ones((24, 1))), r"'load' has the .* \(1, 24, 1\)"),
        (lambda names: dict.fromkeys(names, np.full((1, 24, 1), np.nan)), "'load' is NaN"),
        (lambda names: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_forecasters_mistake_is_its_own(simulate, script, predict, message):
    class Faulty(script.Doubling):
        def predict(self, index, steps):
            return predict(self.values)

    place = r"'predict' of its forecaster 'Faulty' \(.*\.py:\d+\): "
    with pytest.raises(cosim.RunError, match=place + message):
        simulate(planned_with(Faulty))


def test_a_flow_under_a_wrong_name(simulate):
    class Capital(cosim.Device):
        def step(self, now):
            return {"Power": 1.0}

    with pytest.raises(cosim.RunError, match=r"flows \['Power'\], and declares \['power'\]"):
        simulate({"it": {"model": Capital}})


def scaled(labels, **keys):
    scale = pd.Series(np.arange(1.0, len(labels) + 1), labels)
    return {"load": {"model": "profile", "daily": ["1 kW"], "scale": scale, **keys}}


def test_a_series_with_names_goes_by_member(simulate, tmp_path):
    components = scaled(["cy", "bob", "ann"], members=["ann", "cy"])
    results = simulate(components, members=["ann", "bob", "cy"])
    assert dict(results.series("load.power").iloc[0]) == {"ann": 3, "cy": 1}
    assert dict(again(results, tmp_path).series("load.power").iloc[0]) == {"ann": 3, "cy": 1}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["ann", "bop"], "load.scale: the label 'bop' names no member\n  Did you mean 'bob'"),
        (["ann"], "no value for 'bob'"),
        (["ann", "bob", "ann"], "'ann' is repeated"),
    ],
)
def test_labels_that_do_not_fit_the_members(simulate, labels, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(scaled(labels), members=["ann", "bob"])
