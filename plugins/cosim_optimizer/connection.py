"""A connection to the grid in a plan: its limits, its outages and its bill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Plan, Quantity
from cosim_optimizer.node_terms import Amount

UNSERVED_PRICE = 1000.0
"""In multiples of the dearest price, for a meter that sets none."""
EARLY_EXCHANGE = 1e-3
"""In multiples of the dearest price: how much more a kWh of exchange weighs now than at the end."""


class Demand(NamedTuple):
    """A net `power`, and the kW that bound it: with its stores, and without them."""

    power: Expression | Quantity
    low: Array
    high: Array
    firm_low: Array
    firm_high: Array


@dataclass(frozen=True)
class Limits:
    """kW, and the meter's price of unserved energy."""

    imports: float
    exports: float
    unserved_price: float


def kw(values: Array | float) -> Quantity:
    return Quantity(values, "kW")


def share_up(available: Array) -> Array:
    """The share with the grid up of each step that has two parts, and 1 for the other steps."""
    return np.where(available > 0, np.minimum(available, 1.0), 1.0)


class Overflow(NamedTuple):
    """The demand that is `lost` and the surplus that is `spilled`, where there can be any."""

    lost: Amount | None = None
    spilled: Amount | None = None


class Connection:
    """Splits a `demand` as the meter does. While the grid is up, it carries what its limits allow.

    `imported` and `exported` are the kW that flow while it is up, and `taken` and `given` the two
    sides of the demand then. Where it is down for a part of a step, `shifts` change the demand.
    """

    def __init__(
        self,
        plan: Plan,
        demand: Demand,
        limits: Limits,
        shifts: Sequence[Expression | Quantity] = (),
    ) -> None:
        self._plan, self._limits = plan, limits
        self.available = available = plan.signals["grid_available"].clip(0.0, 1.0)
        is_up, is_steady, up = available > 0, bool(available.min() == 1), share_up(available)
        self.most_in = np.minimum(np.maximum(demand.high, 0.0), np.where(is_up, limits.imports, 0))
        self.most_out = np.minimum(np.maximum(-demand.low, 0.0), np.where(is_up, limits.exports, 0))
        self.imported = taken = plan.variable("import", "kW", 0.0, self.most_in)
        self.exported = given = plan.variable("export", "kW", 0.0, self.most_out)
        lost = spilled = None
        if limits.imports < np.inf or not is_steady:
            most = np.maximum(demand.firm_high - self.most_in, 0.0)
            lost = self._overflow("unserved power", most, taken, self.most_in)
            self._price_unserved(lost.expression if is_steady else lost.expression * up)
            taken = taken + lost.expression
        if limits.exports < np.inf or not is_steady:
            most = np.maximum(-demand.firm_low - self.most_out, 0.0)
            spilled = self._overflow("curtailed power", most, given, self.most_out)
            plan.break_tie(spilled.expression)
            given = given + spilled.expression
        plan.require(self._balance(), taken - given == demand.power)
        wanted, spare = np.maximum(demand.high, 0.0), np.maximum(-demand.low, 0.0)
        plan.exclude("imports or exports", taken, kw(wanted), given, kw(spare))
        self.taken, self.given = Amount(taken, wanted), Amount(given, spare)
        self._exchange = taken + given
        self.overflow = Overflow(lost, spilled)
        self.in_outage = self._part_in_outage(demand, shifts, up) if up.min() < 1 else Overflow()

    def _part_in_outage(
        self, demand: Demand, shifts: Sequence[Expression | Quantity], up: Array
    ) -> Overflow:
        plan, is_split = self._plan, 1.0 * (up < 1)
        most_lost, most_spilled = np.maximum([demand.firm_high, -demand.firm_low], 0.0) * is_split
        lost = plan.variable("unserved power in a part of a step", "kW", 0.0, most_lost)
        spilled = plan.variable("curtailed power in a part of a step", "kW", 0.0, most_spilled)
        plan.require(self._balance(), lost - spilled == sum(shifts, demand.power * is_split))
        plan.exclude("lacks or curtails", lost, kw(most_lost), spilled, kw(most_spilled))
        self._price_unserved(lost * (1 - up))
        plan.break_tie(spilled)
        return Overflow(Amount(lost, most_lost), Amount(spilled, most_spilled))

    def headroom(self) -> Amount:
        """The kW that the node could take more. In a step with two parts, with the grid up."""
        limit = np.where(self.available > 0, self._limits.imports, 0.0)
        is_limited = limit < np.inf
        limit = np.where(is_limited, limit, 0.0)
        room = (kw(limit) - self.imported + self.given.expression) * (1.0 * is_limited)
        return Amount(room, limit + self.given.most, "kW", is_limited)

    def _balance(self) -> str:
        limits = {"import": self._limits.imports, "export": self._limits.exports}
        facts = [f"an {name} limit of {kw:.4g} kW" for name, kw in limits.items() if kw < np.inf]
        facts += ["an outage"] * bool(self.available.min() < 1)
        return "its power must balance" + (f", with {' and '.join(facts)}" if facts else "")

    def _overflow(self, name: str, most: Array, flow: Expression, limit: Array) -> Amount:
        beyond = self._plan.variable(name, "kW", 0.0, most)
        if most.any():
            room = kw(limit)
            self._plan.exclude(f"{name} only at the limit", beyond, kw(most), room - flow, room)
        return Amount(beyond, most)

    def _per_kw(self, price: Array | float) -> Quantity:
        return Quantity(price * self._plan.clock.hours, "money/kW")

    def _price_unserved(self, unserved: Expression) -> None:
        plan = self._plan
        if self.available.min() < 1:  # stores give what they have as soon as it is needed
            plan.break_tie(unserved * (100 * (1 - np.arange(plan.steps) / plan.steps)))
        if self._limits.unserved_price:
            plan.add_discomfort(unserved * self._per_kw(self._limits.unserved_price))
        else:
            plan.avoid(unserved * self._per_kw(UNSERVED_PRICE * plan.price))

    def passed(self, common: Array) -> tuple[Demand, Expression]:
        """What it passes on to a connection that is up for the `common` share of each step.

        Returns the demand, and its shift while that one is down for a part of a step.
        """
        self._plan.break_tie(self._exchange)
        flow, own, up = self.imported - self.exported, self.available, share_up(common)
        first = np.minimum(own / up, 1.0)
        second = np.maximum(own - up, 0.0) / np.where(up < 1, 1 - up, 1.0)
        low, high = -self.most_out * first, self.most_in * first
        return Demand(flow * first, low, high, low, high), flow * ((second - first) * (up < 1))

    def bill(
        self, billing: cosim.Billing, node: int, generated: tuple[Expression, Array] | None
    ) -> list[cosim.Threshold]:
        """Add what the supplier charges. Returns the imports above which it charges more."""
        plan = self._plan
        hours = self.available * plan.clock.hours
        imported, exported = (
            flow * Quantity(hours, "h") for flow in (self.imported, self.exported)
        )
        flow = cosim.PlannedFlow(
            node, imported, exported, self.most_in * hours, self.most_out * hours
        )
        if plan.is_certain:
            plan.break_tie(self._exchange)
        else:  # use the stores now, and leave the grid to the part of the forecast that may change
            weight = EARLY_EXCHANGE * plan.price * (1.1 - np.arange(plan.steps) / plan.steps)
            plan.avoid(self._exchange * self._per_kw(weight))
        return billing.formulate(plan, flow, generated)
