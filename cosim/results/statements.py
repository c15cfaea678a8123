"""Each member's cost by month and line, written as the run passes each month's end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from cosim.accounts import shared_ports as ports
from cosim.accounts.charge import ChargeProvider
from cosim.accounts.ledger import Ledger, Line
from cosim.accounts.standard_kpis import COST
from cosim.engine.system import System
from cosim.model.arrays import Array, Integers
from cosim.model.component import Device
from cosim.model.periods import Months
from cosim.results.folder import BILL_COLUMNS, BILLS, BILLS_CSV, SOURCE, UNTIL
from cosim.results.formatting import escape_cell

_DECIMALS = 10


class _Item(NamedTuple):
    """A line of a month, by member. `quantity` is NaN if the line has none."""

    name: str
    unit: str
    amount: Array
    quantity: Array
    source: str


@dataclass
class _Cycle:
    """The `members` whose bills have the same `months`, and what each line had when last billed."""

    members: Integers
    months: Months
    billed: dict[Line, Array] = field(default_factory=dict)
    written_to: int = 0


def _cycles(system: System) -> list[_Cycle]:
    """Behind a single connection, all members have the months of the aggregator's tariff."""
    scenario, is_single = system.scenario, False
    days = np.ones(len(scenario.nodes), dtype=np.int64)
    for wired in system.components.values():
        component = wired.component
        if isinstance(component, ChargeProvider):
            days[wired.spec.nodes] = np.maximum(days[wired.spec.nodes], component.billing_days())
        if ports.BEHIND_CONNECTION.output in component.outputs:
            is_single = bool(np.any(component.state(ports.BEHIND_CONNECTION.name)))
    days = (np.full_like(days, days[-1]) if is_single else days)[: len(scenario.members)]
    return [
        _Cycle(np.flatnonzero(days == day), Months(replace(scenario.clock, billing_day=day)))
        for day in np.unique(days).tolist()
    ]


class Statements:
    """Appends to bills.csv in `folder`, and has `save(name, table)` keep the same as Parquet."""

    def __init__(
        self, system: System, ledger: Ledger, folder: Path, save: Callable[[str, Any], None]
    ) -> None:
        self._system, self._ledger, self._save = system, ledger, save
        self._path = folder / BILLS_CSV
        self._cycles = _cycles(system)
        self._has_header = False
        ends = (step for each in self._cycles for step in each.months.firsts[1:-1].tolist())
        ledger.pause_at(ends, self._end_months)

    def _end_months(self, step: int) -> None:
        for cycle in self._cycles:
            if step in cycle.months.firsts:
                self._write(cycle, step)

    def close(self, step: int) -> None:
        """Add the statements that are still open, up to `step`, which the ledger has added up."""
        for cycle in self._cycles:
            if step > cycle.written_to or not self._has_header:
                self._write(cycle, step)

    def _write(self, cycle: _Cycle, step: int) -> None:
        month, cycle.written_to = cycle.months.names[cycle.months.of(cycle.written_to)], step
        items = list(self._items(cycle, step))
        shape = len(items), len(self._system.scenario.members)
        amounts, quantities = (
            np.round(np.reshape(column, shape).T[cycle.members], _DECIMALS) + 0.0
            for column in ([item.amount for item in items], [item.quantity for item in items])
        )
        members, lines = np.nonzero((amounts != 0) | (np.abs(quantities) > 1e-8))
        texts = {
            "member": (self._system.scenario.members, cycle.members[members]),
            "month": ([month], np.zeros_like(lines)),
            "line": ([item.name for item in items], lines),
            "unit": ([item.unit for item in items], lines),
            SOURCE: ([item.source for item in items], lines),
        }
        numbers = {"quantity": quantities[members, lines], "amount": amounts[members, lines]}

        def table(spell: Callable[[str], str], names: list[str]) -> Any:
            columns = {name: _numbers(values) for name, values in numbers.items()}
            for name, (words, places) in texts.items():
                columns[name] = _words([spell(word) for word in words], places)
            return pa.Table.from_arrays([columns[name] for name in names], names)

        stored = table(str, [*BILL_COLUMNS, SOURCE])
        self._save(BILLS, stored.replace_schema_metadata({UNTIL: str(step)}))
        with self._path.open("ab" if self._has_header else "wb") as file:
            file.write(b"" if self._has_header else ",".join(BILL_COLUMNS).encode() + b"\n")
            pyarrow.csv.write_csv(
                table(escape_cell, BILL_COLUMNS),
                file,
                pyarrow.csv.WriteOptions(include_header=False),
            )
        self._has_header = True

    def _items(self, cycle: _Cycle, step: int) -> Iterator[_Item]:
        """The suppliers' lines come first, and the aggregator's own last."""
        scenario, shares = self._system.scenario, self._ledger.shares
        count, at_aggregator = len(scenario.members), []

        def order(line: Line) -> tuple[bool, str]:
            return isinstance(self._system.components[line.source].component, Device), line.source

        for line in sorted(
            (each for each in self._ledger.lines if each.account == COST), key=order
        ):
            amount, quantity = np.zeros((2, self._ledger.width))
            amount[line.columns] = _growth(cycle, line, step)
            quantity[line.columns] = (
                0.0 if line.quantities is None else _growth(cycle, line.quantities, step)
            )
            quantity += np.nan if line.quantities is None else 0.0
            yield _Item(line.name, line.unit, amount[:count], quantity[:count], line.source)
            if shares is not None:
                name = f"{scenario.nodes[count]}: {line.name}"
                parts = amount[count] * shares, quantity[count] * shares
                at_aggregator.append(_Item(name, line.unit, *parts, line.source))
        yield from at_aggregator


def _growth(cycle: _Cycle, line: Line, step: int) -> Array:
    before, cycle.billed[line] = cycle.billed.get(line, 0.0), line.total(step)
    return cycle.billed[line] - before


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
