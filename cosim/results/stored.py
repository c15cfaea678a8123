"""Reads a results folder."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError, quote_value, suggest
from cosim.model.clock import Clock, parse_zone
from cosim.model.periods import Months
from cosim.model.ports import COST, DISCOMFORT, POWER
from cosim.model.units import conversion
from cosim.results import before_ledger
from cosim.results.folder import (
    BILL_COLUMNS,
    BILLS,
    FORMAT,
    LAYOUT,
    RECORDED_ACCOUNTS,
    SOURCE,
    SUMMARY,
    TOTAL,
    UNTIL,
    is_in_use,
    read_summary,
)
from cosim.results.parts import Parts

if TYPE_CHECKING:
    import pandas as pd

_SUMMARY_KEYS = ("warnings", "error", "steps_completed")
_LAYOUT_KEYS = ("time", "name", "currency", "components", "series", "wiring", "cosim")
_COPY_AGAIN = "Copy the whole folder."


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
        self._layout = _read_layout(folder)
        if lacking := [key for key in _SUMMARY_KEYS if key not in summary]:
            raise InputError(f"has no '{lacking[0]}'", _COPY_AGAIN, file=folder / SUMMARY)
        if "ledger" not in self._layout:
            before_ledger.upgrade(summary, self._layout)
        self._parts = Parts(self.folder, summary.get("parts"))
        self.version: str = self._layout["cosim"]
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
        self._is_unfinished = self.status == "running"
        if self._is_unfinished:
            self.steps_completed = min(map(self._parts.rows, self._stored_by_step()), default=0)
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
        amounts add up to its `cost`. It is empty for results of the first release, which had none.

        Raises:
            InputError: One of the folder's files is missing or damaged.
        """
        return self._bills[BILL_COLUMNS].copy()

    def bills_from(self, component: str) -> pd.DataFrame:
        """Return the rows of `bills` that one component posted, such as a battery's wear.

        Args:
            component: The name of the component.

        Returns:
            The rows, with the columns of `bills`. Results of release 0.1.0 have none.
        """
        return self._bills.loc[self._bills[SOURCE] == component, BILL_COLUMNS]

    @cached_property
    def _bills(self) -> pd.DataFrame:
        is_cut = self._is_unfinished and self.units
        frame = self._read(BILLS, until=self.steps_completed if is_cut else None)
        if self._parts.written is None and "ledger" in self._layout and not self._is_unfinished:
            months = Months(replace(self.clock, steps=max(self.steps_completed, 1)))
            if self.status == "complete" and len(self._parts.of(BILLS)) < len(months.names):
                raise self._parts.lost(BILLS)
        return frame.reindex(columns=[*BILL_COLUMNS, SOURCE])

    def series(self, name: str) -> pd.DataFrame:
        """Return a recorded output of a component.

        Args:
            name: COMPONENT.PORT, such as "battery.soc". `units` lists the recorded series.

        Returns:
            A row for each completed step and a column for each recorded member, in the port's unit.

        Raises:
            InputError: No such series was recorded, or one of its files is missing or damaged.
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
            frame = self._read_series(name + TOTAL) * about.get("total_factor", 1)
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
        name, column = f"ledger/{account}" + TOTAL * (member is None), member or "total"
        frame = self._read(name)
        if frame.empty and self._layout["ledger"] and self.community[account] is not None:
            frame = pd.DataFrame({column: []}, dtype=float)  # it was 0 throughout
        if column not in frame:
            return None
        steps = self.steps_completed
        steps = steps if self._is_unfinished else max(len(frame), steps)
        amounts: pd.Series[float] = frame[column].reindex(range(steps), fill_value=0.0)
        if self._parts.written is None and self.status == "complete" and len(frame) < steps:
            # Steps with nothing after them were left out, so only the sum tells a lost file.
            whole = self.community if member is None else self._summary["members"].get(member, {})
            expected = whole.get(account)
            if expected is not None and not math.isclose(amounts.sum(), expected, abs_tol=1e-6):
                raise self._parts.lost(name)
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
        names = self._parts.written or self._on_disk("tables")
        return sorted(name[len("tables/") :] for name in names if name.startswith("tables/"))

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
        if (
            self._is_unfinished
            and self.units
            and isinstance(frame.dtypes.get("time"), pd.DatetimeTZDtype)
        ):
            return frame[frame["time"] < self.clock.time(self.steps_completed)]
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

    def _on_disk(self, kind: str) -> set[str]:
        parts = self.folder.glob(f"{kind}/*/*.parquet")
        return {f"{kind}/{each.parent.name.replace('~.', '.', 1)}" for each in parts}

    def _stored_by_step(self) -> list[str]:
        """The series and accounts, each of which has a row for every step."""
        series = self._layout["series"]
        totals = (f"{name}{TOTAL}" for name in series if series[name]["sampled"])
        return [*(f"series/{name}" for name in (*series, *totals)), *self._on_disk("ledger")]

    def _check_whole(self) -> None:
        """Raise an `InputError` that names the first file that is missing or damaged."""
        for name in {*self._stored_by_step(), *(self._parts.written or self._on_disk("tables"))}:
            if self._parts.rows(name) < self.steps_completed and name.startswith("series/"):
                raise self._parts.lost(name)

    def _read(self, name: str, until: int | None = None) -> pd.DataFrame:
        """With `until`, the parts that say that they reach beyond that step are left out."""
        import pandas as pd
        import pyarrow as pa

        self._check_not_replaced()
        parts = [
            part
            for part in self._parts.tables(name)
            if until is None or int((part.schema.metadata or {}).get(UNTIL.encode(), 0)) <= until
        ]
        if not parts:
            return pd.DataFrame({"time": []})
        frame: pd.DataFrame = pa.concat_tables(parts, promote_options="permissive").to_pandas()
        return frame

    def _read_series(self, name: str) -> pd.DataFrame:
        frame = self._read(f"series/{name}").drop(columns="time").iloc[: self.steps_completed]
        if len(frame) < self.steps_completed:
            raise self._parts.lost(f"series/{name}")
        return frame.set_axis(self.clock.times(0, len(frame))).rename_axis(columns="member")


def _read_layout(folder: Path) -> dict[str, Any]:
    try:
        layout = json.loads((folder / LAYOUT).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {error}", _COPY_AGAIN, file=folder / LAYOUT) from None
    for key in _LAYOUT_KEYS:
        if not isinstance(layout, dict) or key not in layout:
            raise InputError(f"has no '{key}'", _COPY_AGAIN, file=folder / LAYOUT)
    return dict(layout)
