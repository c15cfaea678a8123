"""`results.plot`: the report's charts, for notebooks too."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts import standard_kpis as kpis
from cosim.errors import InputError, quote_value
from cosim.model.offers import Cycle, MobileStore
from cosim.model.ports import POWER, Port
from cosim.model.unit_kinds import same_dimension
from cosim.model.units import conversion
from cosim.results.plots import diagrams
from cosim.results.plots.charts import (
    INK,
    PALETTE,
    TimeChart,
    bucket_starts,
    escape_markup,
    wall_times,
)
from cosim.results.stored import StoredRun

if TYPE_CHECKING:
    import pandas as pd


_SUNNY = ("#f2b01e", "#e08e0b", "#f7d154")
_SCHEDULE_ROWS = 24


class NoData(InputError):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"the run recorded no {what}", "Check the scenario's components and 'record'."
        )


class Plots:
    """The charts of one run, as `results.plot` gives them. They are those of the HTML report.

    A chart is a Plotly figure. A notebook shows it, and `figure.write_html("chart.html")` saves it.
    Times are on the scenario's local clock. A chart can show only the series that the scenario's
    `record` kept, and the series of a long run are thinned out to keep the figure small.

    Args:
        results: The run's results.
    """

    def __init__(self, results: StoredRun) -> None:
        self._results = results
        self._totals: dict[str, pd.Series[float]] = {}

    @cached_property
    def colours(self) -> dict[str, str]:
        """The colour of each component by name, as a hex code. It is the same in every chart."""
        about = self._results.components
        names = sorted(about, key=lambda name: (about[name]["role"] is None, name))
        sunny = [name for name in names if about[name]["role"] == "generation"]
        others = [name for name in names if name not in sunny]
        return {
            name: palette[place % len(palette)]
            for group, palette in ((sunny, _SUNNY), (others, PALETTE))
            for place, name in enumerate(group)
        }

    @cached_property
    def _line_colours(self) -> dict[str, str]:
        """By line of the bill. A device's own line has the device's colour, in every chart."""
        about = self._results.components
        own = {name: self.colours[name] for name in about if kpis.COST in about[name]["posts"]}
        lines = [line for line in dict.fromkeys(self._results.bills["line"]) if line not in own]
        free = [colour for colour in PALETTE if colour not in own.values()] or list(PALETTE)
        return own | {line: free[place % len(free)] for place, line in enumerate(lines)}

    def chart(self, unit: str) -> TimeChart:
        """Make an empty chart over the run's local time, for series of your own.

        Args:
            unit: The title of the vertical axis, such as "kW". The word "money" in it is replaced
                by the scenario's currency.

        Returns:
            A chart whose `line(name, series)` and `area(name, series, colour)` each add a pandas
            Series by time, and whose `figure` is the Plotly figure.
        """
        return TimeChart(
            unit.replace("money", self._results.currency or "money"), self._results.clock.zone
        )

    def recorded(self, port: str, *, devices: bool | None = None) -> list[str]:
        """Return the names of the components for which an output was recorded.

        Args:
            port: The name of the output, such as "power".
            devices: True for only devices, and False for only the other components. By default
                both are listed.
        """
        results = self._results
        return [
            name
            for name, about in results.components.items()
            if f"{name}.{port}" in results.units and devices in (None, about["role"] is not None)
        ]

    def _values(
        self, components: Iterable[str], port: Port, member: str | None
    ) -> dict[str, pd.Series[float]]:
        """Each component's series of a `port`, in that port's unit."""
        found = {}
        for component in components:
            name = f"{component}.{port.name}"
            factor = conversion(self._results.units[name], port.unit)[0]
            if member is None:
                if name not in self._totals:
                    self._totals[name] = self._results.total(name)
                found[component] = self._totals[name] * factor
            elif member in (frame := self._results.series(name)):
                found[component] = frame[member] * factor
        return found

    def _having(self, port: Port) -> list[str]:
        """The components that recorded a port of this name and dimension."""
        units = self._results.units
        return [
            name
            for name in self.recorded(port.name)
            if same_dimension(units[f"{name}.{port.name}"], port.unit)
        ]

    def _frame(self, component: str, port: Port) -> pd.DataFrame:
        name = f"{component}.{port.name}"
        return self._results.series(name) * conversion(self._results.units[name], port.unit)[0]

    def device_power(self, member: str | None = None) -> dict[str, pd.Series[float]]:
        """Return the electric power of each device whose power was recorded.

        Args:
            member: The name of one member. By default the powers are summed over the community.

        Returns:
            For each device's name, a Series of kW by time, positive when consumed.

        Raises:
            InputError: No device's power was recorded, or none for that member.
        """
        found = self._values(self.recorded("power", devices=True), POWER, member)
        if not found:
            raise NoData(
                "device's power" + ("" if member is None else f" for {quote_value(member)}")
            )
        return found

    def has_every_device(self) -> bool:
        """Return whether every device's power was recorded, so that their sum is the net demand."""
        devices = [name for name, about in self._results.components.items() if about["role"]]
        return devices == self.recorded("power", devices=True)

    def series(self, name: str) -> Any:
        """Plot any recorded series, as the members' mean in a band from the lowest to the highest.

        Args:
            name: COMPONENT.PORT, such as "battery.soc". `Results.units` lists the recorded series.

        Returns:
            A Plotly figure, in the unit of the port.

        Raises:
            InputError: No such series was recorded.
        """
        frame = self._results.series(name)
        chart = self.chart(self._results.units.get(name, "money"))
        chart.members(name, frame, self.colours[name.partition(".")[0]])
        return chart.figure

    def power(self, member: str | None = None) -> Any:
        """Plot each device's power in kW, stacked with use above zero and supply below.

        If every device was recorded, a line shows the net demand. Outages are shaded.

        Args:
            member: The name of one member. By default the whole community is shown.

        Returns:
            A Plotly figure.

        Raises:
            InputError: No device's power was recorded, or none for that member.
        """
        chart, powers = self.chart("kW"), self.device_power(member)
        for name, power in powers.items():
            chart.area(name, power, self.colours[name])
        if self.has_every_device():
            chart.line("net demand", sum(powers.values()))  # type: ignore[arg-type]
        return self._with_outages(chart)

    def _with_outages(self, chart: TimeChart) -> Any:
        """The chart's figure, shaded over the steps in which any grid is down."""
        port = ports.GRID_AVAILABLE.output
        if shares := [self._frame(name, port).min(axis=1) for name in self._having(port)]:
            chart.shade("outage", sum(share < 1 for share in shares) > 0)  # type: ignore[arg-type]
        return chart.figure

    def total_money(self, port: str, member: str | None = None) -> pd.Series[float] | None:
        """Return the whole cost or discomfort of each step, as `Results.posted` does.

        Args:
            port: "cost" or "discomfort".
            member: The name of one member. By default the amounts are the community's.

        Returns:
            Money by time, or None if the run has no such amounts or did not record them.

        Raises:
            InputError: There is no such account or member.
        """
        return self._results.posted(port, member)

    def _money(self, account: str, member: str | None) -> Any:
        chart, hours = self.chart("money/h"), self._results.clock.hours
        for name, about in self._results.components.items():
            if name in self.recorded(port := about["posts"].get(account)):
                for amounts in self._values([name], Port(port, "money"), member).values():
                    chart.area(name, amounts / hours, self.colours[name])
        if (total := self._results.posted(account, member)) is not None and total.any():
            chart.line("in all", total / hours)
            chart.cut_off_spikes(total / hours, hours)
        if not chart.figure.data:
            raise NoData(account)
        return self._with_outages(chart)

    def cost(self, member: str | None = None) -> Any:
        """Plot the cost per hour: a line for the total, and areas for the devices' own costs.

        A lump sum that would flatten the rest runs off the chart, and is labelled with its amount.

        Args:
            member: The name of one member. By default the whole community is shown.

        Returns:
            A Plotly figure.

        Raises:
            InputError: No cost was recorded, or there is no such member.
        """
        return self._money(kpis.COST, member)

    def bills(self, member: str | None = None) -> Any:
        """Plot each month's bill line by line, with charges above zero and earnings below.

        Args:
            member: The name of one member. By default the whole community is shown.

        Returns:
            A Plotly figure.

        Raises:
            InputError: The run has no bills, or none for that member.
        """
        bills = self._results.bills
        bills = bills if member is None else bills[bills["member"] == member]
        amounts = bills.groupby(["line", "month"], sort=False)["amount"].sum()
        if not amounts.any():
            raise NoData("bills")
        figure, months = self.chart("money").figure, sorted(set(bills["month"]))
        for line in dict.fromkeys(bills["line"]):
            if (values := amounts[line].reindex(months, fill_value=0.0)).any():
                colour = self._line_colours[line]
                figure.add_bar(
                    x=months, y=values.to_numpy(), name=escape_markup(line), marker_color=colour
                )
        totals = bills.groupby("month")["amount"].sum().to_numpy()
        dots = {"color": INK, "symbol": "diamond", "size": 9}
        figure.add_scatter(x=months, y=totals, name="in all", mode="markers", marker=dots)
        gap = max(0.2, 1 - len(months) / 8)  # a lone month's bar would fill the chart
        figure.update_layout(barmode="relative", bargap=gap)
        return figure.update_xaxes(type="category", title=None)

    def discomfort(self, member: str | None = None) -> Any:
        """Plot the discomfort in money per hour: a line for the total, and an area by device.

        Args:
            member: The name of one member. By default the whole community is shown.

        Returns:
            A Plotly figure.

        Raises:
            InputError: No discomfort was recorded, or there is no such member.
        """
        return self._money(kpis.DISCOMFORT, member)

    def soc(self, member: str | None = None) -> Any:
        """Plot the state of charge of each store, in percent.

        For the community, it shows the members' mean in a band from the lowest to the highest.

        Args:
            member: The name of one member. By default the whole community is shown.

        Returns:
            A Plotly figure.

        Raises:
            InputError: No state of charge was recorded, or none for that member.
        """
        chart = self.chart("State of charge, %")
        for name in self._having(ports.SOC.output):
            frame = self._frame(name, ports.SOC.output) * 100
            if not (frame := frame if member is None else frame.filter([member])).empty:
                chart.members(name, frame, self.colours[name])
        if not chart.figure.data:
            raise NoData("state of charge")
        return self._with_outages(chart).update_yaxes(range=[-2, 102])

    def price(self) -> Any:
        """Plot each tariff's prices per kWh: to buy, to sell, and any level surcharge.

        Returns:
            A Plotly figure.

        Raises:
            InputError: No prices were recorded.
        """
        chart = self.chart("money/kWh")
        drawn: list[pd.Series[float]] = []
        for name in self._having(ports.BUY_PRICE.output):
            prices = self._frame(name, ports.BUY_PRICE.output)
            chart.members(f"{name}: buy", prices, self.colours[name], steps=True)
            for port, label, dash in (
                (ports.SELL_PRICE.output, "sell", "dot"),
                (ports.LEVEL_SURCHARGE.output, "surcharge", "dash"),
            ):
                mean = self._values({name} & set(self._having(port)), port, None).get(name)
                if mean is not None and mean.any() and not any(map(mean.equals, drawn)):
                    drawn.append(mean)  # tariffs often share one selling price
                    chart.line(f"{name}: {label}", mean, self.colours[name], dash=dash)
        if not chart.figure.data:
            raise NoData("prices")
        return chart.figure.update_yaxes(rangemode="tozero")

    def schedule(self) -> Any:
        """Plot when each appliance and car draws or gives power, with a row for each member.

        Only the first members are shown, so that there are about 24 rows at most.

        Returns:
            A Plotly figure.

        Raises:
            InputError: No appliance's or car's power was recorded.
        """
        about = self._results.components
        names = [
            name
            for name in self.recorded("power")
            if {Cycle.__name__, MobileStore.__name__} & set(about[name]["offer_kinds"])
        ]
        figure, labels = self.chart("").figure, list[str]()
        for name in names:
            frame = self._results.series(f"{name}.power").iloc[
                :, : max(_SCHEDULE_ROWS // len(names), 1)
            ]
            if frame.empty:
                continue
            firsts, times = bucket_starts(frame), wall_times(frame)
            edges = np.append(times[firsts], times[-1] + self._results.clock.seconds * 1000)
            for place, member in enumerate(frame):
                running = np.maximum.reduceat(frame[member].abs().to_numpy(), firsts) > 1e-6
                spans = edges[
                    np.flatnonzero(np.diff(running, prepend=False, append=False))
                ].reshape(-1, 2)
                x = np.column_stack([spans, spans[:, 1]]).ravel()
                y = np.tile([len(labels), len(labels), np.nan], len(spans))
                line = {"width": 12, "color": self.colours[name]}
                figure.add_scatter(
                    x=x,
                    y=y,
                    mode="lines",
                    line=line,
                    name=escape_markup(name),
                    legendgroup=name,
                    showlegend=not place,
                    hoverinfo="x+name",
                )
                labels.append(escape_markup(member))
            figure.update_xaxes(range=[edges[0], edges[-1]])
        if not labels:
            raise NoData("appliance")
        figure.update_yaxes(
            tickvals=list(range(len(labels))),
            ticktext=labels,
            range=[len(labels) - 0.4, -0.6],
            zeroline=False,
        )
        return figure.update_layout(height=150 + 24 * len(labels), hovermode="closest")

    def flows(self) -> Any:
        """Draw a Sankey diagram of where the community's kWh came from, and where they went.

        Returns:
            A Plotly figure.

        Raises:
            InputError: The run has no meter, or not every device's power was recorded.
        """
        figures, hours = self._results.community, self._results.clock.hours
        if figures[kpis.IMPORT] is None or not self.has_every_device():
            raise NoData("whole balance")
        sources = [
            ("grid", figures[kpis.IMPORT], INK),
            ("unserved", figures[kpis.UNSERVED], "#c0392b"),
        ]
        uses = [
            ("export", figures[kpis.EXPORT], INK),
            ("curtailed", figures[kpis.CURTAILED], "#aab3c0"),
        ]
        for name, power in self.device_power().items():
            if self._results.components[name]["role"] != "curtailment":
                sources.append((name, -power.clip(upper=0).sum() * hours, self.colours[name]))
                uses.append((name, power.clip(lower=0).sum() * hours, self.colours[name]))
        return diagrams.energy_flows(sources, uses)

    def wiring(self) -> Any:
        """Draw the components in the order in which they step, with their connections.

        Returns:
            A Plotly figure.
        """
        return diagrams.wiring(self._results.components, self._results.wiring, self.colours)
