"""A batch's part on each Dask worker: a copy of its files, and the processes that run it."""

from __future__ import annotations

import asyncio
import io
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

import distributed
from ruamel.yaml import YAML

from cosim.batch.inputs import InputFiles, relocated
from cosim.batch.processes import Processes


class BatchWorker(distributed.WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands it once to every worker, also to one that joins later."""

    def __init__(self, inputs: InputFiles, allow_commands: bool) -> None:
        self.name = f"cosim-batch-{uuid.uuid4().hex}"
        self._names = inputs.names
        self._contents = inputs.contents()
        self._allow_commands = allow_commands

    def setup(self, worker: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(dir=worker.local_directory)).resolve()
        self._processes = Processes(self._folder, self._allow_commands)
        for name, content in self._contents.items():
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).write_bytes(content)
        self._contents = {}
        for name in self._names.values():
            if not (self._folder / name).exists():  # an empty folder
                (self._folder / name).mkdir(parents=True)

    def teardown(self, worker: Any) -> None:
        self._processes.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, scenario: dict[str, Any]) -> tuple[str, bytes]:
        """The error, or "" for none, and the results folder as a ZIP file."""
        places = {path: str(self._folder / name) for path, name in self._names.items()}
        with tempfile.TemporaryDirectory(dir=self._folder, ignore_cleanup_errors=True) as scratch:
            out = Path(scratch, "results")
            out.mkdir()
            error = self._processes.run(relocated(scenario, places), out)
            if (out / "scenario.yml").exists():  # it must run on the user's disk
                (out / "scenario.yml").write_text(_as_file(scenario), encoding="utf-8")
            return error, Path(shutil.make_archive(str(out), "zip", out)).read_bytes()


class BatchCleanup(distributed.SchedulerPlugin):  # type: ignore[misc]
    """Takes a `BatchWorker` off the workers once its client has gone, even if that was killed."""

    def __init__(self, plugin_name: str, client: str) -> None:
        self.name = plugin_name
        self._client = client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            self._clearing = asyncio.ensure_future(self._clear(scheduler))

    async def _clear(self, scheduler: Any) -> None:
        if self.name in scheduler.worker_plugins:
            await scheduler.unregister_worker_plugin(None, name=self.name)
        scheduler.remove_plugin(self.name)


def run_on_worker(plugin_name: str, scenario: dict[str, Any]) -> tuple[str, bytes]:
    try:
        outcome: tuple[str, bytes] = distributed.get_worker().plugins[plugin_name].run(scenario)
    except InterruptedError:  # this worker is leaving, so another takes the run
        raise distributed.Reschedule from None
    return outcome


def _as_file(scenario: dict[str, Any]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 4096
    yaml.dump(scenario, text)
    return text.getvalue()
