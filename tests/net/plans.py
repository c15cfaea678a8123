"""A plan with foresight costs what its run does, and no more than any rule."""

import numpy as np
from numpy.testing import assert_allclose

from net.scenarios import under_rules

_WHOLE_STEPS = ("boiler", "tank", "data_sheet", "backup_heater", "min_output", "min_run")


def _has_one_plan(run):
    return (
        run.case.components.get("control", {}).get("horizon") == "all" and not run.ran_out_of_time
    )


def _is_exact(run):
    """Not so in the cases that the manual lists under "Where a run differs from a perfect plan"."""
    case, tariff = run.case, run.case.components["tariff"]
    netting = str(tariff.get("netting"))
    has_mean_price = ("energy" in netting or "money" in netting) and isinstance(tariff["buy"], dict)
    has_mean_price |= "money" in netting and isinstance(tariff.get("sell"), dict | list)
    has_company = len(case.named("battery", "electric_car", "generator", "inverter")) > 1
    has_company |= any(each in str(case.components) for each in _WHOLE_STEPS)
    is_paused = "supply.held_back" in run.results.tables and "job" in str(
        run.results.table("supply.held_back").to_numpy().tolist()
    )
    return not (has_mean_price or is_paused or (run.has_split_steps and has_company))


def _total(results):
    return results.community["cost"] + (results.community["discomfort"] or 0.0)


def _unplanned_cost(run):
    """What `planned_cost` leaves out: nodes without a plan, and costs that no setpoint changes."""
    case, results = run.case, run.results
    planned = set(results.table("control.solves")["node"])
    if (
        run.hub
        and len(planned) == 1
        and ("together" in case.components["control"] or run.is_single)
    ):
        planned = set(case.nodes)
    elif run.hub:
        return None if planned != set(case.nodes) else 0.0
    others = results.kpis.drop(index=list(planned), errors="ignore")[["cost", "discomfort"]]
    cost = run["taps.cost"].sum() + np.nansum(others)
    if "boiler" in case.components:
        cost += results.bills_from("boiler").query("unit == ''")["amount"].sum()
        tap = run["taps.water_heat"] * ("cylinder" not in case.components) * case.hours
        price = case.values("boiler", "fuel_price", 0) / case.values("boiler", "efficiency", 0.85)
        cost += (tap * price).sum()
    return cost


def plan_against_run(bench, run):
    if _has_one_plan(run) and _is_exact(run) and (unplanned := _unplanned_cost(run)) is not None:
        plans = run.results.table("control.solves")
        planned = plans["planned_cost"].sum() + plans["planned_discomfort"].sum()
        # Within its gap, a plan may overstate the bill for what it does.
        rtol = 1e-5 + plans["gap"].max()
        assert_allclose(planned + unplanned, _total(run.results), rtol=rtol, atol=1e-3)


def plan_against_rules(bench, run):
    """The plan may lose its `gap`, and what breaks its ties: 0.01 % of the dearest price a kWh."""
    if _has_one_plan(run) and _is_exact(run):
        kpis = run.results.community
        room = (
            0.01
            + 1e-3 * abs(_total(run.results))
            + 2e-4 * (kpis["consumption_kwh"] + kpis["generation_kwh"])
        )
        for variant in under_rules(run.case):
            assert _total(run.results) <= _total(bench.figures(variant).results) + room
