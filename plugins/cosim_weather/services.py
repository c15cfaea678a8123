"""Readers of weather services' tables, which add what a layout leaves unsaid."""

from __future__ import annotations

import re
from dataclasses import replace

from cosim import HOUR
from cosim.data import Channel, ReadOptions, Sheet, read_table

_NASA_UNITS = {
    "C": "degC",
    "MJ/hr": "MJ/m**2",
    "MJ/m^2/day": "MJ/m**2",
    "kW-hr/m^2/day": "kWh/m**2",
}
_STATION_HEADERS = {"STATIONS_ID,MESS_DATUM": "DWD", "STN,YYYYMMDD": "KNMI"}


def read_in(sheet: Sheet, options: ReadOptions, zone: str, source: str) -> list[Channel]:
    """The sheet's channels in a zone that holds over the user's."""
    channels = read_table(sheet, options.model_copy(update={"timezone": zone}))
    stated = f"the stamps are in {zone}, by {source}"
    return [replace(each, stated=(stated, *each.stated[1:])) for each in channels]


def title_of(sheet: Sheet) -> str:
    return "\n".join(" ".join(row).strip() for row in sheet.head)


def read_nasa_power(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """Hours begin at their stamp. LST is the solar time of the nearest meridian in steps of 15°."""
    if not any(row[0].upper() == "-BEGIN HEADER-" for row in sheet.head[:10]):
        return None
    title = title_of(sheet).partition("-END HEADER-")[0]
    if re.search(r"\bUTC\b", title):
        zone, source = "UTC", "NASA POWER's header"
    elif longitude := re.search(r"(?i)longitude +(-?[0-9]{1,3}(?:\.[0-9]+)?)", title):
        zone, source = f"UTC{round(float(longitude[1]) / 15):+}", "the longitude, for NASA's LST"
    else:
        remedy = "Download a single point, in UTC."
        raise sheet.error(0, "NASA POWER's header gives neither UTC nor a longitude", remedy)
    units = dict(re.findall(r"(?m)^(\w+) .*\(([^()]+)\)$", title))
    return [
        replace(each, unit=_NASA_UNITS.get(units.get(each.name, ""), each.unit))
        for each in read_in(sheet, options, zone, source)
    ]


def read_pvgis_series(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """Values are those of their stamp's instant in UTC, and stand for the hour around it."""
    headers = ({cell.lower().replace(" ", "_") for cell in row} for row in sheet.head)
    if not any({"time", "h_sun"} <= each for each in headers):
        return None
    told = options.model_copy(update={"stamp": options.stamp or "start"})
    channels = {
        each.name: each if options.stamp else _centred(each)
        for each in read_in(sheet, told, "UTC", "the layout of PVGIS")
    }
    # Light on the modules' plane is the weather's only if that plane is level.
    if re.search(r"(?im)(?:^slope|fixed slope value): 0\b(?!\.0*[1-9])", title_of(sheet)):
        if light := [channels[name] for name in ("G(i)", "Gb(i)", "Gd(i)") if name in channels]:
            channels["ghi"] = total(light, "ghi")
        if "Gd(i)" in channels:
            channels["dhi"] = total([channels["Gd(i)"]], "dhi")
    return list(channels.values())


def _centred(channel: Channel) -> Channel:
    stated = (channel.stated[0], "each value stands for the hour around its stamp")
    starts, ends = channel.starts - HOUR / 2, channel.ends - HOUR / 2
    return replace(channel, starts=starts, ends=ends, stated=stated)


def read_station(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """Observations of the national weather services that keep UTC."""
    for row in sheet.head:
        if service := _STATION_HEADERS.get(",".join(row[:2]).lstrip("# ")):
            return read_in(sheet, options, "UTC", f"the header of {service}")
    return None


def total(parts: list[Channel], name: str) -> Channel:
    """The sum of irradiances."""
    error = next((each.error for each in parts if each.error), None)
    values = sum((each.values for each in parts[1:]), parts[0].values)
    return replace(parts[0], name=name, unit="W/m**2", values=values, error=error)
