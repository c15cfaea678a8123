"""From what a source holds to records that are possible, complete and in the ports' units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import cosim
from cosim import Array
from cosim.data import Channel, DataFile
from cosim_weather import sun
from cosim_weather.downscaling import Trace
from cosim_weather.records import Records
from cosim_weather.variables import FLOWS, IRRADIANCE, POSSIBLE

_DISPENSABLE = ("wind_speed", "relative_humidity")
_SOLAR_CONSTANT = 1410.0  # W/m² above the air, in January


@dataclass(frozen=True)
class Readings:
    """Channels by output. `climate` gives the temperatures to design for, if not those here."""

    channels: dict[str, Channel]
    site: sun.Site | None
    notes: tuple[str, ...] = ()
    climate: Callable[[], Channel] | None = None


def take_in(readings: Readings, rules: DataFile, weather: cosim.Component) -> Records:
    channels = {name: possible(name, each) for name, each in readings.channels.items()}
    for name, channel in list(channels.items()):
        if np.isnan(channel.values).all():
            weather.warn(f"{channel.file.name}: '{channel.name}' has no possible value")
            del channels[name]
    light = [name for name in IRRADIANCE if name in channels]
    if light in (["dni"], ["dhi"]):
        weather.warn(f"'{light[0]}' alone does not tell how much light there is, and is left out")
        del channels[light.pop()]
    if light and readings.site is None:
        remedy = "Add 'latitude' and 'longitude', which irradiance needs."
        raise cosim.InputError("the file does not say where it is from", remedy, key="latitude")
    traces = {}
    for name, channel in channels.items():
        if name in light and readings.site:
            channel = _dark_at_night(channel, readings.site)
        try:
            traces[name] = Trace(*rules.prepare(channel, weather, FLOWS[name].unit))
        except cosim.InputError as error:
            if name not in _DISPENSABLE or not traces:
                raise
            weather.warn(f"there is no '{name}': {error.problems[0].cause}")
    if not traces:
        raise cosim.InputError("holds no weather", "Check its values and units.", key="file")
    for note in readings.notes:
        weather.warn(note)
    if "ghi" in traces and readings.site:
        _warn_if_out_of_time(traces["ghi"], readings.site, weather)
    return Records(traces, readings.site)


def possible(name: str, channel: Channel) -> Channel:
    """The channel in its port's unit, with impossible values as missing ones."""
    unit, (low, high) = FLOWS[name].unit, POSSIBLE[name]
    try:
        edges, values = channel.rates(unit)
    except cosim.InputError as error:
        raise error.under("units", name) from None
    impossible = (values < low) | (values > high)
    values = np.where(impossible, np.nan, values if name == "temp_air" else np.maximum(values, 0))
    notes = channel.notes
    if impossible.any():
        notes += (f"values of '{channel.name}' outside {low:g} to {high:g} {unit} are missing",)
    return replace(
        channel, unit=unit, starts=edges[:-1], ends=edges[1:], values=values, notes=notes
    )


def _dark_at_night(channel: Channel, site: sun.Site) -> Channel:
    """Many loggers write nothing at night, which is no gap."""
    rows = np.flatnonzero(np.isnan(channel.values) & (channel.ends - channel.starts < cosim.DAY))
    if not len(rows):
        return channel
    is_night = (_heights(site, channel.starts[rows], channel.ends[rows]) < 0.02).all(axis=1)
    values = channel.values.copy()
    values[rows[is_night]] = 0.0
    return replace(channel, values=values)


def _warn_if_out_of_time(ghi: Trace, site: sun.Site, weather: cosim.Component) -> None:
    """A wrong zone or longitude shows as more light than there is above the air."""
    clock = weather.clock
    first, last = np.searchsorted(
        ghi.edges, [clock.start, clock.start + clock.steps * clock.seconds]
    )
    rows = np.arange(max(first - 1, 0), min(last, first + 5000, len(ghi.values)))
    most = _SOLAR_CONSTANT * _heights(site, ghi.edges[rows], ghi.edges[rows + 1]).mean(axis=1)
    excess = np.nansum(np.maximum(ghi.values[rows] - most - 20, 0))
    if excess > 0.005 * (total := np.nansum(ghi.values[rows])):
        weather.warn(
            f"{100 * excess / total:.1f} % of 'ghi' is more than the sun could give at that time "
            "and place: check the time zone, 'stamp', and the sign of the longitude"
        )


def _heights(site: sun.Site, starts: Array, ends: Array) -> Array:
    """The sine of the sun's elevation, or 0 at night, at twelve instants of each interval."""
    instants = starts[:, None] + (ends - starts)[:, None] * (np.arange(12) + 0.5) / 12
    zenith = sun.zenith(site, instants.ravel()).reshape(instants.shape)
    return np.asarray(np.maximum(np.cos(np.radians(zenith)), 0.0))


def design_temperatures(channel: Channel) -> tuple[float, float, float]:
    """What the air is below, and above, for 0.4 % of the time (°C); and how many days tell."""
    channel = possible("temp_air", channel)
    known = ~np.isnan(channel.values)
    if not known.any():
        raise cosim.InputError("holds no temperatures to design for", file=channel.file)
    order = np.argsort(channel.values[known])
    elapsed = np.cumsum((channel.ends - channel.starts)[known][order])
    places = np.searchsorted(elapsed, np.array([0.004, 0.996]) * elapsed[-1])
    cold, hot = channel.values[known][order][places]
    return float(cold), float(hot), float(elapsed[-1] / cosim.DAY)
