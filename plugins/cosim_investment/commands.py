"""`cosim appraise` and `cosim size`."""

import itertools
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

import cosim
from cosim import CliOption

if TYPE_CHECKING:
    from cosim_investment.appraisal import Appraisal, Figures, Sizing

_ROWS_SHOWN = 20
_Years: TypeAlias = Annotated[int, typer.Option(metavar="N", help="How many years are appraised.")]
_Discount: TypeAlias = Annotated[
    str, typer.Option(metavar="RATE", help="The discount rate a year.")
]
_Growth: TypeAlias = Annotated[
    str, typer.Option(metavar="RATE", help="The savings' yearly growth.")
]
_Out: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The page. Default: a free name in runs/.")
]
_By: TypeAlias = Annotated[
    str,
    typer.Option(
        metavar="npv|cost",
        help="Rank by net present value, or by the present cost of bills and purchases.",
    ),
]
_Force: TypeAlias = Annotated[bool, typer.Option("--force", help="Replace the page at --out.")]


def appraise(
    file: CliOption.Scenario,
    years: _Years = 20,
    discount_rate: _Discount = "4%",
    price_growth: _Growth = "0%",
    seeds: CliOption.Seeds = 1,
    changes: CliOption.Set = None,
    out: _Out = None,
    force: _Force = False,
    jobs: CliOption.Jobs = None,
    scheduler: CliOption.Scheduler = None,
    timeout: CliOption.Timeout = 30,
    allow_commands: CliOption.AllowCommands = False,
    as_json: CliOption.Json = False,
) -> None:
    """Say whether the scenario's investments pay: payback, net present value and rate of return."""
    _answer(vary=None, **locals())


def size(
    file: CliOption.Scenario,
    vary: CliOption.Vary = None,
    years: _Years = 20,
    discount_rate: _Discount = "4%",
    price_growth: _Growth = "0%",
    seeds: CliOption.Seeds = 1,
    changes: CliOption.Set = None,
    out: _Out = None,
    force: _Force = False,
    jobs: CliOption.Jobs = None,
    scheduler: CliOption.Scheduler = None,
    timeout: CliOption.Timeout = 30,
    allow_commands: CliOption.AllowCommands = False,
    as_json: CliOption.Json = False,
    by: _By = "npv",
) -> None:
    """Appraise many sizes, and find the best for the community and for each member."""
    if not vary:
        remedy = 'Add it, as in --vary components.battery.capacity="5 kWh,10 kWh".'
        raise cosim.InputError("--vary is missing", remedy)
    _answer(**locals())


def _answer(
    file: Path,
    vary: list[str] | None,
    changes: list[str] | None,
    out: Path | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    from cosim_investment import appraising

    if out is not None and (out.is_dir() or (out.exists() and not force)):
        remedy = "Name another file." if out.is_dir() else "Name another, or add --force."
        raise cosim.InputError("exists already", remedy, file=out)
    options["keep"] = Path("runs") if out is None else out.parent
    with cosim.progress_bar(file.name, in_logs=True) as progress:
        found = appraising.size(
            file, vary or (), overrides=changes or (), progress=progress, **options
        )
    appraisal = found.appraisal
    if as_json:
        sizing = {"best": found.best, "candidates": found.candidates, "members": found.members}
        figures = {"community": appraisal.community, "members": appraisal.members}
        print(json.dumps(sizing if vary else figures, indent=1))
    elif vary:
        _print_sizing(found)
    else:
        _print_appraisal(appraisal)
    for warning in appraisal.warnings:
        cosim.print_warning(warning)
    _write_page(out or _free_name(f"{file.stem}-{'size' if vary else 'appraisal'}"), found)


def _print_rows(first: str, rows: "dict[str, Figures]", currency: str, title: str) -> None:
    from cosim_investment import words

    shown = ([name, *words.cells(rows[name])] for name in itertools.islice(rows, _ROWS_SHOWN))
    titles = words.titles(next(iter(rows.values())), currency).values()
    cosim.print_table([first, *titles], shown, title=title, numbers=True)
    if len(rows) > _ROWS_SHOWN:
        print(f"These are {_ROWS_SHOWN} of {len(rows):,} rows; --json gives them all.")


def _print_verdict(appraisal: "Appraisal") -> None:
    from cosim_investment.words import verdict

    print(verdict(appraisal.community, appraisal.currency, len(appraisal.cash_flow) - 1))


def _print_appraisal(appraisal: "Appraisal") -> None:
    together = {"(all together)": appraisal.community} if len(appraisal.members) > 1 else {}
    _print_rows("member", together | appraisal.members, appraisal.currency, appraisal.name)
    _print_verdict(appraisal)


def _print_sizing(found: "Sizing") -> None:
    from cosim.batch import Grid
    from cosim_investment.words import ranked_by, winner

    appraisal, names = found.appraisal, Grid.short_names(found.best["values"])
    figure, sign = ranked_by(found.best)
    ranked = sorted(found.candidates, key=lambda each: sign * round(each[figure], 6))
    rows = {", ".join(each["values"].values()): each for each in ranked}
    heading = ", ".join(names.values())
    _print_rows(heading, rows, appraisal.currency, f"{appraisal.name}: the best first")
    if len(found.members) > 1:
        own = {
            f"{name}: {', '.join(each['values'].values())}": each
            for name, each in found.members.items()
        }
        _print_rows(f"member: {heading}", own, appraisal.currency, "Each member's own best")
    print(winner(found.best, names))
    _print_verdict(appraisal)


def _free_name(stem: str) -> Path:
    names = (f"{stem}{f'-{number}' * (number > 1)}.html" for number in itertools.count(1))
    return next(path for name in names if not (path := Path("runs", name)).exists())


def _write_page(path: Path, found: "Sizing") -> None:
    from cosim_investment.page import write_page

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_page(path, found.appraisal, found if found.best["values"] else None)
    except OSError as error:
        raise cosim.RunError(f"{path} could not be written: {error.strerror}") from error
    cosim.print_note(f"wrote {path}, with the cash flow and every assumption")
