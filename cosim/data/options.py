"""What a user can tell the reader, where a file cannot."""

from __future__ import annotations

import codecs
from datetime import tzinfo
from typing import Literal

import pydantic

from cosim.data.labels import unit_spelled
from cosim.errors import InputError, quote_value
from cosim.model.clock import parse_zone
from cosim.model.parameters import Parameters
from cosim.model.units import parse_unit


class ReadOptions(Parameters):
    """What a user can tell the reader about a data file, where the file itself does not say.

    Every key is optional. Make one with `ReadOptions.read({"unit": "kW"})`.
    """

    unit: str | None = None
    """The unit of the values, if the file names none"""
    timezone: str | None = None
    """The zone of stamps, if the file states none. Default: the scenario's"""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks"""
    kind: Literal["intervals", "counter", "events"] | None = None
    """A value for each interval, a running total, or values that hold until the next one"""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 01/02/2024"""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where 1.234 or 1,234 could be either"""
    encoding: str | None = None
    """The file's text encoding. Default: Unicode, or else Windows-1252"""
    sheet: str | None = None
    """The worksheet of an Excel file"""

    _default_zone: tzinfo | None = pydantic.PrivateAttr(None)

    @pydantic.field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_zone(name)
        return name

    @pydantic.field_validator("unit")
    @classmethod
    def _is_a_unit(cls, text: str | None) -> str | None:
        if text is None or (usual := unit_spelled(text)):
            return text and usual
        parse_unit(text, "Use one like kW, W, kWh or EUR/MWh.")
        return text

    @pydantic.field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except (LookupError, ValueError):
            raise InputError(
                f"{quote_value(name)} is not an encoding", "Try utf-8 or cp1250."
            ) from None

    def zone(self, files_own: tzinfo | None = None) -> tzinfo:
        """Return the time zone for time stamps whose file states none.

        Args:
            files_own: The zone that files of this layout usually have, if there is one.

        Returns:
            The option `timezone` if it is given, or else `files_own`, or else the zone that was
            passed to `read_channels`, which in a run is the scenario's.

        Raises:
            InputError: There is none of the three.
        """
        zone = parse_zone(self.timezone) if self.timezone else files_own or self._default_zone
        if zone is None:
            remedy = f"Give {option('timezone')}, such as Europe/Paris or UTC+10."
            raise InputError("the stamps carry no time zone", remedy)
        return zone


def option(name: str) -> str:
    """Return the name of a reading option as both a scenario and a command spell it, for messages.

    Args:
        name: A key of `ReadOptions`.

    Example:
        >>> option("date_order")
        "'date_order' (--date-order)"
    """
    return f"'{name}' (--{name.replace('_', '-')})"
