"""The charges for energy and for the connection, wherever something supplies their prices."""

from collections.abc import Iterator
from typing import Self

import numpy as np

import cosim
from cosim import Posting
from cosim import shared_ports as ports
from cosim.optimize import Plan, Quantity


class EnergyCharge(cosim.Charge):
    """Imports are bought at `buy_price` and exports sold at `sell_price`, step by step."""

    inputs = (ports.BUY_PRICE.input, ports.SELL_PRICE.input)

    @classmethod
    def implied(cls, component: cosim.Component) -> Iterator[Self]:
        charge = cls(cosim.Parameters(), component.fleet)
        buys, sells = map(component.request_input, cls.inputs)
        charge.payers = buys | sells
        yield charge

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield Posting("energy", reading.imported * reading.inputs["buy_price"])
        if np.count_nonzero(price := reading.inputs["sell_price"]):
            yield Posting("export", -reading.exported * price)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        plan.add_cost(flow.imported * Quantity(plan.signals["buy_price"], "money/kWh"))
        if plan.signals["sell_price"].any():
            plan.add_cost(flow.exported * Quantity(-plan.signals["sell_price"], "money/kWh"))


class StandingCharge(cosim.Charge):
    """What is due by the hour at the rate `standing_charge`, whatever the flow."""

    inputs = (ports.STANDING_CHARGE.input,)
    is_fixed = True

    @classmethod
    def implied(cls, component: cosim.Component) -> Iterator[Self]:
        charge = cls(cosim.Parameters(), component.fleet)
        charge.payers = component.request_input(ports.STANDING_CHARGE.input)
        yield charge

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        if np.count_nonzero(rate := reading.inputs["standing_charge"]):
            yield Posting("standing charge", rate * reading.hours)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        rate = float(plan.signals["standing_charge"].mean())
        plan.add_fixed_cost(rate * plan.steps * plan.clock.hours)
