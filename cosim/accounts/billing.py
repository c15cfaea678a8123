"""Applies every charge that is due to the connections of a meter, an aggregator or a planner."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts.charge import Charge, ChargeProvider, PlannedFlow, Reading, Threshold
from cosim.accounts.standard_kpis import COST
from cosim.errors import InputError, RunError, describe_exception, quote_value
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.clock import DAY
from cosim.model.component import Component, Step
from cosim.model.figures import Payout, Posting
from cosim.model.offers import Feature
from cosim.optimize.expression import Expression
from cosim.optimize.formulation import Plan
from cosim.optimize.quantity import Quantity
from cosim.registry import registry

# Each way, what a member's meter measured, and what the aggregator's did.
_METERED = (
    (ports.IMPORT_POWER, ports.CONNECTION_IMPORT),
    (ports.EXPORT_POWER, ports.CONNECTION_EXPORT),
)
_LAST_CURTAILED = f"last {ports.CURTAILED.name}"


class Bill(NamedTuple):
    """One step's bill, by member of the fleet. That of a block goes by step and member.

    Attributes:
        postings: Its lines. `post` hands them to the ledger.
        total: The money of all of them.
        fixed: The part of the total that is due whatever the flow.
    """

    postings: list[Posting]
    total: Array
    fixed: Array

    def post(self, component: Component) -> None:
        """Post its lines for the members of `component`."""
        for posting in self.postings:
            component.post(*posting[:-1])


class Billing:
    """Applies all the charges that are due to a component's members. Make it in `start`.

    A meter calls `bill` at each step. A planner calls `follow` at each step, and `formulate` for
    each connection in a plan.

    Args:
        component: The component whose members are billed. It gains the inputs that the charges
            read.
        follows_meter: Whether the component is a controller, which learns each step's metered flow
            only in the next step.

    Attributes:
        signals: The names of the inputs that the charges read at each step.
        has_listed_charges: Whether a tariff lists charges, besides those that its prices imply.
        needs_generation: Whether any member's generation has a meter of its own.

    Raises:
        InputError: A charge's `period` is neither "month" nor seconds that divide a day.
    """

    def __init__(self, component: Component, *, follows_meter: bool = False) -> None:
        self._hours = component.clock.hours
        self._nothing = np.zeros(component.size)
        self._nothing.setflags(write=False)
        listed = list(_listed(component))
        self.has_listed_charges = bool(listed)
        due = [each for each in (*_implied(component, listed), *listed) if each.places.max() >= 0]
        self._charges = sorted(due, key=lambda each: each.charge.stage)
        self._has_two_meters = np.zeros(component.size, dtype=bool)
        for each in due:
            self._has_two_meters |= (each.places >= 0) & each.charge.has_two_meters
        self.needs_generation = bool(self._has_two_meters.any())
        self._with_memory = [each for each in self._charges if each.charge.period is not None]
        inputs = {port.name: port for each in self._charges for port in each.charge.inputs}
        for port in inputs.values():
            component.request_input(port)
        self.signals = list(inputs)
        for each in self._with_memory:
            each.charge.start_period(0)
        self._steps = component.clock.steps
        self._ended: list[_DueCharge] = []
        self._billed: Step | None = None
        self._last: Step | None = None
        if follows_meter and self._with_memory:
            for shared in (each for way in _METERED for each in way):
                last = replace(shared.input, name=f"last {shared.name}")
                component.request_input(last, previous=shared.name)
            if self.needs_generation:
                cut = replace(ports.CURTAILED.input, name=_LAST_CURTAILED)
                component.request_input(cut, previous=ports.CURTAILED.name)

    def bill(
        self,
        now: Step,
        imported: Array,
        exported: Array,
        generated: Array | float = 0.0,
        received: Array | None = None,
    ) -> Bill:
        """Work out one step's bill. Call it once for every step, in order.

        In `Component.step_block`, it bills the block, and kW and amounts go by step and member.

        Args:
            now: The step, with the inputs that the charges read.
            imported: The mean kW taken from the grid, by member.
            exported: The mean kW fed into the grid, by member, as a positive number.
            generated: The mean kW generated after curtailment, by member, as a positive number. It
                is used only if `needs_generation` is true.
            received: The mean kW from neighbours that `imported` leaves out, for the charges that
                have `ignores_sharing`. A block has none.

        Returns:
            An object with the bill's `postings`, their `total` cost by member, and the `fixed` part
            of that total, which is due whatever the flow. Its `post(component)` adds the postings
            to the ledger.

        Raises:
            RunError: A charge raised an error. The message names the charge.
        """
        if imported.ndim == 2:
            generated = np.broadcast_to(generated, imported.shape)
            return self._bill_block(now, imported, exported, generated)
        if self.needs_generation:
            used = imported - exported + generated
            imported = np.where(self._has_two_meters, np.maximum(used, 0.0), imported)
            exported = np.where(self._has_two_meters, generated + imported - used, exported)
        self._start_periods()
        self._billed, hours = now, self._hours
        reading = Reading(now.index, hours, imported * hours, exported * hours, now.inputs)
        bill = self._apply(reading, None if received is None else received * hours)
        if self._with_memory:
            self._ended = [c for c in self._with_memory if c.charge.periods.ends_with(now.index)]
        return bill

    def end_early(self) -> Bill:
        """Return the corrections that make the bills so far those of a run of just this length.

        Call it in `finish`. A run that was stopped covers less of its last month than was meant,
        and so pays less of that month's peak charges, for one. A complete run has no corrections.

        Raises:
            RunError: A charge raised an error. The message names the charge.
        """
        nothing, last = self._nothing, self._billed
        if last is None or last.index == self._steps - 1:
            return Bill([], nothing, nothing)
        return self._apply(Reading(last.index, 0.0, nothing, nothing, last.inputs), is_end=True)

    def _apply(self, reading: Reading, received: Array | None = None, is_end: bool = False) -> Bill:
        postings, stage = list[Posting](), 0
        total = fixed = self._nothing
        for each in self._charges:
            if each.charge.stage != stage:
                stage = each.charge.stage
                reading = _with_earlier_lines(reading, total, postings)
            its_reading = reading
            if received is not None and each.charge.ignores_sharing:
                its_reading = replace(reading, imported=reading.imported + received)
            for posting in each.bill(its_reading, is_end):
                postings.append(posting)
                if posting.account == COST:
                    total = total + posting.amount
                    if each.charge.is_fixed:
                        fixed = fixed + posting.amount
        return Bill(postings, total, fixed)

    def _start_periods(self) -> None:
        """Periods begin only once they are needed, since the run may stop where one ends."""
        while self._ended:
            assert self._billed is not None
            self._ended.pop(0).charge.start_period(self._billed.index + 1)

    def _bill_block(self, block: Step, imported: Array, exported: Array, generated: Array) -> Bill:
        total, fixed = np.empty((2, *imported.shape))
        lines: dict[object, Any] = {}
        for row, flows in enumerate(zip(imported, exported, generated, strict=True)):
            inputs = {name: block.inputs[name][row] for name in self.signals}
            now = Step(block.index + row, block.hours, inputs, block.setpoint)
            postings, total[row], fixed[row] = self.bill(now, *flows)
            for posting in postings:
                name, amount, account, members, quantity, *_ = posting
                key = name, account, id(members), quantity is None
                if key not in lines:
                    counted = None if quantity is None else np.zeros_like(total)
                    lines[key] = posting._replace(amount=np.zeros_like(total), quantity=counted)
                line = lines[key]
                _add(line.amount[row], amount, members)
                if quantity is not None:
                    _add(line.quantity[row], quantity, members)
        return Bill(list(lines.values()), total, fixed)

    def follow(self, now: Step) -> None:
        """Update what the charges remember, such as the month's peak, from the last meter reading.

        It needs `follows_meter`, and posts nothing to the ledger.

        Args:
            now: The controller's present step. Call this at every step, before planning.
        """
        if self._with_memory and (last := self._last) is not None:
            imported, exported = (
                now.inputs[f"last {member.name}"] + now.inputs[f"last {aggregator.name}"]
                for member, aggregator in _METERED
            )
            generated = self._nothing
            if self.needs_generation:
                generated = -last.inputs.get(ports.GENERATION.name, generated)
                generated = np.maximum(generated - now.inputs[_LAST_CURTAILED], 0.0)
                generated = generated * last.inputs.get(ports.GRID_AVAILABLE.name, 1.0)
            self.bill(last, imported, exported, generated)
            self._start_periods()
        self._last = now

    def formulate(
        self, plan: Plan, flow: PlannedFlow, generated: tuple[Expression, Array] | None = None
    ) -> list[Threshold]:
        """Add one member's bill to a plan.

        Args:
            plan: The member's plan.
            flow: The planned imports and exports. Its `member` is a position in the component's
                fleet.
            generated: If `needs_generation` is true, the energy generated and its upper bound in
                kWh, both by scenario and step.

        Returns:
            The imports above which a kWh costs more, one for each charge that has such a threshold.

        Raises:
            RunError: A charge raised an error. The message names the charge.
        """
        if generated is not None and self._has_two_meters[flow.member]:
            flow = _at_two_meters(plan, flow, *generated)
        self._start_periods()
        terms, stage, found = plan.terms, 0, []
        costs, fixed, earnings = len(terms.costs), len(terms.fixed_costs), len(terms.earnings)
        for each in self._charges:
            if each.charge.stage != stage:
                stage, earned = each.charge.stage, terms.earnings[earnings:]
                paid_out = set(map(id, (*earned, *terms.payouts)))
                charged = [cost for cost in terms.costs[costs:] if id(cost) not in paid_out]
                flow = replace(flow, charged=[*charged, *terms.fixed_costs[fixed:]], earned=earned)
            found.append(each.formulate(plan, flow))
        return [threshold for threshold in found if threshold is not None]

    def import_price(self, signals: Mapping[str, Array], member: int) -> Array:
        """Return the price that one member pays on every imported kWh, with fees and taxes.

        Args:
            signals: The member's forecasts by scenario and step, for `buy_price` and the other
                names in the attribute `signals`.
            member: The member's position in the component's fleet.

        Returns:
            Money per kWh, by scenario and step.
        """
        price = np.zeros_like(signals[ports.BUY_PRICE.name])
        for each in self._charges:
            if (place := int(each.places[member])) >= 0:
                price = each.charge.import_price(price, signals, place)
        return price

    def import_prices(self, signals: Mapping[str, Array]) -> Array:
        """Return the `import_price` of all members at once.

        Args:
            signals: The forecasts by name, each with the shape (scenarios, steps, members).

        Returns:
            Money per kWh, in the same shape.
        """
        price = np.zeros_like(signals[ports.BUY_PRICE.name])
        for each in self._charges:
            added = each.charge.import_price(price, signals, each.places)
            price = np.where(each.places >= 0, added, price)
        return price

    def nonlinear(self) -> dict[str, Mask]:
        """Return the charges that a price for each step cannot describe, such as one on peak power.

        Returns:
            For the name of each charge that is not `is_linear`, whether each member pays it.
        """
        found: dict[str, Mask] = {}
        for each in self._charges:
            if not each.charge.is_linear:
                found[each.name] = found.get(each.name, False) | (each.places >= 0)
        return found

    def features(self) -> dict[str, tuple[Integers, Feature]]:
        """Return what a learning agent observes of the charges, such as the month's peak so far.

        Returns:
            For each feature's name, the positions of the members that have it, and the feature with
            a value for each of those members.
        """
        self._start_periods()
        found: dict[str, tuple[Integers, Feature]] = {}
        for each in self._with_memory:
            members = np.flatnonzero(each.places >= 0)
            for name, feature in each.charge.features().items():
                values, all_members = feature.values[each.places[members]], members
                if name in found:  # of another tariff
                    values = np.append(found[name][1].values, values)
                    all_members = np.append(found[name][0], members)
                found[name] = all_members, feature._replace(values=values)
        return found


def _with_earlier_lines(reading: Reading, total: Array, postings: list[Posting]) -> Reading:
    earned: Any = 0.0
    for posting in postings:
        if isinstance(posting, Payout):
            total = total - posting.amount
        elif posting.is_earning:
            earned = earned + posting.amount
    return replace(reading, charged=total - earned, earned=earned)


def _add(sums: Array, values: Array | float, members: Mask | None) -> None:
    """As in a `Posting`, one number stands for each of the `members`."""
    sums += values if members is None or np.size(values) > 1 else values * members


def _at_two_meters(
    plan: Plan, flow: PlannedFlow, generated: Expression, most: Array
) -> PlannedFlow:
    most_used = flow.most_imported + most
    used = plan.variable("energy consumed", "kWh", 0.0, most_used)
    fed_in = plan.variable("energy fed in by stores", "kWh", 0.0, flow.most_exported)
    plan.require("its two meters", used - fed_in == flow.imported - flow.exported + generated)
    mosts = Quantity(most_used, "kWh"), Quantity(flow.most_exported, "kWh")
    plan.exclude("consumes or feeds in", used, mosts[0], fed_in, mosts[1])
    return PlannedFlow(flow.member, used, generated + fed_in, most_used, flow.most_exported + most)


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

    def bill(self, reading: Reading, is_end: bool) -> list[Posting]:
        method = self.charge.end_early if is_end else self.charge.bill
        try:
            postings = list(method(reading if self._is_aligned else self._in_its_order(reading)))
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
        return RunError(f"the charge '{self.name}': {describe_exception(error)}")

    def _in_its_order(self, reading: Reading) -> Reading:
        def moved(values: Any) -> Any:
            theirs = np.zeros(self.charge.size)
            theirs[self._theirs] = values[self._payers]
            return theirs

        inputs = {port.name: moved(reading.inputs[port.name]) for port in self.charge.inputs}
        flows: Any = reading.imported, reading.exported, reading.charged, reading.earned
        imported, exported, charged, earned = (moved(e) if np.ndim(e) else e for e in flows)
        return Reading(reading.index, reading.hours, imported, exported, inputs, charged, earned)

    def _in_our_order(self, posting: Posting) -> Posting:
        def moved(values: Array | float) -> Array:
            by_member = np.broadcast_to(values, self.charge.size)[self.places]
            return np.where(self._payers, by_member, 0.0)

        quantity = None if posting.quantity is None else moved(posting.quantity)
        return posting._replace(
            amount=moved(posting.amount), members=self._payers, quantity=quantity
        )


def _implied(component: Component, listed: list[_DueCharge]) -> Iterator[_DueCharge]:
    for name, cls in _installed(component).items():
        places = np.arange(component.size)
        for each in listed:
            if each.name == name:
                places[each.places >= 0] = -1
        yield from (_DueCharge(name, charge, places) for charge in cls.implied(component))


def _listed(component: Component) -> Iterator[_DueCharge]:
    for provider, theirs, ours in component._engine_connections.providers(ChargeProvider):
        places = np.full(component.size, -1)
        places[ours] = np.arange(provider.size)[theirs]
        days = np.broadcast_to(provider.billing_days(), provider.size)
        fleets = [
            replace(provider.fleet, clock=replace(component.clock, billing_day=day))
            for day in np.unique(days).tolist()
        ]
        for method in provider.charges():
            for fleet in fleets:
                charge = method.cls(method.params, fleet)
                if charge.period != "month":
                    yield _DueCharge(method.name, charge, places)
                    break
                has_the_day = days[places] == fleet.clock.billing_day
                yield _DueCharge(method.name, charge, np.where(has_the_day, places, -1))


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
