"""What the engine owes a plugin, whatever else the scenario or the installation holds."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import cosim
import cosim.testing
from doubles import Plugin
from supply_parts import battery, house, load

BILLED = {"tariff": {"model": "tariff", "buy": 0.2}, "meter": {"model": "meter"}}
PLAN = {"model": "optimizer", "controls": ["battery"], "forecast": "perfect", "horizon": "all"}


def providing(kind, **things):
    return cosim.use_plugin(SimpleNamespace(**{f"cosim_{kind}": cosim.hookimpl(lambda: things)}))


def test_a_sharing_rule_settles_no_empty_period(simulate):
    class Flat(cosim.SharingRule):
        def settle(self, period):
            return 1.0 * ~self.fleet.is_aggregator

    hub = {"model": "aggregator", "sharing": "flat", "settlement": "1 d"}
    with providing("sharing_rules", flat=Flat):
        results = simulate(BILLED | {"hub": hub}, time={"end": "2024-06-05"})
    assert results.community["cost"] == 2


@pytest.mark.parametrize("step", ["1 h", "20 min"])
def test_a_quiet_device_posts_in_every_step(simulate, step):
    class Quiet(cosim.Device):
        def step(self, now):
            self.post("rent", 1.0, quantity=2.0, unit="rooms")
            return {"power": 0.0}

        def quiet_steps(self, most):
            return most

    results = simulate({"it": {"model": Quiet, "step": "1 h"}}, time={"step": step})
    assert results.bills[["quantity", "amount"]].sum().tolist() == approx([48, 24])


def test_attributes_of_a_model_give_it_no_abilities(simulate):
    class Pack(cosim.provided("models")["battery"]):
        series = devices = 16

    components = BILLED | {
        "load": load(1),
        "battery": battery() | {"model": "pack"},
        "rule": {"model": "price_storage", "controls": ["battery"]},
        "outage": {"model": "outage", "events": [{"start": "2024-06-03 00:00", "duration": "4 h"}]},
    }
    components["tariff"] = {"model": "tariff", "buy": [{"to": "06:00", "price": 0.1}, {"price": 1}]}
    with cosim.use_plugin(Plugin(pack=Pack)):
        assert simulate(components).community["unserved_kwh"] == 0


@pytest.fixture
def calls():
    """A model `counted`, which follows a house's heat, and its calls of `setup` and `finish`."""
    counts = Counter()

    class Counted(cosim.Device):
        inputs = (cosim.Input("heating_load", "kW", default=0),)

        def setup(self):
            counts["setup"] += 1

        def step(self, now):
            return {"power": 0.01 * now.inputs["heating_load"]}

        def finish(self):
            counts["finish"] += 1
            counts["steps of the last"] = self.steps_done
            self.post("farewell", 100.0)

    with cosim.use_plugin(Plugin(counted=Counted)):
        yield counts


@pytest.mark.parametrize(
    "more",
    [
        {"battery": battery(), "plan": PLAN},
        house()
        | {
            "thermostat": {"model": "thermostat", "controls": ["house"], "step": "2 h"},
            "meter": {"model": "meter", "import_limit": "9 kW"},
        },
    ],
    ids=["a copy that runs ahead", "a copy for the supply"],
)
def test_each_setup_has_one_finish(simulate, calls, more):
    results = simulate(BILLED | {"it": {"model": "counted"}} | more)
    assert calls["setup"] == calls["finish"] == 2 and calls["steps of the last"] == 24
    assert results.bills.query("line == 'farewell'")["amount"].sum() == 100


def test_so_does_one_that_comes_to_no_run(simulate, calls):
    components = {"it": {"model": "counted"}}
    time = {"start": "2024-06-03", "end": "2024-06-04", "step": "1 h"}
    cosim.validate({"version": 1, "time": time, "components": components})
    for wrong in ({"plan": PLAN}, {}):
        with pytest.raises(cosim.InputError):
            simulate(components | wrong, record=["nothing"])
    assert calls["setup"] == calls["finish"] == 3


def test_a_plugin_that_cannot_be_imported_stops_only_what_needs_it(simulate, tmp_path):
    (file := tmp_path / "load.csv").write_text("time,kW\n2024-06-03 00:00,1\n2024-06-03 12:00,1\n")
    components = {"load": {"model": "profile", "file": str(file), "unit": "kW"}}
    components |= BILLED | {"battery": battery(), "plan": PLAN}
    with (
        providing("formulations", Other="not_there:Other"),
        providing("readers", odd="not_there:f"),
    ):
        results = simulate(components)
    assert results.community["cost"] == approx(14 * 0.2)
    assert "the reader 'odd'" in str(results.warnings)


def test_a_subclass_of_the_perfect_forecaster_is_asked(simulate):
    class Doubling(cosim.provided("forecasters")["perfect"]):
        def predict(self, index, steps):
            return {name: 2 * values for name, values in super().predict(index, steps).items()}

    plan = PLAN | {"forecast": "doubling"}
    with providing("forecasters", doubling=Doubling):
        results = simulate(BILLED | {"load": load(1), "battery": battery(), "plan": plan})
    assert results.table("plan.solves")["planned_cost"].item() == approx((1 + 23 * 2 - 10) * 0.2)
    assert results.table("plan.forecast_errors").set_index("input")["bias"]["load"] == approx(1)


class FuelCell(cosim.Device):
    role = "generation"
    inputs = (cosim.Input("hydrogen", "kWh"),)

    def step(self, now):
        return {"power": -np.minimum(5.0, 0.5 * now.inputs["hydrogen"] / now.hours)}


class Spendthrift(FuelCell):
    def step(self, now):
        return {"power": -1 / now.hours}


def test_the_checks_raise_no_false_alarm_over_a_stock_that_they_made_up():
    with cosim.use_plugin(Plugin(cell=FuelCell, wrong=Spendthrift)):
        cosim.testing.check_model("cell")
        with pytest.raises(AssertionError, match=r"(?s)between steps.*made up 'hydrogen' \(kWh\)"):
            cosim.testing.check_model("wrong")
