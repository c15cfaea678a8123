"""FMUs in a scenario, and what they share with mosaik simulators: offers and postings."""

import functools
import itertools
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim import limits
from cosim.engine.foreign.fmu.description import spelled
from cosim.model.units import conversion
from cosim.testing import check_model
from doubles import Plugin
from engine import fmus

versions = pytest.mark.parametrize("version", [2, 3])


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    pytest.importorskip("fmpy", reason="needs the extra fmu")
    folder = tmp_path_factory.mktemp("fmus")
    return functools.cache(lambda model, version=3: fmus.build(folder, model, version))


def scenario(components, end="2024-06-04", **header):
    time = {"start": "2024-06-03", "end": end, "step": "1 h"}
    return {"version": 1, "time": time, "components": components, **header}


@pytest.fixture
def run(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())
    return lambda components, fuse=True, **header: cosim.run(
        scenario(components, **header), next(folders), allow_commands=True, report=False, fuse=fuse
    )


class Cold(cosim.Source):
    outputs = (cosim.shared_ports.TEMP_AIR.output,)

    def series(self, start, stop, inputs):
        return {"temp_air": 5.0}


class Heater(cosim.Component):
    """0.5 kW for each kelvin by which the step ends below 22 °C."""

    inputs = (cosim.Input("T", "degC"),)
    outputs = (cosim.Flow("Q", "kW"),)

    def step(self, now):
        return {"Q": 0.5 * (22 - now.inputs["T"])}

    try_step = step


@pytest.fixture(autouse=True)
def models():
    with cosim.use_plugin(Plugin(cold=Cold, heater=Heater)):
        yield


COLD = {"weather": {"model": "cold"}}
METER = {"meter": {"model": "meter"}}


@versions
def test_a_room_cools_as_the_closed_form_says(fmu, run, version):
    parameters = {"tau": ["10 h", "300 min"], "lamps": 2, "lit": [True, False]}
    room = {"model": "fmu_device", "file": fmu("Room", version), "parameters": parameters}
    results = run(COLD | METER | {"room": room}, members=2)
    hours = np.arange(1, 25)[:, None]
    np.testing.assert_allclose(results.series("room.T"), 278.15 + 15 * np.exp(-hours / [10, 5]))
    assert list(results.kpis["import_kwh"]) == pytest.approx([24 * 0.12, 0])
    assert results.warnings == ["room: inputs without a source keep their start values: Q"]


def test_a_shorter_step_of_its_own_a_state_and_its_clock(fmu, run):
    gives = {"start": {"attribute": "T", "kind": "state", "initial": 293.15}, "clock": {}}
    room = {"model": "fmu", "file": fmu("Room"), "gives": gives, "parameters": {"Q": "1 kW"}}
    results = run(COLD | {"room": room | {"communication_step": "15 min", "start_time": "1 d"}})
    assert results.total("room.clock").iloc[0] == 86400 + (900 + 1800 + 2700 + 3600) / 4
    exact = 283.15 + 10 * np.exp(-np.arange(24) / 10)
    np.testing.assert_allclose(results.total("room.start"), exact)


@versions
@pytest.mark.parametrize("fuse", [False, True])
def test_in_a_loop_it_is_set_back_for_each_round(fmu, run, version, fuse):
    room = {"model": "fmu", "file": fmu("Room", version)}
    loop = {"port": "room.T", "tolerance": "1e-9 K"}
    components = COLD | {"room": room, "heater": {"model": "heater"}}
    results = run(components, fuse, end="2024-06-03 04:00", loops=[loop])
    temperature, kept = 20.0, np.exp(-0.1)
    for found in results.total("room.T"):
        temperature = (kept * temperature + (1 - kept) * (5 + 2.5 * 22)) / (1 + 2.5 * (1 - kept))
        assert found - 273.15 == pytest.approx(temperature, abs=1e-8)


@versions
def test_a_failure_names_the_member_and_keeps_the_steps_before(fmu, run, version):
    room = {"model": "fmu", "file": fmu("Room", version), "parameters": {"fault": ["", "yes"]}}
    with pytest.raises(cosim.RunError, match=r"(?s)'room' failed at .* 02:00.*'bob'.*2 of 24"):
        run({"room": room}, members=["ann", "bob"])


