"""`cosim house fit`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim import CliOption

if TYPE_CHECKING:
    from cosim_building.fit import EnvelopeFit

app = typer.Typer(help="Work with houses.", no_args_is_help=True, rich_markup_mode=None)

_DOUBTFUL = 0.1  # a standard error, over its value


def _text(help: str, metavar: str = "TEXT") -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(help=help, metavar=metavar)
    return option


@app.command()
def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="One file, or several with the series.")
    ],
    timezone: Annotated[str, _text("The house's zone, whose clock its gains follow.", "ZONE")],
    indoor: Annotated[str, _text("The indoor temperature.", "COLUMN")] = "indoor",
    outdoor: Annotated[str, _text("The outdoor temperature.", "COLUMN")] = "outdoor",
    heat: Annotated[
        str | None, _text("Heat delivered, not electricity drawn. [default: heat]", "COLUMN")
    ] = None,
    cooling: Annotated[str | None, _text("Heat removed, if it is apart.", "COLUMN")] = None,
    temperature_unit: Annotated[str | None, _text("If the file names none.", "UNIT")] = None,
    heat_unit: Annotated[str | None, _text("If the file names none.", "UNIT")] = None,
    means: Annotated[
        bool, typer.Option("--means", help="Indoor values are means, not readings at the stamps.")
    ] = False,
    stamp: CliOption.Stamp = None,
    date_order: CliOption.DateOrder = None,
    decimal: CliOption.Decimal = None,
    encoding: CliOption.Encoding = None,
    sheet: CliOption.Sheet = None,
) -> None:
    """Fit a house to measured temperatures and heat, and print its keys for a scenario."""
    from cosim.data import ReadOptions, pick_channel, read_channels
    from cosim_building.fit import fit_envelope
    from cosim_building.record import Reading, Trace, on_one_grid

    given = {"stamp": stamp, "date_order": date_order, "decimal": decimal, "encoding": encoding}
    options, zone = ReadOptions.read(given | {"sheet": sheet}), cosim.parse_zone(timezone)
    channels = read_channels(files, options, zone)

    def trace(option: str, column: str, unit: str) -> Trace:
        try:
            channel = pick_channel(channels, column)
        except cosim.InputError as error:
            raise error.under(option) from None
        for note in channel.notes:
            cosim.print_note(f"{channel.name}: {note}")
        if unit == "degC":
            return Trace.of(channel, unit, temperature_unit, "--temperature-unit")
        return Trace.of(channel, unit, heat_unit, "--heat-unit")

    inside, outside = trace("--indoor", indoor, "degC"), trace("--outdoor", outdoor, "degC")
    heats = [trace("--heat", heat or "heat", "kW")] if heat or not cooling else []
    if cooling:
        removed = trace("--cooling", cooling, "kW")
        heats.append(replace(removed, values=-removed.values))
    reading: Reading = "mean" if means else options.stamp or "start"
    _print(fit_envelope(*on_one_grid(inside, outside, heats, zone, reading)))


def _print(found: "EnvelopeFit") -> None:
    print(f"# Fitted to {found.hours:g} h. One step ahead, it errs by {found.rmse:.2g} K (RMS).")
    print("model: house")
    for key, unit in (("time_constant", "h"), ("resistance", "K/kW"), ("gain_temperature", "K")):
        value, error = getattr(found, key), found.errors[key]
        print(f"{key}: {round(value, 3):.4g} {unit}  # standard error {error:.2g}")
        if error > _DOUBTFUL * value:
            cosim.print_warning(f"the data says little of {key}; give a longer record")
    print(f"internal_share: {100 * found.internal_share:.1f} %")
