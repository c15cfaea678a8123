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
        (print, "cannot hold a builtin_function"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "the table cannot be read"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(simulate, value, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate({"load": {"model": "profile", "file": value}})


SCRIPT = """
from __future__ import annotations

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
    assert file.read_text().startswith("# The class Tabled could not be stored")
    results = cosim.run(file, overrides={"components.it.model": script.Tabled}, report=False)
    assert results.community["import_kwh"] == 72


def test_two_classes_of_one_name(simulate):
    with pytest.raises(cosim.InputError, match="two classes are called Noise"):
        simulate({"a": {"model": Noise}, "b": {"model": type("Noise", (Noise,), {})}})
