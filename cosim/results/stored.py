"""Reads a results folder."""

from __future__ import annotations

import json
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError, quote_value, suggest
from cosim.model.clock import Clock, parse_zone
from cosim.model.ports import COST, DISCOMFORT, POWER
from cosim.model.units import conversion
from cosim.results import before_ledger
from cosim.results.folder import (
    BILL_COLUMNS,
    BILLS,
    FORMAT,
    LAYOUT,
    RECORDED_ACCOUNTS,
    SUMMARY,
    is_in_use,
    read_summary,
    stored_name,
)

if TYPE_CHECKING:
    import pandas as pd


class StoredRun:
    """The contents of a results folder, which are read when they are first asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        summary = read_summary(folder)
        if summary is None:
            raise InputError(
                f"is not a results folder: no readable {SUMMARY}",
                "Give a run's --out.",
                file=folder,
            )
        if summary["format"] != FORMAT:
            found = quote_value(summary["format"])
            cause = f"holds results of format {found}, and this cosim reads {FORMAT}"
            raise InputError(cause, "Upgrade cosim.", file=folder)
        self._summary = summary
        self._identity = self._identify()
        try:
            self._layout = json.loads((folder / LAYOUT).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot be read: {error}", "Copy the whole folder.", file=folder / LAYOUT
            ) from None
        if "ledger" not in self._layout:
            before_ledger.upgrade(summary, self._layout)
        time = self._layout["time"]
        start = int(datetime.fromisoformat(time["start"]).timestamp())
        self.clock = Clock(start, time["step_seconds"], time["steps"], parse_zone(time["timezone"]))
        self.name: str = self._layout["name"]
        self.currency: str = self._layout["currency"]
        self.components: dict[str, dict[str, Any]] = self._layout["components"]
        """Each one's `model`, `members`, `outputs`, and a device's `role` and kind of `offer`."""
        self.units = {name: str(each["unit"]) for name, each in self._layout["series"].items()}
        """The recorded series, with their units."""
        self.wiring: list[dict[str, str]] = self._layout["wiring"]
        self.community: dict[str, float | None] = summary["community"]
        self.kpi_labels: dict[str, dict[str, str]] = summary["labels"]
        """Each KPI's `label` and `unit` for people to read, by its key."""
        self.warnings: list[str] = summary["warnings"]
        self.error: str | None = summary["error"]
        self.status: str = summary["status"]
        """complete, failed, interrupted, killed or running."""
        self.steps_completed: int = summary["steps_completed"]
        if self.status == "running":
            self.steps_completed = min(map(self._rows_on_disk, self.units), default=0)
            if not is_in_use(folder):
                self.status = "killed"

    def __repr__(self) -> str:
        return f"<Results of {self.name!r}: {self.status}, in {self.folder}>"

    @cached_property
    def kpis(self) -> pd.DataFrame:
        """The members' KPIs, with a row for each member and NaN where a KPI has no meaning."""
        import pandas as pd

        table = pd.DataFrame.from_dict(self._summary["members"], orient="index", dtype=float)
        return table.rename_axis("member")

    @cached_property
    def bills(self) -> pd.DataFrame:
        """The statements: a row for each `member`, `month` and `line`, as in bills.csv.

        A row has the line's `quantity` and `unit`, if it has any, and its `amount`. A member's
        amounts add up to its `cost`. It is empty for results that cosim 0.1.0 wrote.
        """
        return self._read(BILLS).reindex(columns=BILL_COLUMNS)

    def series(self, name: str) -> pd.DataFrame:
        """Return a recorded output of a component.

        Args:
            name: COMPONENT.PORT, such as "battery.soc". `units` lists the recorded series.

        Returns:
            A row for each completed step and a column for each recorded member, in the port's unit.

        Raises:
            InputError: No such series was recorded.
        """
        component, _, port = name.partition(".")
        about = self.components.get(component, {})
        if (
            port in (COST.name, DISCOMFORT.name)
            and about.get("role")
            and port not in about["outputs"]
        ):
            return self.series(f"{component}.power").abs() * 0.0
        if name not in self.units:
            remedy = f"{suggest(name, self.units)} The scenario's 'record' chooses the series."
            raise InputError(
                f"no series {quote_value(name)} was recorded", remedy, file=self.folder
            )
        return self._read_series(name)

    def total(self, name: str) -> pd.Series[float]:
        """Return a recorded output of a component, combined over all its members.

        Power, energy, money and volume are summed, and anything else is averaged. The result covers
        every member, even if `series` has only a sample of them.

        Args:
            name: COMPONENT.PORT, such as "battery.power".

        Returns:
            A value for each completed step, in the port's unit.

        Raises:
            InputError: No such series was recorded.
        """
        about = self._layout["series"].get(name, {"sampled": False, "total": "sum"})
        if about["sampled"]:
            frame = self._read_series(f"{name}.total") * about.get("total_factor", 1)
        else:
            frame = self.series(name)
        total: pd.Series[float] = (
            frame.sum(axis=1) if about["total"] == "sum" else frame.mean(axis=1)
        )
        return total.rename(name)

    def posted(self, account: str, member: str | None = None) -> pd.Series[float] | None:
        """Return what the ledger holds for each step, which adds up to the KPI of that name.

        Args:
            account: "cost", "discomfort" or "emissions_kg".
            member: A member's name, or None for the community.

        Returns:
            The amounts by time. None if the KPI has no meaning in the run, or if the scenario's
            `record` leaves out that member or every series.

        Raises:
            InputError: If there is no such account or member.
        """
        import pandas as pd

        if account not in RECORDED_ACCOUNTS:
            cause = f"there is no account {quote_value(account)}"
            raise InputError(cause, suggest(account, RECORDED_ACCOUNTS))
        if member is not None and member not in (nodes := [*self.kpis.index, *self.components]):
            raise InputError(f"there is no member {quote_value(member)}", suggest(member, nodes))
        if "ledger" not in self._layout:
            return self._sum(before_ledger.series_of_account(self._layout, account), member)
        frame = self._read(f"ledger/{account}" + ".total" * (member is None))
        column = "total" if member is None else member
        if frame.empty and self._layout["ledger"] and self.community[account] is not None:
            frame = pd.DataFrame({column: []}, dtype=float)  # it was 0 throughout
        if column not in frame:
            return None
        steps = max(len(frame), self.steps_completed)
        amounts: pd.Series[float] = frame[column].reindex(range(steps), fill_value=0.0)
        return amounts.set_axis(self.clock.times(0, steps)).rename(account)

    def _sum(self, names: list[str], member: str | None) -> pd.Series[float] | None:
        if member is None:
            found = [self.total(name) for name in names]
        else:
            found = [frame[member] for frame in map(self.series, names) if member in frame]
        return sum(found[1:], found[0]) if found else None

    def devices(self, member: str | None = None) -> pd.DataFrame:
        """Return the `power` in kW, and the `cost` and `discomfort` in money, of each device.

        Args:
            member: A member's name, or None for the sum over all members.

        Returns:
            A row for each step, and columns with the two levels `device` and `variable`.

        Raises:
            InputError: No device was recorded, or none of that member.
        """
        import pandas as pd

        columns = {}
        for device, about in self.components.items():
            if about["role"] is None or f"{device}.power" not in self.units:
                continue
            for port in (POWER, COST, DISCOMFORT):
                name = f"{device}.{port.name}"
                factor = conversion(self.units.get(name, port.unit), port.unit)[0]
                is_recorded = name in self.units or port.name not in about["outputs"]
                if is_recorded and (values := self._sum([name], member)) is not None:
                    columns[device, port.name] = values * factor
        if not columns:
            whose = "" if member is None else f" of {quote_value(member)}"
            remedy = "Check the name, and the scenario's 'record'."
            raise InputError(f"no device{whose} was recorded", remedy, file=self.folder)
        return pd.DataFrame(columns).rename_axis(columns=["device", "variable"])

    @property
    def tables(self) -> list[str]:
        """The names of the tables that components logged, such as "control.solves"."""
        self._check_not_replaced()
        chunks = self.folder.glob("tables/*/*.parquet")
        return sorted({each.parent.name.replace("~.", ".", 1) for each in chunks})

    def table(self, name: str) -> pd.DataFrame:
        """Return a table that a component logged with `Component.log`.

        Args:
            name: COMPONENT.TABLE, which is one of `tables`.

        Returns:
            The logged rows, with times in the scenario's zone.

        Raises:
            InputError: There is no such table.
        """
        import pandas as pd

        if name not in self.tables:
            raise InputError(
                f"there is no table {quote_value(name)}",
                suggest(name, self.tables),
                file=self.folder,
            )
        frame = self._read(f"tables/{name}")
        for column in frame:
            if isinstance(frame[column].dtype, pd.DatetimeTZDtype):
                frame[column] = frame[column].dt.tz_convert(self.clock.zone)
        return frame

    def _identify(self) -> tuple[int, int] | None:
        """What tells one run in the folder from the next: each writes its layout anew, once."""
        try:
            status = (self.folder / LAYOUT).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _check_not_replaced(self) -> None:
        if self._identify() != self._identity:
            cause = "was replaced or removed after these results were opened"
            raise InputError(cause, "Open it again with cosim.load_results.", file=self.folder)

    def _chunks(self, name: str) -> list[Path]:
        self._check_not_replaced()
        folders = {name, stored_name(name)}  # 0.1.0 stored every name as it is
        return sorted(chunk for each in folders for chunk in (self.folder / each).glob("*.parquet"))

    def _rows_on_disk(self, name: str) -> int:
        import pyarrow.parquet as pq

        return sum(pq.read_metadata(chunk).num_rows for chunk in self._chunks(f"series/{name}"))

    def _read(self, name: str) -> pd.DataFrame:
        import pandas as pd
        import pyarrow as pa
        import pyarrow.parquet as pq

        chunks = [pq.ParquetFile(chunk).read() for chunk in self._chunks(name)]
        if not chunks:
            return pd.DataFrame({"time": []})
        frame: pd.DataFrame = pa.concat_tables(chunks, promote_options="permissive").to_pandas()
        return frame

    def _read_series(self, name: str) -> pd.DataFrame:
        frame = self._read(f"series/{name}").drop(columns="time").iloc[: self.steps_completed]
        return frame.set_axis(self.clock.times(0, len(frame))).rename_axis(columns="member")
