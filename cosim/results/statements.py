"""Each member's cost by month and line, written as the run passes each month's end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from cosim.accounts.ledger import Ledger, Line
from cosim.accounts.standard_kpis import COST
from cosim.engine.system import System
from cosim.model.arrays import Array
from cosim.model.component import Device
from cosim.model.periods import Months
from cosim.results.folder import BILL_COLUMNS, BILLS, BILLS_CSV
from cosim.results.formatting import escape_cell

_DECIMALS = 10


class _Item(NamedTuple):
    """A line of a month, by member. `quantity` is NaN if the line has none."""

    name: str
    unit: str
    amount: Array
    quantity: Array


class Statements:
    """Appends to bills.csv in `folder`, and has `save(name, table)` keep the same as Parquet."""

    def __init__(
        self, system: System, ledger: Ledger, folder: Path, save: Callable[[str, Any], None]
    ) -> None:
        self._system, self._ledger, self._save = system, ledger, save
        self._path = folder / BILLS_CSV
        self._months = Months(system.scenario.clock)
        self._billed: dict[Line, Array] = {}
        self._written_to = 0
        self._has_header = False
        ledger.pause_at(self._months.firsts[1:-1].tolist(), self.write)

    def write(self, step: int) -> None:
        """Add the statements up to `step`, which the ledger has just added up."""
        if step == self._written_to and self._has_header:
            return
        month, self._written_to = self._months.names[self._months.of(self._written_to)], step
        items = list(self._items(step))
        shape = len(items), len(self._system.scenario.members)
        amounts, quantities = (
            np.round(np.array([item[field] for item in items]).reshape(shape).T, _DECIMALS) + 0.0
            for field in (2, 3)
        )
        members, lines = np.nonzero((amounts != 0) | (np.abs(quantities) > 1e-8))
        texts = {
            "member": (self._system.scenario.members, members),
            "month": ([month], np.zeros_like(lines)),
            "line": ([item.name for item in items], lines),
            "unit": ([item.unit for item in items], lines),
        }
        numbers = {"quantity": quantities[members, lines], "amount": amounts[members, lines]}

        def table(spell: Callable[[str], str]) -> Any:
            columns = {name: _numbers(values) for name, values in numbers.items()}
            for name, (words, places) in texts.items():
                columns[name] = _words([spell(word) for word in words], places)
            return pa.Table.from_arrays([columns[name] for name in BILL_COLUMNS], BILL_COLUMNS)

        self._save(BILLS, table(str))
        with self._path.open("ab" if self._has_header else "wb") as file:
            file.write(b"" if self._has_header else ",".join(BILL_COLUMNS).encode() + b"\n")
            pyarrow.csv.write_csv(
                table(escape_cell), file, pyarrow.csv.WriteOptions(include_header=False)
            )
        self._has_header = True

    def _items(self, step: int) -> Iterator[_Item]:
        """The suppliers' lines come first, and the aggregator's own last."""
        scenario, shares = self._system.scenario, self._ledger.shares
        count, at_aggregator = len(scenario.members), []

        def order(line: Line) -> tuple[bool, str]:
            return isinstance(self._system.components[line.source].component, Device), line.source

        for line in sorted(
            (each for each in self._ledger.lines if each.account == COST), key=order
        ):
            amount, quantity = np.zeros((2, self._ledger.width))
            amount[line.columns] = self._growth(line, step)
            quantity[line.columns] = (
                0.0 if line.quantities is None else self._growth(line.quantities, step)
            )
            quantity += np.nan if line.quantities is None else 0.0
            yield _Item(line.name, line.unit, amount[:count], quantity[:count])
            if shares is not None:
                name = f"{scenario.nodes[count]}: {line.name}"
                at_aggregator.append(
                    _Item(name, line.unit, amount[count] * shares, quantity[count] * shares)
                )
        yield from at_aggregator

    def _growth(self, line: Line, step: int) -> Array:
        before, self._billed[line] = self._billed.get(line, 0.0), line.total(step)
        return self._billed[line] - before


# `pa.array` would import pandas, which a run can do without.


def _numbers(values: Array) -> Any:
    is_known = pa.py_buffer(np.packbits(~np.isnan(values), bitorder="little"))
    return pa.Array.from_buffers(pa.float64(), len(values), [is_known, pa.py_buffer(values)])


def _words(words: list[str], places: Any) -> Any:
    encoded = [word.encode(errors="replace") for word in words]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    indices = [None, pa.py_buffer(np.ascontiguousarray(places, dtype=np.int64))]
    return pa.Array.from_buffers(pa.large_string(), len(words), buffers).take(
        pa.Array.from_buffers(pa.int64(), len(places), indices)
    )
