"""An event loop on a thread of its own, so that whatever hangs there can be given up on."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Coroutine
from concurrent import futures
from typing import Any

from mosaik.exceptions import ConnectionClosedError

from cosim.errors import RunError


class Worker:
    def __init__(self, name: str) -> None:
        self._loop = asyncio.new_event_loop()
        # A lost peer is reported once, by `call`, and not again by each task that it breaks.
        self._loop.set_exception_handler(lambda *_: None)
        self._thread = threading.Thread(target=self._serve, name=f"cosim {name}", daemon=True)
        self._thread.start()

    def call(self, work: Coroutine[Any, Any, None], timeout: float, paced: float = 0.0) -> None:
        """Wait for `work`, for `timeout` seconds beyond those that it is `paced` to take."""
        future = asyncio.run_coroutine_threadsafe(_without_exit(work), self._loop)
        if not futures.wait([future], timeout + paced).done:
            future.cancel()
            raise RunError(f"it did not answer within its 'timeout' of {timeout:g} s")
        future.result()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join(1.0)

    def _serve(self) -> None:
        self._loop.run_forever()
        if tasks := asyncio.all_tasks(self._loop):
            for task in tasks:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(tasks, timeout=0.5))
        self._loop.close()


async def _without_exit(work: Coroutine[Any, Any, None]) -> None:
    try:
        await work
    except SystemExit as error:  # mosaik's way to say that a simulator did not start
        raise RunError(str(error)) from error
    except (ConnectionError, EOFError, ConnectionClosedError) as error:
        raise RunError("it closed its connection") from error
