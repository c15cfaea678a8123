"""What the built-in formulations tell their node, so that its plan keeps to the supply's rules."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array, Mask
from cosim.optimize import Expression, Plan, Quantity, Terms


class Amount(NamedTuple):
    """An expression in kW or kWh that lies between 0 and `most`.

    As a slack, it counts only in the steps in which it `can_run_out`.
    """

    expression: Expression
    most: Array | float
    unit: str = "kW"
    can_run_out: Mask | bool = True

    def only(self, steps: Mask) -> "Amount":
        weights = np.asarray(steps, dtype=np.float64)
        return self._replace(expression=self.expression * weights, most=self.most * weights)


class OutagePart(NamedTuple):
    """A store while the grid is down for a part of a step. `shift` is its change of power."""

    charge: Amount
    discharge: Amount
    usable: Amount
    shift: Expression


@dataclass
class PlannedStore:
    """A store's variables. `usable` is what it holds above its floor at the end of each step."""

    plan: Plan
    offer: cosim.Store
    charge: Amount
    discharge: Amount
    energy: Expression
    below: Expression | None
    floor: Array | float
    overdue: Amount | None = None
    """For a car, the kWh by which it is too late to be ready for its trip."""
    junction: Amount | None = None
    """The kW that its inverter could deliver more."""
    in_outage: OutagePart | None = None

    def spare(self, flow: Amount) -> Amount:
        return Amount(Quantity(flow.most, "kW") - flow.expression, flow.most)

    def room(self) -> Amount:
        most = max(self.offer.max_energy, self.offer.energy)
        return Amount(Quantity(most, "kWh") - self.energy, most, "kWh")

    def usable(self) -> Amount:
        energy = self.energy if self.below is None else self.energy + self.below
        most = max(self.offer.max_energy, self.offer.energy)
        return Amount(energy - Quantity(self.floor, "kWh"), most, "kWh")


@dataclass
class NodeTerms(Terms):
    """`has_limit` and `has_outage` say whether power can be short within the plan."""

    has_limit: bool = False
    has_outage: bool = False
    is_islanded: Mask | bool = False
    """The steps in which the node is cut off for some time."""
    import_price: Array | None = None
    generation: list[Amount] = field(default_factory=list)
    """What controlled devices add to the node's generation, or if negative, cut from it."""
    stores: list[PlannedStore] = field(default_factory=list)
    heat_power: list[Amount] = field(default_factory=list)
    generation_above_least: list[Amount] = field(default_factory=list)
    spare_generation: list[Amount] = field(default_factory=list)
    # While the grid is down for a part of a step: what zones go without, and generators add.
    heat_withheld: list[Amount] = field(default_factory=list)
    generation_started: list[Amount] = field(default_factory=list)

    @property
    def may_be_short(self) -> bool:
        return self.has_limit or self.has_outage

    def shifts(self) -> list[Expression]:
        """How the node's power changes while the grid is down for a part of a step."""
        lowered = [-each.expression for each in (*self.heat_withheld, *self.generation_started)]
        return [store.in_outage.shift for store in self.stores if store.in_outage] + lowered

    def stores_of(self, carrier: str = "electricity") -> list[PlannedStore]:
        return [each for each in self.stores if each.offer.carrier == carrier]


def terms_of(plan: Plan) -> NodeTerms:
    """Another planner may use these formulations with plain `Terms`."""
    return plan.terms if isinstance(plan.terms, NodeTerms) else NodeTerms()


def import_price(plan: Plan) -> Array:
    """What a kWh costs with its fees and taxes, by scenario and step."""
    price = terms_of(plan).import_price
    return plan.signals["buy_price"] if price is None else price


def sum_of(amounts: Sequence[Amount]) -> Amount:
    if len(amounts) == 1:
        return amounts[0]
    first, second = sum_of(amounts[: len(amounts) // 2]), sum_of(amounts[len(amounts) // 2 :])
    return Amount(first.expression + second.expression, first.most + second.most, first.unit)


def only_without(plan: Plan, name: str, amount: Amount, *slacks: Amount) -> None:
    """Let `amount` be above 0 only in steps in which one of the `slacks` is 0.

    Put the likeliest slack first: a solution that uses it needs no binary.
    """
    if not np.any(amount.most):
        return
    parts = [amount.expression]
    if len(slacks) > 1:
        parts = [plan.variable(name, amount.unit, 0.0, amount.most * s.can_run_out) for s in slacks]
        plan.require(name, amount.expression <= sum(parts[1:], parts[0]))
        for rank, part in enumerate(parts):
            plan.break_tie(part * Quantity(0.1 * (rank + 1), "" if amount.unit == "kW" else "1/h"))
    for part, slack in zip(parts, slacks, strict=True):
        mosts = Quantity(amount.most, amount.unit), Quantity(slack.most, slack.unit)
        plan.exclude(name, part, mosts[0], slack.expression.broadcast_to(plan.shape), mosts[1])
