"""Whatever posts, the KPIs, the report's totals and an agent's reward are the same sums."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cosim
from cosim.engine import bookkeeper
from cosim.report.run_report import write_report
from doubles import Plugin

HOME = {
    "load": {"model": "profile", "daily": ["1 kW"]},
    "tariff": {"model": "tariff", "buy": 0.3},
    "meter": {"model": "meter"},
}
BATTERY = {"model": "battery", "capacity": "4 kWh", "max_power": "2 kW", "wear_cost": 0.02}


class Noisy(cosim.Device):
    """1 of discomfort, 50 cents and 2 kg an hour."""

    outputs = (cosim.Flow("cost", "ct"), cosim.DISCOMFORT, cosim.EMISSIONS)

    def step(self, now):
        return {"power": 0.0, "cost": 50 * now.hours, "discomfort": now.hours, "emissions": 2.0}


class Monitor(cosim.Component):
    """Its ports have the meter's names, and post nothing."""

    inputs = (cosim.Input("import_power", "kW", default=0),)
    outputs = (cosim.Flow("cost", "money"), cosim.Flow("bill", "money"), cosim.Flow("shared", "kW"))

    def step(self, now):
        return dict.fromkeys(("cost", "bill", "shared"), 5 * now.inputs["import_power"] * now.hours)


class Fee(cosim.Component):
    outputs = (cosim.COST,)

    def step(self, now):
        self.post("rent", 0.2 * now.hours)
        return {"cost": 0.1 * now.hours}


class AtTheEnd(cosim.Component):
    def kpis(self):
        each = np.ones(self.size)
        return {
            "cost": cosim.Kpi(3 * each, 3 * self.size + 7),
            "discomfort": cosim.Kpi(each),
            "import_kwh": cosim.Kpi(100 * each),
        }


@pytest.fixture(autouse=True)
def models():
    with cosim.use_plugin(Plugin(noisy=Noisy, monitor=Monitor, rent=Fee, at_the_end=AtTheEnd)):
        yield


def test_acceptance(check_answers):
    assert "'extra'" in str(check_answers("accounts")["broken-kpi-plugin.yml"].warnings)


def random_scenario(random):
    def maybe(keys):
        return {key: value for key, value in keys.items() if random.random() < 0.5}

    def daily(most):
        return [f"{each:.2f} kW" for each in random.uniform(0, most, 6)]

    connection = random.choice(["none", "separate", "single"])

    def somewhere():
        places = [{}, {"members": ["bob"]}, *[{"node": "hub"}] * (connection != "none")]
        return places[random.integers(len(places))]

    level = {"booked_capacity": "1 kW", "level_surcharge": 0.5} | maybe({"level_frame": "3 h"})
    components = {
        "load": {"model": "profile", "daily": daily(3), "scale": {"uniform": [0.2, 1.5]}},
        "roof": {"model": "profile", "role": "generation", "daily": daily(4), **somewhere()},
        "battery": BATTERY | somewhere(),
        "control": {"model": "self_consumption", "controls": ["battery"]},
        "tariff": {"model": "tariff", "buy": 0.3, "sell": 0.1, "carbon_intensity": "200 g/kWh"}
        | maybe({"standing_charge": 1})
        | (level if random.random() < 0.5 else {}),
        "meter": {"model": "meter", "unserved_price": 2} | maybe({"import_limit": "2 kW"}),
        **maybe({name: {"model": name, **somewhere()} for name in ("noisy", "rent", "at_the_end")}),
        **maybe({"monitor": {"model": "monitor"}}),
    }
    if connection != "none":
        rules = ["proportional", "fixed", "internal_price", *["italy"] * (connection == "separate")]
        hub = {"model": "aggregator", "connection": str(connection), "shares": [0.5, 0.3, 0.2]}
        if random.random() < 0.7:
            hub |= {"sharing": str(random.choice(rules))} | maybe({"settlement": "6 h"})
        components["hub"] = hub | (
            maybe({"import_limit": "3 kW"}) if connection == "single" else {}
        )
    time = {"start": "2024-03-30 20:00", "end": "2024-03-31 18:00", "step": "30 min"}
    return {
        "version": 1,
        "time": time | {"timezone": "Europe/Paris"},
        "members": ["ann", "bob", "cy"],
        "components": components,
    }


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.booleans())
def test_rewards_kpis_and_the_reports_totals_agree(tmp_path, monkeypatch, seed, fuse):
    rl = pytest.importorskip("cosim.rl", reason="needs the extra rl")
    monkeypatch.setattr(bookkeeper, "BATCH_VALUES", 20)
    scenario = random_scenario(np.random.default_rng(seed))
    results = cosim.run(scenario, tmp_path / "run", force=True, report=False, fuse=fuse)
    kpis = results.community
    for account in ("cost", "discomfort", "emissions_kg"):
        assert results.posted(account).sum() == approx(kpis[account])
        assert results.posted(account, "bob").sum() == approx(results.kpis[account]["bob"])
    (line,) = (trace for trace in results.plot.cost().data if trace.name == "in all")
    assert line.y[:-1].sum() * results.clock.hours == approx(kpis["cost"], abs=1e-4)
    community_only = 7 * ("at_the_end" in scenario["components"])
    assert results.kpis["cost"].sum() + community_only == approx(kpis["cost"])

    weights = {"cost": 1, "discomfort": 2, "unserved": 3, "consumption": 0.1, "emissions": 0.5}
    env = rl.CommunityEnv(scenario, "battery", reward=weights)
    env.reset()
    setpoints = results.series("battery.setpoint").to_numpy()
    rewards = [env.step(env.action_for({"battery": row}))[1] for row in setpoints]
    assert env.kpis()["community"] == {key: each and approx(each) for key, each in kpis.items()}
    energy = 3 * kpis["unserved_kwh"] + 0.1 * kpis["consumption_kwh"] + 0.5 * kpis["emissions_kg"]
    assert -sum(rewards) == approx(kpis["cost"] + 2 * kpis["discomfort"] + energy)


