"""`cosim sweep`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim import CliOption

if TYPE_CHECKING:
    from cosim_sweep.sweeping import Sweep

_KPIS_SHOWN, _ROWS_SHOWN, _MESSAGES_SHOWN = 4, 100, 10


def sweep(
    file: CliOption.Scenario,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The sweep's folder. An earlier one resumes.")
    ],
    vary: CliOption.Vary = None,
    seeds: CliOption.Seeds = 1,
    changes: CliOption.Set = None,
    jobs: CliOption.Jobs = None,
    scheduler: CliOption.Scheduler = None,
    timeout: CliOption.Timeout = 30,
    force: Annotated[
        bool, typer.Option("--force", help="Drop the earlier runs, and start afresh.")
    ] = False,
    allow_commands: CliOption.AllowCommands = False,
) -> None:
    """Run a scenario over a grid of values and seeds."""
    from cosim_sweep import sweeping

    with cosim.progress_bar(file.name, in_logs=True) as progress:
        found = sweeping.sweep(
            file,
            out,
            vary=vary or (),
            seeds=seeds,
            overrides=changes or (),
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            force=force,
            allow_commands=allow_commands,
            progress=progress,
        )
    _print_means(found)
    for warning, count in list(found.warnings.items())[:_MESSAGES_SHOWN]:
        cosim.print_warning(f"in {count:,} of the runs: {warning}")
    earlier = f", {found.resumed:,} of them from before" if found.resumed else ""
    complete = f"{found.means['runs'].sum():,} of {len(found.runs):,} runs are complete{earlier}."
    print(f"{complete} See sweep.csv, means.csv and report.html in {out}")
    _report_failures(found)


def _print_means(found: "Sweep") -> None:
    from cosim.batch import Grid
    from cosim_sweep.tables import CONFIDENCE, kpis_to_show, with_interval

    kpis = kpis_to_show(found.runs, found.kpis)[:_KPIS_SHOWN]
    rows = (
        [
            *(str(row[key]) for key in [*found.varied, "runs"]),
            *(with_interval(row[f"{kpi}_mean"], row[f"{kpi}_high"]) for kpi in kpis),
        ]
        for row in found.means.head(_ROWS_SHOWN).to_dict("records")
    )
    has_seeds = len(found.runs) > len(found.means)
    title = found.name + f": means ± {CONFIDENCE * 100:g} % confidence" * has_seeds
    header = [*Grid.short_names(found.varied).values(), "runs", *kpis]
    cosim.print_table(header, rows, title=title, numbers=True)
    if len(found.means) > _ROWS_SHOWN:
        print(f"These are the first {_ROWS_SHOWN} of {len(found.means):,} rows.")


def _report_failures(found: "Sweep") -> None:
    failed = found.runs[found.runs["status"] == "failed"]
    for row in failed.drop_duplicates("error").head(_MESSAGES_SHOWN).to_dict("records"):
        values = ", ".join(f"{key}={row[key]}" for key in [*found.varied, "seed"])
        print(f"failed: {values}\n  {row['error']}", file=sys.stderr)
    if len(failed):
        raise cosim.RunError(
            f"{len(failed):,} of {len(found.runs):,} runs failed; sweep.csv gives each one's error."
            "\n  The same command tries them again."
        )
