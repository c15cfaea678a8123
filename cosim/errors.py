"""The two ways a run goes wrong: bad input (exit 2) and a failure on the way (exit 1)."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    """One mistake: where it is, what it is, and what to do about it."""

    cause: str
    remedy: str = ""
    file: Path | str | None = None
    line: int | None = None
    key: Key = ()

    @property
    def place(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line) if part is not None)

    def under(self, *key: str | int) -> Problem:
        return replace(self, key=(*key, *self.key))

    def __str__(self) -> str:
        parts = (self.place, ".".join(map(str, self.key)), self.cause)
        text = ": ".join(part for part in parts if part)
        return f"{text}\n  {self.remedy}" if self.remedy else text


class InputError(ValueError):
    """Something the user wrote or supplied is wrong.

    A model names the parameter at fault with `key`, and the scenario's file and line are added
    for it. `file` and `line` point into a data file.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        key: str | Key = (),
        file: Path | str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.problems = [
            # Gymnasium raises a worker's error again with that error as its cause.
            Problem(str(cause), remedy, file, line, (key,) if isinstance(key, str) else key)
        ]

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> InputError:
        """Several mistakes, reported at once."""
        error = cls("bad input")
        error.problems = list(dict.fromkeys(problems))
        return error

    def under(self, *key: str | int) -> InputError:
        """The same mistakes, as parts of the value at `key`."""
        return InputError.of(problem.under(*key) for problem in self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(RuntimeError):
    """A run that had started could not go on."""


def suggest(name: object, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one, or else the choice."""
    names = list(valid)
    if match := nearest(name, names):
        return f"Did you mean '{match}'?"
    if not names:
        return "There is none to choose from."
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"Choose from: {', '.join(names[:20])}{more}."


def nearest(name: object, valid: Iterable[str]) -> str | None:
    by_lower_case = {candidate.lower(): candidate for candidate in valid}
    matches = difflib.get_close_matches(str(name)[:100].strip().lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def quote_value(value: object) -> str:
    """A user's value, quoted and cut to fit in a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


shown = quote_value  # its earlier name