RATINGS = {"capacity": "10 kWh", "max_power": "3 kW", "initial_soc": "50 %", "wear_cost": 0.02}
RATINGS |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
HOME = METER | {
    "load": {"model": "profile", "daily": ["0.5 kW", "1 kW", "1 kW", "2.5 kW"], "scale": [1, 2]},
    "roof": {"model": "profile", "role": "generation", "daily": ["0 kW", "2 kW", "2 kW", "0 kW"]},
    "tariff": {"model": "tariff", "buy": [{"from": "17:00", "price": 0.4}, {"price": 0.1}]},
}
PLAN = {"model": "optimizer", "forecast": "perfect", "horizon": "all"}
FEED = {"unit": "W", "flip_sign": True}
SIMULATOR = {
    "model": "mosaik_device",
    "file": Path(__file__).with_name("simulators.py"),
    "python": "Battery",
    "entity": "Battery",
    "gives": {"power": {"attribute": "feed", **FEED}},
    "store": RATINGS
    | {
        "state": {"attribute": "charge", "unit": "%"},
        "setpoint": {"attribute": "feed_set", **FEED},
    },
}


def fmu_battery(fmu, version=3):
    return {
        "model": "fmu_device",
        "file": fmu("Battery", version),
        "gives": {"power": {"attribute": "P"}},
        "store": RATINGS | {"state": {"attribute": "E"}, "setpoint": {"attribute": "P_set"}},
    }


@pytest.mark.parametrize("kind", [2, 3, "mosaik"])
@pytest.mark.parametrize(
    "others",
    [
        {"control": PLAN | {"controls": "battery"}},
        {
            "control": {"model": "self_consumption", "controls": "battery"},
            "outage": {"model": "outage", "events": [{"start": "2024-06-03", "duration": "2 h"}]},
        },
    ],
    ids=["optimizer", "a rule and an outage"],
)
def test_an_outside_battery_gets_the_bill_of_our_own(request, run, kind, others):
    outside = SIMULATOR if kind == "mosaik" else fmu_battery(request.getfixturevalue("fmu"), kind)
    theirs, ours = (
        run(HOME | others | {"battery": battery}, members=2)
        for battery in (outside, {"model": "battery", **RATINGS})
    )
    for kpi in ("cost", "import_kwh", "unserved_kwh"):
        assert list(theirs.kpis[kpi]) == pytest.approx(list(ours.kpis[kpi]), abs=1e-9)
    np.testing.assert_allclose(theirs.series("battery.soc"), ours.series("battery.soc"), atol=1e-9)
    assert np.ptp(ours.total("battery.soc")) > 0.3 and not theirs.warnings


def test_rates_and_running_totals_reach_the_ledger(run):
    posts = {
        "cost": {"attribute": "upkeep", "unit": "ct/d"},
        "emissions": {"attribute": "co2", "unit": "g"},
    }
    results = run(METER | {"battery": SIMULATOR | {"posts": posts}}, members=2)
    assert list(results.kpis["cost"]) == pytest.approx([0.24] * 2)
    assert list(results.posted("emissions_kg")) == pytest.approx([2 * 4 * 0.05] * 24)


class Fan(cosim.Device):
    inputs = (cosim.Input("upkeep", "money/h"),)

    def step(self, now):
        return {"power": now.inputs["upkeep"]}


def test_one_that_would_have_to_run_twice_is_not_held_back(run):
    battery = SIMULATOR | {"gives": SIMULATOR["gives"] | {"upkeep": {"unit": "EUR/h"}}}
    components = {
        "battery": battery,
        "fan": {"model": Fan},
        "control": {"model": "self_consumption", "controls": "battery"},
        "meter": {"model": "meter", "import_limit": "50 kW"},
    }
    (warning,) = run(components).warnings
    assert warning.startswith("battery: it is not held back") and "'upkeep'" in warning


def test_an_fmu_that_is_no_device_posts_too(fmu, run):
    posts = {"emissions": {"attribute": "co2"}}
    results = run({"it": {"model": "fmu", "file": fmu("Battery"), "posts": posts}})
    assert results.community["emissions_kg"] == pytest.approx(24)


def zone(fmu, **keys):
    offer = {
        "state": {"attribute": "T"},
        "setpoint": {"attribute": "Q"},
        "initial_temperature": "20 °C",
        "time_constant": "10 h",
        "resistance": "5 K/kW",
        "comfort_min": "20 °C",
        "comfort_max": "24 °C",
        "max_heating": "6 kW",
        "heating_cop": 3,
    }
    return {"model": "fmu_device", "file": fmu("Room"), "zone": offer | keys}


