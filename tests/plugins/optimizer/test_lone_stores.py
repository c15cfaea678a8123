"""A lone battery's plan, made without a solver, against the solver's."""

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pytest import approx

import cosim


def levels(*values, count=4):
    return st.lists(st.sampled_from(values), min_size=count, max_size=count)


BATTERIES = st.fixed_dictionaries(
    {
        "capacity": st.sampled_from(["0 kWh", "3 kWh", "9 kWh"]),
        "max_power": st.sampled_from(["0.7 kW", "4 kW"]),
    },
    optional={
        "initial_soc": st.sampled_from(["30 %", "100 %"]),
        "min_soc": st.just("20 %"),
        "self_discharge": st.just("10 %/day"),
        "wear_cost": st.just(0.03),
        "charge_efficiency": st.just(0.8),
        "grid_charging": st.booleans(),
        "grid_export": st.booleans(),
    },
)
METERS = st.fixed_dictionaries(
    {"unserved_price": st.just(2)},
    optional={"import_limit": st.just("1.5 kW"), "export_limit": st.just("0.5 kW")},
)


def periods(prices):
    return [
        {"from": f"{6 * n:02}:00", "to": f"{(6 * n + 6) % 24:02}:00", "price": each}
        for n, each in enumerate(prices)
    ]


def home(battery, meter, load, sun, buy, sell):
    return {
        "load": {"model": "profile", "daily": load, "unit": "kW"},
        "roof": {"model": "profile", "role": "generation", "daily": sun, "unit": "kW"},
        "battery": {"model": "battery", **battery},
        "tariff": {
            "model": "tariff",
            "buy": periods(buy),
            "sell": periods(sell),
            "fees": {"network": 0.02},
            "standing_charge": 0.5,
            "vat": 0.1,
        },
        "meter": {"model": "meter", **meter},
    }


def paid(results):
    return results.community["cost"] + (results.community["discomfort"] or 0)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    BATTERIES,
    METERS,
    levels(0, 0.4, 2),
    levels(0, 1, 3),
    levels(-0.1, 0.1, 0.2, 0.4),
    levels(-0.05, 0, 0.05, 0.3),
)
@example(
    {"capacity": "3 kWh", "max_power": "0.7 kW", "self_discharge": "10 %/day"},
    *({}, [0] * 4, [0, 0, 0, 1], [0.1] * 4, [0, 0, 0, 0.3]),
)
def test_it_costs_what_the_solvers_plan_costs(simulate, battery, meter, load, sun, buy, sell):
    components = home(battery, meter, load, sun, buy, sell)
    plan = {
        "model": "optimizer",
        "controls": "battery",
        "forecast": "perfect",
        "horizon": "all",
        "gap": 0,
    }
    ours, solvers = (
        simulate(components | {"plan": plan | keys}, time={"step": "2 h"})
        for keys in ({}, {"lp_files": 1})
    )
    assert paid(ours) == approx(paid(solvers), abs=2e-3)  # ties are broken by 1e-4 of a price
    planned = ours.table("plan.solves")[["planned_cost", "planned_discomfort"]].sum().sum()
    assert planned == approx(paid(ours), abs=1e-6)


@pytest.mark.parametrize(
    "keys", [{}, {"final_soc": "80 %"}, {"forecast": "perfect", "horizon": "6 h"}]
)
def test_receding_plans_of_many_members_are_the_solvers(simulate, keys):
    components = home(
        {
            "capacity": {"uniform": ["2 kWh", "12 kWh"]},
            "max_power": "3 kW",
            "wear_cost": [0, 0.02, 0.2],
        },
        {},
        [],
        [0, 2, 1.5, 0],
        [0.1, 0.2, 0.15, 0.4],
        [0.05] * 4,
    )
    components["load"] = {"model": "appliance_load"}
    plan = {"model": "optimizer", "controls": "battery", "replan": "3 h", **keys}
    ours, solvers = (
        simulate(components | {"plan": plan | more}, time={"end": "2024-06-06"}, members=3)
        for more in ({}, {"lp_files": 1})
    )
    assert ours.kpis["cost"].tolist() == approx(solvers.kpis["cost"].tolist(), rel=2e-3)
    assert solvers.table("plan.solves")["warm"][3:12].all()
    assert not ours.table("plan.solves")["warm"].any()


def test_a_night_rate_below_the_export_price_is_proven(shared, tmp_path):
    case = shared / "acceptance/planning/night-rate-below-export.yml"
    results = cosim.run(case, tmp_path, fuse=True, report=False)
    assert -4.67 <= results.community["cost"] <= -4.65
    assert set(results.table("control.solves")["status"]) == {"optimal"}
    assert np.isclose(results.table("control.solves")["planned_cost"][0], results.community["cost"])