@pytest.mark.parametrize("connection", ["separate", "single"])
def test_a_device_at_the_aggregator_counts_in_every_account(simulate, connection):
    hub = {"model": "aggregator", "connection": connection}
    results = simulate(HOME | {"hub": hub, "noisy": {"model": "noisy", "node": "hub"}}, members=2)
    totals = {"cost": 2 * 7.2 + 12, "discomfort": 24, "emissions_kg": 48}
    assert {account: results.community[account] for account in totals} == approx(totals)
    assert results.plot.discomfort().data[-1].y[:-1].sum() == approx(24)
    assert results.kpis["cost"].tolist() == approx([7.2 + 6] * 2)
    assert results.kpis["cost_alone"].tolist() == approx([7.2] * 2)


def test_a_ports_name_alone_posts_nothing(simulate):
    results = simulate(HOME | {"monitor": {"model": "monitor"}})
    assert (results.community["cost"], results.posted("cost").sum()) == approx((7.2, 7.2))


def test_a_port_that_is_wired_into_the_meters_costs_is_posted(simulate):
    meter = {"model": "meter", "inputs": {"device_cost": "other.cost"}}
    other = {"model": "monitor", "inputs": {"import_power": "load.power"}}
    results = simulate(HOME | {"meter": meter, "other": other, "noisy": {"model": "noisy"}})
    assert (results.community["cost"], results.total("meter.cost").sum()) == approx((127.2, 127.2))


@pytest.mark.parametrize("step", ["15 min", "2 h"])
def test_postings_do_not_depend_on_a_components_own_step(simulate, step):
    own = {name: {"model": name, "step": step} for name in ("rent", "noisy")}
    results = simulate(HOME | own, time={"step": "15 min"}, fuse=False)
    assert results.posted("cost").tolist() == approx([(0.3 + 0.3 + 0.5) / 4] * 96)
    assert results.community["emissions_kg"] == approx(48)


@pytest.mark.parametrize("hub", [{}, {"hub": {"model": "aggregator"}}])
def test_what_a_plugin_adds_to_a_kpi_is_kept_and_posted_at_the_last_step(simulate, hub):
    results = simulate(HOME | hub | {"a": {"model": "at_the_end"}}, members=2)
    assert results.posted("cost").tolist() == approx([0.6] * 23 + [0.6 + 13])
    assert results.kpis.loc["member_1", ["cost", "import_kwh"]].tolist() == approx([10.2, 124])
    assert results.community["import_kwh"] == approx(248)
    assert not hub or results.kpis["cost_alone"].tolist() == approx([10.2] * 2)


def test_a_kpi_that_replaces_the_cost_still_does(simulate):
    class FlatRate(Monitor):
        def kpis(self):
            return {"cost": cosim.Kpi(np.full(self.size, 5.0), replaces=True)}

    with cosim.use_plugin(Plugin(flat=FlatRate)):
        results = simulate(HOME | {"flat": {"model": "flat"}}, members=2)
    assert (results.community["cost"], results.posted("cost").sum()) == approx((10, 10))


def test_a_cost_that_is_declared_and_also_given_as_a_kpi_counts_once(simulate):
    class Both(Fee):
        def kpis(self):
            return {"cost": cosim.Kpi(np.full(self.size, 0.3 * self.steps_done))}

    with cosim.use_plugin(Plugin(both=Both)):
        assert simulate(HOME | {"both": {"model": "both"}}).community["cost"] == approx(14.4)


