"""`cosim markov fit`, `generate` and `assess`."""

import json
from dataclasses import replace
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosim
from cosim import CliOption

if TYPE_CHECKING:
    from cosim_markov.history import History

app = typer.Typer(
    help="Make synthetic profiles from a measured history.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class PickName(StrEnum):
    medoid = "medoid"
    random = "random"
    closest = "closest"


class JoinName(StrEnum):
    matrix = "matrix"
    random = "random"
    closest = "closest"


Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A file from 'cosim markov fit'.")]
Pick = Annotated[PickName, typer.Option(help="Which state of a cluster is used.")]
Join = Annotated[JoinName, typer.Option(help="How a day follows from the day before.")]
Scenarios = Annotated[int, typer.Option(min=1, max=1_000_000, help="How many to draw.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same scenarios.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite existing files.")]
Timezone = Annotated[
    str | None, typer.Option(help="The local clock, and the zone of stamps without an offset.")
]


@app.command()
def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="CSV", help="One file, or several that make a history.")
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The file to write, as JSON.")],
    variable: Annotated[
        list[str] | None, typer.Option(help="A column to use; repeat it for more. Default: all.")
    ] = None,
    resolution: Annotated[
        str, typer.Option("--resolution", "--step", help="The step, which must divide a day.")
    ] = "1 h",
    clusters: Annotated[
        str, typer.Option(metavar="N|silhouette", help="The most clusters in each class.")
    ] = "10",
    clustering: Annotated[str, typer.Option(metavar="kmedoids|kmeans")] = "kmedoids",
    timezone: Timezone = None,
    unit: CliOption.Unit = None,
    stamp: CliOption.Stamp = None,
    kind: CliOption.Kind = None,
    date_order: CliOption.DateOrder = None,
    decimal: CliOption.Decimal = None,
    encoding: CliOption.Encoding = None,
    sheet: CliOption.Sheet = None,
    force: Force = False,
) -> None:
    """Fit Markov chains to the columns of a history."""
    from cosim_markov import export, storage
    from cosim_markov.days import MONTHS
    from cosim_markov.settings import FitSettings

    export.require_free(out, force)
    settings = FitSettings.read(
        {"variables": variable or None, "resolution": resolution}
        | {"clusters": clusters, "clustering": clustering}
        | _reading(timezone, unit, stamp, kind, date_order, decimal, encoding, sheet)
    )
    chain = settings.fit(files)
    if not chain.has_month.any():
        chain.require(chain.history.days)
    with export.replacing(out) as scratch:
        scratch.write_text(storage.to_json(chain), encoding="utf-8")

    history, notes = chain.history, chain.notes()
    if lacking := [name for name, has in zip(MONTHS, chain.has_month, strict=True) if not has]:
        notes.append(f"there is no data for {', '.join(lacking)}, which cannot be generated")
    if None in history.units:
        notes.append("values without a unit are averaged over each step; give --unit for energy")
    for note in notes:
        cosim.print_note(note)
    count = sum(len(each.medoids) for each in chain.clusters.values())
    print(
        f"Wrote {out}: {history.complete.sum():,} states of {', '.join(history.names)}, in "
        f"{count:,} clusters, on the clock of {history.zone or 'the file'}."
    )


