"""Weather from any table that `cosim.data` can read."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import cosim
from cosim.data import Channel, pick_channel, read_channels
from cosim_weather import columns
from cosim_weather.formats import read_head
from cosim_weather.intake import Readings
from cosim_weather.open_meteo import NAMES
from cosim_weather.parameters import WeatherParameters
from cosim_weather.sun import Site
from cosim_weather.variables import FLOWS, IRRADIANCE

_NUMBER = r"-?[0-9]+(\.[0-9]+)?"


def readings(params: WeatherParameters, clock: cosim.Clock) -> Readings:
    title = _title(params.file[0])
    options = params.reading(**({"stamp": "start"} if title else {}))
    try:
        channels = read_channels(params.file, options, clock.zone)
    except cosim.InputError as error:
        raise error.under("file") from None
    chosen = _chosen(channels, params)
    guesses = []
    for name, channel in chosen.items():
        unit = params.units.get(name) or columns.unit_of(name, channel)
        chosen[name] = replace(channel, unit=unit)
        if name not in params.columns and channel.name != name:
            guesses.append(f"'{channel.name}' as {name} in {unit}")
        is_hour_ending = name in IRRADIANCE and re.match(
            rf"{NAMES[name]}(?!_instant)", channel.name
        )
        if is_hour_ending and params.stamp is None:
            chosen[name] = _for_the_interval_before(chosen[name])
    notes = [f"{params.file[0].name}: read {', '.join(guesses)}"] if guesses else []
    if any(each.name in ("G(i)", "Gb(i)") for each in channels) and "ghi" not in chosen:
        notes.append("PVGIS's light is on a sloped plane, and is left out: ask it for a slope of 0")
    return Readings(chosen, params.site() or _site(params.file[0], title), tuple(notes))


def _chosen(channels: list[Channel], params: WeatherParameters) -> dict[str, Channel]:
    chosen = {}
    for name, header in params.columns.items():
        try:
            if header is not None:
                chosen[name] = pick_channel(channels, header)
        except cosim.InputError as error:
            raise error.under("columns", name) from None
    for name in FLOWS:
        free = [channel for channel in channels if channel not in chosen.values()]
        if name not in params.columns and (found := columns.recognise(name, free)):
            chosen[name] = pick_channel([found], None)  # which raises a column's own error
    if not chosen.keys() & {"temp_air", *IRRADIANCE}:
        headers = ", ".join(channel.name for channel in channels[:20])
        raise cosim.InputError(
            f"no column is known to be a temperature or an irradiance: {headers}",
            f"Name them, as in columns: {{temp_air: {channels[0].name}}}.",
            key="columns",
            file=channels[0].file,
        )
    return {name: chosen[name] for name in FLOWS if name in chosen}


def _for_the_interval_before(channel: Channel) -> Channel:
    """Open-Meteo's radiation is the mean of the preceding hour, so the last one is missing."""
    length = float(np.median(channel.ends - channel.starts))
    if length > 3 * cosim.HOUR:  # its daily sums are those of their own day
        return channel
    ends = np.append(channel.starts, channel.ends[-1])
    return replace(
        channel,
        starts=np.maximum(ends - length, np.append(-np.inf, ends[:-1])),
        ends=ends,
        values=np.append(channel.values, np.nan),
        notes=(*channel.notes, "as in Open-Meteo's files, irradiance is for the interval before"),
    )


def _title(path: Path) -> dict[str, float]:
    """Numbers under their names in two rows above the table, as Open-Meteo writes them, or NaN."""
    lines = read_head(path).lower().splitlines()[:8] if path.is_file() else []
    for names, values in pairwise(lines):
        if "utc_offset_seconds" in names:
            separator = max(",;\t|", key=names.count)
            keys, cells = (
                [cell.strip('" ').replace(",", ".") for cell in line.split(separator)]
                for line in (names, values)
            )
            numbers = [float(cell) if re.fullmatch(_NUMBER, cell) else np.nan for cell in cells]
            fits = len(keys) == len(numbers)
            return dict(zip(keys, numbers if fits else [np.nan] * len(keys), strict=True))
    return {}


def _site(path: Path, title: dict[str, float]) -> Site | None:
    """From Open-Meteo's two rows, or from a title that has each number after its name."""
    if not title and path.is_file():
        head = read_head(path).lower()
        for name, short in (("latitude", "lat"), ("longitude", "lon")):
            # With S or W after it, the number's sign would be wrong.
            pattern = rf'\b(?:{name}|{short})(?: \([a-z ]+\))?[":= \t]+(-?\d+\.\d+)(?!\d|\W*[sw]\b)'
            if len(found := set(re.findall(pattern, head))) == 1:
                title = title | {name: float(found.pop())}
    if abs(title.get("latitude", np.nan)) <= 90 and abs(title.get("longitude", np.nan)) <= 180:
        return Site(title["latitude"], title["longitude"])
    return None
