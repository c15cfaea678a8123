"""Runs on a Dask scheduler whose workers need not see the user's disk."""

from __future__ import annotations

import io
import itertools
import time
import zipfile
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cosim.batch.inputs import InputFiles
from cosim.batch.processes import Outcomes, Scenarios
from cosim.errors import InputError, RunError, quote_value

_WAITING_RUNS = 200  # beyond one for each thread; an adaptive cluster grows by this backlog
_POLL_SECONDS = 0.1


class Cluster:
    """`timeout` is how long, in seconds, the scheduler may be silent or have no worker."""

    def __init__(self, client: Any, plugin_name: str, address: str, timeout: float) -> None:
        self._client = client
        self._plugin_name = plugin_name
        self._address = address
        self._timeout = timeout

    def run(self, runs: Scenarios, out: Path) -> Outcomes:
        """Do `runs`, and bring each one's folder back into `out`."""
        from cosim.batch.dask_plugins import run_on_worker

        waiting = iter(runs)
        futures: dict[Any, str] = {}
        try:
            while True:
                room = max(0, self._threads() + _WAITING_RUNS - len(futures))
                for name in itertools.islice(waiting, room):
                    # As an argument, the scenario would be searched for the keys of tasks.
                    task = partial(run_on_worker, self._plugin_name, runs[name])
                    futures[self._client.submit(task, key=f"{self._plugin_name}-{name}")] = name
                if not futures:
                    return
                for future in [each for each in futures if each.done()]:
                    if (error := self._fetch(future, out / futures[future])) is not None:
                        future.release()
                        yield futures.pop(future), error
                time.sleep(_POLL_SECONDS)
        finally:
            for future in futures:
                future.release()

    def _threads(self) -> int:
        """Waits for a worker, if there is none."""
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                threads = sum(self._client.nthreads(callback_timeout=self._timeout).values())
            except Exception as error:  # a lost connection takes many shapes
                raise self._lost() from error
            if threads:
                return int(threads)
            if time.monotonic() > deadline:
                raise RunError(
                    f"the scheduler at {self._address} had no worker for {self._timeout:g} s.\n"
                    f"  Start one with `dask worker {self._address}`, or give a longer --timeout."
                )
            time.sleep(_POLL_SECONDS)

    def _fetch(self, future: Any, folder: Path) -> str | None:
        """The run's error, or "" for none. None if it went with its worker and is done again."""
        import distributed

        try:
            error, archive = future.result(timeout=self._timeout)
        except CancelledError as cancelled:
            raise self._lost() from cancelled
        except distributed.KilledWorker:
            return "each Dask worker that took it died"
        except Exception as raised:
            if future.status != "error":
                return None
            return f"on its Dask worker, {type(raised).__name__}: {raised}"
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(folder)
        return str(error)

    def _lost(self) -> RunError:
        return RunError(f"the scheduler at {self._address} no longer answers.")


@contextmanager
def connected(
    address: str, timeout: float, inputs: InputFiles, allow_commands: bool
) -> Iterator[Cluster]:
    """A cluster whose workers have this version of cosim, and a copy of `inputs`."""
    try:
        import distributed
    except ImportError:
        remedy = "Install it with: pip install 'cosim-energy[cluster]'"
        raise InputError("--scheduler needs Dask distributed", remedy) from None
    from cosim.batch.dask_plugins import BatchCleanup, BatchWorker

    plugin = BatchWorker(inputs, allow_commands)
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise InputError(
            f"no Dask scheduler answers at {quote_value(address)}: {error}",
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786.",
        ) from None
    try:
        _check_versions(client)
        try:
            client.register_plugin(BatchCleanup(plugin.name, client.id))
            client.register_plugin(plugin)
        except Exception as error:  # whatever the scheduler or a worker raised
            raise InputError(
                f"the cluster at {address} cannot take the runs: {type(error).__name__}: {error}",
                "Check that its scheduler and workers have cosim, and room for the files.",
            ) from error
        yield Cluster(client, plugin.name, address, timeout)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout)


def _check_versions(client: Any) -> None:
    ours = version("cosim-energy")
    for worker, theirs in client.run(version, "cosim-energy", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):  # that one has just left
            found = f"cosim {theirs}" if isinstance(theirs, str) else "no cosim"
            raise InputError(
                f"the Dask worker {worker} has {found}",
                f"Install cosim-energy {ours} on every worker.",
            )
