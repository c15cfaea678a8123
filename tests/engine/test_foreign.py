"""Existing mosaik simulators in a scenario."""

import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import cosim
from cosim.scenario.examples import shipped_scenarios

SIMULATORS = Path(__file__).with_name("simulators.py")
POWER = {"power": {"attribute": "P", "unit": "W"}}
FED = {"takes": {"power": {"attribute": "u", "unit": "W"}}, "inputs": {"power": "load.power"}}
LOAD = {"load": {"model": "profile", "daily": ["1 kW", "3 kW"], "scale": [1, 2]}}
COMMAND = {"command": f'%(python)s "{SIMULATORS}" %(addr)s'}


def foreign(cls=None, **keys):
    start = {"file": str(SIMULATORS), "python": cls} if cls else {}
    return {"model": "mosaik_device", "entity": "Thing", "gives": POWER} | start | keys


@pytest.fixture
def write(tmp_path):
    def scenario(components):
        time = {"start": "2024-06-03", "end": "2024-06-04", "step": "1 h"}
        (tmp_path / "s.yml").write_text(
            json.dumps({"version": 1, "time": time, "members": 2, "components": components})
        )
        return tmp_path / "s.yml"

    return scenario


@pytest.mark.parametrize("fuse", [False, True])
@pytest.mark.parametrize("cls", ["Timed", "Old"])
def test_arrays_are_scattered_and_gathered_with_their_units(simulate, cls, fuse):
    components = LOAD | {
        "it": foreign(cls, each={"gain": [10, 100]}, **FED),
        "meter": {"model": "meter"},
    }
    results = simulate(components, members=2, fuse=fuse)
    assert results.series("it.power").iloc[[11, 12]].to_numpy().tolist() == [[10, 200], [30, 600]]
    assert results.community["consumption_kwh"] == 48 * (3 + 210)
    assert not any(thread.name.startswith("cosim") for thread in threading.enumerate())


@pytest.mark.parametrize(
    ("seconds", "watts"),
    [(900, [22.5, 82.5, 142.5]), (7200, [0, 0, 120]), (2400, [40 / 3, 200 / 3, 400 / 3])],
)
def test_it_keeps_its_own_step_and_is_averaged_over_ours(simulate, seconds, watts):
    results = simulate({"it": foreign("Timed", init={"step_size": seconds}, role="generation")})
    assert list(results.total("it.power")[:3] * -1000) == pytest.approx(watts)


def test_event_based_and_hybrid(simulate):
    results = simulate(
        LOAD | {"events": foreign("Events"), "hybrid": foreign("Hybrid", **FED)}, members=2
    )
    assert list(results.series("events.power")["member_2"][:3]) == [0.5, 0.25, 0]
    assert list(results.total("hybrid.power")) == pytest.approx(
        list(results.total("load.power") / 4)
    )


def test_children_map_to_members_or_are_reduced(simulate):
    part = {"attribute": "P", "unit": "W"}
    gives = {
        "in_order": part | {"children": "Part"},
        "by_id": part | {"entities": ["thing-0-1", "thing-0-0"], "kpi": ["max", "mean"]},
        "most": part | {"children": "Part", "reduce": "max"},
        "last": part | {"kind": "state", "initial": -1},
    }
    results = simulate(
        {"it": foreign("Timed", model="mosaik", count="one", create={"parts": 2}, gives=gives)},
        members=2,
    )
    second = {port: list(results.series(f"it.{port}").iloc[1]) for port in gives}
    assert second == {"in_order": [60, 120], "by_id": [120, 60], "most": [120, 120], "last": [0, 0]}
    assert list(results.kpis["by_id_max"]) == [2760, 1380]
    assert results.community["by_id_mean"] == 1035


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"entity": "Thingg"}, "Did you mean 'Thing'"),
        ({"gives": {"power": {"attribute": "p", "unit": "W"}}}, "Did you mean 'P'"),
        ({"file": None, "python": "pathlib:Path"}, "not a mosaik simulator"),
        ({"init": {"trouble": "raise"}}, "03:00.*ZeroDivisionError"),
    ],
)
def test_what_only_the_simulator_can_tell_ends_the_run_with_its_name(simulate, keys, message):
    with pytest.raises(cosim.RunError, match=f"'it' failed.*{message}"):
        simulate({"it": foreign("Timed", **keys)})


def test_a_command_needs_consent_and_validate_starts_nothing(cli, write, tmp_path):
    scenario = write({"it": foreign(command="%(python)s -c \"open('started', 'w')\"")})
    assert cli("validate", scenario)[0] == 0
    status, _, error = cli("run", scenario)
    assert (status, "--allow-commands" in error) == (2, True)
    assert not (tmp_path / "started").exists()
    status, _, error = cli("run", scenario, "--allow-commands")
    assert (status, "before it connected" in error, (tmp_path / "started").exists()) == (
        1,
        True,
        True,
    )


def test_a_command(cli, write):
    assert (
        cli(
            "run",
            write(LOAD | {"it": foreign(**COMMAND, **FED)}),
            "--allow-commands",
            "--out",
            "out",
            "--no-report",
        )[0]
        == 0
    )
    assert cosim.load_results("out").total("it.power").sum() == 144


@pytest.mark.parametrize(("trouble", "cause"), [("die", "clos"), ("hang", "did not answer within")])
def test_a_command_that_dies_or_hangs(cli, write, trouble, cause):
    scenario = write({"it": foreign(**COMMAND, init={"trouble": trouble}, timeout="6 s")})
    status, _, error = cli("run", scenario, "--allow-commands", "--out", "out")
    assert (status, "'it' failed at 2024-06-03 03:00" in error, cause in error) == (1, True, True)
    assert len(cosim.load_results("out").series("it.power")) == 3


