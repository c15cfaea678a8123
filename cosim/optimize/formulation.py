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
    """The power that one device takes from its node in a plan, as `Plan.consume` records it.

    Attributes:
        power: The power by scenario and step, positive when consumed.
        low: The kW that the power cannot fall below.
        high: The kW that the power cannot exceed.
        carrier: What is drawn, such as "electricity" or "heating".
        is_storage: Whether the power must not come from unserved energy or go into curtailment.
    """

    power: Expression
    low: Array | float
    high: Array | float
    carrier: str
    is_storage: bool


class Exclusion(NamedTuple):
    """Two expressions of which only one may be above 0 at a time, as `Plan.exclude` records it.

    Attributes:
        name: The name for the constraints that enforce it.
        first: An expression that is at least 0, such as a charging power.
        first_most: The upper bound of `first`.
        second: Another expression that is at least 0, such as a discharging power.
        second_most: The upper bound of `second`.
    """

    name: str
    first: Expression
    first_most: Quantity
    second: Expression
    second_most: Quantity


class Reserve(NamedTuple):
    """How a device can make up for a wrong forecast between plans, and at what price.

    Attributes:
        kw: The kW more that it draws for each unit of setpoint, by member. For a generator whose
            setpoint is its output, that is −1.
        price: The money that it costs to draw one kWh less, by member, such as the price of fuel.
    """

    kw: Array
    price: Array


@dataclass
class Terms:
    """Everything that one node's devices and charges have added to a plan.

    The methods of `Plan` fill these lists, and the optimizer builds the node's balance and its
    objective from them.

    Attributes:
        draws: The powers from `Plan.consume`.
        costs: The money from `Plan.add_cost`, and the earnings as negative costs.
        discomforts: The money from `Plan.add_discomfort`.
        preferences: The money from `Plan.avoid` and `Plan.break_tie`, which nobody pays.
        exclusions: The pairs from `Plan.exclude`.
        fixed_costs: The money from `Plan.add_fixed_cost`.
        earnings: The entries of `costs` that came from `Plan.add_earning`.
        payouts: The entries of `costs` that came from `Plan.add_payout`.
    """

    draws: list[Draw] = field(default_factory=list)
    costs: list[Expression] = field(default_factory=list)
    discomforts: list[Expression] = field(default_factory=list)
    preferences: list[Expression] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    fixed_costs: list[Quantity] = field(default_factory=list)
    earnings: list[Expression] = field(default_factory=list)
    payouts: list[Expression] = field(default_factory=list)


