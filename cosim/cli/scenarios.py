"""The commands that take a scenario: run, validate and graph."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.options import CliOption
from cosim.cli.terminal import print_note, print_table, print_warning, progress_bar
from cosim.results.formatting import format_number

if TYPE_CHECKING:
    from cosim.engine.system import System
    from cosim.results.results import Results


def run(
    file: CliOption.Scenario,
    out: Annotated[
        Path | None, typer.Option(help="The results folder. Default: a new one in runs/.")
    ] = None,
    changes: CliOption.Set = None,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier results.")] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.html.")] = False,
    fuse: Annotated[
        bool, typer.Option("--fuse", help="Share one mosaik simulator: quicker, same numbers.")
    ] = False,
    realtime: Annotated[
        float | None, typer.Option(metavar="SPEED", help="Keep to the wall clock, times SPEED.")
    ] = None,
    allow_commands: CliOption.AllowCommands = False,
) -> None:
    """Run a scenario and print its KPIs."""
    from cosim import running

    with progress_bar(file.name) as progress:
        results = running.run(
            file,
            out,
            overrides=changes or (),
            force=force,
            report=not no_report,
            fuse=fuse,
            realtime=realtime,
            allow_commands=allow_commands,
            progress=progress,
        )
    _print_kpis(results)
    for warning in results.warnings:
        print_warning(warning)
    if results._advice:
        print_note(results._advice)
    print(f"Results are in {results.folder}" + ("" if no_report else "; open report.html there."))


def _print_kpis(results: "Results") -> None:
    members = results._summary["members"].values()
    rows = []
    for name, community in results.community.items():
        values = [each[name] for each in members if each[name] is not None]
        spread = [min(values), sum(values) / len(values), max(values)] if values else [None] * 3
        if community is not None or (values and len(members) > 1):
            rows.append([name, *map(format_number, [community, *spread])])
    header = ["KPI", "community", "member min", "mean", "max"][: 5 if len(members) > 1 else 2]
    if rows:
        print_table(header, (row[: len(header)] for row in rows), title=results.name, numbers=True)
    else:
        print("There are no KPIs. For balances and bills, add the component  meter: {model: meter}")


def _checked(file: Path, changes: list[str] | None) -> "System":
    from cosim.validation import checked_system

    system = checked_system(file, changes or (), allow_commands=True)  # no step is taken
    for warning in system.warnings():
        print_warning(warning)
    return system


def validate(file: CliOption.Scenario, changes: CliOption.Set = None) -> None:
    """Check a scenario, its data and its wiring, without running it."""
    system = _checked(file, changes)
    members, steps = len(system.scenario.members), system.scenario.clock.steps
    print(
        f"{file} is valid. Components: {len(system.components)}, "
        f"members: {members:,}, steps: {steps:,}."
    )


def graph(file: CliOption.Scenario, changes: CliOption.Set = None) -> None:
    """Show the components in the order of a step, and how they are wired."""
    from cosim.results.layout import connections

    system = _checked(file, changes)
    print_table(
        ["component", "model", "members", "step"],
        (
            [
                name,
                wired.spec.model,
                f"{wired.component.size:,}",
                f"{wired.component.clock.seconds / 60:g} min",
            ]
            for name, wired in system.components.items()
        ),
    )
    kinds = {"flow": "same step", "state": "state, from the step before", "constant": "constant"}
    print_table(
        ["from", "to", "timing", "unit"],
        (
            [each["from"], each["to"], kinds[each["kind"]], each["unit"]]
            for each in connections(system)
        ),
    )
