"""Small models that stand in for third parties' plugins."""

import numpy as np
import pytest

import cosim


def skip_if_it_cannot_run(model):
    """Skip the test of a built-in model whose extra is not installed."""
    if package := {"pmv": "pythermalcomfort", "power_flow": "pandapower"}.get(model):
        pytest.importorskip(package, reason=f"needs the extra with {package}")


class Plugin:
    """A plugin with the given models, for `cosim.use_plugin`."""

    def __init__(self, **models):
        self.models = models

    @cosim.hookimpl
    def cosim_models(self):
        return self.models


class Counter(cosim.Component):
    """Its flow is the step's number in W, and its state the steps taken, in kWh."""

    outputs = (cosim.Flow("signal", "W"), cosim.State("level", "kWh"))

    def setup(self):
        self.level = np.zeros(self.size)

    def step(self, now):
        self.level += 1  # in place, as authors will
        return {"signal": now.index}


class Echo(cosim.Component):
    inputs = (cosim.Input("signal", "kW"),)
    outputs = (cosim.Flow("echo", "kW"),)

    def step(self, now):
        return {"echo": now.inputs["signal"]}


class Gauge(cosim.Component):
    inputs = (cosim.Input("level", "kWh"),)
    outputs = (cosim.Flow("reading", "kWh"),)

    def step(self, now):
        return {"reading": now.inputs["level"]}


class Noise(cosim.Device):
    def step(self, now):
        return {"power": self.fleet.random.uniform("power", now.index)}


class ScriptParameters(cosim.Parameters):
    setpoints: list[float]


class Script(cosim.Controller):
    """Sends the listed setpoints, and then keeps to the last."""

    params: ScriptParameters

    def step(self, now):
        values = self.params.setpoints
        for device in self.devices:
            device.setpoint = np.full(device.size, values[min(now.index, len(values) - 1)])


class FaultParameters(cosim.Parameters):
    at: int
    how: str


class Fault(cosim.Device):
    """Draws 1 kW, until at one step it raises, gives a NaN or sends this process a signal."""

    params: FaultParameters

    def step(self, now):
        power = np.ones(self.size)
        if now.index == self.params.at:
            if self.params.how == "raise":
                raise ZeroDivisionError("no luck")
            if self.params.how == "nan":
                power[-1] = np.nan
            else:
                import signal

                signal.raise_signal(getattr(signal, self.params.how))
        return {"power": power}


MODELS = {
    "counter": Counter,
    "echo": Echo,
    "gauge": Gauge,
    "noise": Noise,
    "script": Script,
    "fault": Fault,
}


@cosim.hookimpl
def cosim_models():
    return MODELS