def test_the_optimizer_keeps_an_outside_zone_at_the_edge_of_its_band(fmu, run):
    tariff = {"tariff": {"model": "tariff", "buy": 0.3}}
    results = run(COLD | METER | tariff | {"room": zone(fmu), "plan": PLAN | {"controls": "room"}})
    assert results.community["import_kwh"] == pytest.approx(24 * (20 - 5) / 5 / 3)
    assert results.community["discomfort"] == pytest.approx(0, abs=1e-6)


def test_an_outside_zone_that_floats_counts_its_discomfort(fmu, run):
    results = run(COLD | METER | {"room": zone(fmu, discomfort_price=2)})
    below = (15 - 15 * np.exp(-np.arange(1, 25) / 10)).sum()
    assert results.community["comfort_violation_kh"] == pytest.approx(below)
    assert results.community["discomfort"] == pytest.approx(2 * below)


@pytest.mark.parametrize(
    ("keys", "store", "message"),
    [
        ({}, {"initial_soc": "80 %"}, "soc is 45 % where 75 % was due.*'store.initial_soc'"),
        ({}, {"state": {"attribute": "charge", "unit": "kWh"}}, "the 'unit' of 'store.state'"),
        ({"gives": {"power": {"attribute": "feed", "unit": "W"}}}, {}, "not 'power'.*flip_sign"),
        ({}, {"capacity": "30 kWh"}, "check 'store.capacity'"),
    ],
)
def test_a_store_whose_state_does_not_go_with_its_offer(run, keys, store, message):
    battery = SIMULATOR | keys | {"store": SIMULATOR["store"] | store}
    control = {"model": "self_consumption", "controls": "battery"}
    load = {"model": "profile", "daily": ["0.5 kW"]}
    results = run({"battery": battery, "control": control, "load": load}, end="2024-06-03 03:00")
    assert re.search(message, results.warnings[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"setpoint": {"attribute": "Q", "flip_sign": True}}, "falls while heated.*'flip_sign'"),
        ({"initial_temperature": "10 °C"}, "'zone.initial_temperature' is not sent"),
        ({}, "^$"),
    ],
)
def test_a_zone_whose_state_does_not_go_with_its_offer(fmu, run, keys, message):
    control = {"model": "thermostat", "controls": "room"}
    results = run(COLD | {"room": zone(fmu, **keys), "control": control})
    assert re.search(message, "".join(results.warnings))


def test_a_device_without_an_offer_is_told_to_make_one(run):
    battery = {key: value for key, value in SIMULATOR.items() if key != "store"}
    with pytest.raises(cosim.InputError, match="Add 'store' or 'zone' to 'battery'"):
        run({"battery": battery, "control": {"model": "self_consumption", "controls": "battery"}})


def test_the_checks_for_plugins_pass(fmu):
    check_model("fmu_device", {"battery": fmu_battery(fmu)})
    check_model("fmu_device", COLD | {"room": zone(fmu)})


@pytest.fixture
def altered(fmu, tmp_path):
    """The room, with a text of its description replaced, and with more files."""

    def alter(old="", new="", **files):
        with (
            zipfile.ZipFile(fmu("Room", 2)) as original,
            zipfile.ZipFile(tmp_path / "altered.fmu", "w") as copy,
        ):
            contents = {name: original.read(name) for name in original.namelist()}
            text = contents["modelDescription.xml"].decode()
            assert old in text
            contents["modelDescription.xml"] = text.replace(old, new)
            for name, content in (contents | files).items():
                copy.writestr(name, content)
        return tmp_path / "altered.fmu"

    return alter


def test_it_needs_consent_and_validate_loads_no_binary(altered, tmp_path):
    broken = altered(**{"binaries/linux64/Room2.so": "", "binaries/win64/Room2.dll": ""})
    given = scenario({"room": {"model": "fmu", "file": broken}})
    cosim.validate(given)
    with pytest.raises(cosim.InputError, match="--allow-commands"):
        cosim.run(given, tmp_path / "out")
    with pytest.raises(cosim.RunError, match=r"'room' failed.*shared library"):
        cosim.run(given, tmp_path / "out", allow_commands=True)


