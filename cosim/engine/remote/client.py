"""Stands in for a component that `cosim serve` runs elsewhere."""

from __future__ import annotations

import contextlib
import json
import socket
import time
from collections.abc import Mapping
from typing import Any

from mosaik_api_v3.connection import FAILURE, REQUEST
from mosaik_api_v3.connection import encode as frame

from cosim.engine.remote import wire
from cosim.engine.runner import driven_by
from cosim.errors import RunError
from cosim.model.arrays import Array
from cosim.model.component import Outputs, Step
from cosim.model.figures import Kpi
from cosim.scenario.links import WiredComponent
from cosim.scenario.specs import Scenario


class RemoteProxy:
    """Takes a component's steps. The local copy gives only the ports and the first states."""

    def __init__(self, wired: WiredComponent, scenario: Scenario) -> None:
        assert wired.spec.remote is not None
        self._remote = wired.spec.remote
        self._name = wired.name
        self._local: Any = wired.component
        self._scenario = scenario
        self._socket: socket.socket | None = None
        self._last: dict[str, Any] | None = None
        self._kpis: Mapping[str, Kpi] = {}

    def state(self, name: str) -> Any:
        return self._local.state(name) if self._last is None else self._last["states"][name]

    def offer(self) -> Any:
        return self._local.offer() if self._last is None else self._last["offer"]

    def wanted(self, now: Step) -> Outputs:
        return dict(self._ask("wanted", _fields(now)))

    def step(self, now: Step) -> Outputs:
        devices = driven_by(self._local)
        offers = [device.offer for device in devices]
        self._last = answer = self._ask("take_step", _fields(now), offers)
        for device, setpoint in zip(devices, answer["setpoints"], strict=True):
            device.setpoint = setpoint
        for posting in answer["postings"]:
            self._local.post(*posting)
        return dict(answer["flows"])

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> Outputs:
        return dict(self._ask("series", start, stop, inputs))

    def finish(self) -> None:
        if self._socket is None:
            return
        record = self._ask("finish", self._local.steps_done)
        self._kpis = record["kpis"]
        for posting in record["postings"]:
            self._local.post(*posting)
        for warning in record["warnings"]:
            self._local.warn(warning)
        for table, rows in record["rows"].items():
            for row in rows:
                self._local.log(table, **row)
        for name, text in record["files"].items():
            self._local.attach(name, text)
        with self._socket, contextlib.suppress(OSError):
            self._socket.sendall(frame([REQUEST, 0, ["stop", [], {}]]))
        self._socket = None

    def kpis(self) -> Mapping[str, Kpi]:
        return self._kpis

    def _ask(self, method: str, *arguments: Any) -> Any:
        (host, port), timeout = self._remote.address, self._remote.timeout
        try:
            if self._socket is None:
                self._socket = socket.create_connection((host, port), timeout)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._call(self._socket, "init", [self._name], {"time_resolution": 1.0})
                self._call(
                    self._socket, "agree", [self._name, wire.fingerprint(self._scenario)], {}
                )
            return wire.decode(self._call(self._socket, method, wire.encode(arguments), {}))
        except (OSError, ValueError, RunError) as error:
            if self._socket is not None:
                self._socket.close()
                self._socket = None
            if isinstance(error, TimeoutError):
                cause = f"did not answer within {timeout:g} s"
            else:
                cause = (
                    f"says: {error}" if isinstance(error, RunError) else f"is not there: {error}"
                )
            raise RunError(f"the peer at {host}:{port} {cause}") from error

    def _call(self, link: socket.socket, method: str, arguments: Any, keywords: Any) -> Any:
        deadline = time.monotonic() + self._remote.timeout
        link.sendall(frame([REQUEST, 0, [method, arguments, keywords]]))
        length = int.from_bytes(_receive(link, 4, deadline), "big")
        kind, _, content = json.loads(_receive(link, length, deadline))
        if kind == FAILURE:
            raise RunError(
                content[1] if content[0] == "RunError" else f"{content[0]}: {content[1]}"
            )
        return content


def _fields(now: Step) -> list[Any]:
    return [now.index, now.hours, now.inputs, now.setpoint, now.grant]


def _receive(link: socket.socket, count: int, deadline: float) -> bytearray:
    data = bytearray()
    while len(data) < count:
        link.settimeout(max(deadline - time.monotonic(), 1e-3))
        if not (chunk := link.recv(min(count - len(data), 2**20))):
            raise ConnectionError("it closed the connection")
        data += chunk
    return data