@dataclass(kw_only=True)
class Plan:
    """The part of an optimisation to which a formulation or a charge adds, for one member.

    Its expressions broadcast to `shape`. A *scenario* here is one of the equally likely futures
    that the forecast gives.

    Attributes:
        model: The linear model, which other devices and members may share.
        label: The names of the device and member, which are put before the names of variables and
            constraints.
        clock: The optimizer's time grid.
        start: The step of `clock` at which the plan begins.
        shape: The number of scenarios, and the number of steps.
        foresight: Whether the forecasts are the true future.
        signals: The node's forecasts by scenario and step, under the names and in the units of the
            optimizer's inputs.
        price: The highest price in the plan, in money per kWh and above 0, for scaling penalties.
        final_soc: The least charge of stores at the plan's end: a share of the most that they may
            hold, "initial" for their charge at the start of the run, or None.
        comfort_margin: How far inside the comfortable temperatures to plan, in K.
        terms: What has been added for this node so far.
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
        """The number of steps that the plan covers."""
        return self.shape[1]

    @property
    def step(self) -> Quantity:
        """The length of a step, as a quantity of time."""
        return Quantity(self.clock.hours, "h")

    @property
    def hour(self) -> float:
        """When the plan begins, in hours since the start of the run."""
        return self.start * self.clock.hours

    @property
    def is_certain(self) -> bool:
        """Whether the plan has perfect foresight and reaches the end of the run."""
        return self.foresight and self.start + self.steps == self.clock.steps

    def means(self, schedule: Schedule) -> Array:
        """Return a schedule's mean over each step of the plan.

        Args:
            schedule: A schedule from one member's offer, such as a zone's `lower` temperature.

        Returns:
            An array with the shape (steps,), in the unit of the schedule.
        """
        return schedule.means(self.clock, self.start, self.start + self.steps)[:, 0]

    def variable(self, name: str, unit: str, lower: Any, upper: Any) -> Expression:
        """Add a continuous variable for each scenario and step.

        Args:
            name: What the variable stands for. The plan's `label` is put before it.
            unit: Its unit, such as "kW".
            lower: The lower bound in `unit`, as a number or an array that broadcasts to `shape`.
            upper: The upper bound, in the same form.

        Returns:
            The variables, with the shape (scenarios, steps).
        """
        return self.model.variable(
            f"{self.label}: {name}",
            unit,
            self.shape,
            lower=Quantity(lower, unit),
            upper=Quantity(upper, unit),
        )

    def require(self, name: str, constraint: Constraint) -> None:
        """Add a constraint to the plan.

        Args:
            name: What the constraint demands, in the user's terms, such as "its deadline". If the
                plan is infeasible, the user reads it after the plan's `label`.
            constraint: A comparison of expressions.
        """
        self.model.require(f"{self.label}: {name}", constraint)

    def exclude(
        self,
        name: str,
        first: Expression,
        first_most: Quantity,
        second: Expression,
        second_most: Quantity,
    ) -> None:
        """Forbid two expressions to be above 0 at once, such as charging and discharging.

        The optimizer adds binary variables for this only where a solution breaks the rule.

        Args:
            name: What the rule demands, in the user's terms.
            first: An expression that is at least 0.
            first_most: The upper bound of `first`.
            second: Another expression that is at least 0.
            second_most: The upper bound of `second`.
        """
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
        """Add a device's power to its node's balance.

        Args:
            power: The power by scenario and step, positive when consumed.
            low: The kW that the power cannot fall below. This states a bound, and does not add one.
            high: The kW that the power cannot exceed, likewise.
            carrier: What is drawn. For anything but "electricity", another of the node's devices
                must supply it through `take`.
            is_storage: Whether it is a store's power, which must not be charged from unserved
                energy or discharged into curtailment.
        """
        self.terms.draws.append(Draw(power, low, high, carrier, is_storage))

    def take(self, carrier: str) -> list[Draw]:
        """Remove the node's draws of one carrier from its balance, for this device to supply.

        Args:
            carrier: The carrier, such as "heating".

        Returns:
            The draws that were added before this call. Give the formulation a high `stage`, so
            that the other devices come first.
        """
        draws = self.terms.draws
        taken = [draw for draw in draws if draw.carrier == carrier]
        draws[:] = [draw for draw in draws if draw.carrier != carrier]
        return taken

    def add_cost(self, money: Expression) -> None:
        """Add to the objective money that the run will post as `cost`.

        Args:
            money: An expression whose first axis is the scenario. Any other axes are summed.

        Raises:
            DimensionError: The expression is not an amount of money.
        """
        self.terms.costs.append(_as_money(money))

    def add_earning(self, money: Expression) -> None:
        """Add money that a charge will pay to the member, as for exports.

        It lowers the cost, and no VAT is due on it.

        Args:
            money: An expression whose first axis is the scenario, positive for an earning.

        Raises:
            DimensionError: The expression is not an amount of money.
        """
        self.add_cost(cost := -money)
        self.terms.earnings.append(cost)

    def add_payout(self, money: Expression) -> None:
        """Add money that a charge will pay to the member apart from the bill, as a `Payout`.

        It lowers the cost, and no minimum or tax sees it.

        Args:
            money: An expression whose first axis is the scenario, positive for a payment.

        Raises:
            DimensionError: The expression is not an amount of money.
        """
        self.add_cost(cost := -money)
        self.terms.payouts.append(cost)

    def add_fixed_cost(self, money: Array | float) -> None:
        """Add money that is due whatever the plan decides, such as a standing charge.

        Args:
            money: A total, or an amount for each step, as plain numbers.
        """
        self.terms.fixed_costs.append(Quantity(np.atleast_2d(money), "money"))

    def add_discomfort(self, money: Expression) -> None:
        """Add to the objective money that the device will report as `discomfort`.

        Args:
            money: An expression whose first axis is the scenario. Any other axes are summed.

        Raises:
            DimensionError: The expression is not an amount of money.
        """
        self.terms.discomforts.append(_as_money(money))

    def avoid(self, money: Expression) -> None:
        """Add to the objective a penalty that steers the plan, and that nobody pays.

        Args:
            money: An expression of money whose first axis is the scenario.

        Raises:
            DimensionError: The expression is not an amount of money.
        """
        self.terms.preferences.append(_as_money(money))

    def break_tie(self, power: Expression) -> None:
        """Among plans of equal cost, prefer the one that uses less of a power.

        The penalty on each kWh is 0.01 % of `price`.

        Args:
            power: An expression of power, by scenario and step.
        """
        self.avoid(power * Quantity(1e-4 * self.price * self.clock.hours, "money/kW"))


def _as_money(money: Expression) -> Expression:
    if isinstance(money, Expression | Quantity):  # bare zeros have no dimension, and add to any
        check_same(measure("money")[0], money.dimension, "add")
    return money


class Formulation(ABC):
    """The base class of formulations, which turn one kind of offer into variables and constraints.

    A plugin provides one through the hook `cosim_formulations`, under the class name of the offer.

    `check` and `formulate` get the offer of one member, whose arrays have lost their last axis.
    They may run in several threads at once, so a formulation keeps no state. The other methods get
    the offer of all the members for which the optimizer drives the device.
    """

    stage: ClassVar[int] = 0
    """A node's devices are formulated by rising stage. One that calls `Plan.take` comes late."""

    def signals(self, offer: Any) -> tuple[str | Input, ...]:
        """Return the forecasts that it needs in `Plan.signals`, besides loads and prices.

        Args:
            offer: The device's offer.

        Returns:
            For each forecast, the name of one of the optimizer's inputs, or an `Input` to add to
            the optimizer. By default there is none.
        """
        return ()

    def check(self, plan: Plan, offer: Any) -> None:  # noqa: B027
        """Check before the run that a device can be planned at all. By default it checks nothing.

        Args:
            plan: A plan with a clock and a label, but without signals.
            offer: One member's offer at the start of the run.

        Raises:
            InputError: An override raises it if no plan can exist.
        """

    @abstractmethod
    def formulate(self, plan: Plan, offer: Any) -> Expression:
        """Add one member's device to a plan, with its variables, constraints, power and costs.

        Args:
            plan: The plan to add to. Pass the device's power to its `consume`.
            offer: The member's offer at the start of the plan.

        Returns:
            The device's setpoints by scenario and step, as a power or as plain numbers.
        """

    def needs_replan(self, offer: Any, since: float, until: float) -> Mask | bool:
        """Return which members have learnt something that calls for a new plan, such as a new trip.

        Args:
            offer: The device's present offer.
            since: The start of the previous step, in hours since the start of the run.
            until: The start of the present step, in the same hours.

        Returns:
            A boolean for each member, or one for all. The default is False.
        """
        return False

    def news(self, offer: Any, since: float, until: float) -> Mask | bool:
        """The earlier name of `needs_replan`. A subclass may override either."""
        return self.needs_replan(offer, since, until)

    def follow(self, offer: Any, setpoint: Array, notes: Mapping[str, Array], now: Step) -> Array:
        """Adjust the planned setpoints to what is measured, so that the device keeps to the plan.

        It is called at each step, but only if `formulate` left something in `Plan.notes`.

        Args:
            offer: The device's present offer.
            setpoint: The planned setpoint for this step, by member.
            notes: This step's value of each of the plan's notes by member, in kW, h, K and money.
            now: The optimizer's step, with its inputs for the same members.

        Returns:
            The setpoint by member. By default it is the planned one.
        """
        return setpoint

    def reserve(self, offer: Any, measured: Mapping[str, Array]) -> Reserve | None:
        """Return how the device can make up for a wrong forecast between plans.

        Override it only for a device that may take any setpoint with no effect on later steps.

        Args:
            offer: The device's present offer.
            measured: The optimizer's inputs in this step, by member.

        Returns:
            The effect and the price of changing its setpoint. With None, the default, the device is
            not used for this.
        """
        return None

    def power(self, offer: Any, setpoint: Array, measured: Mapping[str, Array]) -> Array | None:
        """Return the power that the device will really draw, if a wrong forecast can change it.

        Args:
            offer: The device's present offer.
            setpoint: The setpoint for this step, by member.
            measured: The optimizer's inputs in this step, by member. Under the name of a carrier,
                it also has the kW that the members' tanks are to take.

        Returns:
            kW by member, positive when consumed. With None, the default, the planned power holds.
        """
        return None

    def fallback(self, offer: Any, clock: Clock, now: Step) -> Array:
        """Return the setpoints for a step that has no plan, as when the solver found none in time.

        Args:
            offer: The device's present offer.
            clock: The optimizer's time grid.
            now: The optimizer's step, with its inputs for the same members.

        Returns:
            The setpoint by member. The default is 0.
        """
        return np.zeros_like(offer.setpoint_range()[0], dtype=float)
