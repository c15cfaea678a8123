"""Declared loops within a step."""

import numpy as np
import pytest
from ruamel.yaml import YAML

import cosim
from cosim.engine import world
from doubles import Plugin

both_ways = pytest.mark.parametrize("fuse", [False, True])


class MarketParameters(cosim.Parameters):
    slope: cosim.Array = cosim.per_member("", 0.5)


class Market(cosim.Component):
    """Its price is the demand times a slope."""

    params: MarketParameters
    inputs = (cosim.Input("demand", "kW"),)
    outputs = (cosim.Flow("price", ""),)

    def step(self, now):
        self.post("fee", 1.0)
        return {"price": self.params.slope * now.inputs["demand"]}

    try_step = step


class Buyer(cosim.Component):
    """It demands 3 kW, plus 1 kW for each step taken, less the price."""

    inputs = (cosim.Input("price", ""),)
    outputs = (cosim.Flow("demand", "kW"), cosim.State("taken", ""))
    taken = 0

    def try_step(self, now):
        return {"demand": 3 + self.taken - now.inputs["price"]}

    def step(self, now):
        flows = self.try_step(now)
        self.taken += 1
        return flows


class ChangedBuyer(Buyer):
    def step(self, now):
        return {"demand": 1.0}


class Feedback(cosim.Source, cosim.Device):
    """A load of 2 kW plus a tenth of the import."""

    inputs = (cosim.shared_ports.IMPORT_POWER.input,)

    def series(self, start, stop, inputs):
        return {"power": 2 + inputs["import_power"] / 10}


@pytest.fixture(autouse=True)
def models(doubles):
    with cosim.use_plugin(
        Plugin(market=Market, buyer=Buyer, changed=ChangedBuyer, feedback=Feedback)
    ):
        yield


PAIR = {"market": {"model": "market"}, "buyer": {"model": "buyer"}}
LOOP = {"port": "market.price", "tolerance": 1e-9}
IMPORT_LOOP = {"port": "meter.import_power", "tolerance": "1e-6 W"}
SHORT = {"end": "2024-06-03 06:00"}


def test_it_settles_on_the_closed_form_and_fusing_changes_no_number(simulate):
    components = PAIR | {
        "market": {"model": "market", "slope": [0.5, 0.25]},
        "after": {"model": "echo", "inputs": {"signal": "buyer.demand"}},
    }
    apart, fused = (
        simulate(components, loops=[LOOP], members=2, fuse=fuse, time=SHORT)
        for fuse in (False, True)
    )
    exact = np.arange(3, 9)[:, None] / [1.5, 1.25]
    np.testing.assert_allclose(apart.series("after.echo"), exact, rtol=0, atol=1e-9)
    assert all(apart.series(name).equals(fused.series(name)) for name in apart.units)
    assert list(apart.total("buyer.taken")) == [0, 1, 2, 3, 4, 5]
    assert apart.community["cost"] == fused.community["cost"] == 12


def test_unfused_its_rounds_are_steps_of_mosaik_at_one_time(simulate, monkeypatch):
    times, step = [], world.LoopMember.step

    def counted(self, time, inputs, max_advance):
        times.append(time)
        return step(self, time, inputs, max_advance)

    monkeypatch.setattr(world.LoopMember, "step", counted)
    simulate(PAIR, loops=[LOOP | {"tolerance": 0.2}], fuse=False, time={"end": "2024-06-03 01:00"})
    # The price is off by 1.5, 0.75, 0.375 and 0.1875: four rounds, and then the step itself.
    assert times == [0] * 2 * 5


def test_in_real_time(tmp_path):
    time = {"start": "2024-06-03", "step": "1 h", **SHORT}
    scenario = {"version": 1, "time": time, "components": PAIR, "loops": [LOOP]}
    results = cosim.run(scenario, tmp_path, realtime=1e6, report=False)
    assert list(results.total("buyer.demand")) == pytest.approx(np.arange(3, 9) / 1.5)


