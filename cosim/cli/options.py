"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, TypeAlias

from typer import Argument, Option


class CliOption:
    """Typer annotations, so that an option reads the same in every command.

    Most take their flag from the name of the parameter. Those from `Timezone` on are the keys of
    `cosim.data.ReadOptions`, and default to None.

    Example:
        >>> def count(file: CliOption.Scenario, as_json: CliOption.Json = False) -> None: ...
    """

    Scenario: TypeAlias = Annotated[Path, Argument(help="The scenario file.", metavar="FILE")]
    Set: TypeAlias = Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help='Change a value, as in components.battery.capacity="5 kWh".',
        ),
    ]
    AllowCommands: TypeAlias = Annotated[
        bool, Option("--allow-commands", help="Let the scenario start commands.")
    ]
    Vary: TypeAlias = Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help='Values to try, as in components.battery.capacity="5 kWh,10 kWh". '
            "Repeat it for a grid.",
        ),
    ]
    Seeds: TypeAlias = Annotated[
        int, Option(metavar="N", help="Run each with N seeds, from the scenario's own.")
    ]
    Jobs: TypeAlias = Annotated[
        int | None, Option(metavar="N", help="Runs at a time. Default: one for each core.")
    ]
    Scheduler: TypeAlias = Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ]
    Timeout: TypeAlias = Annotated[
        float, Option(metavar="SECONDS", help="How long to wait for the scheduler or a worker.")
    ]
    Json: TypeAlias = Annotated[bool, Option("--json", help="Print JSON.")]

    Timezone: TypeAlias = Annotated[
        str | None, Option(help="The zone of stamps, if the file states none.")
    ]
    Unit: TypeAlias = Annotated[str | None, Option(help="The unit of columns that name none.")]
    Stamp: TypeAlias = Annotated[
        str | None, Option(metavar="start|end", help="What a stamp marks.")
    ]
    Kind: TypeAlias = Annotated[
        str | None, Option(metavar="intervals|counter|events", help="What a value is.")
    ]
    DateOrder: TypeAlias = Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="How dates are written.")
    ]
    Decimal: TypeAlias = Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark.")
    ]
    Encoding: TypeAlias = Annotated[str | None, Option(help="Such as cp1250.")]
    Sheet: TypeAlias = Annotated[str | None, Option(help="The worksheet of an Excel file.")]
