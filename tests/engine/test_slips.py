"""Plugin authors' slips end in an error, and never in a wrong bill."""

import sys

import numpy as np
import pytest

import cosim
from doubles import Plugin

BATTERY = {"model": "battery", "capacity": "9 kWh", "max_power": "1 kW"}


class Consumer(cosim.Device):
    role = "consumer"


class NoComma(cosim.Device):
    outputs = cosim.COST


class Exits(cosim.Device):
    def step(self, now):
        sys.exit(0)


class ChargesUndeclared(cosim.EventDevice):
    outputs = ()

    def process(self, unit):
        yield self.env.timeout(1)
        unit.charge(cost=1)


class Percent(cosim.Device):
    def offer(self):
        return cosim.Store(
            energy=0, max_energy=1, max_charge=1, max_discharge=1, charge_efficiency=95
        )


class MixedLog(cosim.Component):
    def step(self, now):
        self.log("notes", value=now.index or "first")


class Meddles(cosim.Controller):
    def step(self, now):
        np.add(self.devices[0].offer.energy, 1, out=self.devices[0].offer.energy)


class Misspells(cosim.Controller):
    def step(self, now):
        self.devices[0].setpoints = 1


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (Consumer, "role 'consumer'"),
        (NoComma, "comma"),
        (Exits, "SystemExit"),
        (ChargesUndeclared, "cost"),
        (Percent, "charge_efficiency"),
        (MixedLog, "table 'notes'"),
        (Meddles, "read-only"),
        (Misspells, "setpoints"),
    ],
)
def test_a_slip(simulate, cls, message):
    components = {"it": {"model": "it"}, "battery": BATTERY, "meter": {"model": "meter"}}
    if issubclass(cls, cosim.Controller):
        components["it"]["controls"] = "battery"
    if cls is Percent:
        components["rule"] = {"model": "self_consumption", "controls": "it"}
    with cosim.use_plugin(Plugin(it=cls)), pytest.raises(cosim.RunError, match=f"'it'.*{message}"):
        simulate(components)


def test_a_controller_that_reads_the_meter_is_a_loop_and_takes_nothing_off_the_bill(simulate):
    rule = {
        "model": "self_consumption",
        "controls": "battery",
        "inputs": {"net_load": "meter.import_power"},
    }
    with pytest.raises(cosim.InputError, match="a loop with no state"):
        simulate({"battery": BATTERY, "rule": rule, "meter": {"model": "meter"}})


class Deaf(cosim.StoreDevice):
    def setup(self):
        self.make_store(np.full(self.size, 10.0), np.full(self.size, 2.0), np.zeros(self.size))

    def step(self, now):
        return {"power": 0.0}


@pytest.mark.parametrize(
    "control",
    [{"model": "optimizer", "forecast": "perfect"}, {"model": "self_consumption"}],
    ids=lambda control: control["model"],
)
def test_a_store_that_ignores_its_setpoints_is_named(simulate, control):
    components = {
        "load": {"model": "profile", "daily": ["1 kW", "1 kW", "-1 kW", "1 kW"]},
        "control": control | {"controls": "store"},
        "tariff": {"model": "tariff", "buy": 0.3},
    }
    (warning,) = simulate(components | {"store": {"model": Deaf}}).warnings
    assert warning.startswith("store: it does not follow its setpoints")
    battery = {"model": "battery", "capacity": "10 kWh", "max_power": "2 kW"}
    assert not simulate(components | {"store": battery}).warnings
