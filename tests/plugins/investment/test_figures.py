"""Appraisals against a spreadsheet's sums, numpy-financial, and separate runs."""

import itertools
import json

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cosim
from cosim_investment import appraise, finance, size

FIGURES = ("investment", "first_year_saving", "payback_years", "npv", "irr")
CAPACITY = "components.battery.capacity"
# Each day has 12 kWh to spare before noon, and needs 12 kWh after it.
HOME = {
    "load": {"model": "profile", "daily": ["0 kW", "1 kW"]},
    "roof": {"model": "profile", "role": "generation", "daily": ["1 kW", "0 kW"]},
    "battery": {
        "model": "battery",
        "capacity": "10 kWh",
        "max_power": "5 kW",
        "initial_soc": "0 %",
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "wear_cost": 0.02,
    },
    "rule": {"model": "self_consumption", "controls": "battery"},
    "tariff": {"model": "tariff", "buy": 0.3, "sell": 0.05},
    "meter": {"model": "meter"},
}
PURCHASE = {
    "model": "investment",
    "of": "battery",
    "price": 1500,
    "price_per": {"battery.capacity": 450},
    "upkeep": 20,
    "lifetime": "12 years",
    "ageing": {"battery.capacity": "2 %/year"},
}


def scenario(components=(), end="2025-06-04", step="6 h", **header):
    time = {"start": "2025-06-02", "end": end, "step": step}
    merged = HOME | {"purchase": PURCHASE} | dict(components)
    kept = {name: keys for name, keys in merged.items() if keys}
    return {"version": 1, "time": time, "components": kept, **header}


def spreadsheet(kwh=10, years=20, growth=0.0, subsidy=0.0, lifetime=12, share=1.0):
    price, flows, age = 1500 + 450 * kwh, [], 0
    for year in range(1, years + 1):
        flows.append(365 * min(kwh * 0.98**age, 12) * 0.25 * (1 + growth) ** (year - 1) - 20)
        age += 1
        if age == lifetime and year < years:
            flows[-1], age = flows[-1] - price, 0
    residual = price * (1 - age / lifetime)
    return share * np.array([[subsidy - price, *flows], [0] * years + [residual]])


def check(figures, parts, rate=0.04):
    """`parts` are the cash flow without the residual value, and that value."""
    (paid, _), flows = parts, parts.sum(axis=0)
    assert figures["investment"] == approx(-flows[0])
    assert figures["npv"] == approx(npf.npv(rate, flows))
    assert figures["irr"] == approx(npf.irr(flows))
    total = np.cumsum(paid)
    back = int(np.argmax(total >= 0))
    assert figures["payback_years"] == (
        approx(back - 1 - total[back - 1] / paid[back]) if back else None
    )


@pytest.mark.parametrize(("years", "subsidy"), [(20, 900), (24, "15 %"), (5, 900), (25, 900)])
def test_replacement_ageing_growth_and_a_subsidy(years, subsidy):
    data = scenario({"purchase": PURCHASE | {"subsidy": subsidy}})
    found = appraise(data, years=years, discount_rate="5 %", price_growth=0.03)
    flows = spreadsheet(years=years, growth=0.03, subsidy=900)
    assert found.cash_flow["member_1"].tolist() == approx(flows.sum(axis=0))
    check(found.community, flows, 0.05)
    assert found.community["first_year_saving"] == approx(912.5)
    assert found.savings.to_dict() == approx({"energy": 1095, "export": -182.5})
    assert "seasons are missing" in found.warnings[0]


@pytest.mark.parametrize(("end", "days"), [("2026-06-02", 365), ("2028-06-02", 1096 / 3)])
def test_whole_years_are_not_warned_of(end, days):
    found = appraise(scenario({"purchase": PURCHASE | {"ageing": {}}}, end, "12 h"))
    assert found.community["first_year_saving"] == approx(2.5 * days) and not found.warnings


@given(st.lists(st.integers(-900, 2000), min_size=1, max_size=30), st.floats(-0.2, 0.3))
def test_any_cash_flow_agrees_with_numpy_financial(later, rate):
    flows = np.array([-3000.0, *later])
    assert finance.net_present_value(flows, rate) == approx(npf.npv(rate, flows), abs=1e-6)
    theirs = npf.irr(flows)
    assert finance.rate_of_return(flows) == (None if np.isnan(theirs) else approx(theirs))


def test_a_lifetime_may_end_within_a_year():
    one, lifetime = np.ones(1), np.array([2.5])
    flows = finance.equipment_flows(100 * one, 0 * one, 0 * one, lifetime, 6)
    assert flows[0].tolist() == approx([-100, 0, 0, -100, 0, -100, 60])
    assert finance.ages(lifetime, 6)[0].tolist() == [0, 1, 2, 0, 1, 0]


