"""A process that does runs: a line of JSON in for each, and a line out with its error, if any."""

from __future__ import annotations

import json
import os
import queue
import signal
import threading
import time
from typing import TextIO

from cosim.errors import InputError, RunError
from cosim.running import run

GRACE_SECONDS = 3


def main() -> None:
    # Models may print, and start commands that read, so the pipes move out of their way.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, lines), daemon=True).start()
    try:
        while True:
            print(json.dumps(_attempt(lines.get())), file=answers, flush=True)
    except (KeyboardInterrupt, BrokenPipeError):
        os._exit(130)


def _attempt(line: str) -> str:
    try:
        run(**json.loads(line), fuse=True, report=False)
    except (InputError, RunError) as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return ""


def _listen(requests: TextIO, lines: queue.SimpleQueue[str]) -> None:
    """The pipe closes when the parent ends, even if it is killed. This process then ends too."""
    for line in requests:
        lines.put(line)
    os.kill(os.getpid(), signal.SIGTERM)  # a run stops between two steps, and closes its peers
    time.sleep(GRACE_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)  # its group holds the commands that it started


if __name__ == "__main__":
    main()
