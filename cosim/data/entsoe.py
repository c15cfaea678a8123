"""The market documents of ENTSO-E (IEC 62325-451): prices, load and generation."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cosim import limits
from cosim.data.channel import Channel
from cosim.data.intervals import numbers_in, read_intervals
from cosim.data.options import ReadOptions
from cosim.data.stamps import parse_stamps
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array
from cosim.model.clock import HOUR

_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh"}
_TRAITS = re.compile(
    r"_Domain\.mRID|psrType|Component\.position|direction|category|Agreement\.type"
)
_Traits = frozenset[tuple[str, str]]


def read_entsoe(path: Path, root: Element, options: ReadOptions) -> list[Channel]:
    """A channel for each area, kind of plant and so on, named by what sets it apart."""
    found: dict[tuple[str, str | None, _Traits], dict[int, list[Array]]] = {}
    room = limits.SPREAD_VALUES
    for series in root.iter("TimeSeries"):
        traits = frozenset(
            (each.tag, (each.text or "").strip())
            for each in series.iter()
            if _TRAITS.search(each.tag)
        )
        for period in series.iter("Period"):
            tags = [each.tag for each in period.iterfind("Point/*")]
            tag = next((each for each in tags if each.lower().endswith("price.amount")), "quantity")
            seconds, table = _points(period, tag, series.findtext("curveType") == "A03", room)
            room -= table.shape[1]
            key = tag.removesuffix(".amount"), _unit(series, tag), traits
            found.setdefault(key, {}).setdefault(seconds, []).append(table)
    if not found:
        reason = quote_value(root.findtext(".//Reason/text") or "it gives no reason")
        raise InputError(f"ENTSO-E's answer holds no series: {reason}", "Check the request.")
    common = frozenset.intersection(*(traits for _, _, traits in found))
    options = options.model_copy(update={"kind": "intervals"})
    channels = []
    for (kind, unit, traits), by_step in found.items():
        # Generation and consumption differ only in the tag of their area.
        words = [f"{'out ' * tag.startswith('out')}{text}" for tag, text in sorted(traits - common)]
        tables = {f"{step // 60} min": np.hstack(each) for step, each in by_step.items()}
        whole = np.hstack(list(tables.values()))
        # Two resolutions are one series if one follows the other, and else two products.
        if sum(len(np.unique(each[0])) for each in tables.values()) == len(np.unique(whole[0])):
            tables = {"": whole}
        for step, (starts, lengths, values) in tables.items():
            name = " ".join([kind, *words, step]).strip()
            channels.append(read_intervals(path, name, unit, starts, lengths, values, options))
    return channels


def _unit(series: Element, tag: str) -> str | None:
    if tag == "quantity":
        return _UNITS.get(series.findtext("quantity_Measure_Unit.name", "").strip())
    currency = series.findtext("currency_Unit.name", "").strip()
    per = _UNITS.get(series.findtext("price_Measure_Unit.name", "").strip())
    return f"{currency}/{per}" if currency and per else None


def _points(period: Element, tag: str, repeats: bool, room: int) -> tuple[int, Array]:
    """The step, and rows of starts, lengths and values. With `repeats`, a value holds on."""
    resolution = period.findtext("resolution", "").strip()
    if not (step := re.fullmatch(r"PT([1-9][0-9]{0,3})([MH])", resolution)):
        cause = f"the resolution {quote_value(resolution)} is not one of minutes or hours"
        raise InputError(cause, "Ask for quarter hours or hours.")
    seconds = int(step[1]) * (60 if step[2] == "M" else HOUR)
    texts = [period.findtext(f"timeInterval/{end}", "").strip() for end in ("start", "end")]
    start, end = parse_stamps(texts, "ymd").instants
    if (count := int((end - start) // seconds)) > room:
        raise InputError(
            f"holds more than the limit of {limits.SPREAD_VALUES:,} values", "Split it."
        )
    points = period.findall("Point")
    positions = numbers_in(points, "position") - 1
    if not points or np.any((positions < 0) | (positions >= count) | (positions % 1 != 0)):
        cause = f"the points of the period from {texts[0]} do not fit its {count} positions"
        raise InputError(cause, "Export it again.")
    given = np.zeros(count, dtype=np.int64)
    given[positions.astype(np.int64)] = positions
    values = np.full(count, np.nan)
    values[positions.astype(np.int64)] = numbers_in(points, tag, "nan")
    values = values[np.maximum.accumulate(given)] if repeats else values
    return seconds, np.array([start + np.arange(count) * seconds, np.full(count, seconds), values])
