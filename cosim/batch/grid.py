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
    """The combinations of values, and the seeds, that a batch of runs goes through.

    Make one with `read`. Iterating over it gives each combination as a dict from keys to values,
    with the last key changing fastest. Its length is the number of combinations, without the seeds.

    Attributes:
        axes: The values of each varied key, by a dotted key such as "components.roof.scale".
        seeds: The seeds with which each combination is run.
        listed: Whether `seeds` are the seeds themselves, which is so if the key `seed` was varied.
            Otherwise each is to be added to the scenario's own seed.

    Example:
        >>> list(Grid.read(["components.roof.scale=2,4"], seeds=1))
        [{'components.roof.scale': 2}, {'components.roof.scale': 4}]
    """

    axes: dict[str, list[Any]]
    seeds: range | list[Any]
    listed: bool

    @classmethod
    def read(cls, vary: Vary, seeds: int) -> Grid:
        """Make a grid from what a user gave as `--vary` and `--seeds`.

        Args:
            vary: The values of each key, such as {"components.roof.scale": [2, 4]}, or texts of
                the form KEY=A,B,C. The key `seed` lists the seeds themselves.
            seeds: The number of seeds with which each combination is run.

        Returns:
            The grid. Its keys are not yet checked against any scenario.

        Raises:
            InputError: A text has another form, a key has no values, a key or a value comes twice,
                the seeds are not valid, or there would be more than 100,000 runs.
        """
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
        """Turn changes to a scenario into texts of the form KEY=VALUE, as `--set` takes them.

        Args:
            overrides: A mapping from keys to values, such as one combination of a grid. Texts that
                have the form already are passed through.

        Returns:
            A text for each change, to give to `cosim.run` or `cosim.validate` as `overrides`.

        Example:
            >>> Grid.changes({"components.roof.scale": 2})
            ['components.roof.scale=2']
        """
        if isinstance(overrides, Mapping):
            return [f"{key}={as_yaml(value)}" for key, value in overrides.items()]
        return [overrides] if isinstance(overrides, str) else list(overrides)

    def blame(self, error: InputError) -> InputError:
        """Reword a scenario's error so that it names `--vary` where a varied key is at fault.

        A combination reaches the scenario as overrides, so its mistakes would else name `--set`.

        Args:
            error: The error that checking one combination raised.

        Returns:
            A new error with the same problems, for the caller to raise.
        """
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
        """Return a value as a user would type it in YAML, for a table or a message.

        Args:
            value: One of the values of a varied key.

        Example:
            >>> Grid.label({"gamma": ["8 kWh", "3 kWh"]})
            '{gamma: [8 kWh, 3 kWh]}'
        """
        if isinstance(value, dict):
            pairs = (f"{key}: {Grid.label(each)}" for key, each in value.items())
            return "{" + ", ".join(pairs) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(Grid.label, value)) + "]"
        return value if isinstance(value, str) else json.dumps(value)

    @staticmethod
    def short_names(keys: Iterable[str]) -> dict[str, str]:
        """Shorten varied keys for use as headings, by leaving out the leading "components.".

        Args:
            keys: Dotted keys, such as "components.battery.capacity".

        Returns:
            The heading for each key. If two headings would be the same, all keys stay whole.
        """
        names = {key: key.removeprefix("components.") for key in keys}
        return names if len(set(names.values())) == len(names) else {key: key for key in names}

    @staticmethod
    def amounts(values: Iterable[Any]) -> tuple[list[float], str]:
        """Split the values of a varied key into numbers and a unit, as for a chart's axis.

        Args:
            values: At least one value, such as "5 kWh" or 2.

        Returns:
            The numbers, and the unit as it was written. Nothing is converted, so the result is
            `([], "")` if the units differ or a value is not a number.

        Example:
            >>> Grid.amounts(["5 kWh", "10 kWh"])
            ([5.0, 10.0], 'kWh')
        """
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
