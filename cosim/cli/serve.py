"""`cosim serve`: one component in a process of its own."""

from typing import Annotated

import typer

from cosim.cli.options import CliOption
from cosim.cli.terminal import print_warning


def serve(
    file: CliOption.Scenario,
    component: Annotated[str, typer.Argument(help="The component to serve.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 5678,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    changes: CliOption.Set = None,
) -> None:
    """Run one component of a scenario for another cosim, or for a mosaik script."""
    from cosim.engine.remote import server

    simulator = server.ComponentSimulator(file, component, changes or ())
    if host not in ("127.0.0.1", "localhost", "::1"):
        print_warning("mosaik's protocol has no login and no encryption")
    server.serve(
        simulator,
        host,
        port,
        lambda bound: print(f"Serving '{component}' at {host}:{bound}", flush=True),
    )