def test_a_member_that_the_meter_leaves_out_is_named(simulate):
    results = simulate(
        HOME | {"meter": {"model": "meter", "members": ["ann"]}}, members=["ann", "bob"]
    )
    assert "leaves out 'bob'" in str(results.warnings)
    assert not simulate(HOME, members=["ann", "bob"]).warnings


@pytest.mark.parametrize("fuse", [True, False])
def test_a_run_that_fails_after_the_meter_bills_what_the_meter_counted(simulate, tmp_path, fuse):
    class Failing(Monitor):
        def step(self, now):
            return super().step(now) if now.index < 5 else 1 / 0

    with cosim.use_plugin(Plugin(failing=Failing)), pytest.raises(cosim.RunError):
        simulate(HOME | {"failing": {"model": "failing"}}, fuse=fuse)
    results = cosim.load_results(tmp_path / "run-0")
    assert results.community["import_kwh"] == results.community["consumption_kwh"] == 6
    assert (results.community["cost"], results.posted("cost").sum()) == approx((1.8, 1.8))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((np.nan,), "NaN"), (([1, 2, 3],), "shape"), ((1.0, "costs"), "Did you mean 'cost'")],
)
def test_a_faulty_posting_names_its_component(simulate, arguments, message):
    class Faulty(cosim.Component):
        def step(self, now):
            self.post("rent", *arguments)

    with (
        cosim.use_plugin(Plugin(it=Faulty)),
        pytest.raises(cosim.RunError, match=f"'it'.*{message}"),
    ):
        simulate({"it": {"model": "it"}})


def test_memory_does_not_grow_even_if_nothing_waits_for_a_component(simulate):
    def peak(end):
        tracemalloc.start()
        components = HOME | {"fee": {"model": "rent"}}
        simulate(components, members=5000, time={"end": end}, record="none", fuse=False)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak("2024-07-20") < 1.2 * peak("2024-06-15")


def test_a_kpi_carries_its_label_unit_and_way_of_combining(simulate):
    class Gauge(cosim.Component):
        def kpis(self):
            values = np.full(self.size, float(self.size))
            return {
                how: cosim.Kpi(values, label=f"<{how}>", unit="money/kWh", combine=how)
                for how in ("sum", "mean", "min", "max")
            }

    derived = {
        "twice": lambda kpis: cosim.Kpi(2 * kpis["max"], label="Twice"),
        "bad": lambda _: 1 / 0,
    }
    gauges = {"a": {"members": ["ann"]}, "b": {"members": {"except": "a"}}}
    with (
        cosim.use_plugin(Plugin(gauge=Gauge)),
        cosim.use_plugin(SimpleNamespace(cosim_kpis=cosim.hookimpl(lambda: derived))),
    ):
        components = {name: {"model": "gauge", **keys} for name, keys in gauges.items()}
        results = simulate(components, members=["ann", "b1", "b2", "b3"], currency="EUR")
    expected = {"sum": 10, "mean": 2.5, "min": 1, "max": 3, "twice": 6}
    assert {key: results.community[key] for key in expected} == expected
    assert "'bad' failed: ZeroDivisionError" in str(results.warnings)
    page = write_report(results).read_text(encoding="utf-8")
    assert "&lt;mean&gt;, EUR/kWh" in page and ">Twice<" in page


def test_a_kpi_of_cost_comes_on_top_of_posted_lines(simulate):
    class Landlord(cosim.Component):
        def step(self, now):
            self.post("rent", 1.0)

        def kpis(self):
            return {"cost": cosim.Kpi(np.full(self.size, 100.0))}

    with cosim.use_plugin(Plugin(it=Landlord)):
        results = simulate(HOME | {"it": {"model": "it"}})
    assert results.community["cost"] == approx(7.2 + 24 + 100)
    with pytest.raises(cosim.InputError, match="no member 'zed'"):
        results.posted("cost", "zed")


@pytest.mark.parametrize("fuse", [False, True])
def test_a_component_that_nothing_reads_fails_after_the_others_steps(simulate, tmp_path, fuse):
    class Late(cosim.Component):
        def step(self, now):
            self.post("rent", np.nan if now.index == 20 else 1.0)

    with (
        cosim.use_plugin(Plugin(it=Late)),
        pytest.raises(cosim.RunError, match=r"(?s)20:00.*'rent' is NaN.*member_1.*20 of 24"),
    ):
        simulate(HOME | {"it": {"model": "it"}}, fuse=fuse)
    assert cosim.load_results(tmp_path / "run-0").community["cost"] == approx(20 * 1.3)


def test_one_kpi_in_two_units_gives_a_warning(simulate):
    class Gauge(cosim.Component):
        def kpis(self):
            return {"level": cosim.Kpi(np.ones(self.size), unit=self.fleet.name)}

    with cosim.use_plugin(Plugin(it=Gauge)):
        results = simulate({"m": {"model": "it"}, "cm": {"model": "it"}})
    assert "'level', in different units" in results.warnings[0]
