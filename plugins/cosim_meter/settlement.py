"""Turns the nodes' flows into the members' bills, one settlement period at a time."""

from typing import Literal

import numpy as np

import cosim
from cosim import Array
from cosim_meter.shares import pro_rata

Length = int | Literal["month"]
"""Seconds, or the calendar month."""


class OpenPeriod:
    """What each node has traded in the open period.

    Without a `period`, each step is settled by itself. `pooled` is for a single connection.
    """

    def __init__(
        self,
        rule: cosim.SharingRule,
        period: Length | None,
        shares: Array,
        pooled: bool,
    ) -> None:
        self._rule, self._shares, self._pooled = rule, shares, pooled
        self._clock = rule.fleet.clock
        self._periods = None if period is None else cosim.Periods(self._clock, period)
        self._open_period()

    def _open_period(self) -> None:
        self._traded = np.zeros((4, len(self._shares)))
        self._advanced = 0.0

    def book(
        self, index: int, imported: Array, exported: Array, buy: Array, sell: Array, bill: float
    ) -> Array:
        """Take a step's mean kW and prices, and return what sharing adds to each node's bill.

        Behind a single connection nodes have no supplier, and it returns their parts of `bill`.
        """
        traded = np.array([imported, exported, imported * buy, exported * sell])
        traded *= self._clock.hours
        self._traded += traded
        due = np.zeros(len(imported))
        if self._pooled:
            # Until the period is settled, the difference is advanced by shares, so that the bills
            # add up at every step.
            due += traded[2] - traded[3]
            advance = bill - float(due.sum())
            due += advance * self._shares
            self._advanced += advance
        if (
            self._periods is None
            or self._periods.ends_with(index)
            or index == self._clock.steps - 1
        ):
            due += self.unsettled()
            self._open_period()
        return due

    def unsettled(self) -> Array:
        """What settling the open period would add to each node's bill."""
        energy, money = self._traded[:2].copy(), self._traded[2:]
        prices = money / np.where(energy > 0, energy, np.inf)
        change = np.asarray(self._rule.settle(cosim.Settlement(*energy, *prices)), dtype=float)
        if change.shape != self._shares.shape:
            raise cosim.RunError(
                f"the sharing rule gave the shape {change.shape}, for {len(self._shares)} nodes"
            )
        if not self._pooled:
            return change
        imported = self._traded[0]
        weights = imported if imported.any() else self._shares
        rest = pro_rata(self._advanced - float(change.sum()), weights)
        due: Array = change + rest - self._advanced * self._shares
        return due
