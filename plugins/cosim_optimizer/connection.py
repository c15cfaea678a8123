"""A connection to the grid in a plan: its limits, its outages and its bill."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Plan, Quantity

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


class Connection:
    """Splits a `demand` as the meter does. While the grid is up, it carries what its limits allow.

    `imported` and `exported` are the kW that flow while it is up.
    """

    def __init__(self, plan: Plan, demand: Demand, limits: Limits) -> None:
        self._plan, self._limits = plan, limits
        self.available = available = plan.signals["grid_available"].clip(0.0, 1.0)
        is_up, is_steady = available > 0, bool(available.min() == 1)
        self.most_in = np.minimum(np.maximum(demand.high, 0.0), np.where(is_up, limits.imports, 0))
        self.most_out = np.minimum(np.maximum(-demand.low, 0.0), np.where(is_up, limits.exports, 0))
        self.imported = taken = plan.variable("import", "kW", 0.0, self.most_in)
        self.exported = given = plan.variable("export", "kW", 0.0, self.most_out)
        if limits.imports < np.inf or not is_steady:
            most = np.maximum(demand.firm_high - self.most_in, 0.0)
            unserved = self._overflow("unserved power", most, taken, self.most_in)
            self._price_unserved(unserved if is_steady else unserved + taken * (1 - available))
            taken = taken + unserved
        if limits.exports < np.inf or not is_steady:
            most = np.maximum(-demand.firm_low - self.most_out, 0.0)
            curtailed = self._overflow("curtailed power", most, given, self.most_out)
            plan.break_tie(curtailed)
            given = given + curtailed
        plan.require(self._balance(), taken - given == demand.power)
        wanted, spare = kw(np.maximum(demand.high, 0.0)), kw(np.maximum(-demand.low, 0.0))
        plan.exclude("imports or exports", taken, wanted, given, spare)
        self._exchange = taken + given

    def _balance(self) -> str:
        limits = {"import": self._limits.imports, "export": self._limits.exports}
        facts = [f"an {name} limit of {kw:.4g} kW" for name, kw in limits.items() if kw < np.inf]
        facts += ["an outage"] * bool(self.available.min() < 1)
        return "its power must balance" + (f", with {' and '.join(facts)}" if facts else "")

    def _overflow(self, name: str, most: Array, flow: Expression, limit: Array) -> Expression:
        beyond = self._plan.variable(name, "kW", 0.0, most)
        if most.any():
            room = kw(limit)
            self._plan.exclude(f"{name} only at the limit", beyond, kw(most), room - flow, room)
        return beyond

    def _per_kw(self, price: Array | float) -> Quantity:
        return Quantity(price * self._plan.clock.hours, "money/kW")

    def _price_unserved(self, unserved: Expression) -> None:
        plan = self._plan
        if self._limits.unserved_price:
            plan.add_discomfort(unserved * self._per_kw(self._limits.unserved_price))
        else:
            plan.avoid(unserved * self._per_kw(UNSERVED_PRICE * plan.price))

    def passed(self) -> Demand:
        """What it passes on to the connection that it sits behind."""
        self._plan.break_tie(self._exchange)
        low, high = -self.most_out * self.available, self.most_in * self.available
        return Demand((self.imported - self.exported) * self.available, low, high, low, high)

    def bill(self, billing: cosim.Billing, node: int) -> list[cosim.Threshold]:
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
        return billing.formulate(plan, flow)
