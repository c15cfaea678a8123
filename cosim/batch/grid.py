"""The values and seeds that a batch of runs goes through."""

from __future__ import annotations

import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cosim.errors import InputError, quote_value
from cosim.files.document import Document

MOST_RUNS = 100_000
_EXAMPLE = 'Write it like --vary components.battery.capacity="5 kWh,10 kWh".'
_AMOUNT = re.compile(r"([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*([^0-9:.-]*)")

Vary = Mapping[str, Iterable[Any]] | Iterable[str]


@dataclass(frozen=True)
class Grid:
    """The combinations of values that `--vary` and `--seeds` ask for. Iterate over it for each.

    Attributes:
        axes: The values of each varied key.
        seeds: They count from the scenario's own seed, unless they are `listed` by varying `seed`.

    Example:
        >>> list(Grid.read(["components.roof.scale=2,4"], seeds=1))
        [{'components.roof.scale': 2}, {'components.roof.scale': 4}]
    """

    axes: dict[str, list[Any]]
    seeds: range | list[Any]
    listed: bool

    @classmethod
    def read(cls, vary: Vary, seeds: int) -> Grid:
        """Read texts like KEY=A,B,C, or a mapping from keys to values. Raises `InputError`."""
        axes: dict[str, list[Any]] = {}
        if isinstance(vary, Mapping):
            given = [(key, _taken(key, values)) for key, values in vary.items()]
        else:
            given = [parse_axis(text) for text in ([vary] if isinstance(vary, str) else vary)]
        for key, values in given:
            _check_axis(key, values, axes)
            axes[key] = values
        if seeds < 1:
            raise InputError(f"--seeds cannot be {seeds}", "Give 1 or more.")
        count = seeds * math.prod(map(len, axes.values()))
        if count > MOST_RUNS:
            raise InputError(
                f"that makes more runs than the limit of {MOST_RUNS:,}",
                "Take fewer values or seeds, or split it.",
            )
        listed = axes.pop("seed", None)
        if listed is None:
            return cls(axes, range(seeds), listed=False)
        if seeds > 1 or any(type(seed) is not int or seed < 0 for seed in listed):
            remedy = "List whole numbers from 0, or give --seeds, but not both."
            raise InputError("these cannot be the seeds", remedy, file="--vary seed")
        return cls(axes, listed, listed=True)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each combination of values. The last key changes fastest."""
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))

    @staticmethod
    def changes(overrides: Mapping[str, Any] | Iterable[str]) -> list[str]:
        """Return overrides, or one combination, as the KEY=VALUE texts of `--set`."""
        if isinstance(overrides, Mapping):
            return [f"{key}={as_yaml(value)}" for key, value in overrides.items()]
        return [overrides] if isinstance(overrides, str) else list(overrides)

    def blame(self, error: InputError) -> InputError:
        """Return a scenario's error with `--vary` for `--set`, where a varied key is at fault."""
        problems = []
        for problem in error.problems:
            place, dotted = str(problem.file), ".".join(map(str, problem.key))
            if any(
                place == f"--set {key}" or f"{dotted}.".startswith(f"{key}.") for key in self.axes
            ):
                problem = replace(problem, file=place.replace("--set", "--vary"))
            problems.append(problem)
        return InputError.of(problems)

    @staticmethod
    def label(value: Any) -> str:
        """Return a value as a user would type it."""
        if isinstance(value, dict):
            pairs = (f"{key}: {Grid.label(each)}" for key, each in value.items())
            return "{" + ", ".join(pairs) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(Grid.label, value)) + "]"
        return value if isinstance(value, str) else json.dumps(value)

    @staticmethod
    def short_names(keys: Iterable[str]) -> dict[str, str]:
        """Return headings for people, such as battery.capacity for components.battery.capacity."""
        names = {key: key.removeprefix("components.") for key in keys}
        return names if len(set(names.values())) == len(names) else {key: key for key in names}

    @staticmethod
    def amounts(values: Iterable[Any]) -> tuple[list[float], str]:
        """Return the values as numbers and their unit, if all have the same. Else no numbers."""
        matches = [_AMOUNT.fullmatch(str(value)) for value in values]
        if not all(matches) or len(units := {each[2] for each in matches if each}) > 1:
            return [], ""
        return [float(each[1]) for each in matches if each], units.pop()


def parse_axis(text: str) -> tuple[str, list[Any]]:
    """KEY=A,B,C. The values are YAML, so commas within brackets or quotes part nothing."""
    key, equals, values = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{quote_value(text)} is not KEY=A,B,C", _EXAMPLE, file="--vary")
    place = f"--vary {key.strip()}"
    try:
        return key.strip(), list(Document.parse(f"[{values}]", place).data)
    except InputError as error:
        remedy = f"Close each bracket and quote, and leave no value empty. {_EXAMPLE}"
        raise InputError(error.problems[0].cause, remedy, file=place) from None


def as_yaml(value: Any) -> str:
    """A Python value as `--set` reads it. Arrays become lists, and paths and dates text."""
    return json.dumps(
        value,
        ensure_ascii=False,
        default=lambda each: each.tolist() if hasattr(each, "tolist") else str(each),
    )


def _taken(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        remedy = 'Write it like ["5 kWh", "10 kWh"].'
        raise InputError("needs a list of values", remedy, file=f"--vary {key}")
    return list(json.loads(as_yaml(list(itertools.islice(values, MOST_RUNS + 1)))))


def _check_axis(key: str, values: list[Any], earlier: Iterable[str]) -> None:
    place = f"--vary {key}"
    if not values:
        raise InputError("has no values", _EXAMPLE, file=place)
    if len(set(map(Grid.label, values))) < len(values):
        raise InputError("a value comes twice", "Give each once.", file=place)
    for other in earlier:
        if other == key:
            raise InputError("comes twice", "List its values in one --vary.", file=place)
        if other.startswith(f"{key}."):
            remedy = "Vary the whole first, and then its part."
            raise InputError(f"would replace {other}", remedy, file=place)
