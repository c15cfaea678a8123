"""Numbers and names as people read them."""

from __future__ import annotations

import math


def format_number(value: float | None) -> str:
    """A number with digits enough to compare, or a dash for none."""
    if value is None or math.isnan(value):
        return "-"
    text = f"{value:,.{3 if abs(value) < 10 else 2}f}"
    return text.lstrip("-") if not text.strip("-0.") else text


def escape_cell(text: str) -> str:
    """`text` as a spreadsheet cell that is not taken for a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


# Their earlier names.
figure = format_number
inert = escape_cell
