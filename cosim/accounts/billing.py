"""Applies every charge that is due to the connections of a meter, an aggregator or a planner."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts.charge import Charge, ChargeProvider, PlannedFlow, Reading, Threshold
from cosim.accounts.standard_kpis import COST
from cosim.errors import InputError, RunError, quote_value
from cosim.model.arrays import Array, Integers
from cosim.model.clock import DAY
from cosim.model.component import Component, Step
from cosim.model.figures import Posting
from cosim.optimize.formulation import Plan
from cosim.registry import registry

# Each way, what a member's meter measured, and what the aggregator's did.
_METERED = (
    (ports.IMPORT_POWER, ports.CONNECTION_IMPORT),
    (ports.EXPORT_POWER, ports.CONNECTION_EXPORT),
)


class Bill(NamedTuple):
    """One step's bill, by member of the fleet.

    Attributes:
        postings: Its lines, for `Component.post`.
        total: The money of all of them.
        fixed: The part of the total that is due whatever the flow.
    """

    postings: list[Posting]
    total: Array
    fixed: Array


class Billing:
    """The charges of a component's members. Make it in `start`.

    A meter calls `bill` at each step. A planner calls `follow` at each step, and `formulate` for
    each connection in a plan.

    Args:
        component: Whose members are billed. It is given the inputs that the charges read.
        follows_meter: Whether it is a controller, which learns of each step's flow afterwards.

    Attributes:
        signals: The names of the inputs that the charges read at each step.
    """

    def __init__(self, component: Component, *, follows_meter: bool = False) -> None:
        self._hours = component.clock.hours
        self._nothing = np.zeros(component.size)
        self._nothing.setflags(write=False)
        self._charges = _charges_due(component)
        self._with_memory = [each for each in self._charges if each.charge.period is not None]
        inputs = {port.name: port for each in self._charges for port in each.charge.inputs}
        for port in inputs.values():
            component.request_input(port)
        self.signals = list(inputs)
        for each in self._with_memory:
            each.charge.start_period(0)
        self._last: Step | None = None
        if follows_meter and self._with_memory:
            for shared in (each for way in _METERED for each in way):
                last = replace(shared.input, name=f"last {shared.name}")
                component.request_input(last, previous=shared.name)

    def bill(self, now: Step, imported: Array, exported: Array) -> Bill:
        """Return the bill for the step `now`, in which these mean kW were imported and exported."""
        hours, postings = self._hours, []
        reading = Reading(now.index, hours, imported * hours, exported * hours, now.inputs)
        total = fixed = self._nothing
        for each in self._charges:
            for posting in each.bill(reading):
                postings.append(posting)
                if posting.account == COST:
                    total = total + posting.amount
                    if each.charge.is_fixed:
                        fixed = fixed + posting.amount
        for each in self._with_memory:
            if each.charge.periods.ends_with(now.index):
                each.charge.start_period(now.index + 1)
        return Bill(postings, total, fixed)

    def follow(self, now: Step) -> None:
        """Bring the charges' running figures up to the start of the step `now`."""
        if self._with_memory and self._last is not None:
            imported, exported = (
                now.inputs[f"last {member.name}"] + now.inputs[f"last {aggregator.name}"]
                for member, aggregator in _METERED
            )
            self.bill(self._last, imported, exported)
        self._last = now

    def formulate(self, plan: Plan, flow: PlannedFlow) -> list[Threshold]:
        """Add one member's bill to a plan, and return the imports above which it grows faster.

        `flow.member` is the member's place in the component's fleet.
        """
        found = [each.formulate(plan, flow) for each in self._charges]
        return [threshold for threshold in found if threshold is not None]


class _DueCharge:
    """A charge, and each of the component's members' place in its fleet, or -1 if not a payer."""

    def __init__(self, name: str, charge: Charge, places: Integers) -> None:
        self.name, self.charge = name, charge
        period = charge.period
        if period not in (None, "month") and not (
            isinstance(period, int) and period > 0 and DAY % period == 0
        ):
            raise InputError(
                f"the charge '{name}' has the period {quote_value(period)}",
                'Give it seconds that divide a day, such as cosim.DAY, or "month".',
            )
        self.places = places = np.where(charge.payers[places], places, -1)
        self._payers = places >= 0
        self._theirs = places[self._payers]
        self._is_aligned = np.array_equal(places, np.arange(charge.size))

    def bill(self, reading: Reading) -> list[Posting]:
        try:
            postings = list(
                self.charge.bill(reading if self._is_aligned else self._in_its_order(reading))
            )
            if postings and not isinstance(postings[0], Posting):
                raise RunError("'bill' must yield a cosim.Posting for each line")
            return postings if self._is_aligned else list(map(self._in_our_order, postings))
        except Exception as error:
            raise self._failure(error) from error

    def formulate(self, plan: Plan, flow: PlannedFlow) -> Threshold | None:
        if (place := int(self.places[flow.member])) < 0:
            return None
        try:
            return self.charge.formulate(plan, replace(flow, member=place))
        except Exception as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> RunError:
        cause = error if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
        return RunError(f"the charge '{self.name}': {cause}")

    def _in_its_order(self, reading: Reading) -> Reading:
        def moved(values: Array) -> Array:
            theirs = np.zeros(self.charge.size)
            theirs[self._theirs] = values[self._payers]
            return theirs

        inputs = {port.name: moved(reading.inputs[port.name]) for port in self.charge.inputs}
        return replace(
            reading,
            imported=moved(reading.imported),
            exported=moved(reading.exported),
            inputs=inputs,
        )

    def _in_our_order(self, posting: Posting) -> Posting:
        amount = np.broadcast_to(posting.amount, self.charge.size)[self.places]
        return posting._replace(amount=np.where(self._payers, amount, 0.0), members=self._payers)


def _charges_due(component: Component) -> list[_DueCharge]:
    listed = list(_listed(component))
    implied = []
    for name, cls in _installed(component).items():
        places = np.arange(component.size)
        for each in listed:
            if each.name == name:
                places[each.places >= 0] = -1
        implied += [_DueCharge(name, charge, places) for charge in cls.implied(component)]
    return [each for each in (*implied, *listed) if each.places.max() >= 0]


def _listed(component: Component) -> Iterator[_DueCharge]:
    for provider, theirs, ours in component._engine_connections.providers(ChargeProvider):
        places = np.full(component.size, -1)
        places[ours] = np.arange(provider.size)[theirs]
        fleet = replace(provider.fleet, clock=component.clock)
        for method in provider.charges():
            yield _DueCharge(method.name, method.cls(method.params, fleet), places)


def _installed(component: Component) -> Mapping[str, type[Charge]]:
    """One that is at fault must not stop the runs that do not list it."""
    classes = {}
    for name in registry().names("charges"):
        try:
            cls = registry().get("charges", name)
        except InputError as error:
            component.warn(error.problems[0].cause)
            continue
        if isinstance(cls, type) and issubclass(cls, Charge):
            classes[name] = cls
        else:
            component.warn(f"the charge '{name}' does not derive from cosim.Charge")
    return classes
