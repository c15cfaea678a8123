"""A stranger's charge is billed, planned for and rewarded."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.optimize import Quantity

ONE_FILE = """
import numpy as np

import cosim
from cosim.optimize import Quantity


class DailyPeak(cosim.Charge):
    class Keys(cosim.Parameters):
        price: cosim.Array = cosim.per_member("money/kW", 1)

    params: Keys
    period = cosim.DAY

    def start_period(self, index):
        self.peak = np.zeros(self.size)

    def bill(self, reading):
        rise = np.maximum(reading.imported / reading.hours - self.peak, 0)
        self.peak += rise
        yield cosim.Posting("daily peak", rise * self.params.price)

    def formulate(self, plan, flow):
        day = self.periods.numbers(plan.start, plan.start + plan.steps)
        rise = plan.model.variable("rise", "kW", (plan.shape[0], day[-1] + 1), lower=0)
        so_far = Quantity(self.peak[flow.member] * (day == 0), "kW")
        plan.require("its peak", flow.imported / plan.step <= rise[:, day] + so_far)
        plan.add_cost(rise * Quantity(self.params.price[flow.member], "money/kW"))


@cosim.hookimpl
def cosim_charges():
    return {"daily_peak": DailyPeak}
"""
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "initial_soc": 1}
PLANNER = {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"}


@pytest.fixture
def scenario(tmp_path):
    """A day of 1 kW with two hours of 5 kW, 32 kWh in all, and a full battery of 4 kWh."""
    (tmp_path / "peak.py").write_text(ONE_FILE, encoding="utf-8")

    def make(members=1, charge=None, **more):
        charges = [{"method": "daily_peak", **(charge or {})}]
        components = {
            "load": {"model": "profile", "daily": ["1 kW"] * 9 + ["5 kW", "1 kW", "1 kW"]},
            "battery": {"model": "battery", "capacity": "4 kWh", "max_power": "5 kW", **LOSSLESS},
            "tariff": {"model": "tariff", "buy": 0.1, "charges": charges},
            "meter": {"model": "meter"},
        }
        return {
            "version": 1,
            "time": {"start": "2024-06-03", "end": "2024-06-04", "step": "1 h"},
            "members": members,
            "plugins": [str(tmp_path / "peak.py")],
            "components": components | more,
        }

    return make


def test_the_meter_bills_it_each_period_and_by_member(scenario, tmp_path):
    two_days = {"time.end": "2024-06-05"}
    results = cosim.run(
        scenario(2, {"price": [1, 3]}), tmp_path / "a", overrides=two_days, report=False
    )
    assert results.kpis["cost"].tolist() == approx([2 * (3.2 + 5), 2 * (3.2 + 15)])


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize("replan", [{}, {"replan": "1 h"}])
def test_the_optimizer_avoids_it_and_knows_the_peak_so_far(scenario, tmp_path, replan, fuse):
    results = cosim.run(scenario(control=PLANNER | replan), tmp_path / "a", report=False, fuse=fuse)
    # The battery halves the excess, refills below that peak, and ends empty.
    assert (results.community["peak_import_kw"], results.community["cost"]) == approx((3, 2.8 + 3))
    still_due = results.posted("cost")[::-1].cumsum()[::-1]
    solves = results.table("control.solves").set_index("time")
    assert solves["planned_cost"].tolist() == approx(still_due[solves.index].tolist(), abs=1e-6)


def test_it_works_at_a_single_connection(scenario, tmp_path):
    hub = {"model": "aggregator", "connection": "single"}
    both = scenario(2, control=PLANNER | {"replan": "1 h"}, hub=hub)
    results = cosim.run(both, tmp_path / "a", report=False)
    assert results.community["cost"] == approx(2 * (2.8 + 3))
    assert results.table("control.solves")["planned_cost"].iloc[-1] == approx(
        results.posted("cost").iloc[-1], abs=1e-6
    )


def test_an_agents_reward_counts_it(scenario):
    rl = pytest.importorskip("cosim.rl", reason="needs the extra rl")
    env = rl.CommunityEnv(scenario(), "battery")
    env.reset()
    rewards = [env.step([0.0])[1] for _ in range(24)]
    assert (rewards[0], rewards[18], sum(rewards)) == approx((-1.1, -4.5, -8.2))


def test_it_holds_only_for_its_tariffs_members_in_their_order(scenario, tmp_path):
    other = {"model": "tariff", "members": ["bob"], "buy": 0.1}
    results = cosim.run(
        scenario(["ann", "bob", "cy"], {"price": [1, 2]}, other=other),
        tmp_path / "a",
        overrides={"components.tariff.members": ["cy", "ann"]},
        report=False,
    )
    assert results.kpis["cost"].tolist() == approx([3.2 + 10, 3.2, 3.2 + 5])


def test_its_mistakes_are_the_tariffs(scenario):
    with pytest.raises(cosim.InputError, match=r"tariff\.charges\.0\.prize.*\n.*'price'"):
        cosim.validate(scenario(charge={"prize": 1}))


class CarbonTax(cosim.Charge):
    """Due wherever the grid's emissions are known, without being listed."""

    inputs = (cosim.shared_ports.CARBON_INTENSITY.input,)

    @classmethod
    def implied(cls, component):
        charge = cls(cosim.Parameters(), component.fleet)
        charge.payers = component.request_input(cls.inputs[0])
        yield charge

    def bill(self, reading):
        yield cosim.Posting("carbon tax", reading.imported * reading.inputs["carbon_intensity"])

    def formulate(self, plan, flow):
        plan.add_cost(flow.imported * Quantity(plan.signals["carbon_intensity"], "money/kWh"))


