"""Many parts that meet in a few rows, solved in batches, against the direct solve."""

import numpy as np
import pytest

import cosim
from cosim.optimize import Model, Status, decomposition, solver


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(solver, "LARGE", 0)
    monkeypatch.setattr(decomposition, "_BATCH_COLUMNS", 1)


def jobs(seed, parts=60, steps=6):
    """Each part starts a job and spreads some energy, under a common limit with a penalty."""
    random, model = np.random.default_rng(seed), Model()
    over = model.variable("over", "", steps, lower=0, upper=1e3)
    flow, cost = -over, 5 * over.sum()
    for model.part in range(parts):
        start, spread = (
            model.binary("start", steps),
            model.variable("x", "", steps, lower=0, upper=1),
        )
        model.require("once", start.sum() == 1)
        model.require("enough", spread.sum() >= random.uniform(1, 3))
        own = start * random.uniform(0.5, 2) + spread
        flow, cost = flow + own, cost + (own * (np.arange(steps) + random.random(steps))).sum()
    model.require("limit", flow <= 0.7 * parts)
    model.minimize(cost)
    return model


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_and_the_solution_enclose_the_optimum(small_is_large, seed):
    model = jobs(seed)
    problem = model._problem(model._constraints)
    found = decomposition.solve_in_parts(problem, np.inf, 0.01, solver._solve_batch)
    relaxed = model.solve(relaxed=True)
    assert problem.admits(found.values) and not (found.values[problem.integer] % 1).any()
    assert found.bound - 1e-6 <= relaxed.objective.base <= found.objective <= 1.01 * found.bound


def test_what_batches_cannot_prove_is_solved_whole(small_is_large):
    model = jobs(0, parts=41, steps=5)
    close = model.solve(gap=1e-4)
    assert close.status is Status.OPTIMAL and close.gap <= 1e-4


def test_a_block_of_flats_is_proven_and_keeps_its_limit(shared, tmp_path):
    case = shared / "acceptance/planning/block-of-flats.yml"
    results = cosim.run(case, tmp_path, fuse=True, report=False)
    (plan,) = results.table("control.solves").itertuples()
    assert plan.status == "optimal" and plan.gap <= 0.01
    assert results.community["cost"] == pytest.approx(plan.planned_cost)
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-9)


def test_rules_that_stand_in_keep_the_common_limit(shared, tmp_path):
    case = shared / "acceptance/planning/block-of-flats.yml"
    changes = {"components.control.time_limit": "0.0001 s", "record": "none"}
    results = cosim.run(case, tmp_path, overrides=changes, fuse=True, report=False)
    assert results.table("control.solves")["status"].tolist() == ["no_solution"]
    assert results.community["peak_import_kw"] <= 120 + 1e-6
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-9)
