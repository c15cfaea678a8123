"""Starts a simulator as a command. Unlike mosaik's own starter, it notices an early exit."""

from __future__ import annotations

import asyncio
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

from mosaik.proxies import RemoteProxy
from mosaik.starters import Starter
from mosaik_api_v3.connection import Channel

from cosim.errors import RunError


class CommandStarter(Starter):  # type: ignore[misc]
    api_version = None

    def __init__(self, command: str, folder: Path | None) -> None:
        self._command = command
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    @classmethod
    def from_starter_config(cls, starter_config: Any) -> None:
        return None

    async def start(self, sim_id: str, mosaik_remote: Any, mosaik_config: Any) -> Any:
        channels: list[Channel] = []
        server = await asyncio.start_server(
            lambda *ends: channels.append(Channel(*ends, name=sim_id)), "127.0.0.1", 0
        )
        try:
            address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
            words = [
                word.strip('"').replace("%(addr)s", address).replace("%(python)s", sys.executable)
                for word in shlex.split(self._command, posix=os.name != "nt")
            ]
            self._process = subprocess.Popen(words, cwd=self._folder, stdin=subprocess.DEVNULL)
            while not channels:
                if (status := self._process.poll()) is not None:
                    raise RunError(f"its command ended with status {status} before it connected")
                await asyncio.sleep(0.02)
        finally:
            server.close()
        return RemoteProxy(channels[0], mosaik_remote)

    def end(self, patience: float) -> None:
        """Wait `patience` seconds for the process to end by itself, and then kill it."""
        if self._process is not None:
            try:
                self._process.wait(patience)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