@both_ways
def test_one_that_swings_is_named_and_relaxation_settles_it(simulate, fuse):
    steep = PAIR | {"market": {"model": "market", "slope": [0.5, 2]}}
    header = {"members": ["ann", "bob"], "fuse": fuse, "time": SHORT}
    message = r"3 rounds at 2024-06-03 00:00.*market.price last changed by 24 for 'bob'"
    with pytest.raises(cosim.RunError, match=message):
        simulate(steep, loops=[LOOP | {"max_rounds": 3}], **header)
    results = simulate(steep, loops=[LOOP | {"relaxation": "50 %"}], **header)
    assert results.series("buyer.demand")["bob"].iloc[0] == pytest.approx(1)


@both_ways
def test_two_ports_of_one_loop_and_two_loops(simulate, fuse):
    components = PAIR | {"load": {"model": "feedback"}, "meter": {"model": "meter"}}
    loops = [LOOP, {"port": "buyer.demand", "tolerance": "1e-9 kW", "max_rounds": 99}, IMPORT_LOOP]
    results = simulate(components, loops=loops, fuse=fuse, time=SHORT)
    assert results.total("market.price").iloc[0] == pytest.approx(1)
    assert results.community["import_kwh"] == pytest.approx(6 * 2 / 0.9)


@both_ways
@pytest.mark.parametrize(("limit", "imported"), [(None, 1 / 0.9), ("1 kW", 1)])
def test_a_controller_a_battery_and_the_supply_in_a_loop(simulate, fuse, limit, imported):
    battery = {"capacity": "100 kWh", "max_power": "1 kW", "discharge_efficiency": 1}
    components = {
        "load": {"model": "feedback"},
        "battery": {"model": "battery", **battery},
        "rule": {"model": "self_consumption", "controls": ["battery"]},
        "meter": {"model": "meter", "import_limit": limit},
    }
    results = simulate(components, loops=[IMPORT_LOOP], fuse=fuse, time=SHORT)
    assert list(results.total("meter.import_power")) == pytest.approx([imported] * 6)
    assert list(results.total("battery.soc")) == pytest.approx(0.5 - np.arange(6) / 100)


def test_a_perfect_forecast_sees_the_settled_future(simulate):
    components = PAIR | {
        "battery": {"model": "battery", "capacity": "1 kWh", "max_power": "0 kW"},
        "tariff": {"model": "tariff", "buy": 0.3},
        "plan": {
            "model": "optimizer",
            "controls": ["battery"],
            "forecast": "perfect",
            "horizon": "all",
            "inputs": {"load": "buyer.demand"},
        },
    }
    results = simulate(components, loops=[LOOP], time=SHORT)
    planned = results.table("plan.solves")["planned_cost"].sum()
    assert planned == pytest.approx(0.3 * sum(range(3, 9)) / 1.5)


OUTSIDE = {
    "model": "mosaik",
    "python": "any:Simulator",
    "entity": "Any",
    "takes": {"price": {"unit": ""}},
    "gives": {"demand": {"unit": "kW"}},
}