def test_a_command_on_the_old_api(write, tmp_path):
    scenario = write(
        LOAD | {"it": foreign(command=COMMAND["command"] + " old", old_api=True, **FED)}
    )
    results = cosim.run(scenario, tmp_path / "out", allow_commands=True, report=False)
    assert results.total("it.power").sum() == 144


def test_an_address(simulate):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    components = {"it": foreign(address=address)}
    with pytest.raises(cosim.RunError, match=r"'it' failed.*Could not connect"):
        simulate(components)
    with subprocess.Popen([sys.executable, SIMULATORS, "--remote", address]):
        for _ in range(200):
            try:
                results = simulate(components)
                break
            except cosim.RunError:
                time.sleep(0.1)
    assert results.total("it.power").iloc[-1] == pytest.approx(1.38)


@pytest.mark.parametrize("kind", ["time-based", "event-based"])
def test_mosaik_csv(simulate, tmp_path, kind):
    pytest.importorskip("mosaik_csv")
    rows = "".join(
        f"2024-06-03 {minute // 60:02}:{minute % 60:02}:00,{minute}\n"
        for minute in range(0, 150, 15)
    )
    (tmp_path / "pv.csv").write_text("Roof\nDate,P\n" + rows)
    init = {
        "sim_start": "2024-06-03 00:00:00",
        "datafile": {"path": str(tmp_path / "pv.csv")},
        "type": kind,
    }
    roof = foreign(python="mosaik_csv:CSV", init=init, entity="Roof", role="generation")
    results = simulate(
        {"roof": roof, "meter": {"model": "meter"}}, members=2, time={"end": "2024-06-03 02:00"}
    )
    assert results.community["generation_kwh"] == pytest.approx(2 * (22.5 + 82.5) / 1000)


def test_the_feeder_agrees_with_pandapower_itself(tmp_path):
    pandapower = pytest.importorskip("pandapower")
    from pandapower.networks import create_kerber_landnetz_freileitung_1

    noon = {"time.start": "2021-05-10 12:00", "time.end": "2021-05-10 14:00"}
    results = cosim.run(
        shipped_scenarios()["feeder"], tmp_path / "out", overrides=noon, report=False
    )
    net = create_kerber_landnetz_freileitung_1()
    net.load["p_mw"] = (
        results.series("meter.import_power") - results.series("meter.export_power")
    ).iloc[1].to_numpy() / 1000
    pandapower.runpp(net, numba=False)
    assert list(results.series("grid.voltage").iloc[1]) == pytest.approx(
        list(net.res_bus["vm_pu"][2:])
    )
    assert results.total("grid.line_loading").iloc[1] == pytest.approx(
        net.res_line["loading_percent"].max()
    )
    assert results.community["voltage_max"] > 1.005


@pytest.mark.parametrize("kind", ["time-based", "event-based"])
def test_data_that_ends_early_is_named(simulate, tmp_path, kind):
    pytest.importorskip("mosaik_csv")
    (file := tmp_path / "load.csv").write_text(
        "Date,P\n" + "".join(f"2024-06-03 {hour:02}:00:00,1000\n" for hour in range(6))
    )
    init = {"sim_start": "2024-06-03 00:00:00", "datafile": {"path": str(file)}, "type": kind}
    components = {"it": foreign(python="mosaik_csv:CSV", init=init, entity="Data")}
    (warning,) = simulate(components).warnings
    assert warning.startswith("it: ") and "2024-06-03 05:00" in warning and "19 h" in warning
    assert not simulate(components, time={"end": "2024-06-03 05:00"}).warnings


def test_long_steps_and_events_that_end_with_0_give_no_warning(simulate):
    slow = foreign("Timed", init={"step_size": 4 * 3600})
    assert not simulate({"slow": slow, "events": foreign("Events")}).warnings


def test_a_port_can_flip_its_sign(simulate):
    takes = {"power": FED["takes"]["power"] | {"flip_sign": True}}
    gives = POWER | {"back": POWER["power"] | {"flip_sign": True}}
    it = foreign("Timed", **FED | {"takes": takes}, gives=gives)
    results = simulate(LOAD | {"it": it}, members=2)
    assert list(results.series("it.power").iloc[0]) == [-1, -2]
    assert list(results.series("it.back").iloc[0]) == [1000, 2000]


def paced(tmp_path, it, steps):
    """An hour takes 0.4 s."""
    time = {"start": "2024-06-03", "end": f"2024-06-03 0{steps}:00", "step": "1 h"}
    scenario = {"version": 1, "time": time, "members": 2, "components": LOAD | {"it": it}}
    return cosim.run(scenario, tmp_path, realtime=9000, report=False, allow_commands=True)


@pytest.mark.parametrize(
    "keys",
    [
        {"cls": "Clocked"},
        {"cls": "Clocked", **FED},
        {"command": COMMAND["command"] + " clocked", "init": {"delay": 0.02}},
    ],
    ids=["alone", "fed", "a slow command"],
)
def test_in_real_time_none_of_its_steps_starts_early(tmp_path, keys):
    last = {"last": {"attribute": "P", "unit": "s", "kind": "state", "initial": 0}}
    results = paced(tmp_path, foreign(**keys, model="mosaik", gives=last), 3)
    # Its last step in each hour is at minute 45. mosaik counts in whole simulated seconds.
    assert all(results.total("it.last")[1:] >= [2699 / 9000, 6299 / 9000])


def test_in_real_time_it_can_set_an_event(tmp_path):
    results = paced(tmp_path, foreign("Clocked", init={"event": 9000}), 3)
    assert list(results.series("it.power")["member_1"]) == pytest.approx([0, 0, 4.5])
