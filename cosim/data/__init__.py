"""From users' files to time series on a run's grid. docs/your-data.md gives the rules."""

from cosim.data.channel import Channel, resample
from cosim.data.clock_changes import localize
from cosim.data.files import pick_channel, read_channels
from cosim.data.gaps import GapRule
from cosim.data.labels import unit_in, unit_spelled
from cosim.data.measured import DataFile, Measured
from cosim.data.numbers import BadCell, decimal_mark, parse_numbers
from cosim.data.options import ReadOptions, option
from cosim.data.sheet import Sheet, read_text
from cosim.data.stamps import is_date, is_time, parse_dates, parse_stamps, parse_times, split_range
from cosim.data.statements import stated_time
from cosim.data.table import read_table

__all__ = [
    "BadCell",
    "Channel",
    "DataFile",
    "GapRule",
    "Measured",
    "ReadOptions",
    "Sheet",
    "decimal_mark",
    "is_date",
    "is_time",
    "localize",
    "option",
    "parse_dates",
    "parse_numbers",
    "parse_stamps",
    "parse_times",
    "pick_channel",
    "read_channels",
    "read_table",
    "read_text",
    "resample",
    "split_range",
    "stated_time",
    "unit_in",
    "unit_spelled",
]
