"""Writes series and tables to Parquet in chunks, so that memory does not grow with time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cosim.accounts.ledger import Ledger
from cosim.engine.runner import failure
from cosim.engine.system import System
from cosim.files.staging import staged
from cosim.model.arrays import EVERYONE, Array
from cosim.model.clock import Clock
from cosim.results.folder import RECORDED_ACCOUNTS, TOTAL, stored_name
from cosim.results.parts import part_name
from cosim.results.selection import Series, ledger_series
from cosim.results.statements import Statements

_BUFFERED_VALUES = 2**22  # over all series: 32 MB
_CHUNK_STEPS = 8192
_TABLE_ROWS = 20_000
_CHUNK_SECONDS = 5.0  # of the wall clock


class Recorder:
    """`before_writing` is called ahead of each file that goes into `folder`."""

    def __init__(
        self, system: System, series: list[Series], folder: Path, before_writing: Callable[[], None]
    ) -> None:
        self._system = system
        self._folder = folder
        self._before_writing = before_writing
        width = sum(len(each.columns) + 1 for each in series)
        blocks = min(_BUFFERED_VALUES // max(width, 1), _CHUNK_STEPS) // system.block_steps
        rows = min(system.block_steps * max(blocks, 1), system.scenario.clock.steps)
        self._rows = rows
        self.writers = {each.name: self._writer("series", each) for each in series}
        self._accounts: dict[str, _ParquetWriter] = {}
        self.parts_written: dict[str, int] = {}
        self._began = self._last_saved = time.monotonic()
        self._saved = 0.0

    def _writer(self, folder: str, series: Series) -> _ParquetWriter:
        clock = self._system.scenario.clock
        return _ParquetWriter(f"{folder}/{series.name}", series, clock, self._rows, self._write)

    def follow(self, ledger: Ledger) -> None:
        """Write statements, and record the ledger's money and emissions if anything is recorded."""
        self._ledger = ledger
        self.statements = Statements(self._system, ledger, self._folder, self._write)
        for account in RECORDED_ACCOUNTS if self.writers else ():
            ledger.listen(account, partial(self._write_account, account))

    def _write_account(self, account: str, start: int, stop: int, amounts: Array | None) -> None:
        """An account gets files once it is other than 0, and from then on has every step."""
        if account not in self._accounts and amounts is not None:
            series = ledger_series(self._system.scenario, account)
            self._accounts[account] = self._writer("ledger", series)
        if (writer := self._accounts.get(account)) is not None:
            writer.skip_to(stop if amounts is None else start, self._ledger.width)
            if amounts is not None:
                writer.write(start, stop, amounts)

    def saved_steps(self) -> float:
        """The steps for which every series is on disk."""
        return min((writer.start for writer in self.writers.values()), default=math.inf)

    def _readable_steps(self) -> float:
        """The steps that would open if the run were killed now."""
        return min([self.saved_steps(), *(writer.start for writer in self._accounts.values())])

    def flush_if_due(self, now: float, catch_up: Callable[[], int]) -> None:
        """Write what is large, and all if nothing was saved lately, so that a kill loses little.

        The wait grows with the run, to a twentieth of its time, or else files would pile up.
        `catch_up` brings the series that lag up to date, and returns the steps that are complete.
        """
        wait = max(_CHUNK_SECONDS, (now - self._began) / 20)
        if self._readable_steps() == self._saved and now > self._last_saved + wait:
            self._ledger.tell_listeners(catch_up() - 1)  # the latest step may get more
            self.flush()
            self._last_saved = now
        else:
            self._flush_tables(_TABLE_ROWS)
        if self._readable_steps() != self._saved:
            self._saved, self._last_saved = self._readable_steps(), now

    def _flush_tables(self, at_least: int) -> None:
        for source, log in self._system.logs().items():
            for name, rows in log.rows.items():
                if len(rows) >= at_least:
                    try:
                        table = pa.Table.from_pylist(rows)
                    except pa.ArrowException as error:
                        raise failure(source, f"to log the table '{name}'", error) from error
                    self._write(f"tables/{source.lstrip('~')}.{name}", table)
                    rows.clear()
            while log.files:
                name, text = log.files.popitem()
                self._before_writing()
                (self._folder / "files").mkdir(exist_ok=True)
                path = self._folder / stored_name(f"files/{source}.{name}")
                path.write_text(text, encoding="utf-8")

    def flush(self) -> None:
        for writer in (*self.writers.values(), *self._accounts.values()):
            writer.flush()
        self._flush_tables(at_least=1)

    def _write(self, name: str, table: Any) -> None:
        self._before_writing()
        number = self.parts_written.get(name, 0)
        folder = self._folder / stored_name(name)
        folder.mkdir(parents=True, exist_ok=True)
        with staged(folder / part_name(number)) as file:
            pq.write_table(table, file, use_dictionary=False, write_statistics=False)
        self.parts_written[name] = number + 1


class _ParquetWriter:
    """Buffers one series from the tick `start`."""

    def __init__(
        self, path: str, series: Series, clock: Clock, rows: int, save: Callable[[str, Any], None]
    ) -> None:
        self.start = self._stop = 0
        self._path = path
        self._series = series
        self._members = series.members
        self._clock = clock
        self._save = save
        self._rows = np.empty((rows, len(series.columns)))
        self._capacity = rows
        self._is_whole = series.members is EVERYONE and not series.has_total
        self._totals = np.empty((rows, 1)) if series.has_total else None

    def write(self, tick: int, stop: int, values: Array) -> None:
        """`values` by member, held from `tick` to `stop`, or by tick and member."""
        if stop - self.start > self._capacity:
            self.flush()
        self._stop = stop
        if self._is_whole and stop == tick + 1:  # the usual case, at every step
            self._rows[tick - self.start] = values
            return
        rows = slice(tick - self.start, stop - self.start)
        self._rows[rows] = values if self._members is EVERYONE else values[..., self._members]
        if self._totals is not None:
            total = values.sum(axis=-1)
            self._totals[rows, 0] = total if self._series.adds_up else total / values.shape[-1]

    def skip_to(self, tick: int, width: int) -> None:
        """Fill the steps up to `tick` with zeros."""
        while (start := self._stop) < tick:
            self.write(start, min(start + len(self._rows), tick), np.zeros(width))

    def flush(self) -> None:
        if self._stop > self.start:
            self._write(self._path, self._series.columns, self._rows)
            if self._totals is not None:
                self._write(self._path + TOTAL, ("total",), self._totals)
            self.start = self._stop

    def _write(self, name: str, columns: tuple[str, ...], rows: Array) -> None:
        instants = self._clock.edges(self.start, self._stop)[:-1]
        arrays = [
            _arrow(instants, pa.timestamp("s", "UTC")),
            *(_arrow(column, pa.float64()) for column in rows[: len(instants)].T),
        ]
        metadata = {"unit": self._series.unit}
        self._save(name, pa.Table.from_arrays(arrays, ["time", *columns], metadata=metadata))


def _arrow(values: Any, kind: Any) -> Any:
    """As `pa.array`, which would import pandas and inspect each value."""
    return pa.Array.from_buffers(
        kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))]
    )
