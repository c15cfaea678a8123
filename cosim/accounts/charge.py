"""Charges: the parts of a supplier's bill."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from cosim.model.arrays import Array, Integers, Mask
from cosim.model.component import Component, Configured, Fleet
from cosim.model.figures import Posting
from cosim.model.methods import Method
from cosim.model.offers import Feature
from cosim.model.parameters import Parameters
from cosim.model.periods import PeriodLength, Periods
from cosim.model.ports import Input
from cosim.optimize.expression import Expression
from cosim.optimize.formulation import Plan
from cosim.optimize.quantity import Quantity


@dataclass(slots=True)
class Reading:
    """What the meters measured in one step. Each array is by member of the charge's fleet.

    Attributes:
        index: The step's number on the charge's clock.
        hours: The step's length.
        imported: The kWh taken from the grid.
        exported: The kWh fed into it.
        inputs: The step's values of the charge's `inputs`, by name.
        charged: For a charge of a later `stage`, the money that earlier ones posted in the step.
        earned: Likewise their earnings, which are negative and are not in `charged`.
    """

    index: int
    hours: float
    imported: Array
    exported: Array
    inputs: Mapping[str, Array]
    charged: Array | float = 0.0
    earned: Array | float = 0.0


@dataclass(frozen=True)
class PlannedFlow:
    """One member's imports and exports in a plan, each with the shape (scenarios, steps).

    Attributes:
        member: The member's place in the charge's fleet, for its parameters and state.
        imported: The energy that will be taken from the grid.
        exported: The energy that will be fed into it.
        most_imported: The kWh that `imported` cannot exceed.
        most_exported: The kWh that `exported` cannot exceed.
        charged: For a charge of a later `stage`, what earlier ones added to the plan. Each term is
            money by scenario, and then by step, by the plan's calendar month, or in any other way.
        earned: Likewise their earnings, which are negative and are not in `charged`.
    """

    member: int
    imported: Expression
    exported: Expression
    most_imported: Array
    most_exported: Array
    charged: Sequence[Expression | Quantity] = ()
    earned: Sequence[Expression] = ()


class Threshold(NamedTuple):
    """An import above which a kWh costs more. Between plans, stores keep the flow below it.

    Attributes:
        kw: The import in kW, as one number or by scenario and step. It may depend on the plan.
        price: What a kWh above it costs more, likewise.
    """

    kw: Expression | Array | float
    price: Array | float


class Charge(Configured, ABC):
    """One part of a supplier's bill, for a fleet of connections.

    A charge bills what the meters measured, and states the same amounts to the optimizer. A plugin
    provides it through the hook `cosim_charges`, and a scenario lists it under a tariff's
    `charges`. Annotate `params` with a subclass of `Parameters`, as for a model.

    A charge with a `period` may keep running figures, such as the month's peak. At each step it
    posts by how much the period's amount has grown, so that the bill is right wherever the run
    ends. Its months begin on the tariff's `billing_day`. The meter and each planner have a copy
    of their own, which bills the same readings, so `formulate` can use those figures too.

    Attributes:
        inputs: The outputs of other components that it reads, such as `BUY_PRICE.input` of
            `cosim.shared_ports`. A plan has their forecasts in `plan.signals`.
        period: The length of the period over which it remembers: seconds that divide a day, or
            "month". None if each step is billed by itself.
        is_fixed: Whether it is due whatever the flow. Behind a single connection, members then
            pay it by their shares, and not by their imports.
        is_linear: Whether it bills just what `import_price` adds, `sell_price`, or a fixed amount.
            A lone battery under such charges is planned many times as fast.
        stage: Charges are billed by rising stage. One on the other lines, as a tax is, comes later.
        has_two_meters: Whether its payers' generation has a meter of its own. Every charge then
            reads all their consumption as `imported`, and all their generation as `exported`.
        ignores_sharing: Whether its `imported` includes what came from neighbours under a sharing
            rule. By default, a charge is due only on the rest.
        payers: Which members of the fleet pay it. Default: all.

    Example:
        A fee on each imported kWh, in a run of one hour in which a member imports 4 kWh:

        >>> import cosim
        >>> class GridFee(cosim.Charge):
        ...     def bill(self, reading):
        ...         yield cosim.Posting("grid fee", 0.25 * reading.imported)
        ...
        ...     def formulate(self, plan, flow):
        ...         plan.add_cost(flow.imported * Quantity(0.25, "money/kWh"))
        >>> class Plugin:
        ...     @cosim.hookimpl
        ...     def cosim_charges(self):
        ...         return {"grid_fee": GridFee}
        >>> time = {"start": "2024-01-15", "end": "2024-01-15 01:00", "step": "1 h"}
        >>> components = {
        ...     "load": {"model": "profile", "daily": ["4 kW"]},
        ...     "tariff": {"model": "tariff", "buy": 0, "charges": [{"method": "grid_fee"}]},
        ...     "meter": {"model": "meter"},
        ... }
        >>> scenario = {"version": 1, "time": time, "components": components}
        >>> with cosim.use_plugin(Plugin()):
        ...     cosim.run(scenario, report=False).community["cost"]
        1.0
    """

    inputs: tuple[Input, ...] = ()
    period: PeriodLength | None = None
    is_fixed: ClassVar[bool] = False
    is_linear: ClassVar[bool] = False
    stage: ClassVar[int] = 0
    has_two_meters: ClassVar[bool] = False
    ignores_sharing: ClassVar[bool] = False

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        self.params = params
        self.fleet = fleet
        self.clock = fleet.clock
        self.size = len(fleet.members)
        self.payers: Mask = np.ones(self.size, dtype=bool)

    @classmethod
    def implied(cls, component: Component) -> Iterable[Self]:
        """Return the charges of this class that are due without being listed. Default: none.

        Energy, for one, is billed wherever some component supplies a price. A listed charge of the
        same name takes the place of an implied one.

        Args:
            component: The meter or planner that asks. The charges are for its fleet, and its
                `request_input` says for which members a port is supplied.
        """
        return ()

    @cached_property
    def periods(self) -> Periods:
        """The clock's steps, divided by `period`. Without a `period`, each step is one period."""
        return Periods(self.clock, self.period or self.clock.seconds)

    def start_period(self, index: int) -> None:
        """Reset what the charge remembers, such as a peak. Only a charge with a `period` is asked.

        It is called before the first step of each period.

        Args:
            index: The first step of the new period.
        """

    @abstractmethod
    def bill(self, reading: Reading) -> Iterable[Posting]:
        """Bill one step. It is called for every step, in order.

        Args:
            reading: What the meters measured in the step.

        Returns:
            A `Posting` for each of the charge's lines, with the amount that this step adds by
            member. The method may yield them.
        """

    def end_early(self, reading: Reading) -> Iterable[Posting]:
        """Correct the bill of a run that was stopped, to that of a run of just this length.

        Override it if the charge depends on how much of its period the run covers, or on the
        other lines of the bill. By default nothing is corrected.

        Args:
            reading: It has the `index` of the last step that was billed, and no energy or hours.
                Its `charged` and `earned` are the corrections of earlier stages.

        Returns:
            A `Posting` for each correction. The method may yield them.
        """
        return ()

    @abstractmethod
    def formulate(self, plan: Plan, flow: PlannedFlow) -> Threshold | None:
        """Add to a plan what one member will be billed, with `plan.add_cost`.

        It may run in several threads at once, so it must not change the charge.

        Args:
            plan: The member's plan, whose `signals` have the forecasts of the charge's `inputs`.
            flow: The member's planned imports and exports.

        Returns:
            The import above which a kWh costs more, or None if there is no such threshold.
        """

    def import_price(
        self, price: Array, signals: Mapping[str, Array], member: int | Integers
    ) -> Array:
        """Add to a price what this charge costs on every imported kWh. By default it adds nothing.

        A plan uses the result to value energy beyond its horizon.

        Args:
            price: Money per kWh under the charges before this one, by scenario and step, and then
                by member if `member` is an array.
            signals: The forecasts of the charge's `inputs`, in the same shape.
            member: The member's position in the charge's fleet, or an array of positions.

        Returns:
            Money per kWh with this charge included, in the shape of `price`.
        """
        return price

    def features(self) -> Mapping[str, Feature]:
        """Return what a learning agent observes of the charge, such as the month's peak so far.

        Returns:
            Each feature by name, with a value for each member of the charge's fleet. By default
            there is none. Only a charge with a `period` is asked.
        """
        return {}


class ChargeProvider(ABC):
    """A second base class for a component that puts charges on its members' bills.

    The model `tariff` is one. `Billing` finds every such component that its members have.
    """

    @abstractmethod
    def charges(self) -> Iterable[Method]:
        """Return the charges that the component's members pay.

        Returns:
            A `Method` for each charge, with its name, its subclass of `Charge` and its parameters.
            Parameters by member follow this component's fleet.
        """

    def billing_days(self) -> Integers | int:
        """Return the day on which the months of its charges begin, by member. The default is 1."""
        return 1