@pytest.mark.parametrize(
    ("buyer", "loops", "message"),
    [
        ({}, [], r"loops: \[\{port: (market.price|buyer.demand), tolerance: 1e-6"),
        (OUTSIDE, [LOOP], "loops.0: 'buyer' is in this loop, and cannot take a step again"),
        ({"model": "changed"}, [LOOP], "'buyer' is in this loop, and cannot take a step again"),
        ({"step": "2 h"}, [LOOP], "'buyer' is in this loop, and has a step of its own"),
        ({"remote": "127.0.0.1:1"}, [LOOP], "'buyer' is in this loop, and runs in another"),
        ({}, [LOOP | {"port": "market.prise"}], "Did you mean 'market.price'"),
        ({}, [LOOP | {"port": "buyer.taken"}], "buyer.taken is no flow"),
        ({}, [LOOP | {"port": "buyer.demand"}], "loops.0.tolerance: '1e-09' has no unit"),
        ({}, [LOOP | {"tolerance": 0}], "tolerance: is not above 0"),
        ({}, [LOOP, LOOP], "declared twice"),
    ],
)
def test_mistakes(simulate, buyer, loops, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(PAIR | {"buyer": PAIR["buyer"] | buyer}, loops=loops)


def test_a_flow_that_is_not_tried_is_named(simulate):
    components = {
        "load": {"model": "feedback"},
        "meter": {"model": "meter"},
    }
    with pytest.raises(cosim.RunError, match="a loop reads 'cost', and its 'try_step' does not"):
        simulate(components, loops=[IMPORT_LOOP, {"port": "meter.cost", "tolerance": 1}])


def test_a_declared_loop_that_is_none(simulate):
    results = simulate(
        {"count": {"model": "counter"}}, loops=[{"port": "count.signal", "tolerance": "1 W"}]
    )
    assert "it is in no loop" in results.warnings[0]


STORAGE = {
    "load": {"model": "feedback"},
    "battery": {"model": "battery", "capacity": "9 kWh", "max_power": "1 kW", "wear_cost": 0.02},
    "control": {"model": "self_consumption", "controls": ["battery"]},
    "tariff": {"model": "tariff", "buy": 0.3},
    "meter": {"model": "meter"},
}


def test_a_controller_that_cannot_see_a_load_in_a_loop_says_so(simulate):
    plan = {"model": "optimizer", "controls": ["battery"], "horizon": "all", "forecast": "perfect"}
    (warning,) = simulate(STORAGE | {"control": plan}, loops=[IMPORT_LOOP], time=SHORT).warnings
    assert warning.startswith("control: it decides without the power of 'load'")
    assert not simulate(STORAGE, loops=[IMPORT_LOOP], time=SHORT).warnings


@pytest.mark.parametrize(
    ("components", "count"),
    [(STORAGE, 1), (STORAGE | PAIR | {"market": {"model": "market", "slope": 2}}, 2)],
)
def test_the_declaration_that_is_offered_runs(simulate, components, count):
    with pytest.raises(cosim.InputError) as caught:
        simulate(components)
    offered = YAML(typ="safe").load(str(caught.value).partition("top level: ")[2])
    assert len(offered["loops"]) == count
    assert simulate(components, time=SHORT, **offered).community["import_kwh"] > 0


def test_no_declaration_is_offered_where_none_would_run(simulate):
    with pytest.raises(cosim.InputError, match="cannot be iterated, since 'buyer' cannot take"):
        simulate(PAIR | {"buyer": OUTSIDE})


def test_the_way_into_the_loop_is_named_for_one_that_cannot_be_in_it(simulate):
    battery = STORAGE["battery"] | {"step": "2 h"}
    with pytest.raises(
        cosim.InputError, match=r"'control' does not read load\.power as 'net_load'"
    ):
        simulate(STORAGE | {"battery": battery}, loops=[IMPORT_LOOP])


@pytest.mark.parametrize("loops", [LOOP, [{"port": "market.price"}], [LOOP | {"port": "market.x"}]])
def test_a_faulty_declaration_is_the_only_mistake(simulate, loops):
    with pytest.raises(cosim.InputError) as caught:
        simulate(PAIR, loops=loops)
    assert [problem.key[0] for problem in caught.value.problems] == ["loops"]


class HastyBuyer(Buyer):
    def try_step(self, now):
        self.taken += 1
        return {"demand": 1.0}


class Tallying(Market):
    sold = 0.0

    def step(self, now):
        self.last_demand = now.inputs["demand"]
        self.sold = self.sold + self.last_demand + 1
        return {"price": 1.0}

    try_step = step


@pytest.mark.parametrize(
    ("name", "cls", "state"), [("buyer", HastyBuyer, "taken"), ("market", Tallying, "sold")]
)
def test_a_try_that_advances_a_state_ends_the_run(simulate, name, cls, state):
    with pytest.raises(cosim.RunError, match=f"'{name}' failed .* 'try_step' changes '{state}'"):
        simulate(PAIR | {name: {"model": cls}}, loops=[LOOP])
