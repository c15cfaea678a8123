"""Green Button XML (NAESB's ESPI): an Atom feed whose entries are tied together by links."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta, timezone
from itertools import chain, count
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cosim.data.channel import Channel
from cosim.data.intervals import numbers_in, read_intervals
from cosim.data.options import ReadOptions
from cosim.errors import InputError
from cosim.model.clock import HOUR

_UNITS = {"72": "Wh", "38": "W", "73": "VArh", "71": "VAh", "42": "m3", "169": "therm"}
_DIRECTIONS = {"1": "delivered", "19": "received", "4": "net", "20": "total"}
_DELTA = "4"  # the accumulationBehaviour of usage by interval


def read_green_button(path: Path, root: Element, options: ReadOptions) -> list[Channel]:
    """A channel for each meter reading, named by the direction of its flow."""
    channels: list[Channel] = []
    for kind, readings in _meter_readings(root):
        unit = _UNITS.get(code := _field(kind, "uom"))
        name = _DIRECTIONS.get(_field(kind, "flowDirection"), "usage")
        name += "" if unit == "Wh" or not code else f" ({unit or 'unit ' + code})"
        power = numbers_in([kind], "powerOfTenMultiplier", "0")[0]
        if abs(power) > 12:
            raise InputError(f"its powerOfTenMultiplier is {power:g}", "Export it again.")
        is_delta = _field(kind, "accumulationBehaviour") == _DELTA
        channel = read_intervals(
            path,
            name,
            unit,
            numbers_in(readings, "timePeriod/start"),
            numbers_in(readings, "timePeriod/duration", _field(kind, "intervalLength")),
            numbers_in(readings, "value", "nan") * 10.0**power,
            options.model_copy(
                update={"kind": options.kind or ("intervals" if is_delta else None)}
            ),
        )
        # Readings that follow one another are one series, and are joined by their name.
        rivals = {
            each.name
            for each in channels
            if each.starts[0] < channel.ends[-1] and channel.starts[0] < each.ends[-1]
        }
        names = chain([name], (f"{name} #{number}" for number in count(2)))
        channels.append(replace(channel, name=next(each for each in names if each not in rivals)))
    offset = numbers_in([root], ".//LocalTimeParameters/tzOffset", "0")[0]
    zone = options.zone(timezone(timedelta(seconds=np.clip(offset, -14 * HOUR, 14 * HOUR))))
    return [replace(each, zone=zone) for each in channels]


def _field(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _links(entry: Element, *relations: str) -> list[str]:
    links = (link for link in entry.findall("link") if link.get("rel") in relations)
    return [link.get("href", "").rstrip("/") for link in links]


def _meter_readings(root: Element) -> list[tuple[Element, list[Element]]]:
    """Each meter reading's ReadingType, and its IntervalReadings."""
    entries = root.findall(".//entry") or [root]
    kinds = [(entry, kind) for entry in entries for kind in entry.iter("ReadingType")]
    kind_at = {link: kind for entry, kind in kinds for link in _links(entry, "self")}
    owner_of: dict[str, tuple[Element, Element]] = {}
    for entry in entries:
        related = _links(entry, "related")
        own = [kind_at[link] for link in related if link in kind_at]
        if own and entry.find(".//MeterReading") is not None:
            owner_of |= dict.fromkeys([*related, *_links(entry, "self")], (entry, own[0]))
    found: dict[tuple[Element, Element], list[Element]] = {}
    for entry in entries:
        if not (readings := list(entry.iter("IntervalReading"))):
            continue
        links = _links(entry, "up", "self")
        links += [link.partition("/IntervalBlock")[0] for link in links]
        owner = next((owner_of[link] for link in links if link in owner_of), None)
        if owner is None and len(kinds) > 1:
            cause = "no link tells which ReadingType an IntervalBlock has"
            raise InputError(cause, "Export one meter and direction at a time, or as CSV.")
        owner = owner or (kinds[0] if kinds else (root, root))
        found.setdefault(owner, []).extend(readings)
    return [(kind, readings) for (_, kind), readings in found.items()]
