"""The values and seeds that a sweep goes through."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import cosim

MOST_RUNS = 100_000
_EXAMPLE = 'Write it like --vary components.battery.capacity="5 kWh,10 kWh".'

Vary = Mapping[str, Iterable[Any]] | Iterable[str]


@dataclass(frozen=True)
class Grid:
    """`seeds` count from the scenario's own, unless they are `listed` by varying `seed`."""

    axes: dict[str, list[Any]]
    seeds: range | list[Any]
    listed: bool

    @classmethod
    def read(cls, vary: Vary, seeds: int) -> Grid:
        axes: dict[str, list[Any]] = {}
        if isinstance(vary, Mapping):
            given = [(key, _taken(key, values)) for key, values in vary.items()]
        else:
            given = [parse_axis(text) for text in ([vary] if isinstance(vary, str) else vary)]
        for key, values in given:
            _check_axis(key, values, axes)
            axes[key] = values
        if seeds < 1:
            raise cosim.InputError(f"--seeds cannot be {seeds}", "Give 1 or more.")
        count = seeds * math.prod(map(len, axes.values()))
        if count > MOST_RUNS:
            raise cosim.InputError(
                f"the sweep has more runs than the limit of {MOST_RUNS:,}",
                "Take fewer values or seeds, or split it.",
            )
        listed = axes.pop("seed", None)
        if listed is None:
            return cls(axes, range(seeds), listed=False)
        if seeds > 1 or any(type(seed) is not int or seed < 0 for seed in listed):
            remedy = "List whole numbers from 0, or give --seeds, but not both."
            raise cosim.InputError("these cannot be the seeds", remedy, file="--vary seed")
        return cls(axes, listed, listed=True)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each combination of values. The last key changes fastest."""
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))


def parse_axis(text: str) -> tuple[str, list[Any]]:
    """KEY=A,B,C. The values are YAML, so commas within brackets or quotes part nothing."""
    key, equals, values = text.partition("=")
    if not equals or not key.strip():
        raise cosim.InputError(
            f"{cosim.quote_value(text)} is not KEY=A,B,C", _EXAMPLE, file="--vary"
        )
    place = f"--vary {key.strip()}"
    try:
        return key.strip(), list(cosim.Document.parse(f"[{values}]", place).data)
    except cosim.InputError as error:
        remedy = f"Close each bracket and quote, and leave no value empty. {_EXAMPLE}"
        raise cosim.InputError(error.problems[0].cause, remedy, file=place) from None


def as_yaml(value: Any) -> str:
    """A Python value as `--set` reads it. Arrays become lists, and paths and dates text."""
    return json.dumps(
        value,
        ensure_ascii=False,
        default=lambda each: each.tolist() if hasattr(each, "tolist") else str(each),
    )


def label(value: Any) -> str:
    """A value as a user would type it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {label(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(label, value)) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def short_names(keys: Iterable[str]) -> dict[str, str]:
    """Headings for people: battery.capacity for components.battery.capacity."""
    names = {key: key.removeprefix("components.") for key in keys}
    return names if len(set(names.values())) == len(names) else {key: key for key in names}


def _taken(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        remedy = 'Write it like ["5 kWh", "10 kWh"].'
        raise cosim.InputError("needs a list of values", remedy, file=f"--vary {key}")
    return list(json.loads(as_yaml(list(itertools.islice(values, MOST_RUNS + 1)))))


def _check_axis(key: str, values: list[Any], earlier: Iterable[str]) -> None:
    place = f"--vary {key}"
    if not values:
        raise cosim.InputError("has no values", _EXAMPLE, file=place)
    if len(set(map(label, values))) < len(values):
        raise cosim.InputError("a value comes twice", "Give each once.", file=place)
    for other in earlier:
        if other == key:
            raise cosim.InputError("comes twice", "List its values in one --vary.", file=place)
        if other.startswith(f"{key}."):
            remedy = "Vary the whole first, and then its part."
            raise cosim.InputError(f"would replace {other}", remedy, file=place)