def test_a_unit_that_runs_once_in_a_process_gets_a_copy_for_each_member(altered, run, monkeypatch):
    from cosim.engine.foreign.fmu import models

    folders, unpack = [], models.unpack
    monkeypatch.setattr(models, "unpack", lambda *given: (folders.append(given[1]), unpack(*given)))
    once = altered('OncePerProcess="false"', 'OncePerProcess="true"')
    run({"room": {"model": "fmu", "file": once}}, members=2)
    assert len(set(folders)) == 2 and not any(folder.exists() for folder in folders)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gives": {"inside": {"attribute": "t"}}}, "gives.inside: .*'t'\n  Did you mean 'T'"),
        ({"takes": {"T": {}}}, "the FMU has no input 'T'"),
        ({"takes": {"Q": {"unit": "kW"}}}, "the FMU has 'Q' in W, not in kW"),
        ({"inputs": {"Q": "weather.temp_air"}}, "it takes W, and weather.temp_air gives degC"),
        ({"parameters": {"tao": "1 h"}}, "Did you mean 'tau'"),
        ({"parameters": {"tau": 5}}, "parameters.tau: .* has no unit"),
        ({"parameters": {"lamps": 1.5}}, "not a whole number"),
        ({"parameters": {"lit": 1}}, "type Boolean"),
        ({"parameters": {"tau": ["1 h"] * 3}}, r"^[^\n]*parameters.tau: the list has 3 values"),
        ({"parameters": {"tau": {"uniform": [1, 2]}}}, r"^[^\n]*parameters.tau: .* no start value"),
        ({"posts": {"cost": {"attribute": "lamps"}}}, "'lamps' has no unit\n.*'unit: EUR/h'"),
        ({"store": {}}, "write 'model: fmu_device'"),
        ({"communication_step": "7 min"}, "no multiple"),
        ({"posts": {"cost": {"attribute": "T"}}}, "posts.cost.unit: kelvin does not convert"),
        ({"file": __file__}, "not a zip archive"),
    ],
)
def test_mistakes_in_the_scenario(fmu, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.validate(scenario(COLD | {"room": {"model": "fmu", "file": fmu("Room")} | keys}))


@pytest.mark.parametrize(
    ("change", "files", "message"),
    [
        (('fmiVersion="2.0"', 'fmiVersion="1.0"'), {}, "FMI version '1.0'"),
        (("<CoSimulation", "<ModelExchange"), {}, "no unit for co-simulation"),
        (('Identifier="Room2"', 'Identifier="Other"'), {}, "it has no binaries/"),
        (('Identifier="Room2"', 'Identifier="../Room2"'), {}, "is no modelIdentifier"),
        (('valueReference="0"', 'valueReference="x"'), {}, "faulty valueReference"),
        (("<fmiModel", '<!DOCTYPE a [<!ENTITY b "c">]><fmiModel'), {}, "declares entities"),
        (("</ModelVariables>", ""), {}, r"modelDescription.xml:\d+: is not valid XML"),
        ((), {"../outside": ""}, "would lie outside its folder"),
        (('FMUstate="true"', 'FMUstate="false"'), {}, "'room' is in this loop, and cannot"),
    ],
)
def test_units_that_are_refused(altered, change, files, message):
    room = {"model": "fmu", "file": altered(*change, **files)}
    loops = [{"port": "room.T", "tolerance": "1 K"}]
    with pytest.raises(cosim.InputError, match=message):
        cosim.validate(scenario({"room": room, "heater": {"model": "heater"}}, loops=loops))


@pytest.mark.parametrize("limit", ["DATA_FILE_BYTES", "DATA_PARTS", "TREE_BYTES"])
def test_the_limits_on_size_hold(fmu, monkeypatch, limit):
    room = {"model": "fmu", "file": fmu("Room")}
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(cosim.InputError, match="the limit"):
        cosim.validate(scenario({"room": room}))


@pytest.mark.parametrize(
    ("unit", "ours", "expected"),
    [
        ("W/(m2.K)", "kW/m**2/K", (0.001, 0)),
        ("m3.s-1", "L/h", (3.6e6, 0)),
        ("kW.h", "kWh", (1, 0)),
        ("1", "%", (100, 0)),
        ("K", "degC", (1, -273.15)),
    ],
)
def test_modelicas_units(unit, ours, expected):
    assert conversion(spelled(unit), ours) == pytest.approx(expected)
