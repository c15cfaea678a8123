"""A file's series as a component uses it: by member, in its unit, on its clock, and complete."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pydantic

from cosim.data.channel import Channel, resample
from cosim.data.files import pick_channel, read_channels
from cosim.data.gaps import GapRule, filled, gaps_within
from cosim.data.options import ReadOptions
from cosim.data.repeat import RepeatRule, repeated
from cosim.errors import InputError, Problem, quote_value
from cosim.model.arrays import Array, Integers
from cosim.model.clock import HOUR, Clock, local_time
from cosim.model.component import Component
from cosim.model.currencies import currency_warning, other_currency
from cosim.model.parameters import InputPaths, Names, member_positions, quantity, setting_of
from cosim.model.units import conversion, converts


@dataclass(frozen=True)
class Measured:
    """A series from a file, ready to be read on a component's clock. `DataFile.open` makes it.

    Attributes:
        clock: The component's time grid.
        columns: Each column in use as a step function, `(edges, values)`, with the edges in seconds
            since 1970 in UTC.
        positions: Each member's position in `columns`. None if there is one column for all members,
            or one for each in order.
    """

    clock: Clock
    columns: list[tuple[Array, Array]]
    positions: Integers | None = None

    def means(self, start: int, stop: int) -> Array:
        """Return the time-weighted mean over each of a range of steps.

        Args:
            start: The first step. Steps below 0 lie before the run, and are NaN where unknown.
            stop: The step after the last.

        Returns:
            An array with the shape (steps, members), or (steps, 1) if all members share a column,
            in the unit that was given to `DataFile.open`.
        """
        grid = self.clock.edges(start, stop)
        table = np.column_stack([resample(edges, values, grid) for edges, values in self.columns])
        return table if self.positions is None else table[:, self.positions]


class DataFile(ReadOptions):
    """The parameters that name a series in a data file, and say how to read it.

    A model's parameters derive from this class, or hold it in a field. The model then calls `open`
    to read the series.
    """

    file: InputPaths = pydantic.Field([])
    """A CSV, Excel, JSON, XML, zip or Parquet file, or several that make one series"""
    column: Names | None = None
    """The column, or one for each member. It may be left out if there is only one"""
    repeat: RepeatRule | None = None
    """Lays the file's year over the run's dates: by_weekday for loads and prices, else by_date"""
    gaps: GapRule = "refuse"
    """What to do about missing values within the run"""
    max_gap: float | None = quantity(
        "h", None, gt=0, doc="A longer gap is refused, whatever the rule"
    )

    @pydantic.field_validator("column")
    @classmethod
    def _one_or_one_each(
        cls, names: list[str] | None, info: pydantic.ValidationInfo
    ) -> list[str] | None:
        if names is None or len(names) == 1:
            return names
        return [names[place] for place in member_positions(len(names), setting_of(info))]

    def open(
        self, component: Component, unit: str, *, unless_stated: str | None = None
    ) -> Measured:
        """Read the series from the files, for a component's members and run.

        Args:
            component: The component that uses the series. It gives the clock, and gets the warnings
                about what was inferred or filled in.
            unit: The unit to convert to, such as "kW".
            unless_stated: The unit of the file's values if neither the file nor the user gives one.

        Returns:
            The series, which has a value for every step of the run.

        Raises:
            InputError: No file is named, a file or a column cannot be read, or `prepare` refuses
                a column.
        """
        if not self.file:
            raise InputError("is missing", "Add 'file'.", key="file")
        try:
            channels = read_channels(self.file, self, component.clock.zone)
        except InputError as error:
            raise error.under("file") from None
        names: list[str | None] = [*self.column] if self.column else [None]
        distinct = {name: place for place, name in enumerate(dict.fromkeys(names))}
        columns = []
        problems: list[Problem] = []
        for name in distinct:
            try:
                channel = pick_channel(channels, name)
            except InputError as error:
                problems += error.under("column").problems
                continue
            try:
                columns.append(self.prepare(channel, component, unit, unless_stated=unless_stated))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError.of(problems[:10])
        positions = (
            None if len(distinct) == len(names) else np.array([distinct[name] for name in names])
        )
        return Measured(component.clock, columns, positions)

    def prepare(
        self, channel: Channel, component: Component, unit: str, *, unless_stated: str | None = None
    ) -> tuple[Array, Array]:
        """Convert one channel to a unit, and make it cover the run as `repeat` and `gaps` allow.

        `open` does this for each column. Call it directly for a channel from elsewhere.

        Args:
            channel: The series as its file gives it.
            component: The component that uses the series. It gives the clock, and gets the warnings
                and the table `filled_gaps`.
            unit: The unit to convert to.
            unless_stated: The unit of the values if the channel has none.

        Returns:
            `(edges, values)`: the bounds of the intervals in seconds since 1970 in UTC, and the
            mean in each interval, in `unit`.

        Raises:
            InputError: The unit is unknown, contradicts the key `unit` or does not convert; the
                data does not cover the run; or it has a gap that `gaps` or `max_gap` refuses.
        """
        clock = component.clock
        edges, values = self._rates(channel, unit, unless_stated)
        start, stop = clock.start, clock.start + clock.steps * clock.seconds
        edges, values = self._covering(edges, values, channel, clock)
        for note in channel.notes:
            component.warn(f"{channel.file.name}: {note}")
        currency = component.fleet.currency
        if other := other_currency(channel.unit or "", currency):
            component.warn(currency_warning(f"{channel.file.name} has prices", other, currency))
        if not (gaps := gaps_within(edges, values, start, stop)):
            return edges, values
        hours = sum(min(end, stop) - max(begin, start) for begin, end in gaps) / HOUR
        begin, end = max(gaps, key=lambda gap: gap[1] - gap[0])
        found = (
            f"{quote_value(channel.name)} lacks {hours:g} h of the run in {len(gaps)} "
            f"gap{'s' * (len(gaps) > 1)}, the longest "
            f"from {_local(begin, clock)} to {_local(end, clock)}"
        )
        if self.gaps == "refuse":
            remedy = "Fill them with 'gaps': zero, hold, interpolate or previous_day."
            raise InputError(found, remedy, key="file", file=channel.file)
        if self.max_gap is not None and end - begin > self.max_gap * HOUR:
            raise InputError(
                found, "Raise 'max_gap', or change the time.", key="max_gap", file=channel.file
            )
        component.warn(f"{channel.file.name}: {found}; filled by the rule '{self.gaps}'")
        for begin, end in gaps:
            first, last = (
                local_time(each, clock.zone) for each in (max(begin, start), min(end, stop))
            )
            component.log("filled_gaps", column=channel.name, start=first, end=last, rule=self.gaps)
        return filled(edges, values, self.gaps, clock)

    def _covering(
        self, edges: Array, values: Array, channel: Channel, clock: Clock
    ) -> tuple[Array, Array]:
        """The series over the whole run, repeated if it may be."""
        start, stop = clock.start, clock.start + clock.steps * clock.seconds
        span = f"the data runs from {_local(edges[0], clock)} to {_local(edges[-1], clock)}"
        if self.repeat:
            edges, values, lacking = repeated(edges, values, self.repeat, clock)
            if len(lacking):
                cause = f"{span}, and has nothing to repeat for {_local(lacking[0], clock)}"
                remedy = "Give a whole year of data, or run only the months that it has."
                raise InputError(cause, remedy, key="file", file=channel.file)
        elif edges[0] > start or edges[-1] < stop:
            raise InputError(
                f"{span}, and does not cover the run from {_local(start, clock)} to "
                f"{_local(stop, clock)}",
                "Change the scenario's time, or check 'timezone' and 'stamp'. To use another "
                "year's data, add 'repeat: by_weekday' for loads and prices, or 'repeat: by_date'.",
                key="file",
                file=channel.file,
            )
        return edges, values

    def _rates(self, channel: Channel, unit: str, unless_stated: str | None) -> tuple[Array, Array]:
        if channel.unit is None and unless_stated is None:
            cause = f"the file does not give the unit of {quote_value(channel.name)}"
            raise InputError(cause, f"Add it, as in 'unit: {unit}'.", key="unit", file=channel.file)
        if conflict := unit_conflict(channel, self.unit):
            raise InputError(
                conflict,
                "Remove 'unit', or correct the file's header.",
                key="unit",
                file=channel.file,
            )
        try:
            return (channel if channel.unit else replace(channel, unit=unless_stated)).rates(unit)
        except InputError as error:
            raise error.under("unit") from None


def unit_conflict(channel: Channel, given: str | None) -> str | None:
    """How the user's unit contradicts the channel's, if it does."""
    own = channel.unit
    if not given or not own or (converts(given, own) and conversion(given, own)[0] == 1):
        return None
    return f"the file gives {quote_value(channel.name)} in {own}, not in {given}"


def _local(instant: float, clock: Clock) -> str:
    return f"{local_time(instant, clock.zone):%Y-%m-%d %H:%M}"
