"""Formulations: how a kind of offer becomes variables and constraints (Pleiad 3.2)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from cosim.model.arrays import Array, Mask
from cosim.model.clock import Clock
from cosim.model.component import Step
from cosim.model.ports import Input
from cosim.model.schedule import Schedule
from cosim.optimize.dimensions import check_same, measure
from cosim.optimize.expression import Constraint, Expression
from cosim.optimize.model import Model
from cosim.optimize.quantity import Quantity


class Draw(NamedTuple):
    """A device's `power`, and the kW that bound it."""

    power: Expression
    low: Array | float
    high: Array | float
    carrier: str
    is_storage: bool


class Exclusion(NamedTuple):
    """Two expressions, from 0 to their `most`, of which only one may be above 0 at a time."""

    name: str
    first: Expression
    first_most: Quantity
    second: Expression
    second_most: Quantity


class Reserve(NamedTuple):
    """By member: the `kw` drawn for each unit of setpoint, and the `price` of a kWh less drawn."""

    kw: Array
    price: Array


@dataclass
class Terms:
    """What the devices of one node have put into a plan."""

    draws: list[Draw] = field(default_factory=list)
    costs: list[Expression] = field(default_factory=list)
    discomforts: list[Expression] = field(default_factory=list)
    preferences: list[Expression] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    fixed_costs: list[Quantity] = field(default_factory=list)
    earnings: list[Expression] = field(default_factory=list)


@dataclass(kw_only=True)
class Plan:
    """One member's device in one plan, whose expressions broadcast to `shape`: scenario by step.

    The plan begins at the step `start` of the `clock`. `signals` are the node's forecasts, by the
    name and in the unit of the optimizer's input. `price` is the plan's dearest price per kWh.
    """

    model: Model
    label: str
    clock: Clock
    start: int
    shape: tuple[int, int]
    foresight: bool
    signals: Mapping[str, Array]
    price: float
    first_offer: Any
    """The device's offer at the start of the run."""
    final_soc: float | Literal["initial"] | None
    comfort_margin: float
    terms: Terms
    import_limit: float = np.inf
    """The kW that the node can count on: its own limit, or its share of a common one."""
    notes: dict[str, Expression | Array] = field(default_factory=dict)
    """Values by step, which `Formulation.follow` gets back in kW, h, K and money."""

    @property
    def steps(self) -> int:
        return self.shape[1]

    @property
    def step(self) -> Quantity:
        """The length of a step."""
        return Quantity(self.clock.hours, "h")

    @property
    def hour(self) -> float:
        """When the plan begins, in hours since the start of the run."""
        return self.start * self.clock.hours

    @property
    def is_certain(self) -> bool:
        """Whether it knows everything up to the end of the run."""
        return self.foresight and self.start + self.steps == self.clock.steps

    def means(self, schedule: Schedule) -> Array:
        """One of the offer's schedules, by step."""
        return schedule.means(self.clock, self.start, self.start + self.steps)[:, 0]

    def variable(self, name: str, unit: str, lower: Any, upper: Any) -> Expression:
        """A variable for each scenario and step, with bounds given as numbers of `unit`."""
        return self.model.variable(
            f"{self.label}: {name}",
            unit,
            self.shape,
            lower=Quantity(lower, unit),
            upper=Quantity(upper, unit),
        )

    def require(self, name: str, constraint: Constraint) -> None:
        """Add a constraint. The user reads its name if the plan is infeasible."""
        self.model.require(f"{self.label}: {name}", constraint)

    def exclude(
        self,
        name: str,
        first: Expression,
        first_most: Quantity,
        second: Expression,
        second_most: Quantity,
    ) -> None:
        """Never have both above 0 at once. Binaries are added only where a solution does."""
        self.terms.exclusions.append(
            Exclusion(f"{self.label}: {name}", first, first_most, second, second_most)
        )

    def consume(
        self,
        power: Expression,
        low: Array | float,
        high: Array | float,
        *,
        carrier: str = "electricity",
        is_storage: bool = False,
    ) -> None:
        """Add `power`, which lies between `low` and `high` kW, to the node's balance.

        Storage is not charged from unserved energy, nor discharged into curtailment.
        """
        self.terms.draws.append(Draw(power, low, high, carrier, is_storage))

    def take(self, carrier: str) -> list[Draw]:
        """Remove and return the node's draws of a carrier that this device supplies."""
        draws = self.terms.draws
        taken = [draw for draw in draws if draw.carrier == carrier]
        draws[:] = [draw for draw in draws if draw.carrier != carrier]
        return taken

    def add_cost(self, money: Expression) -> None:
        """Money that will be posted as `cost`, with a first axis of scenarios."""
        check_same(measure("money")[0], money.dimension, "add")
        self.terms.costs.append(money)

    def add_earning(self, money: Expression) -> None:
        """Money that a charge will pay, as for exports. It lowers the cost, and bears no VAT."""
        self.add_cost(cost := -money)
        self.terms.earnings.append(cost)

    def add_fixed_cost(self, money: Array | float) -> None:
        """Money that is due whatever the plan, in all or by step. It steers nothing."""
        self.terms.fixed_costs.append(Quantity(np.atleast_2d(money), "money"))

    def add_discomfort(self, money: Expression) -> None:
        """Money that the device will report as `discomfort`, with a first axis of scenarios."""
        self.terms.discomforts.append(money)

    def avoid(self, money: Expression) -> None:
        """Money that only steers the plan, such as a tie-break. Nobody pays it."""
        self.terms.preferences.append(money)

    def break_tie(self, power: Expression) -> None:
        """Among plans of equal cost, prefer the one with less of this `power`."""
        self.avoid(power * Quantity(1e-4 * self.price * self.clock.hours, "money/kW"))