def test_an_implied_charge_gets_its_inputs_and_a_broken_one_is_named(simulate):
    charges = {"tax": CarbonTax, "broken": "no_such_module:Charge"}
    components = {
        "load": {"model": "profile", "daily": ["1 kW"]},
        "battery": {"model": "battery", "capacity": "4 kWh", "max_power": "5 kW", **LOSSLESS},
        "tariff": {"model": "tariff", "buy": 0.1, "carbon_intensity": "500 g/kWh"},
        "control": PLANNER,
        "meter": {"model": "meter"},
    }
    with cosim.use_plugin(SimpleNamespace(cosim_charges=cosim.hookimpl(lambda: charges))):
        results = simulate(components)
    planned = results.table("control.solves")["planned_cost"].item()
    assert (results.community["cost"], planned) == approx((20 * 0.6, 20 * 0.6))
    assert "'broken'" in str(results.warnings)


@pytest.mark.parametrize(
    ("sharing", "stored", "cost"),
    [
        (None, 6, 1.98),
        ("proportional", 0, 1.8),
        ({"method": "proportional", "network_fee": 0.1}, 6, 1.98),
        ({"method": "fixed", "coefficients": {"ann": "50 %", "bob": "50 %"}}, 6, 1.98),
        ("italy", 6, 1.98),
        ({"method": "italy", "incentive": 0.24}, 0, 1.86),
    ],
)
def test_a_joint_plan_counts_on_what_the_rule_really_gives(simulate, sharing, stored, cost):
    """Ann's 6 kWh are worth 0.27 each in her battery, and 0.05 and the rule's gain at Bob's."""

    def profile(member, quarter, **keys):
        daily = [f"{each} kW" for each in np.eye(4)[quarter]]
        return {"model": "profile", "members": [member], "daily": daily, **keys}

    battery = {"model": "battery", "members": ["ann"], "capacity": "10 kWh", "max_power": "5 kW"}
    components = {
        "roof": profile("ann", 2, role="generation"),
        "evening": profile("ann", 3),
        "afternoon": profile("bob", 2),
        "battery": battery | LOSSLESS | {"charge_efficiency": 0.9, "initial_soc": 0},
        "control": PLANNER | {"together": True},
        "tariff": {"model": "tariff", "buy": 0.3, "sell": 0.05},
        "meter": {"model": "meter"},
        "hub": {"model": "aggregator", "sharing": sharing},
    }
    results = simulate(components, members=["ann", "bob"])
    assert results.total("battery.power").clip(lower=0).sum() == approx(stored, abs=1e-6)
    planned = results.table("control.solves")["planned_cost"].item()
    assert (results.community["cost"], planned) == approx((cost, cost))


@pytest.mark.parametrize(
    ("right", "wrong", "error", "message"),
    [
        ("period = cosim.DAY", "period = 7 * cosim.DAY", cosim.InputError, "period"),
        ("period = cosim.DAY", "period = 'day'", cosim.InputError, "period"),
        ("DailyPeak(cosim.Charge)", "DailyPeak", cosim.InputError, "does not derive"),
        ("yield cosim.Posting", "return cosim.Posting", cosim.RunError, "must yield"),
        ('member], "money/kW")', 'member], "h")', cosim.RunError, "kWh"),
    ],
)
def test_a_faulty_charge_is_named(scenario, tmp_path, right, wrong, error, message):
    (tmp_path / "peak.py").write_text(ONE_FILE.replace(right, wrong), encoding="utf-8")
    with pytest.raises(error, match=f"'daily_peak'.*{message}"):
        cosim.run(scenario(control=PLANNER), tmp_path / "out", report=False)


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ('"money/kW", 1)', '"money/kW")', 0, "ok planned as billed"),
        ("plan.add_cost(rise", "plan.add_cost(2 * rise", 1, "the optimizer planned a cost of"),
        ("self.peak += rise", "self.peek += rise", 1, "no attribute 'peek' (line 20 of peak.py)"),
        ("(cosim.Charge)", "", 1, "subclass of cosim.Charge"),
        ("\n\n    params:", "\n        zone: str\n\n    params:", 0, "skipped planned as billed"),
        ("reading.imported / reading.hours", "reading.imported", 1, "the optimizer planned"),
        ("price[flow.member]", "price[0]", 1, "the optimizer planned"),
        ('"money/kW", 1)', '"money/kW", 0)', 0, "changes no bill"),
        ("\n    period =", "\n    inputs = (cosim.Input('temp_air', 'K'),)\n    period =", 0, "ok"),
    ],
    ids=[
        "sound",
        "plans double",
        "crashes",
        "no charge",
        "needs a key",
        "kWh",
        "one member",
        "free",
        "weather",
    ],
)
def test_plugin_check_compares_its_plan_with_its_bill(cli, tmp_path, old, new, status, message):
    (tmp_path / "peak.py").write_text(ONE_FILE.replace(old, new), encoding="utf-8")
    found, output, _ = cli("plugin", "check", tmp_path / "peak.py")
    assert found == status and message in " ".join(output.split())
