"""Arrays, offers and KPIs as JSON, exactly. Only data travels, never code."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from cosim.errors import RunError
from cosim.model.figures import Kpi
from cosim.model.offers import Offer
from cosim.model.schedule import Schedule
from cosim.scenario.specs import Scenario

_TAG = "(cosim)"


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {
            _TAG: "array",
            "dtype": value.dtype.kind,
            "shape": value.shape,
            "values": value.ravel().tolist(),
        }
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, datetime):
        return {_TAG: "time", "value": value.isoformat()}
    if isinstance(value, Offer | Schedule | Kpi):
        return {_TAG: type(value).__name__, "fields": encode(value.__dict__)}
    if isinstance(value, dict):
        return {key: encode(each) for key, each in value.items()}
    return [encode(each) for each in value] if isinstance(value, list | tuple) else value


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(each) for each in value]
    if not isinstance(value, dict):
        return value
    if (tag := value.get(_TAG)) is None:
        return {key: decode(each) for key, each in value.items()}
    if tag == "array":
        kind = {"b": bool, "i": np.int64}.get(value["dtype"], float)
        return np.array(value["values"], dtype=kind).reshape(value["shape"])
    if tag == "time":
        return datetime.fromisoformat(value["value"])
    for cls in (Schedule, Kpi, *_kinds_of(Offer)):
        if cls.__name__ == tag:
            return cls(**decode(value["fields"]))
    raise RunError(f"the peer sent a {tag}, which is unknown here")


def _kinds_of(cls: Any) -> Iterator[type]:
    for subclass in reversed(cls.__subclasses__()):  # the newest, if a plugin was loaded twice
        yield subclass
        yield from _kinds_of(subclass)


def fingerprint(scenario: Scenario) -> str:
    """Equal for two processes that run the same scenario, wherever each keeps its files."""

    names = {str(path): path.name for path in scenario.files}

    def essence(data: Any) -> Any:
        if isinstance(data, dict):
            return {key: essence(each) for key, each in data.items() if key != "remote"}
        if isinstance(data, list):
            return [essence(each) for each in data]
        return names.get(data, data) if isinstance(data, str) else data

    clock = scenario.clock
    whole = [
        essence(scenario.document.data["components"]),
        scenario.members,
        scenario.seed,
        scenario.episode_seed,
    ]
    whole += [clock.start, clock.seconds, clock.steps, str(clock.zone)]
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()
