"""The commands that take results folders: report and compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.terminal import print_table, print_warning
from cosim.errors import InputError
from cosim.results.formatting import format_number

if TYPE_CHECKING:
    from cosim.results.results import Results


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's results folder.")],
    member: Annotated[str | None, typer.Option(help="The member to show in detail.")] = None,
) -> None:
    """Write a run's report.html again."""
    from cosim.report.run_report import write_report

    print(f"The report is {write_report(_whole(folder), member)}")


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR DIR...", help="Results folders.")],
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("comparison.html"),
    force: Annotated[
        bool, typer.Option("--force", help="Replace a file that is not a comparison.")
    ] = False,
) -> None:
    """Set runs side by side, here and as a page, with differences from the first."""
    from cosim.report.compare import caveats, kpi_table, line_table, write_comparison

    if len(folders) < 2:
        raise InputError("there is only one run to compare", "Give two results folders or more.")
    runs = [_whole(folder) for folder in folders]
    if out.is_dir() or (out.exists() and not force and not _is_comparison(out)):
        raise InputError(
            "is there already", "Choose another --out, or add --force for a file.", file=out
        )
    for title, table in (("KPI", kpi_table(runs)), ("line of the bill", line_table(runs))):
        rows = [
            [cell if isinstance(cell, str) else format_number(cell) for cell in row]
            for row in table.itertuples()
        ]
        if rows:
            print_table([title, *table.columns], rows, numbers=True)
    for caveat in caveats(runs):
        print_warning(caveat)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_comparison(runs, out)
    print(f"The page is {out.absolute()}")


def _whole(folder: Path) -> "Results":
    from cosim.results.results import load_results

    results = load_results(folder)
    results._check_whole()
    return results


def _is_comparison(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(1000)
    return b'content="cosim"' in head and b"<title>Comparison</title>" in head
