"""The charges for energy and for the connection, and fees by the kWh."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np

import cosim
from cosim import Array, Posting
from cosim import shared_ports as ports
from cosim.optimize import Plan, Quantity


def for_energy(line: str, kwh: Array, price: Array) -> Posting:
    return Posting(line, kwh * price, "cost", None, kwh, "kWh")


def earning(line: str, kwh: Array, money: Array) -> Posting:
    return Posting(line, -money, "cost", None, kwh, "kWh", True)


class EnergyCharge(cosim.Charge):
    """Imports are bought at `buy_price` and exports sold at `sell_price`, step by step."""

    inputs = (ports.BUY_PRICE.input, ports.SELL_PRICE.input)
    is_linear = True

    @classmethod
    def implied(cls, component: cosim.Component) -> Iterator[Self]:
        charge = cls(cosim.Parameters(), component.fleet)
        buys, sells = map(component.request_input, cls.inputs)
        charge.payers = buys | sells
        yield charge

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield for_energy("energy", reading.imported, reading.inputs["buy_price"])
        if np.count_nonzero(price := reading.inputs["sell_price"]):
            yield earning("export", reading.exported, reading.exported * price)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        plan.add_cost(flow.imported * Quantity(plan.signals["buy_price"], "money/kWh"))
        if plan.signals["sell_price"].any():
            plan.add_earning(flow.exported * Quantity(plan.signals["sell_price"], "money/kWh"))

    def import_price(self, price: Array, signals: Mapping[str, Array], member: Any) -> Array:
        return price + signals["buy_price"]


class FeeParameters(cosim.Parameters):
    line: str
    port: str


class Fee(cosim.Charge):
    """A price on every kWh imported, which a tariff gives on a `port` of its own."""

    params: FeeParameters
    is_linear = True

    def __init__(self, params: FeeParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.inputs = (cosim.Input(params.port, "money/kWh", default=0),)

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield for_energy(self.params.line, reading.imported, reading.inputs[self.params.port])

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        plan.add_cost(flow.imported * Quantity(plan.signals[self.params.port], "money/kWh"))

    def import_price(self, price: Array, signals: Mapping[str, Array], member: Any) -> Array:
        return price + signals[self.params.port]


class StandingCharge(cosim.Charge):
    """What is due by the hour at the rate `standing_charge`, whatever the flow."""

    inputs = (ports.STANDING_CHARGE.input,)
    is_fixed = is_linear = True

    @classmethod
    def implied(cls, component: cosim.Component) -> Iterator[Self]:
        charge = cls(cosim.Parameters(), component.fleet)
        charge.payers = component.request_input(ports.STANDING_CHARGE.input)
        yield charge

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        if np.count_nonzero(rate := reading.inputs["standing_charge"]):
            yield Posting(
                "standing charge", rate * reading.hours, quantity=reading.hours / 24, unit="days"
            )

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        plan.add_fixed_cost(plan.signals["standing_charge"].mean(axis=0) * plan.clock.hours)