@app.command()
def generate(
    model: Model,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")],
    out: Annotated[Path, typer.Option(metavar="X.parquet", help="The table to write.")],
    days: Annotated[int, typer.Option(min=1, max=36_600, help="The length of each.")] = 365,
    scenarios: Scenarios = 1,
    seed: Seed = 0,
    pick: Pick = PickName.medoid,
    join: Join = JoinName.matrix,
    force: Force = False,
) -> None:
    """Draw scenarios, in the history's own units and clock.

    Their log-probabilities go to X.probabilities.csv.
    """
    from cosim_markov import export, storage
    from cosim_markov.days import day_of
    from cosim_markov.walk import Walk

    if out.suffix.lower() != ".parquet":
        raise cosim.InputError("is not named as Parquet", "End its name in .parquet.", file=out)
    beside = out.with_suffix(".probabilities.csv")
    for path in (out, beside):
        export.require_free(path, force)
    first_day = day_of(_date(start))
    walk = Walk(storage.load(model), pick.value, join.value)
    with export.replacing(out) as table, cosim.progress_bar("Scenarios") as progress:
        drawn = export.write_scenarios(table, walk, first_day, days, scenarios, seed, progress)
        with export.replacing(beside) as scratch:
            lines = (f"{number},{value!r}\n" for number, value in enumerate(drawn.tolist()))
            scratch.write_text("scenario,log_probability\n" + "".join(lines), encoding="utf-8")
    print(f"Wrote {out} and {beside}.")


@app.command()
def assess(
    model: Model,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CSV]", help="What to compare with. Default: the fitted history."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Write a page of plots.")
    ] = None,
    scenarios: Scenarios = 100,
    seed: Seed = 0,
    pick: Pick = PickName.medoid,
    join: Join = JoinName.matrix,
    timezone: Timezone = None,
    unit: CliOption.Unit = None,
    stamp: CliOption.Stamp = None,
    kind: CliOption.Kind = None,
    date_order: CliOption.DateOrder = None,
    decimal: CliOption.Decimal = None,
    encoding: CliOption.Encoding = None,
    sheet: CliOption.Sheet = None,
    as_json: CliOption.Json = False,
    force: Force = False,
) -> None:
    """Compare synthetic with measured: mean days, correlations and duration curves."""
    from cosim_markov import assessment, export, page, storage
    from cosim_markov.walk import Walk

    if out is not None:
        export.require_free(out, force)
    chain = storage.load(model)
    reading = _reading(timezone, unit, stamp, kind, date_order, decimal, encoding, sheet)
    if not files and any(reading.values()):
        raise cosim.InputError("there is no file for the reader's options", "Name it after MODEL.")
    measured = _comparable(files, reading, chain.history) if files else chain.history
    found = assessment.assess(Walk(chain, pick.value, join.value), measured, scenarios, seed)
    figures = found.figures()
    if as_json:
        print(json.dumps(figures, indent=1))
    else:
        for header, rows in page.tables(figures):
            cosim.print_table(header, rows, numbers=True)
        print(page.diversity(figures))
    if out is not None:
        with export.replacing(out) as scratch:
            page.write_page(scratch, f"Markov model {model.name}", found)
    for note in measured.notes:
        cosim.print_note(note)
    cosim.print_note(f"wrote {out}" if out else "--out PAGE.html writes the plots")


def _reading(*values: str | None) -> dict[str, Any]:
    keys = ("timezone", "unit", "stamp", "kind", "date_order", "decimal", "encoding", "sheet")
    return dict(zip(keys, values, strict=True))


def _comparable(files: list[Path], reading: dict[str, Any], fitted: "History") -> "History":
    """Another history, with the fitted one's variables, step, clock and units."""
    from cosim.data import ReadOptions
    from cosim_markov.history import read_history

    options = ReadOptions.read(reading)
    other = read_history(
        files, options, step=fitted.step, variables=fitted.names, zone=fitted.tzinfo
    )
    if other.units != fitted.units:
        found, wanted = (", ".join(unit or "none" for unit in h.units) for h in (other, fitted))
        cause = f"its units are {found}, and the model's are {wanted}"
        raise cosim.InputError(cause, "Give the same --unit as for the fit.", file=files[0])
    return replace(other, names=fitted.names)


def _date(text: str) -> date:
    try:
        if 1800 <= (day := date.fromisoformat(text)).year <= 2200:
            return day
    except ValueError:
        pass
    raise cosim.InputError(
        f"'{text[:40]}' is not a date from 1800 to 2200", "Write it like 2024-03-31.", key="--start"
    )
