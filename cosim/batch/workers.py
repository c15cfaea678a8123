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
    """Open workers that run many scenarios, in processes on this machine or on a Dask cluster.

    Use it in a `with` statement. No run takes place in the calling process, so one that crashes
    takes no other with it. Each runs as `cosim.run` does with `fuse=True` and `report=False`.

    Args:
        inputs: The files that the scenarios name. A cluster's workers are sent a copy.
        folder: The working folder of the processes on this machine.
        jobs: How many runs go at a time on this machine. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs. It cannot be
            combined with `jobs`.
        timeout: The seconds to wait for that scheduler to answer, or to have a worker.
        allow_commands: Whether the scenarios may start commands and load native code.

    Yields:
        A function `run_all(scenarios, out)`. `scenarios` maps names to scenarios, each as in the
        `data` that `cosim.validate` returns, and each is run into the folder `out / name`. The
        function returns a generator that gives `(name, error)` as each run ends, where `error` is
        the message, or "" for a complete run. Closing the generator stops the runs under way. It
        raises `RunError` if the cluster is lost, or if a file changes under runs on this machine.

    Raises:
        InputError: An option is out of range, the scheduler does not answer, or its workers
            cannot take the runs.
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
