"""Netting by credit, and two meters: ways of billing exports that cancel no kWh."""

from collections.abc import Iterator

import numpy as np

import cosim
from cosim import Mask, Posting
from cosim.optimize import Plan, Quantity
from cosim_tariff.energy import EnergyCharge, earning, for_energy
from cosim_tariff.monthly import MonthlyCharge, sums


class PayersParameters(cosim.Parameters):
    payers: Mask


class TwoMeters(EnergyCharge):
    """All consumption is bought, and all generation is sold."""

    params: PayersParameters
    has_two_meters = True
    is_linear = False

    def __init__(self, params: PayersParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers


class Credit(MonthlyCharge, EnergyCharge):
    """Step by step, but a month's earnings are credited to the next. The last keeps its own."""

    params: PayersParameters

    def __init__(self, params: PayersParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.payers = params.payers
        self._waiting = np.zeros((2, self.size))

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield for_energy("energy", reading.imported, reading.inputs["buy_price"])
        if reading.index == self.months.firsts[self.month]:
            yield self._credited("credit for last month")
        self._waiting += reading.exported, reading.exported * reading.inputs["sell_price"]
        if self.month == len(self.months.names) - 1:
            yield self._credited("export")

    def end_early(self, reading: cosim.Reading) -> Iterator[Posting]:
        yield self._credited("export")

    def _credited(self, line: str) -> Posting:
        (kwh, money), self._waiting = self._waiting, np.zeros((2, self.size))
        return earning(line, kwh, money)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> None:
        plan.add_cost(flow.imported * Quantity(plan.signals["buy_price"], "money/kWh"))
        months, of_step = self.planned_months(plan)
        last, places = len(months) - 1, np.arange(len(months))
        sold = flow.exported * Quantity(plan.signals["sell_price"], "money/kWh")
        is_of_last_month = plan.start == self.months.firsts[self.month]
        waiting = self._waiting[1, flow.member] * (places == min(1 - is_of_last_month, last))
        plan.add_earning(sums(sold, np.minimum(of_step + 1, last)) + Quantity(waiting, "money"))
