"""The suppliers' bills for what a sharing rule leaves them to supply."""

from collections.abc import Sequence

import numpy as np

import cosim
from cosim import Array, Posting


class EnergyAfterSharing:
    """What `BillsAfterSharing` comes to if no tariff lists charges, many times as fast.

    The energy that was shared moves from the suppliers' lines to `sharing`. That changes no
    member's total, so it can wait until the day's end, when a statement may be due.
    """

    def __init__(self, aggregator: cosim.Component) -> None:
        self._days = cosim.Periods(aggregator.clock, cosim.DAY)
        self._sums = np.zeros((4, aggregator.size))
        self._index = 0

    def book(self, now: cosim.Step, flows: Sequence[Array], billed: list[Posting]) -> None:
        self._index = now.index

    def settle(
        self, traded: cosim.Settlement, received: Array, given: Array
    ) -> tuple[list[Posting], Array | float]:
        paid_for = given * traded.sell_price.any()  # unpaid exports are on no line
        amounts = received, paid_for, received * traded.buy_price, given * traded.sell_price
        for so_far, amount in zip(self._sums, amounts, strict=True):
            so_far += amount
        return self._moved() if self._days.ends_with(self._index) else [], 0.0

    def finish(self, corrections: list[Posting]) -> list[Posting]:
        return corrections + self._moved()

    def _moved(self) -> list[Posting]:
        (received, given, bought, sold), self._sums = self._sums, np.zeros_like(self._sums)
        lines = [
            Posting("energy", -bought, quantity=-received, unit="kWh"),
            Posting("export", sold, quantity=-given, unit="kWh"),
            Posting("sharing", bought - sold),
        ]
        return [line for line in lines if np.any(line.amount)]


class BillsAfterSharing:
    """Steps are billed as metered, and billed again when their settlement period has ended."""

    def __init__(self, aggregator: cosim.Component) -> None:
        self._billing = cosim.Billing(aggregator)
        self._steps: list[tuple[cosim.Step, Sequence[Array]]] = []
        self._corrections: dict[tuple[str, str], Posting] = {}

    def book(self, now: cosim.Step, flows: Sequence[Array], billed: list[Posting]) -> None:
        """Take a step's kW imported, exported and generated, and what was `billed` for them."""
        inputs = {name: now.inputs[name] for name in self._billing.signals}
        self._steps.append((cosim.Step(now.index, now.hours, inputs, now.setpoint), flows))
        self._add(billed, -1.0)

    def settle(
        self, traded: cosim.Settlement, received: Array, given: Array
    ) -> tuple[list[Posting], Array | float]:
        """What changes in each line, now that these kWh were not the suppliers'.

        Also the saving that a rule counts on for them, which those changes now hold instead.
        """
        bought = 1 - received / np.where(traded.imported > 0, traded.imported, 1.0)
        shared = given / np.where(traded.exported > 0, traded.exported, 1.0)
        for now, (imported, exported, generated) in self._steps:
            away, left = exported * shared, imported * bought
            bill = self._billing.bill(now, left, exported - away, generated - away, imported - left)
            self._add(bill.postings, 1.0)
        corrections, self._steps, self._corrections = list(self._corrections.values()), [], {}
        return corrections, received * traded.buy_price - given * traded.sell_price

    def finish(self, corrections: list[Posting]) -> list[Posting]:
        """What takes the place of the `corrections` to the bills as metered, after an early end."""
        return self._billing.end_early().postings

    def _add(self, postings: list[Posting], sign: float) -> None:
        for posting in postings:
            key = posting.line, posting.account
            so_far = self._corrections.get(key) or posting._replace(amount=0.0, quantity=None)
            quantity = so_far.quantity
            if posting.quantity is not None:
                quantity = sign * posting.quantity + (0.0 if quantity is None else quantity)
            amount = so_far.amount + sign * posting.amount
            self._corrections[key] = so_far._replace(amount=amount, quantity=quantity)
