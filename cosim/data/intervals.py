"""What the XML formats share: numbers from elements, and a channel from intervals in UTC."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cosim.data.channel import Channel
from cosim.data.numbers import BadCell, parse_numbers
from cosim.data.options import ReadOptions
from cosim.data.series import Column, to_channels
from cosim.data.stamps import Stamps
from cosim.data.timeline import Stamping
from cosim.data.totals import without_totals
from cosim.errors import InputError, quote_value
from cosim.model.arrays import Array

_FURTHEST = 7.3e9  # seconds from 1970 to 2200


def numbers_in(elements: Sequence[Element], tag: str, default: str = "") -> Array:
    """The number under `tag` in each element. Only a `default` of "nan" lets one be missing."""
    numbers = parse_numbers([(each.findtext(tag) or "").strip() or default for each in elements])
    if default != "nan" and np.isnan(numbers).any():
        raise InputError(f"a {elements[0].tag} has no {tag}", "Export it again.")
    return numbers


def read_intervals(
    path: Path,
    name: str,
    unit: str | None,
    starts: Array,
    lengths: Array,
    values: Array,
    options: ReadOptions,
) -> Channel:
    """Intervals in any order, with repeats and totals dealt with as in a table."""
    if not np.all(np.abs(starts) + np.abs(lengths) < _FURTHEST):
        raise InputError(f"a time of {quote_value(name)} is out of range", "Export it again.")

    def locate(error: BadCell) -> InputError:
        return InputError(f"{quote_value(name)}: {error.problems[0].cause}", "Export it again.")

    source = "the stamps are in UTC, by the file's format"
    stamping = Stamping(Stamps(starts, np.zeros(len(starts))), lengths, zone_source=source)
    rows, stamping = without_totals(stamping, [values], [])
    return to_channels([Column(name, unit, values[rows])], stamping, options, path, locate)[0]