def test_members_keep_who_has_what_and_their_own_values():
    changes = {
        "battery": HOME["battery"] | {"members": ["c", "a"], "capacity": ["4 kWh", "9 kWh"]},
        "purchase": PURCHASE | {"lifetime": ["12 years", "1 year", "7 years"]},
        "pump": {"model": "profile", "members": "battery", "daily": ["0 kW", "1 kW"]},
        "sauna": {"model": "profile", "members": {"except": "battery"}, "daily": ["3 kW"]},
    }
    found = appraise(scenario(changes, members=["a", "b", "c"]))
    check(found.members["a"], spreadsheet(9))
    check(found.members["c"], spreadsheet(4, lifetime=7))
    assert found.members["b"] == dict(zip(FIGURES, (0, 0, None, 0, None), strict=True))
    check(found.community, spreadsheet(9) + spreadsheet(4, lifetime=7))


def test_what_the_aggregator_buys_goes_by_shares():
    changes = {
        "hub": {"model": "aggregator", "connection": "single", "shares": [0.75, 0.25]},
        "load": HOME["load"] | {"scale": 0.5},
        "roof": HOME["roof"] | {"scale": 0.5},
        "battery": HOME["battery"] | {"node": "hub"},
        "rule": None,
        "plan": {
            "model": "optimizer",
            "controls": "battery",
            "forecast": "perfect",
            "horizon": "all",
        },
    }
    found = appraise(scenario(changes, members=2), years=3)
    check(found.community, spreadsheet(years=3))
    assert [each["investment"] for each in found.members.values()] == approx([4500, 1500])


def test_what_is_replaced_exists_only_without_the_purchase():
    changes = {
        "old": {"model": "profile", "daily": ["0 kW", "0.2 kW"]},
        "new": {"model": "profile", "daily": ["0 kW", "0.05 kW"]},
        "purchase": {"model": "investment", "of": "new", "replaces": "old", "price": 800},
    }
    saving = 0.15 * 12 * 365 * 0.3
    check(
        appraise(scenario(changes), years=10).community,
        np.array([[-800, *[saving] * 10], [0] * 11]),
    )


def test_old_and_new_never_meet_and_only_buyers_give_up_the_old():
    changes = {
        "battery": None,
        "rule": None,
        "tariff": HOME["tariff"] | {"buy": [0.3, 0.4, 0.5]},
        "better": HOME["tariff"] | {"buy": 0.2, "members": ["b"]},
        "purchase": {"model": "investment", "of": "better", "replaces": "tariff", "price": 100},
    }
    found = size(scenario(changes, members=list("abc")), {"components.purchase.price": [100, 200]})
    savings = [each["first_year_saving"] for each in found.members.values()]
    assert savings == approx([0, 365 * 12 * 0.2, 0])


