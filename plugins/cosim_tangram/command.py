"""`cosim tangram`. Every command imports this module, so the rest is imported on use."""

import enum
import json
from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim import CliOption

SHIPPED_CASE = Path(__file__).with_name("saturday.yml")


class Method(enum.StrEnum):
    GA = "ga"
    EXACT = "exact"


def tangram(
    case: Annotated[
        Path,
        typer.Argument(
            metavar="[CASE.yml]",
            help="The production and demands. Without it, a shipped case is solved.",
            show_default=False,
        ),
    ] = SHIPPED_CASE,
    method: Annotated[
        Method, typer.Option(help="The genetic algorithm, or a MILP on a time grid.")
    ] = Method.GA,
    as_json: CliOption.Json = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Draw the pieces before and after.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an earlier drawing.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same schedule.")] = 0,
    step: Annotated[
        str | None, typer.Option(help="The grid of the exact method.  [default: 15 min]")
    ] = None,
    time_limit: Annotated[
        str | None, typer.Option(help="For each solver and search.  [default: 30 s]")
    ] = None,
) -> None:
    """Fit demands under a production curve, and say how far from the best the fit can be."""
    from . import summary
    from .case import read_case
    from .solving import solve_exact, solve_ga

    if step is not None and method is not Method.EXACT:
        raise cosim.InputError("goes with --method exact", "The GA has no grid.", key="--step")
    seconds = 30.0 if time_limit is None else _seconds(time_limit, "--time-limit")
    hours = 0.25 if step is None else _seconds(step, "--step") / cosim.HOUR
    if plot is not None:
        _check_page(plot, force)
    if case == SHIPPED_CASE:
        typer.echo(f"Solving the shipped case. To change it, copy {case}", err=True)
    name, puzzle = read_case(case)
    if method is Method.EXACT:
        answer = solve_exact(puzzle, hours, seed, seconds)
    else:
        answer = solve_ga(puzzle, seed, seconds)
    found = summary.figures(puzzle, answer)
    if as_json:
        print(json.dumps(found, indent=1))
    else:
        rows = summary.schedule_rows(puzzle, answer.starts)
        cosim.print_table(summary.SCHEDULE_HEADER, rows, title=name, numbers=True)
        print(*summary.sentences(found), sep="\n")
    if plot is not None:
        from .drawing import draw

        draw(plot, name, puzzle, answer)
        typer.echo(f"Drawn in {plot}", err=True)


def _seconds(text: str, option: str) -> float:
    try:
        seconds = cosim.parse_quantity(text, "s")
    except cosim.InputError as error:
        raise error.under(option) from None
    if seconds <= 0:
        raise cosim.InputError("must be above 0", "Write it like 15 min or 30 s.", key=option)
    return seconds


def _check_page(path: Path, force: bool) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise cosim.InputError("the drawing is a web page", "Name it like fit.html.", key="--plot")
    if not path.parent.is_dir():
        raise cosim.InputError(f"there is no folder {path.parent}", "Create it.", key="--plot")
    if path.exists() and not force:
        raise cosim.InputError(f"{path} exists", "Add --force to overwrite it.", key="--plot")
