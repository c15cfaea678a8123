"""Units go by their dimension, and the framework knows no plugin's names."""

import ast
import itertools
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.accounts.standard_kpis import STANDARD_KPIS
from cosim.model.unit_kinds import USUAL_UNITS, same_dimension
from cosim.model.units import converts
from doubles import Plugin


def test_the_usual_units_differ_as_pint_says():
    for unit, other in itertools.combinations(USUAL_UNITS, 2):
        assert not (converts(unit, other) and converts(other, unit))
    assert same_dimension("MW", "kW") and not same_dimension("1/h", "money/h")


@pytest.mark.parametrize("members", [3, 300])
def test_totals_go_by_dimension(simulate, members):
    sums, means = ["kW", "MW", "Wh", "EUR", "m3/h", "EUR/day"], ["degC", "%", "ct/kWh", "W/m2"]

    class Ones(cosim.Component):
        outputs = tuple(cosim.Flow(f"port_{n}", unit) for n, unit in enumerate(sums + means))

        def step(self, now):
            return {port.name: 1.0 for port in self.outputs}

    with cosim.use_plugin(Plugin(ones=Ones)):
        results = simulate({"ones": {"model": "ones"}}, members=members)
    totals = [results.total(name).iloc[0] for name in results.units]
    assert totals == [members] * len(sums) + [1] * len(means)


def test_a_device_in_watts_is_drawn_in_kilowatts(simulate):
    class Lamp(cosim.Device):
        outputs = (cosim.Flow("power", "W"),)

        def step(self, now):
            return {"power": np.full(self.size, 500.0)}

    with cosim.use_plugin(Plugin(lamp=Lamp)):
        results = simulate({"lamp": {"model": "lamp"}, "meter": {"model": "meter"}})
    assert results.plot.power().data[0].y[0] == results.devices()["lamp", "power"].iloc[0] == 0.5


def test_a_car_is_in_the_schedule(simulate):
    results = simulate({"car": {"model": "electric_car"}})
    assert [trace.name for trace in results.plot.schedule().data] == ["car"]


def test_the_framework_names_no_plugins_port_or_kpi():
    """Apart from where shared ones are declared, and where earlier folders are opened."""
    models = cosim.provided("models").values()
    names = {port.name for cls in models for port in (*cls.inputs, *cls.outputs)}
    names |= {*STANDARD_KPIS, "cost_alone", "exchanged_kwh", "gas_kwh", "heating_kwh"}
    # The three variables of every device, and words that are also roles, features or reward terms.
    names -= {"power", "cost", "discomfort", "load", "generation", "soc", "temperature"}
    names -= {"consumption", "unserved", "shared", "curtailed"}
    # The framework's own port for every device, and a key of the zone of an outside simulator.
    names -= {"emissions", "comfort_min"}
    allowed = {"shared_ports.py", "standard_kpis.py", "figures.py", "before_ledger.py"}
    allowed |= {"junction.py"}  # it declares the one port of its base class
    found = {
        (path.name, node.value)
        for path in Path(cosim.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    }
    assert {file for file, _ in found} == allowed, found
