"""Numbers and names as people read them."""

from __future__ import annotations

import math


def format_number(value: float | None) -> str:
    """Format a number for a table, with commas between thousands.

    `figure` is an earlier name of this function.

    Args:
        value: The number, or None.

    Returns:
        The number with three decimals if its size is below 10, and else with two. None and NaN
        give "-".
    """
    if value is None or math.isnan(value):
        return "-"
    text = f"{value:,.{3 if abs(value) < 10 else 2}f}"
    return text.lstrip("-") if not text.strip("-0.") else text


def escape_cell(text: str) -> str:
    """Protect a text from being run as a formula when a spreadsheet opens a CSV file.

    `inert` is an earlier name of this function.

    Args:
        text: The content of a cell, such as a member's name.

    Returns:
        The text, with an apostrophe before it if it starts with "=", "+", "-" or "@".
    """
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


# Their earlier names.
figure = format_number
inert = escape_cell
