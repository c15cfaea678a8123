"""Bills against published answers, a second implementation, and figures worked out by hand."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cosim
from reference_bill import DAY_AND_NIGHT, ReferenceBill
from supply_parts import load, roof

METER = {"meter": {"model": "meter"}}
JUNE = {"start": "2024-06-01", "end": "2024-07-01", "step": "6 h"}


def tariff(**keys):
    return {"tariff": {"model": "tariff", "buy": 0.2, **keys}} | METER


def lines(results, member=None):
    bills = results.bills if member is None else results.bills.query("member == @member")
    return bills.groupby("line")["amount"].sum().to_dict()


def check_statements(results):
    sums = results.bills.groupby("member")["amount"].sum().reindex(results.kpis.index, fill_value=0)
    assert sums.tolist() == approx(results.kpis["cost"].tolist(), abs=1e-7)


@pytest.mark.parametrize("row", range(22))
def test_the_acceptance_bills(shared, tmp_path, row):
    folder = shared / "acceptance/bills"
    with (folder / "answers.tsv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter="\t"))[1:]
    assert len(rows) == 22
    keys, within, year, *months = rows[row]
    overrides = [f"components.tariff={keys}", "record=none"]
    results = cosim.run(folder / "home.yml", tmp_path, overrides=overrides, fuse=True, report=False)
    assert results.community["cost"] == approx(float(year), rel=float(within))
    ours = results.bills.groupby("month")["amount"].sum()
    if "pge_e19" in keys:  # SAM spreads a charge per day evenly over the months
        fixed = results.bills.query("line == 'standing charge'").set_index("month")["amount"]
        ours += fixed.mean() - fixed
    assert ours.tolist() == approx(list(map(float, months)), abs=0.005)


def test_the_acceptance_case_of_peak_shaving(shared, tmp_path):
    results = cosim.run(
        shared / "acceptance/bills/peak-shaving.yml", tmp_path, fuse=True, report=False
    )
    assert 193.2 - 1e-6 <= results.community["cost"] <= 194.01


PEAKS = st.fixed_dictionaries(
    {"price": st.sampled_from([3, 8])},
    optional={
        "window": st.just("6 h"),
        "minimum": st.just("2 kW"),
        "mean_of": st.integers(2, 4),
        "from": st.just("12:00"),
    },
)
NETTING = st.sampled_from(
    [{"method": name} for name in ("money", "credit", "separate")]
    + [{"method": "energy", "true_up": month, "surplus_price": 0.04} for month in ("March", "May")]
)
TIERS = [{"above": "200 kWh", "surcharge": 0.04}, {"above": "11 kWh/day", "surcharge": 0.01}]
TARIFFS = st.fixed_dictionaries(
    {"buy": st.sampled_from([0.2, DAY_AND_NIGHT]), "sell": st.just(0.05)},
    optional={
        "standing_charge": st.just("11.5 EUR/month"),
        "fees": st.just({"network": 0.08, "levy": 0.01}),
        "tiers": st.just(TIERS),
        "peak_charges": st.lists(PEAKS, max_size=2),
        "minimum_bill": st.just(90),
        "vat": st.just(0.21),
        "netting": NETTING,
    },
)


@given(keys=TARIFFS, seed=st.integers(0, 99), pooled=st.booleans(), days=st.integers(1, 50))
def test_random_bills_over_part_months_and_a_clock_change(
    simulate, tmp_path, keys, seed, pooled, days
):
    times = pd.date_range("2024-03-20", periods=24 * days, freq="h", tz="Europe/Paris")
    random = np.random.default_rng(seed)
    use, sun = random.uniform(0, [[3], [random.uniform(0, 5)]], (2, len(times) + 1)).round(3)
    stamps = pd.date_range(times[0], periods=len(use), freq="h")
    pd.DataFrame({"time": stamps, "use (kW)": use, "sun (kW)": sun}).to_csv(
        tmp_path / "home.csv", index=False
    )
    file = {"model": "profile", "file": str(tmp_path / "home.csv")}
    components = tariff(**keys) | {
        "use": file | {"column": "use"},
        "sun": file | {"column": "sun", "role": "generation"},
    }
    if pooled:
        components["hub"] = {"model": "aggregator", "connection": "single"}
    time = {"start": "2024-03-20", "end": stamps[-1].isoformat(), "timezone": "Europe/Paris"}
    results = simulate(components, time=time, members=2, record="none")
    size = 2 if pooled else 1
    expected = ReferenceBill(keys, times, 1).by_month(size * (use - sun)[:-1], size * sun[:-1])
    ours = results.bills.groupby("month")["amount"].sum() * size / 2
    assert ours.tolist() == approx(expected, abs=1e-6)
    check_statements(results)


@pytest.mark.parametrize("written", ["11.5 EUR/month", "138 per year", "11.5/month"])
def test_each_calendar_month_pays_its_standing_charge(simulate, written):
    year = {
        "start": "2023-01-01",
        "end": "2024-01-01",
        "timezone": "America/New_York",
        "step": "6 h",
    }
    results = simulate(tariff(standing_charge=[written, "0.5/day"]), time=year, members=2)
    assert results.kpis["cost"].tolist() == approx([138, 182.5])
    results = simulate(
        tariff(standing_charge=written), time=year | {"end": "2023-05-01", "step": "1 h"}
    )
    assert results.bills["amount"].tolist() == approx([11.5] * 4)


def test_every_part_goes_by_member(simulate):
    """Each imports 720 kWh at 2 kW, and exports 360 kWh."""
    keys = {
        "sell": 0.05,
        "fees": {"network": [0.1, 0]},
        "tiers": [{"above": ["600 kWh", "300 kWh"], "surcharge": [0.1, 0.5]}],
        "peak_charges": [{"price": [1, 2], "minimum": ["0 kW", "3 kW"]}],
        "minimum_bill": [0, 200],
        "vat": ["10 %", "0 %"],
        "netting": {"method": ["none", "money"]},
    }
    results = simulate(
        {"load": load(2), "roof": roof(0, 3)} | tariff(**keys), members=["a", "b"], time=JUNE
    )
    assert lines(results, "a") == approx(
        {"energy": 144, "export": -18, "network": 72, "tier 2": 12, "peak": 2, "VAT": 23}
    )
    assert lines(results, "b") == approx(
        {"energy": 72, "tier 2": 30, "peak": 6, "minimum bill": 92, "network": 0}
    )


@pytest.mark.parametrize("settlement", [{}, {"settlement": "1 d"}, {"settlement": "month"}])
def test_under_sharing_the_parts_apply_to_what_the_supplier_still_bills(simulate, settlement):
    """Bob needs 2 kW. Ann's roof gives him 0.5 kW of that, for which he pays her 0.05."""
    keys = {"sell": 0.05, "fees": {"network": 0.1}, "vat": "10 %", "peak_charges": [{"price": 4}]}
    components = tariff(**keys, tiers=[{"above": "1000 kWh", "surcharge": 1}]) | {
        "load": load(2, members=["bob"]),
        "roof": roof(0.5) | {"members": ["ann"]},
        "hub": {"model": "aggregator", "sharing": "proportional", **settlement},
    }
    results = simulate(components, members=["ann", "bob"], time=JUNE)
    supplier = {"energy": 216, "network": 108, "tier 2": 80, "peak": 6}
    assert lines(results, "bob") == approx(supplier | {"VAT": 41, "sharing": 18})
    assert lines(results, "ann") == approx({"sharing": -18})
    assert results.bills.query("line == 'energy'")["quantity"].tolist() == approx([1080])
    assert results.total("hub.bill").sum() == approx(results.community["cost"])
    assert results.kpis["cost_alone"]["bob"] == approx(1.1 * (432 + 440 + 8))