def test_a_controller_may_replace_another():
    plan = {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"}
    changes = {
        "tariff": HOME["tariff"] | {"sell": 0.29},  # storing it now loses 0.01 a kWh to wear
        "plan": plan,
        "purchase": {"model": "investment", "of": "plan", "replaces": "rule", "price": 100},
    }
    assert appraise(scenario(changes)).community["first_year_saving"] == approx(365 * 10 * 0.01)


def test_prices_and_subsidies_as_people_write_them():
    keys = {"price_per": {"battery.capacity": "0.45 EUR/Wh"}, "subsidy": ["10 %", 500, 9000]}
    found = appraise(scenario({"purchase": PURCHASE | keys}, members=3), years=1)
    assert [each["investment"] for each in found.members.values()] == approx([5400, 5500, 0])


def test_an_inverter_and_a_controller_go_with_their_last_device():
    changes = {
        "inverter": {"model": "inverter", "joins": ["roof", "battery"], "max_power": "3 kW"},
        "purchase": {"model": "investment", "of": ["roof", "battery"], "price": 1},
    }
    found = appraise(scenario(changes))
    assert found.community["first_year_saving"] == approx(365 * (10 * 0.3 + 2 * 0.05))


RANDOM = {
    "load": {"model": "appliance_load", "daily_energy": {"uniform": ["4 kWh", "20 kWh"]}},
    "washer": {"model": "appliance", "kind": "washer", "members": "50 %"},
    "battery": HOME["battery"] | {"members": "75 %", "max_power": {"uniform": ["0.3 kW", "1 kW"]}},
    "purchase": PURCHASE | {"price": 0},
}


def test_size_picks_what_separate_runs_pick(simulate):
    data = scenario(RANDOM, step="1 h", members=4, seed=3)
    vary = {CAPACITY: ["1 kWh", "4 kWh", "9 kWh"], "components.tariff.buy": [0.25, 0.4]}
    found = size(data, vary, years=2)

    def cost(changes):
        kept = {name: keys for name, keys in (data["components"] | changes).items() if keys}
        results = simulate(kept, time=data["time"], members=4, seed=3)
        paid = results.bills.query("line != 'battery'").groupby("member")["amount"].sum()
        return paid.to_numpy(), results

    values = []
    for kwh, buy in itertools.product((1, 4, 9), (0.25, 0.4)):
        tariff = {"tariff": HOME["tariff"] | {"buy": buy}}
        before = cost(tariff | dict.fromkeys(["battery", "rule", "purchase"]))[0]
        flows = []
        for aged in (kwh, 0.98 * kwh):
            after, results = cost(
                tariff | {"battery": RANDOM["battery"] | {"capacity": f"{aged} kWh"}}
            )
            has = results.kpis.index.isin(results.series("battery.soc").columns)
            flows.append((before - after) * 365 / 2 - 20 * has)
        price = 450 * kwh * has
        values.append(-price + flows[0] / 1.04 + (flows[1] + price * 10 / 12) / 1.04**2)
    assert [each["npv"] for each in found.candidates] == approx(np.sum(values, axis=1))
    assert found.best == found.candidates[np.sum(values, axis=1).argmax()]
    assert [each["npv"] for each in found.members.values()] == approx(
        np.max(values, axis=0), abs=1e-6
    )
    assert len({each["values"][CAPACITY] for each in found.members.values()}) > 1


COUPLED = """
import cosim

class Crowding(cosim.Component):
    inputs = (cosim.Input("import_power", "kW"),)
    outputs = (cosim.COST,)

    def step(self, now):
        return {"cost": 0.01 * now.hours * now.inputs["import_power"].sum()}

@cosim.hookimpl
def cosim_models():
    return {"crowding": Crowding}
"""


def test_members_that_a_plugin_couples_are_run_apart(tmp_path):
    (plugin := tmp_path / "crowding.py").write_text(COUPLED)
    data = scenario({"fee": {"model": "crowding"}}, plugins=[str(plugin)])
    found = size(data, {CAPACITY: ["4 kWh", "8 kWh"]}, years=1, jobs=1)
    savings = [each["first_year_saving"] for each in found.candidates]
    assert savings == approx([365 * 4 * 0.26, 365 * 8 * 0.26])


def test_seeds_give_the_range_of_separate_appraisals():
    data = scenario(RANDOM, step="1 h", members=4, seed=3)
    each = [appraise(data | {"seed": seed}, years=2).community["npv"] for seed in (3, 4, 5)]
    found = appraise(data, years=2, seeds=3).community
    assert found["npv"] == approx(np.mean(each))
    assert found["range"]["npv"] == approx([min(each), max(each)]) and min(each) < max(each)
    assert "nothing in the scenario is random" in appraise(scenario(), seeds=2).warnings[1]


@pytest.mark.parametrize(
    ("sizes", "best", "edge"),
    [
        ("2 kWh,8 kWh,4 kWh", "8 kWh", "largest"),
        ("20 kWh,14000 Wh", "14000 Wh", "smallest"),
        ("8 kWh,12 kWh,30 kWh", "12 kWh", None),
    ],
)
def test_the_edge_of_the_range_is_named(sizes, best, edge):
    found = size(scenario(), [f"{CAPACITY}={sizes}"])
    assert found.best["values"] == {CAPACITY: best}
    said = [each for each in found.appraisal.warnings if "edge of the range" in each]
    assert [edge in each for each in said] == [True] * bool(edge)


def test_a_run_ignores_an_investment(simulate):
    assert simulate(HOME | {"purchase": PURCHASE}).community == simulate(HOME).community


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"of": "batery"}, "Did you mean 'battery'"),
        ({"price_per": {"battery.capacty": 1}}, "Did you mean 'capacity'"),
        ({"price_per": {"roof.scale": 1}}, "'roof' is not bought"),
        ({"ageing": {"battery.capacity": "2 %"}}, "2 %/year"),
        ({"replaces": "loud"}, "Did you mean 'load'"),
        ({"subsidy": 0.3}, "write it like 30 %"),
        ({"price_per": {"battery.capacity": "5 EUR/kW"}}, "price_per"),
        ({"members": ["member_1"]}, "'member_2' has 'battery', and is left out"),
        ({"of": ["battery", "tariff"]}, "without the purchase: there is no bill"),
        (None, "has no investment"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(cosim.InputError, match=message):
        appraise(scenario({"purchase": keys and PURCHASE | keys}, members=2))


def test_the_commands(cli, tmp_path):
    dear = {"purchase": PURCHASE | {"price": 1e5, "lifetime": "20 years", "upkeep": 1000}}
    (tmp_path / "home.yml").write_text(json.dumps(scenario(dear, members=["<b>ann"])))
    status, output, _ = cli("appraise", "home.yml")
    assert status == 0 and all(map(output.__contains__, ("no payback", "no rate of", "not pay")))
    figures = json.loads(cli("appraise", "home.yml", "--json", "--years", "20")[1])
    assert figures["members"] == {"<b>ann": figures["community"]}
    assert list(figures["community"]) == list(FIGURES)
    assert figures["community"]["payback_years"] is figures["community"]["irr"] is None
    vary = ["--vary", f"{CAPACITY}=5 kWh,10 kWh", "--vary", "components.purchase.upkeep=0,9"]
    found = json.loads(cli("size", "home.yml", *vary, "--json", "--out", "a.html")[1])
    assert list(found) == ["best", "candidates", "members"] and len(found["candidates"]) == 4
    assert found["best"]["values"] == {CAPACITY: "10 kWh", "components.purchase.upkeep": "0"}
    assert "heatmap" in (tmp_path / "a.html").read_text(encoding="utf-8").split("<body")[1]
    assert len(list(tmp_path.glob("runs/home-appraisal*.html"))) == 2
    for more, message in [
        (["--out", "a.html"], "add --force"),
        (["--discount-rate", "4"], "like 4%"),
        (["--vary", "components.battery.max_power=1 kW,-1 kW"], "(--vary): components.battery"),
    ]:
        status, _, error = cli("size", "home.yml", *vary, *more)
        assert status == 2 and message in error


def test_a_free_purchase_pays_back_at_once():
    free = PURCHASE | {"price": 0, "price_per": {}}
    assert appraise(scenario({"purchase": free})).community["payback_years"] == 0


def test_the_lowest_cost_may_lie_where_the_purchase_gains_least(cli, tmp_path):
    """The dearer the power, the more a battery saves, and the higher the bill is."""
    data = scenario({"purchase": PURCHASE | {"ageing": {}}})
    (file := tmp_path / "home.yml").write_text(json.dumps(data), encoding="utf-8")
    vary = ("--vary", "components.tariff.buy=0.5,0.3", "--json", "--discount-rate", "0%")
    by_value, by_cost = (
        json.loads(cli("size", file, *vary, *by)[1]) for by in ((), ("--by", "cost"))
    )
    assert [each["best"]["values"]["components.tariff.buy"] for each in (by_value, by_cost)] == [
        "0.5",
        "0.3",
    ]
    lines = cosim.run(data, "run", report=False).bills.query("line != 'battery'")
    bills = lines["amount"].sum() * 365 / 2 * 20
    assert by_cost["best"]["present_cost"] == approx(bills + 6000 * 20 / 12 + 20 * 20)
    assert "present_cost" not in by_value["best"]
    assert "present cost" in cli("size", file, *vary[:2], "--by", "cost")[1]


def test_a_stopped_sizing_keeps_its_finished_candidates(tmp_path, monkeypatch):
    vary = {"components.tariff.netting": ["none", "credit", "separate"]}
    whole, run, calls = size(scenario(), vary).candidates, cosim.run, []

    def run_but_the_fifth(*arguments, **options):
        calls.append(arguments[1])
        if len(calls) == 5:
            raise KeyboardInterrupt
        return run(*arguments, **options)

    monkeypatch.setattr(cosim, "run", run_but_the_fifth)
    with pytest.raises(KeyboardInterrupt, match=r"(?s)2 of 3 .*netting = credit.*resumes"):
        size(scenario(), vary, keep=tmp_path)
    assert size(scenario(), vary, keep=tmp_path).candidates == whole
    assert len(calls) == 5 + 3 and all(tmp_path in each.parents for each in calls)
    assert not list(tmp_path.iterdir())


def test_a_log_shows_progress_and_the_page_its_inputs_by_name(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("cosim.cli.terminal._FIRST_LINE_SECONDS", 0.0)
    (load := tmp_path / "metered.csv").write_text("time,kW\n2025-06-02,1\n2025-06-03,1\n")
    data = scenario({"load": {"model": "profile", "file": str(load), "unit": "kW"}})
    (file := tmp_path / "home.yml").write_text(json.dumps(data), encoding="utf-8")
    assert "% done after" in cli("appraise", file, "--out", "page.html")[2]
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<td>battery (bought)</td><td>capacity</td><td>10 kWh</td>" in page
    assert "<td>metered.csv</td>" in page and str(tmp_path) not in page
