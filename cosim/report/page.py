"""A page that works offline: sections of text, charts and tables in one HTML file."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cosim.files.staging import staged
from cosim.results.formatting import format_number

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS = 1000


@dataclass(frozen=True)
class Section:
    """Plain `text`, Plotly figures and a sortable table. A `folded` table opens on a click.

    In a run's report, sections stand in rising `order`, from 10 for power to 90 for the wiring.
    """

    title: str
    text: str = ""
    charts: Sequence[Any] = ()
    table: pd.DataFrame | None = None
    folded: bool = False
    order: int = 50


class Tile(NamedTuple):
    """A headline figure."""

    key: str
    label: str
    value: float
    text: str
    unit: str


def write_page(path: str | os.PathLike[str], title: str, sections: Iterable[Section]) -> None:
    """Write one HTML file that needs no network. All text is escaped, except in charts."""
    save(Path(path), render(title, sections))


def save(path: Path, page: str) -> None:
    with staged(path) as partial:
        partial.write_text(page, encoding="utf-8")


def render(
    title: str,
    sections: Iterable[Section],
    *,
    subtitle: str = "",
    tiles: Sequence[Tile] = (),
    warnings: Sequence[str] = (),
) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    parts = [
        {
            "title": section.title,
            "text": section.text,
            "charts": [chart.to_json().replace("<", "\\u003c") for chart in section.charts],
            "table": None if section.table is None else _table(section.table),
            "folded": section.folded,
        }
        for section in sections
    ]
    environment = jinja2.Environment(loader=jinja2.PackageLoader("cosim.report"), autoescape=True)
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        tiles=tiles,
        warnings=warnings,
        sections=parts,
        plotly=get_plotlyjs() if any(part["charts"] for part in parts) else "",
    )


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    import pandas as pd

    has_labels = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    header = [name or "" for name in frame.index.names] if has_labels else []
    rows = []
    for label, *values in frame.head(_TABLE_ROWS).itertuples():
        labels = label if isinstance(label, tuple) else (label,)
        rows.append([_cell(value) for value in (*(labels if has_labels else ()), *values)])
    names = [*header, *map(str, frame.columns)]
    is_numeric = [
        any(row[place]["number"] is not None for row in rows) for place in range(len(names))
    ]
    return {"header": list(zip(names, is_numeric, strict=True)), "rows": rows, "length": len(frame)}


def _cell(value: Any) -> dict[str, Any]:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return {"text": "–", "number": ""}
    if isinstance(value, Decimal):  # it has chosen its own digits
        return {"text": f"{value:,}", "number": float(value)}
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return {"text": str(value), "number": None}
    text = f"{value:,}" if isinstance(value, numbers.Integral) else format_number(float(value))
    return {"text": text, "number": float(value)}