def test_a_price_file_is_netted_at_its_mean_weighted_by_import(simulate, tmp_path):
    rows = "".join(
        f"2024-06-03 {6 * n:02}:00,{price}\n" for n, price in enumerate([0.1, 0.9, 0.4, 0.9])
    )
    (tmp_path / "spot.csv").write_text(f"time,price\n{rows}", encoding="utf-8")
    keys = {"buy": {"file": str(tmp_path / "spot.csv")}, "netting": "energy"}
    results = simulate({"load": load(1, 0, 2, 0), "roof": roof(0, 1, 0, 0)} | tariff(**keys))
    assert results.community["cost"] == approx(12 * 0.3)


def test_spare_energy_at_the_end_is_reported_and_not_paid(simulate):
    results = simulate({"roof": roof(1)} | tariff(netting={"method": "energy", "surplus_price": 1}))
    assert results.bills.iloc[0, 2:].tolist() == ["spare, carried over", 24, "kWh", 0]


def test_import_and_export_of_one_interval_are_billed_as_metered(simulate):
    results = simulate({"in": load(2), "out": roof(1)} | tariff(sell=0.05, netting="separate"))
    assert lines(results) == approx({"energy": 9.6, "export": -1.2})


def test_a_fee_by_the_time_of_day_sets_the_off_peak_hours(simulate):
    results = simulate({"load": load(1)} | tariff(fees={"network": DAY_AND_NIGHT}))
    assert lines(results)["network"] == approx(4.8)
    assert results.total("tariff.off_peak").tolist() == [1] * 12 + [0] * 12


