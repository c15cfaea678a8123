"""One way to have scenarios run, whether here or on a cluster."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from cosim.batch.cluster import connected
from cosim.batch.inputs import InputFiles
from cosim.batch.processes import Outcomes, Scenarios, run_here
from cosim.errors import InputError


@contextmanager
def open_workers(
    inputs: InputFiles,
    folder: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = 30,
    allow_commands: bool = False,
) -> Iterator[Callable[[Scenarios, Path], Outcomes]]:
    """Get ready to run scenarios, each fused and in a process other than this one.

    Args:
        inputs: The files that the scenarios name. A cluster's workers are sent a copy.
        folder: The working folder of processes on this machine.
        jobs: How many run at a time on this machine. Default: one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        timeout: The seconds to wait for that scheduler, or for a worker.
        allow_commands: Whether the scenarios may start commands.

    Yields:
        A function of scenarios by name, as `cosim.validate` gives their `data`, and of a folder.
        It runs each into the subfolder of its name. As each ends, it yields the name and the error,
        or "" for none. Closing that generator stops the runs under way.

    Raises:
        InputError: An option is out of range, or the scheduler does not answer.
    """
    _check_options(jobs, scheduler, timeout)
    if scheduler is None:
        yield partial(run_here, inputs, folder.absolute(), jobs, allow_commands)
    else:
        with connected(scheduler, timeout, inputs, allow_commands) as cluster:
            yield cluster.run


def _check_options(jobs: int | None, scheduler: str | None, timeout: float) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs cannot be {jobs}", "Give 1 or more.")
    if jobs is not None and scheduler is not None:
        remedy = "Leave it out: a cluster does one run for each thread of its workers."
        raise InputError("--jobs does not go with --scheduler", remedy)
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty", "Give an address, or leave it out.")
    if not 0 < timeout < math.inf:
        raise InputError(f"--timeout cannot be {timeout}", "Give a number of seconds.")
