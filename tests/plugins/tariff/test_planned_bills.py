"""For each charge, the optimizer's bill is the least that any schedule of a battery gives."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reference_bill import DAY_AND_NIGHT, ReferenceBill
from supply_parts import battery, load, roof

# Two days, one in each of two months. A battery holds 12 kWh, and starts half full.
TIME = {"start": "2024-05-31", "end": "2024-06-02", "step": "12 h"}
USE, SUN = np.array([[1, 3], [2, 0]])
TIERS = [{"above": "20 kWh/day", "surcharge": 0.3}, {"above": "30 kWh/day", "surcharge": 0.5}]
ENERGY = {"method": "energy", "surplus_price": 0.2}
CASES = {
    "fees": {"fees": {"network": 0.1}, "sell": 0.25},
    "tiers": {"tiers": TIERS},
    "falling tiers": {"tiers": [{"above": "30 kWh/day", "surcharge": -0.25}], "sell": 0.08},
    "peak": {"peak_charges": [{"price": 60}]},
    "peak with a minimum": {"buy": 0.2, "peak_charges": [{"price": 60, "minimum": "2.5 kW"}]},
    "peak of a day's mean": {"peak_charges": [{"price": 200, "window": "24 h"}]},
    "peak in the afternoon": {"sell": 0.35, "peak_charges": [{"price": 60, "from": "12:00"}]},
    "minimum": {"minimum_bill": 220, "sell": 0.2},
    "vat": {"vat": 0.25, "sell": 0.33, "standing_charge": "30 EUR/month"},
    "energy, paid in May": {"netting": ENERGY | {"true_up": "May"}},
    "energy, carried over": {"netting": ENERGY | {"true_up": "December"}},
    "money": {"netting": {"method": "money"}, "sell": 0.35},
    "credit": {"netting": {"method": "credit"}, "sell": 0.25, "minimum_bill": 230},
    "separate": {"netting": {"method": "separate"}, "sell": 0.35},
    "all": {
        "netting": ENERGY | {"true_up": "May"},
        "tiers": TIERS,
        "fees": {"network": 0.05},
        "peak_charges": [{"price": 20}],
        "minimum_bill": 200,
        "vat": 0.21,
    },
}


def planned(simulate, keys, time=TIME, **control):
    plan = {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"}
    components = {
        "load": load(*USE),
        "roof": roof(*SUN),
        "battery": battery(12, 1, 0.5),
        "tariff": {"model": "tariff", **keys},
        "meter": {"model": "meter"},
        "plan": plan | {"gap": "0 %"} | control,
    }
    return simulate(components, time=time)


def least_and_idle(keys, start):
    """The least bill of all schedules in steps of 1/12 kW, and the bill without the battery."""
    bill = ReferenceBill(keys, pd.date_range(start, periods=4, freq="12h", tz="UTC"), 12)
    net, sun = np.tile(USE - SUN, 2), np.tile(SUN, 2)
    levels = itertools.product(range(0, 13, 2), repeat=4)
    bills = [sum(bill.by_month(net + np.diff([6, *each]) / 12, sun)) for each in levels]
    return min(bills), sum(bill.by_month(net, sun))


@pytest.mark.parametrize("name", CASES)
def test_the_bill_is_the_least_of_all_schedules(simulate, name):
    keys = {"buy": DAY_AND_NIGHT} | CASES[name]
    least, idle = least_and_idle(keys, TIME["start"])
    results = planned(simulate, keys)
    assert least < idle - 0.1
    assert results.community["cost"] == approx(least)
    assert results.table("plan.solves")["planned_cost"].item() == approx(least)
    assert planned(simulate, keys, replan="12 h").community["cost"] == approx(least)


@pytest.mark.parametrize("replan", [{}, {"replan": "12 h"}])
def test_the_mean_of_several_days_peaks(simulate, replan):
    keys = {"buy": 0.2, "sell": 0.19, "peak_charges": [{"price": 60, "mean_of": 2}]}
    results = planned(simulate, keys, TIME | {"start": "2024-06-03", "end": "2024-06-05"}, **replan)
    assert results.community["cost"] == approx(least_and_idle(keys, "2024-06-03")[0])


def test_a_later_plan_counts_only_what_is_still_to_be_billed(simulate):
    results = planned(simulate, {"buy": DAY_AND_NIGHT} | CASES["all"], replan="12 h")
    still_due = results.posted("cost")[::-1].cumsum()[::-1]
    assert results.table("plan.solves")["planned_cost"].tolist() == approx(still_due.tolist())


def test_between_plans_the_battery_keeps_the_peak(simulate, tmp_path):
    """Yesterday's load is the forecast, and misses a spike at 15:00 that would set a new peak."""
    hours = pd.date_range("2024-06-02", periods=72, freq="h")
    kw = np.where(hours == "2024-06-04 15:00", 4.0, np.where(hours.hour == 19, 2.0, 1.0))
    pd.DataFrame({"time": hours, "kW": kw}).to_csv(tmp_path / "load.csv", index=False)
    components = {
        "load": {"model": "profile", "file": str(tmp_path / "load.csv"), "unit": "kW"},
        "battery": battery(40, 5),
        "tariff": {
            "model": "tariff",
            "buy": 0.2,
            "peak_charges": [{"price": 99, "minimum": "2 kW"}],
        },
        "meter": {"model": "meter"},
        "plan": {
            "model": "optimizer",
            "controls": "battery",
            "forecast": "persistence",
            "replan": "12 h",
        },
    }
    results = simulate(components, time={"end": "2024-06-05"})
    assert results.community["peak_import_kw"] == approx(2)
