"""Plugins that know nothing of the supply get it too, and keep working."""

import numpy as np
import pytest
from pytest import approx

import cosim
from doubles import Plugin
from supply_parts import battery, car, house, load, told

ONE = np.ones((1, 1))


class Flywheel(cosim.Device):
    role = "storage"
    energy = 4.0

    def offer(self):
        return cosim.Store(energy=self.energy, max_energy=99, max_charge=2, max_discharge=2)

    def step(self, now):
        power = np.clip(now.setpoint, *self.offer().power_range(now.hours))
        self.energy = self.offer().energy_after(power, now.hours)
        return {"power": power}


class Stubborn(Flywheel):
    def step(self, now):
        return {"power": 2.0}


class Kiln(cosim.Device):
    """One job of 3 h at 2 kW, which may pause after each hour."""

    done = 0.0

    def offer(self):
        phases = {"phase_power": np.full((3, 1), 2.0), "phase_hours": np.ones((3, 1))}
        times = {
            "announced": 0 * ONE,
            "earliest": 0 * ONE,
            "preferred": 0 * ONE,
            "deadline": 99 * ONE,
        }
        state = {"job": self.done // 3, "progress": self.done % 3, "paused": 0.0}
        return cosim.Cycle(
            max_pause=np.full((3, 1), 99.0), discomfort_price=0.0, **phases, **times, **state
        )

    def step(self, now):
        runs = float(now.setpoint[0] >= 0.5 and self.done < 3)
        self.done += runs
        return {"power": 2 * runs}


class Losses(cosim.Device):
    inputs = (cosim.Input("charging", "kW"),)

    def step(self, now):
        return {"power": 0.1 * now.inputs["charging"]}


class Cover(cosim.Controller):
    inputs = (cosim.Input("demand", "kW"),)

    def step(self, now):
        self.devices[0].setpoint = -now.inputs["demand"]


@pytest.fixture(autouse=True)
def _plugins():
    models = {
        "flywheel": Flywheel,
        "stubborn": Stubborn,
        "kiln": Kiln,
        "losses": Losses,
        "cover": Cover,
    }
    with cosim.use_plugin(Plugin(**models)):
        yield


def test_a_store_is_held_back_and_carries_an_outage(home, first):
    devices = {"load": load(1), "it": {"model": "flywheel"}, "fill": told("it", setpoints=[2])}
    results = home(devices, down=[("01:00", "2 h")], meter={"import_limit": "2.5 kW"})
    assert first(results, "it.power")[:4] == approx([1.5, -1, -1, 1.5])
    assert first(results, "it.setpoint")[:4] == [2] * 4
    assert not results.warnings


def test_a_cycle_waits_for_whole_steps(home, first):
    devices = {
        "load": load(0, 2, *[0] * 22),
        "it": {"model": "kiln"},
        "go": told("it", setpoints=[1]),
    }
    results = home(devices, meter={"import_limit": "3 kW"})
    assert first(results, "it.power")[:5] == [2, 0, 2, 2, 0]
    assert not results.warnings


@pytest.mark.parametrize("control", [{}, {"fill": told("it", setpoints=[2])}])
def test_what_it_takes_beyond_its_grant_is_unserved_and_named(home, control):
    results = home({"it": {"model": "stubborn"}} | control, down=[("01:00", "2 h")])
    assert results.community["unserved_kwh"] == 4
    assert results.community["outage_hours_carried"] == 0
    assert results.warnings[0].startswith("it: it took power that was not granted")


@pytest.mark.parametrize("fuse", [False, True])
@pytest.mark.parametrize(
    ("port", "kw"),
    [("plant.power", 2), ("house.heating_load", 2), ("car.power", 1), ("losses.power", 0.1)],
)
def test_a_controller_reads_what_a_load_wants(home, first, port, kw, fuse):
    devices = house() | {
        "heat": told("house", setpoints=[2]),
        "car": car(1),
        "losses": {"model": "losses", "inputs": {"charging": "car.power"}},
        "battery": battery(100),
        "cover": {"model": "cover", "controls": ["battery"], "inputs": {"demand": port}},
    }
    results = home(devices, meter={"import_limit": "9 kW"}, fuse=fuse)
    assert first(results, "battery.power") == approx([-kw] * 24)


def test_a_controller_may_read_a_flow_that_the_device_does_not_tell_in_advance(home):
    class Watch(cosim.Controller):
        inputs = (cosim.Input("comfort_min", "degC"),)

        def step(self, now):
            self.devices[0].setpoint = now.inputs["comfort_min"] / 10

    with cosim.use_plugin(Plugin(watch=Watch)):
        watch = {
            "battery": battery(100, soc=0),
            "watch": {"model": "watch", "controls": ["battery"]},
        }
        results = home(house() | watch, down=[("00:00", "4 h")])
    assert results.community["import_kwh"] == approx(20 * 2)
