"""Turns the nodes' flows into the members' bills, one settlement period at a time."""

from typing import Literal

import numpy as np

import cosim
from cosim import Array
from cosim_meter.shares import pro_rata

Length = int | Literal["month"]
"""Seconds, or the month."""


class OpenPeriod:
    """What each node has traded in the open period.

    Without a `period`, each step is settled by itself. It `is_pooled` behind a single
    connection. `steps` are those that it holds.
    """

    def __init__(
        self,
        rule: cosim.SharingRule,
        clock: cosim.Clock,
        period: Length | None,
        shares: Array,
        is_pooled: bool,
    ) -> None:
        self.rule, self._shares, self.is_pooled = rule, shares, is_pooled
        self._clock = clock
        self._periods = None if period is None else cosim.Periods(clock, period)
        self._open_period()

    def _open_period(self) -> None:
        self._traded = np.zeros((4, len(self._shares)))
        self._advanced, self.steps = 0.0, 0

    def book(self, imported: Array, exported: Array, buy: Array, sell: Array, bill: float) -> Array:
        """Take a step's mean kW and prices, and return what each node pays in advance.

        That is nothing, except behind a single connection, where it is the node's part of `bill`.
        """
        traded = np.array([imported, exported, imported * buy, exported * sell])
        traded *= self._clock.hours
        self._traded += traded
        self.steps += 1
        due = np.zeros(len(imported))
        if self.is_pooled:
            # Until the period is settled, the difference is advanced by shares, so that the bills
            # add up at every step.
            due += traded[2] - traded[3]
            advance = bill - float(due.sum())
            due += advance * self._shares
            self._advanced += advance
        return due

    def ends_with(self, index: int) -> bool:
        is_last = index == self._clock.steps - 1
        return is_last or self._periods is None or self._periods.ends_with(index)

    def traded(self) -> cosim.Settlement:
        energy, money = self._traded[:2].copy(), self._traded[2:]
        return cosim.Settlement(*energy, *money / np.where(energy > 0, energy, np.inf))

    def settle(self) -> Array:
        """Close the period, and return what that adds to each node's bill."""
        change = self._change()
        self._open_period()
        return change

    def _change(self) -> Array:
        change = np.asarray(self.rule.settle(self.traded()), dtype=float)
        if change.shape != self._shares.shape:
            raise cosim.RunError(
                f"the sharing rule gave the shape {change.shape}, for {len(self._shares)} nodes"
            )
        if not self.is_pooled:
            return change
        imported = self._traded[0]
        weights = imported if imported.sum() > 1e-9 else self._shares
        rest = pro_rata(self._advanced - float(change.sum()), weights)
        due: Array = change + rest - self._advanced * self._shares
        return due
