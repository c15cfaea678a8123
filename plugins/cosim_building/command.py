"""`cosim house fit`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim import CliOption

if TYPE_CHECKING:
    from cosim_building.fit import EnvelopeFit
    from cosim_building.fit_building import BuildingFit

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
    sun_unit: Annotated[str | None, _text("If the file names none.", "UNIT")] = None,
    means: Annotated[
        bool, typer.Option("--means", help="Indoor values are means, not readings at the stamps.")
    ] = False,
    floor_area: Annotated[
        str | None, _text('Fit a building of this size, as in "120 m2", and not a house.', "AREA")
    ] = None,
    described: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="What else is known of the building."),
    ] = None,
    sun: Annotated[
        str, _text("For a building: global irradiance, or better three, as ghi,dni,dhi.", "COLUMNS")
    ] = "ghi",
    latitude: Annotated[float | None, typer.Option(min=-90, max=90, help="Degrees north.")] = None,
    longitude: Annotated[
        float | None, typer.Option(min=-180, max=180, help="Degrees east.")
    ] = None,
    altitude: Annotated[float, typer.Option(min=-500, max=9000, help="Metres above the sea.")] = 0,
    stamp: CliOption.Stamp = None,
    date_order: CliOption.DateOrder = None,
    decimal: CliOption.Decimal = None,
    encoding: CliOption.Encoding = None,
    sheet: CliOption.Sheet = None,
) -> None:
    """Fit a house or a building to measurements, and print its keys for a scenario."""
    from cosim.data import ReadOptions, pick_channel, read_channels
    from cosim_building.building_parameters import BuildingParameters
    from cosim_building.fit import fit_envelope
    from cosim_building.fit_building import Place, fit_building
    from cosim_building.record import Reading, Trace, on_one_grid

    place = None if latitude is None or longitude is None else Place(latitude, longitude, altitude)
    if (floor_area is None) != (place is None) or (described and place is None):
        raise cosim.InputError(
            "a building needs --floor-area, --latitude and --longitude",
            "Give all three, or none of them and no --set to fit a house.",
        )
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
        if unit == "kW":
            return Trace.of(channel, unit, heat_unit, "--heat-unit")
        return Trace.of(channel, unit, sun_unit, "--sun-unit")

    inside, outside = trace("--indoor", indoor, "degC"), trace("--outdoor", outdoor, "degC")
    heats = [trace("--heat", heat or "heat", "kW")] if heat or not cooling else []
    if cooling:
        removed = trace("--cooling", cooling, "kW")
        heats.append(replace(removed, values=-removed.values))
    reading: Reading = "mean" if means else options.stamp or "start"
    light = [trace("--sun", each.strip(), "W/m**2") for each in sun.split(",")] if place else []
    if len(light) not in (0, 1, 3):
        raise cosim.InputError(
            "takes one column or three", "Write ghi or ghi,dni,dhi.", key="--sun"
        )
    weather = [outside, *light]
    clock, readings, delivered, outdoors = on_one_grid(inside, weather, heats, zone, reading)
    if place is None:
        _print_house(fit_envelope(clock, readings, outdoors[0], delivered))
        return
    known = {"floor_area": str(floor_area)} | dict(_key_and_value(each) for each in described or ())
    building = BuildingParameters.read(known)
    found = fit_building(clock, readings, outdoors[0], delivered, outdoors[1:], place, building)
    _print_building(found, known)


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or key.strip().startswith("yearly"):
        cause = f"--set {cosim.quote_value(text)} does not describe the building"
        raise cosim.InputError(cause, "Write it like --set construction=modern.")
    return key.strip(), value.strip()


def _print_quality(found: "EnvelopeFit | BuildingFit") -> None:
    print(f"# Fitted to {found.hours:g} h. One step ahead, it errs by {found.rmse:.2g} K (RMS).")


def _print_building(found: "BuildingFit", known: dict[str, str]) -> None:
    from cosim_building.building_parameters import Windows
    from cosim_building.fit_building import UNITS

    _print_quality(found)
    print("model: building")
    for key in (each for each in known if each not in found.values):
        print(f"{key}: {known[key]}")
    for key, value in found.values.items():
        if key == "north":
            print("windows:")
        indent = "  " * (key in Windows.model_fields)
        line = f"{indent}{key}: {round(value, 3):.4g} {UNITS[key]}".rstrip()
        print(f"{line}  # standard error {found.errors[key]:.2g}" if key in found.errors else line)
    if found.errors["loss_factor"] > _DOUBTFUL * found.values["loss_factor"]:
        cosim.print_warning("the data says little of its losses; give a longer record")


def _print_house(found: "EnvelopeFit") -> None:
    _print_quality(found)
    print("model: house")
    for key, unit in (("time_constant", "h"), ("resistance", "K/kW"), ("gain_temperature", "K")):
        value, error = getattr(found, key), found.errors[key]
        print(f"{key}: {round(value, 3):.4g} {unit}  # standard error {error:.2g}")
        if error > _DOUBTFUL * value:
            cosim.print_warning(f"the data says little of {key}; give a longer record")
    print(f"internal_share: {100 * found.internal_share:.1f} %")
