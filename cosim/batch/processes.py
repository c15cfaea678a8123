"""Runs in processes of their own, so that one that crashes takes no other with it.

A pool of `multiprocessing` would lose every run under way with one dead process, and would run a
user's script again in each.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.batch.inputs import InputFiles

Scenarios = Mapping[str, dict[str, Any]]
Outcomes = Generator[tuple[str, str], None, None]
"""Each run's name as it ends, with its error or "". Closing it stops those under way."""

_EXIT_TIMEOUT_SECONDS = 5


class Processes:
    """Each thread that calls `run` has a process, which it keeps, so that data is read once."""

    def __init__(self, folder: Path, allow_commands: bool) -> None:
        self._folder = folder
        self._allow_commands = allow_commands
        self._by_thread: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def run(self, scenario: dict[str, Any], out: Path) -> str:
        """Returns the error, or "" for none."""
        request = {"scenario": scenario, "out": str(out), "allow_commands": self._allow_commands}
        with self._lock:
            if self._is_closed:
                raise InterruptedError("the worker is closing")
            process = self._by_thread.get(threading.get_ident())
            if process is None or process.poll() is not None:
                process = self._by_thread[threading.get_ident()] = self._start()
        assert process.stdin is not None and process.stdout is not None
        with suppress(OSError, ValueError):
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
            return str(json.loads(process.stdout.readline()))
        if self._is_closed:
            raise InterruptedError("the worker is closing")
        code = _reap(process)
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return f"its worker process {how}"

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for process in self._by_thread.values():
            _close_input(process)
        for process in self._by_thread.values():
            _reap(process)

    def _start(self) -> subprocess.Popen[bytes]:
        search_path = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "cosim.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._folder,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": search_path},
            start_new_session=True,  # Ctrl-C reaches this process alone, which then ends these
        )


def run_here(
    inputs: InputFiles,
    folder: Path,
    jobs: int | None,
    allow_commands: bool,
    runs: Scenarios,
    out: Path,
) -> Outcomes:
    """Do `runs`, `jobs` at a time, each into its own folder in `out`."""
    threads, processes = ThreadPoolExecutor(jobs or _cores()), Processes(folder, allow_commands)
    try:
        futures = {threads.submit(processes.run, runs[name], out / name): name for name in runs}
        for future in as_completed(futures):
            inputs.check_unchanged()  # these runs read the user's own files
            yield futures[future], future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _close_input(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()


def _reap(process: subprocess.Popen[bytes]) -> int:
    """End a process and whatever it started, and return its exit status."""
    _close_input(process)
    if process.returncode is None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_EXIT_TIMEOUT_SECONDS)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
    code = process.wait()
    assert process.stdout is not None
    process.stdout.close()
    return code
