import dataclasses

import numpy as np
import pytest

import cosim
from cosim.registry import registry
from cosim.testing import check_model, findings
from doubles import Plugin, skip_if_it_cannot_run


# test_fmu.py checks the FMU models, on units that it builds.
@pytest.mark.parametrize(
    "model", [each for each in registry().names("models") if "fmu" not in each]
)
def test_our_own_models_pass(model):
    skip_if_it_cannot_run(model)
    assert set(findings(model).values()) == {None}


class SoundParameters(cosim.Parameters):
    capacity: cosim.Array = cosim.per_member("kWh", gt=0)


class Sound(cosim.Device):
    params: SoundParameters
    inputs = (cosim.Input("ghi", "W/m**2"),)
    outputs = (cosim.State("energy", "kWh"),)

    def setup(self):
        self.energy = np.zeros(self.size)

    def offer(self):
        return cosim.Store(
            energy=self.energy, max_energy=self.params.capacity, max_charge=1, max_discharge=1
        )

    def step(self, now):
        power = np.clip(now.setpoint, *self.offer().power_range(now.hours))
        self.energy += power * now.hours
        return {"power": power}


class BadUnit(Sound):
    outputs = (cosim.State("energy", "kilowhats"),)


class Undeclared(Sound):
    def step(self, now):
        return super().step(now) | {"heat": 1.0}


class OneMemberOnly(Sound):
    def step(self, now):
        return {"power": super().step(now)["power"][:2]}


class Unseeded(cosim.Device):
    def step(self, now):
        return {"power": 5 + np.random.default_rng().uniform(size=self.size)}


class PerStep(cosim.Device):
    def step(self, now):
        return {"power": 0.1 / now.hours}


class Boastful(Sound):
    def step(self, now):
        return super().step(dataclasses.replace(now, setpoint=now.setpoint / 2))


def test_a_sound_model_passes_without_an_example():
    with cosim.use_plugin(Plugin(it=Sound)):
        assert set(findings("it").values()) == {None}


@pytest.mark.parametrize(
    ("cls", "check", "message"),
    [
        (BadUnit, "ports and units", "kilowhats"),
        (Undeclared, "ports and units", "heat"),
        (OneMemberOnly, "shapes", "for 5 members"),
        (Unseeded, "repeatability", "fleet.random"),
        (PerStep, "independence of the step", "now.hours"),
        (Boastful, "offers", "by its Store offer"),
    ],
)
def test_a_broken_model_fails_the_check_for_its_fault(cls, check, message):
    with cosim.use_plugin(Plugin(it=cls)):
        assert message in findings("it")[check]
        with pytest.raises(AssertionError, match=check):
            check_model("it")


class Hasty(Sound):
    def step(self, now):
        return super().step(now)

    try_step = step


class Fickle(Sound):
    def try_step(self, now):
        return {"power": 0.0}


@pytest.mark.parametrize(
    ("cls", "cause"), [(Hasty, "its 'try_step' changes"), (Fickle, "'try_step' gave another")]
)
def test_a_try_that_advances_a_state_or_differs_from_the_step(cls, cause):
    with cosim.use_plugin(Plugin(it=cls)):
        assert cause in findings("it")["repeatability"]


class Follower(cosim.Controller):
    accepts = (cosim.Store,)
    inputs = (cosim.shared_ports.LOAD,)

    def step(self, now):
        self.devices[0].setpoint = -now.inputs["load"]


class PerStepFollower(Follower):
    def step(self, now):
        self.devices[0].setpoint = np.full(self.size, 0.005 / now.hours)


class ForZones(Follower):
    accepts = (cosim.ThermalZone,)


def test_a_controller_without_an_example_gets_a_store_or_one_message():
    with cosim.use_plugin(Plugin(good=Follower, bad=PerStepFollower, zones=ForZones)):
        assert list(findings("good").values()) == [None] * 5
        assert "now.hours" in findings("bad")["independence of the step"]
        (message,) = findings("zones").values()
    assert "`example`" in message and "ThermalZone" in message
