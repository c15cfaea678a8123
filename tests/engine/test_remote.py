"""Our components in another process, and in a plain mosaik script."""

import contextlib
import signal
import subprocess
import sys

import mosaik
import mosaik_api_v3
import pytest
from mosaik.starters import ConnectStarter, PythonStarter

import cosim

SCENARIO = """version: 1
time: {start: 2024-06-03, end: 2024-06-04, step: 1 h}
members: [ann, bob]
components:
  load: {model: profile, daily: [1 kW, 2 kW, 0.5 kW], scale: {uniform: [1, 2]}}
  roof: {model: profile, role: generation, daily: [0 kW, 5 kW, 0 kW]}
  battery: {model: battery, capacity: [4 kWh, 9 kWh], max_power: 3 kW, charge_efficiency: 1}
  dishes: {model: appliance, kind: dishwasher}
  control: {model: optimizer, controls: [battery, dishes], horizon: all, forecast: perfect}
  tariff: {model: tariff, buy: 0.3}
  meter: {model: meter}
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "s.yml").write_text(SCENARIO)
    return tmp_path / "s.yml"


@pytest.fixture
def serve(scenario):
    with contextlib.ExitStack() as stack:

        def start(component, *options):
            command = [
                sys.executable,
                "-m",
                "cosim",
                "serve",
                scenario,
                component,
                "--port",
                "0",
                *options,
            ]
            server = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            )
            stack.callback(server.kill)
            return server, server.stdout.readline().split()[-1]

        yield start


def test_a_source_devices_a_controller_and_the_meter_give_the_same_results_elsewhere(
    scenario, serve, tmp_path
):
    servers = {name: serve(name) for name in ("load", "battery", "dishes", "control", "meter")}
    remotes = {f"components.{name}.remote": address for name, (_, address) in servers.items()}
    there = cosim.run(scenario, tmp_path / "there", overrides=remotes, report=False)
    here = cosim.run(scenario, tmp_path / "here", report=False)
    assert all(address.startswith("127.0.0.1:") for address in remotes.values())
    assert there.kpis.equals(here.kpis)
    assert all(there.series(name).equals(here.series(name)) for name in here.units)
    assert there.table("control.solves")["planned_cost"].equals(
        here.table("control.solves")["planned_cost"]
    )
    assert [server.wait(20) for server, _ in servers.values()] == [0] * 5


def test_a_peer_with_another_scenario_is_refused(scenario, serve, tmp_path):
    _, address = serve("battery", "--set", "components.battery.max_power=1 kW")
    with pytest.raises(cosim.RunError, match=r"'battery' failed.*another scenario"):
        cosim.run(scenario, tmp_path / "out", overrides={"components.battery.remote": address})


@pytest.mark.parametrize(
    ("how", "cause"),
    [(signal.SIGKILL, "is not there"), (signal.SIGSTOP, "did not answer within 3 s")],
)
def test_a_peer_that_dies_or_hangs_ends_the_run_and_the_results_are_kept(
    scenario, serve, tmp_path, how, cause
):
    server, address = serve("battery")
    real_step = cosim.provided("models")["optimizer"].step

    def step(optimizer, now):
        if now.index == 5:
            server.send_signal(how)
        return real_step(optimizer, now)

    remote = {"components.battery.remote": {"address": address, "timeout": "3 s"}}
    with (
        pytest.MonkeyPatch.context() as patch,
        pytest.raises(cosim.RunError, match=f"'battery' failed.*{address} {cause}"),
    ):
        patch.setattr(cosim.provided("models")["optimizer"], "step", step)
        cosim.run(scenario, tmp_path / "out", overrides=remote, fuse=True)
    results = cosim.load_results(tmp_path / "out")
    assert results.status == "failed"
    assert len(results.series("battery.soc")) >= 5


class Script(mosaik_api_v3.Simulator):
    """Sends 1 kW, and keeps what comes back."""

    def __init__(self, seen):
        super().__init__(
            {
                "type": "time-based",
                "models": {"It": {"public": True, "params": [], "attrs": ["out", "in"]}},
            }
        )
        self.seen = seen

    def create(self, num, model):
        return [{"eid": "it", "type": model}]

    def step(self, time, inputs, max_advance):
        self.seen += inputs.get("it", {}).get("in", {}).values()
        return time + 3600

    def get_data(self, outputs):
        return {"it": {"out": 1.0}}


@pytest.mark.parametrize("in_process", [True, False])
def test_a_plain_mosaik_script_drives_a_battery(scenario, serve, in_process):
    seen = []
    if in_process:
        starter = PythonStarter(cosim.ComponentSimulator, args=(scenario, "battery"))
    else:
        starter = ConnectStarter.from_addr(serve("battery")[1])
    with mosaik.World({}, skip_greetings=True, configure_logging=False) as world:
        fleet = world.start(starter, "battery").Fleet()
        sender, reader = (
            world.start(PythonStarter(Script, args=(seen,)), name).It() for name in "ab"
        )
        world.connect(sender, fleet.children[0], ("out", "setpoint"))
        world.connect(fleet, reader, ("soc", "in"))
        world.run(until=3 * 3600, print_progress=False)
    assert seen == [[0.75, 0.5], [1.0, 0.5], [1.0, 0.5]]


def test_a_device_elsewhere_is_held_back(scenario, serve, tmp_path):
    more = {
        "components.car": "{model: electric_car, trips: [], initial_soc: 0 %}",
        "components.meter.import_limit": "3 kW",
    }
    _, address = serve("car", *(word for key in more for word in ("--set", f"{key}={more[key]}")))
    overrides = [f"{key}={value}" for key, value in more.items()]
    here = cosim.run(scenario, tmp_path / "here", overrides=overrides, report=False)
    overrides.append(f"components.car.remote={address}")
    there = cosim.run(scenario, tmp_path / "there", overrides=overrides, report=False)
    assert there.table("supply.held_back")["component"].tolist().count("car") == 1
    assert there.kpis.equals(here.kpis)


@pytest.mark.parametrize(
    ("inputs", "power"),
    [
        ({"fleet": {"setpoint": {"a": None, "b": [1.0, None]}}}, [1, 0]),
        ({"member:bob": {"setpoint": {"a": None}}}, [0, 0]),
    ],
)
def test_none_counts_as_no_value(scenario, inputs, power):
    simulator = cosim.ComponentSimulator(scenario, "battery")
    simulator.init("battery")
    simulator.step(0, inputs, 3600)
    assert simulator.get_data({"fleet": ["power"]}) == {"fleet": {"power": power}}