def test_a_peak_skips_holidays_and_other_seasons(simulate):
    peaks = [
        {"price": 30, "days": "weekdays"},
        {"price": 30, "season": "November to March", "minimum": "1 kW"},
    ]
    components = {"load": load(2)} | tariff(peak_charges=peaks)
    assert lines(simulate(components)) == approx({"energy": 9.6, "peak": 2})
    components["tariff"]["holidays"] = ["2024-06-03"]
    assert lines(simulate(components)) == approx({"energy": 9.6})


def test_a_window_shorter_than_the_step_gets_a_warning(simulate):
    results = simulate({"load": load(2)} | tariff(peak_charges=[{"price": 30, "window": "15 min"}]))
    assert "window of 15 min is shorter than the step of 60 min" in results.warnings[0]
    assert lines(results)["peak"] == approx(2)


def test_another_currency_gets_a_warning(simulate, tmp_path):
    (tmp_path / "spot.csv").write_text(
        "time,price (SEK/MWh)\n2024-06-03 00:00,90\n2024-06-03 12:00,80\n"
    )
    keys = {
        "buy": {"file": str(tmp_path / "spot.csv")},
        "sell": "0.05 $/kWh",
        "standing_charge": "1 €/day",
    }
    assert not simulate(tariff(**keys)).warnings
    warnings = str(simulate(tariff(**keys), currency="EUR").warnings)
    assert (
        "spot.csv has prices in SEK" in warnings,
        "price in $" in warnings,
        "in €" in warnings,
    ) == (True, True, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"buy": None}, "Add 'buy', or 'urdb'"),
        ({"tiers": [{"above": 300, "surcharge": 0.1}]}, "has no unit"),
        ({"tiers": TIERS[::-1]}, "rising order"),
        ({"peak_charges": [{"price": 1, "window": "90 min"}]}, "whole steps"),
        ({"peak_charges": [{"price": "1 EUR/kWh"}]}, "does not convert"),
        ({"fees": {"VAT": 0.1}}, "another line"),
        ({"vat": 21}, "add %"),
        ({"netting": {"method": "enrgy"}}, "Did you mean 'energy'"),
        ({"netting": {"method": "money", "true_up": "May"}}, "only for the method 'energy'"),
        ({"netting": {"method": "energy", "true_up": "Mai"}}, "not a month"),
    ],
)
def test_mistakes(simulate, keys, message):
    with pytest.raises(cosim.InputError, match=f"(?s)components.tariff.*{message}"):
        simulate(tariff(**keys))


@pytest.mark.parametrize("fuse", [False, True])
def test_an_interrupted_runs_statements_add_up(tmp_path, fuse):
    class Stop(cosim.Component):
        def step(self, now):
            if now.index == 150:
                raise KeyboardInterrupt

    class Plugin:
        @cosim.hookimpl
        def cosim_models(self):
            return {"stop": Stop}

    components = tariff(vat="10 %", minimum_bill=400, peak_charges=[{"price": 3}], sell=0.05) | {
        "load": load(1, 2),
        "roof": roof(0, 3) | {"members": ["a"]},
        "hub": {"model": "aggregator", "sharing": "proportional", "settlement": "month"},
        "stop": {"model": "stop"},
    }
    scenario = {
        "version": 1,
        "time": JUNE | {"end": "2024-09-01"},
        "members": ["a", "b"],
        "components": components,
    }
    with cosim.use_plugin(Plugin()), pytest.raises(KeyboardInterrupt):
        cosim.run(scenario, tmp_path, fuse=fuse)
    results = cosim.load_results(tmp_path)
    assert set(results.bills["month"]) == {"2024-06", "2024-07"}
    check_statements(results)


def test_an_agent_sees_the_months_peak_and_its_rewards_add_up_to_the_bill():
    rl = pytest.importorskip("cosim.rl", reason="needs the extra rl", exc_type=ImportError)
    keys = {"peak_charges": [{"price": 9}], "tiers": TIERS, "minimum_bill": 99, "vat": "21 %"}
    battery = {"model": "battery", "capacity": "99 kWh", "max_power": "2 kW"}
    time = {"start": "2024-06-30 12:00", "end": "2024-07-01 12:00", "step": "6 h"}
    components = {"load": load(1), "battery": battery} | tariff(**keys)
    env = rl.CommunityEnv({"version": 1, "time": time, "components": components}, "battery")
    peak = env.observation_names.index("month_peak[member_1]")
    assert env.reset()[0][peak] == 0
    steps = [env.step([action]) for action in (1, 0, 0.5, 0)]
    assert [step[0][peak] for step in steps] == [3, 0, 2, 2]
    assert sum(step[1] for step in steps) == approx(-env.kpis()["community"]["cost"])
    env.close()
