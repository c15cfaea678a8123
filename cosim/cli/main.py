"""Gathers the commands, and turns errors into messages and exit statuses."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cosim.cli import catalogue, data, plugin, reports, scenarios, serve
from cosim.cli.terminal import print_warning
from cosim.errors import InputError, RunError
from cosim.registry import registry


class _Commands(TyperGroup):
    """On Ctrl-C, prints what the command says it has saved. Typer alone would drop that."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            print(f"interrupted. {interrupt}".strip(), file=sys.stderr)
            raise typer.Exit(130) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cosim {version('cosim-energy')}")
        raise typer.Exit


def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback with an error.")] = False,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate homes and energy communities. Start with `cosim example`."""


def application() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    commands: dict[str, Any] = {
        "run": scenarios.run,
        "validate": scenarios.validate,
        "graph": scenarios.graph,
        "schema": catalogue.schema,
        "models": catalogue.models,
        "example": catalogue.example,
        "report": reports.report,
        "compare": reports.compare,
        "serve": serve.serve,
        "data": data.app,
        "plugin": plugin.app,
    }
    plugins = registry()
    for failure in plugins.failures.values():
        print_warning(f"the plugin {failure}")
    for name in plugins.names("commands"):
        try:
            commands.setdefault(name, plugins.get("commands", name))
        except InputError as error:
            print_warning(str(error))
    for name, command in commands.items():
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        application()([each for each in arguments if each != "--debug"], prog_name="cosim")
    except SystemExit as ended:
        return int(ended.code or 0)
    except Exception as error:
        if "--debug" in arguments:
            traceback.print_exc()
        if isinstance(error, InputError | RunError):
            print(f"error: {error}", file=sys.stderr)
        else:
            print(
                f"error: {type(error).__name__}: {error}\n  --debug shows where.", file=sys.stderr
            )
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> None:
    # Our matrices are small, and waking BLAS threads for them costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports and big files make many objects, and no garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = execute(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    if status == 130 and threading.active_count() > 1:  # all is saved: wait for no solver
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()  # or else Python searches all its objects for garbage before it ends
    sys.exit(status)
