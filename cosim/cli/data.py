"""`cosim data inspect`: how a file is read."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.cli.options import CliOption
from cosim.cli.terminal import print_note, print_table
from cosim.errors import InputError
from cosim.results.formatting import format_number

if TYPE_CHECKING:
    from cosim.data import Channel

app = typer.Typer(help="Look into data files.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="One file, or several that make one series."),
    ],
    timezone: CliOption.Timezone = None,
    unit: CliOption.Unit = None,
    stamp: CliOption.Stamp = None,
    kind: CliOption.Kind = None,
    date_order: CliOption.DateOrder = None,
    decimal: CliOption.Decimal = None,
    encoding: CliOption.Encoding = None,
    sheet: CliOption.Sheet = None,
    as_json: CliOption.Json = False,
    plot: Annotated[
        bool,
        typer.Option(
            "--plot", help="Draw the series, gaps and mean day in FILE.inspect.html, here."
        ),
    ] = False,
) -> None:
    """Say how a file is read: its series, their units, span, gaps and totals."""
    from cosim.data import ReadOptions, pick_channel, read_channels
    from cosim.data.measured import unit_conflict
    from cosim.data.options import option

    given = {"timezone": timezone, "unit": unit, "stamp": stamp, "kind": kind, "sheet": sheet}
    options = ReadOptions.read(
        given | {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    )
    channels, problems = [], []
    for channel in read_channels(files, options):
        try:
            channels.append(pick_channel([channel], None))
        except InputError as error:
            problems += error.problems
    if not channels:
        raise InputError.of(problems)
    series = [summary(channel) for channel in channels]
    notes = list(
        dict.fromkeys(note for channel in channels for note in (*channel.stated, *channel.notes))
    )
    if any(channel.unit is None for channel in channels):
        notes.append(
            f"a series without a unit needs {option('unit')}, unless it is a price per kWh"
        )
    for conflict in filter(None, (unit_conflict(channel, options.unit) for channel in channels)):
        notes.append(f"{conflict}; a run refuses that series with this {option('unit')}")
    if as_json:
        print(json.dumps({"series": series}, indent=1))
    else:
        header = [
            "series",
            "unit",
            "first (UTC)",
            "last (UTC)",
            "intervals",
            "missing",
            "kWh",
            "mean",
        ]
        print_table(header, map(_row, series), numbers=True)
    for note in notes:
        print_note(note)
    if plot:
        from cosim.report.data_page import write_data_page

        page = Path(f"{files[0].name}.inspect.html")
        write_data_page(page, ", ".join(file.name for file in files), channels, notes)
        print_note(f"wrote {page}")
    if problems:
        raise InputError.of(problems)


def summary(channel: "Channel") -> dict[str, Any]:
    import numpy as np

    from cosim.model.clock import HOUR, local_time
    from cosim.model.units import converts

    known = ~np.isnan(channel.values)
    found = {
        "name": channel.name,
        "unit": channel.unit,
        "first": local_time(channel.starts[0]).isoformat(),
        "last": local_time(channel.starts[-1]).isoformat(),
        "intervals": int(known.sum()),
        "missing": channel.missing(),
    }
    if channel.unit and (converts(channel.unit, "kW") or converts(channel.unit, "kWh")):
        edges, power = channel.rates("kW")
        return found | {"total_kwh": round(float(np.nansum(power * np.diff(edges))) / HOUR, 9)}
    weights = (channel.ends - channel.starts)[known]
    return found | {
        "mean": round(float(np.average(channel.values[known], weights=weights)), 9)
        if known.any()
        else None
    }


def _row(series: dict[str, Any]) -> list[str]:
    span = (series[end][:16].replace("T", " ") for end in ("first", "last"))
    counts = (f"{series[count]:,}" for count in ("intervals", "missing"))
    return [
        series["name"],
        series["unit"] or "?",
        *span,
        *counts,
        format_number(series.get("total_kwh")),
        format_number(series.get("mean")),
    ]
