"""What has been moved or renamed since a release still answers to its earlier name."""

import importlib
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import cosim
from cosim.moved_modules import MOVED
from cosim.optimize import Formulation

# Spelled out, so that a module dropped from MOVED is missed.
RELEASED_MODULES = """
    arrays clock component distributions document events examples forecast formatting methods
    offers parameters ports schedule sharing staging streams text units
"""


@pytest.mark.parametrize(
    "path", sorted({*MOVED, *(f"cosim.{n}" for n in RELEASED_MODULES.split())})
)
def test_an_earlier_module_path_gives_the_same_objects(path):
    module = importlib.import_module(path)
    assert module is importlib.import_module(MOVED[path]) is cosim.__getattr__(path[6:])
    for name in vars(module).keys() & cosim.__all__:
        assert getattr(module, name) is getattr(cosim, name)


@dataclass(frozen=True, kw_only=True)
class Socket(cosim.Offer):
    def setpoint_range(self):
        return np.zeros(1), np.ones(1)


class Plug(cosim.Device):
    def offer(self):
        return Socket()

    def step(self, now):
        return {"power": now.setpoint}


class SocketFormulation(Formulation):
    def formulate(self, plan, offer):
        power = plan.variable("power", "kW", 0, 1)
        plan.consume(power, 0, 1)
        return power


@pytest.mark.parametrize(
    ("method", "hours"), [("news", [0, 5]), ("needs_replan", [0, 5]), ("never_called", [0])]
)
def test_a_formulation_asks_for_a_new_plan_by_either_name(simulate, method, hours):
    override = {method: lambda self, offer, since, until: until == 5}
    formulation = type("Asking", (SocketFormulation,), override)
    plugin = SimpleNamespace(
        cosim_models=cosim.hookimpl(lambda: {"plug": Plug}),
        cosim_formulations=cosim.hookimpl(lambda: {"Socket": formulation}),
    )
    components = {
        "plug": {"model": "plug"},
        "tariff": {"model": "tariff", "buy": 0.2},
        "control": {"model": "optimizer", "controls": ["plug"], "replan": "24 h"},
    }
    with cosim.use_plugin(plugin):
        results = simulate(components)
    assert results.table("control.solves")["time"].dt.hour.tolist() == hours
