"""What a formulation may add to a plan."""

from datetime import UTC

import numpy as np
import pytest

import cosim
from cosim.optimize import DimensionError, Model, Plan, Quantity, Terms


@pytest.fixture
def plan():
    return Plan(
        model=Model(),
        label="pump",
        clock=cosim.Clock(0, 3600, 2, UTC),
        start=0,
        shape=(1, 2),
        foresight=True,
        signals={},
        price=0.2,
        first_offer=None,
        final_soc=None,
        comfort_margin=0.0,
        terms=Terms(),
    )


@pytest.mark.parametrize("method", ["add_cost", "add_earning", "add_discomfort", "avoid"])
def test_a_term_of_the_objective_must_be_money(plan, method):
    add, power = getattr(plan, method), plan.variable("power", "kW", 0, 1)
    with pytest.raises(DimensionError, match="cannot add money and kWh"):
        add(power * plan.step)
    assert plan.terms == Terms()
    add(power * plan.step * Quantity(2, "ct/kWh"))


def test_a_penalty_may_be_a_constant_or_bare_zeros(plan):
    plan.avoid(Quantity(np.ones(plan.shape), "money"))
    plan.avoid(np.zeros(plan.shape))
    assert len(plan.terms.preferences) == 2
