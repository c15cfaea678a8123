"""The ledger: named lines of money, discomfort, emissions and energy, by node.

Components post at their own pace, so a line keeps its latest steps apart. Once every component has
taken them, they are added to running sums and dropped, and memory does not grow with the run.
Arrays over the ledger's columns have the members, any aggregator, and a last column for what
belongs to the community as a whole.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from cosim.accounts.standard_kpis import COST
from cosim.model.arrays import Array, Integers, Mask, Selection
from cosim.model.figures import Account


class Line:
    """What the component `source` posts under one `name`, for the ledger's `columns`.

    `applies` says for which of them the line gives its account a meaning even if it is 0.
    """

    def __init__(
        self, source: str, name: str, account: Account, columns: Integers, first_step: int
    ) -> None:
        self.source, self.name, self.account = source, name, account
        self.size = size = len(columns)
        self.columns: Selection = slice(size) if (columns == np.arange(size)).all() else columns
        self.applies = np.zeros(size, dtype=bool)
        self._sum, self._nothing = np.zeros((2, size))
        self._first = first_step
        self._steps: list[Array] = []
        self.unit = ""
        self.quantities: Line | None = None

    def count_in(self, unit: str) -> Line:
        """Begin to keep, in `quantities`, what the amounts are for."""
        self.unit = unit
        self.quantities = Line(
            self.source, self.name, self.account, np.arange(self.size), self._first
        )
        return self.quantities

    def write(self, tick: int, stop: int, amounts: Array) -> None:
        """Add `amounts` to each of the steps `tick` to `stop`: by column, or by step and column."""
        steps, place = self._steps, tick - self._first
        if place == len(steps) and stop == tick + 1 and amounts.ndim == 1:
            steps.append(amounts)
            return
        steps += [self._nothing] * (place - len(steps))
        rows = list(amounts) if amounts.ndim == 2 else [amounts] * (stop - tick)
        written = steps[place : place + len(rows)]
        rows[: len(written)] = map(np.add, written, rows)
        steps[place : place + len(rows)] = rows

    def at(self, tick: int) -> Array:
        place = tick - self._first
        return self._steps[place] if place < len(self._steps) else self._nothing

    def total(self, stop: int) -> Array:
        """The sum of the steps before `stop`."""
        total: Array = self._sum + self.rows(self._first, stop).sum(axis=0)
        return total

    def add_up(self, stop: int) -> None:
        """Move the steps before `stop` into the running sum."""
        self._sum = self.total(stop)
        del self._steps[: stop - self._first]
        self._first = stop
        if self.quantities is not None:
            self.quantities.add_up(stop)

    def rows(self, start: int, stop: int) -> Array:
        """The steps from `start`, up to the last one before `stop` that was written."""
        return np.array(self._steps[start - self._first : stop - self._first]).reshape(
            -1, self.size
        )


class Ledger:
    """All lines of a run. The steps before `added_up` are in their running sums.

    The aggregator is its members, so with `shares`, costs at its node are passed on to them.
    """

    def __init__(self, nodes: int, batch: int, shares: Array | None) -> None:
        self.width = nodes + 1
        self.batch = batch
        self.added_up = self._told = 0
        self.lines: list[Line] = []
        self.shares = shares
        self._marks: list[int] = []
        self._at_mark: Callable[[int], None] | None = None
        self._listeners: list[tuple[Account, Callable[[int, int, Array | None], None]]] = []

    def open(self, source: str, name: str, account: Account, columns: Integers) -> Line:
        self.lines.append(Line(source, name, account, columns, self.added_up))
        return self.lines[-1]

    def listen(self, account: Account, write: Callable[[int, int, Array | None], None]) -> None:
        """Have `write(start, stop, amounts)` get an account by step and column, or None if 0."""
        self._listeners.append((account, write))

    def pause_at(self, steps: Iterable[int], call: Callable[[int], None]) -> None:
        """Have `call(step)` see the running sums when they reach each of `steps`."""
        self._marks, self._at_mark = sorted(set(steps), reverse=True), call

    def add_up(self, stop: int) -> None:
        """Add the steps before `stop` to the running sums, a batch at a time."""
        while (start := self.added_up) < stop:
            end = min((start // self.batch + 1) * self.batch, stop, *self._marks[-1:])
            self.tell_listeners(end)
            self.added_up = end
            for line in self.lines:
                line.add_up(end)
            if self._at_mark is not None and self._marks[-1:] == [end]:
                self._at_mark(self._marks.pop())

    def tell_listeners(self, stop: int) -> None:
        """Hand on the steps before `stop`. That adds nothing up, so it changes no rounding."""
        while (start := self._told) < stop:
            self._told = min(start + self.batch, stop)
            self._tell(start, self._told)

    def _tell(self, start: int, stop: int) -> None:
        for account, write in self._listeners:
            amounts = None
            for line in self._in_order():
                if line.account == account and (rows := line.rows(start, stop)).any():
                    amounts = np.zeros((stop - start, self.width)) if amounts is None else amounts
                    amounts[: len(rows), line.columns] += rows
            write(start, stop, None if amounts is None else self.passed_on(account, amounts))

    def weighted(self, tick: int, weights: Mapping[Account, float]) -> Array:
        """The weighted sum of some accounts in the latest step, by column."""
        costs, others = np.zeros(self.width), np.zeros(self.width)
        for line in self.lines:
            if weight := weights.get(line.account):
                (costs if line.account == COST else others)[line.columns] += weight * line.at(tick)
        return self.passed_on(COST, costs) + others

    def posted(self, account: Account, stop: int, sources: Collection[str] | None = None) -> Array:
        """An account's sum before the step `stop`, by the column for which it was posted."""
        total = np.zeros(self.width)
        for line in self._in_order():
            if line.account == account and (sources is None or line.source in sources):
                total[line.columns] += line.total(stop)
        return total

    def has_meaning(self, account: Account) -> Mask:
        """The columns to which any line of an account applies."""
        applies = np.zeros(self.width, dtype=bool)
        for line in self.lines:
            if line.account == account:
                applies[line.columns] |= line.applies
        return applies

    def passed_on(self, account: Account, amounts: Array) -> Array:
        """`amounts` by column, with the aggregator's costs moved to its members in place."""
        if account == COST and self.shares is not None:
            own = len(self.shares)
            amounts[..., :own] += amounts[..., own, None] * self.shares
            amounts[..., own] = 0.0
        return amounts

    def _in_order(self) -> Iterable[Line]:
        """By source, so that not even rounding depends on which component posted first."""
        return sorted(self.lines, key=lambda line: line.source)