class Formulation(ABC):
    """Plans one kind of offer. A plugin provides it under the class name of that kind.

    `check` and `formulate` get the offer of one member, whose arrays have lost their last axis.
    They may run in several threads at once, so keep no state.
    """

    stage: ClassVar[int] = 0
    """A node's devices are formulated by rising stage. One that calls `Plan.take` comes late."""

    def signals(self, offer: Any) -> tuple[str | Input, ...]:
        """What it needs in `Plan.signals`, besides loads and prices.

        Each is the name of one of the optimizer's inputs, or an `Input` for it to take on.
        """
        return ()

    def check(self, plan: Plan, offer: Any) -> None:  # noqa: B027
        """Before the run, raise `InputError` if no plan can exist. `plan` has no signals yet."""

    @abstractmethod
    def formulate(self, plan: Plan, offer: Any) -> Expression:
        """Add the device to the plan, and return its setpoints, in kW or as plain numbers."""

    def needs_replan(self, offer: Any, since: float, until: float) -> Mask | bool:
        """Which members learnt of something that calls for a new plan, between two hours."""
        return False

    def news(self, offer: Any, since: float, until: float) -> Mask | bool:
        """The earlier name of `needs_replan`. A subclass may override either."""
        return self.needs_replan(offer, since, until)

    def follow(self, offer: Any, setpoint: Array, notes: Mapping[str, Array], now: Step) -> Array:
        """Setpoints that keep to the plan, given what is measured and the step's `Plan.notes`.

        It is asked only if it left notes. `now` has the same members.
        """
        return setpoint

    def reserve(self, offer: Any, measured: Mapping[str, Array]) -> Reserve | None:
        """For a device that may take any setpoint between plans, with no effect on later steps."""
        return None

    def power(self, offer: Any, setpoint: Array, measured: Mapping[str, Array]) -> Array | None:
        """The kW that members will now draw, if a wrong forecast can make it other than planned.

        `measured` has the optimizer's inputs, and by carrier the kW that their tanks are to take.
        """
        return None

    def fallback(self, offer: Any, clock: Clock, now: Step) -> Array:
        """Setpoints, by member, for a step without a plan. `now` has the same members."""
        return np.zeros_like(offer.setpoint_range()[0], dtype=float)
