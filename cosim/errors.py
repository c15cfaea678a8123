"""The two ways a run goes wrong: bad input (exit 2) and a failure on the way (exit 1)."""

from __future__ import annotations

import difflib
import sysconfig
import traceback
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
    """A mistake in something that the user wrote or supplied. A command exits with status 2.

    Args:
        cause: What is wrong.
        remedy: What the user can do about it, as a sentence.
        key: The parameter at fault, or the path of keys that leads to it. When a model raises the
            error in `setup` or `start`, the scenario's file and the line of that key are added.
        file: The data file that holds the mistake.
        line: The line in that file, counted from 1.

    Attributes:
        problems: The mistakes, each with a `cause`, `remedy`, `key`, `file` and `line`.

    Example:
        >>> error = InputError("is above the capacity", "Lower it.", key="reserve")
        >>> print(error.under("components", "battery"))
        components.battery.reserve: is above the capacity
          Lower it.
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
        """Make one error that reports several mistakes.

        Args:
            problems: The mistakes, such as the `problems` of other errors. Repeats are dropped.
        """
        error = cls("bad input")
        error.problems = list(dict.fromkeys(problems))
        return error

    def under(self, *key: str | int) -> InputError:
        """Return a new error with the same mistakes, placed under an outer key.

        Args:
            *key: The keys or list positions to put before each mistake's own key.
        """
        return InputError.of(problem.under(*key) for problem in self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(RuntimeError):
    """A failure of a run that had already started. A command exits with status 1.

    When `run` raises it, the message also says which results were saved.
    """


def describe_exception(error: BaseException) -> str:
    """A `RunError`'s text. Any other gets its type, and its last line in the user's own code."""
    if isinstance(error, RunError):
        return str(error)
    folders = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    folders.append(Path(__file__).parent)
    places = [
        f" (line {frame.lineno} of {path.name})"
        for frame in traceback.extract_tb(error.__traceback__)
        if (path := Path(frame.filename)).suffix == ".py"
        and not any(map(path.is_relative_to, folders))
    ]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"


def suggest(name: object, valid: Iterable[str]) -> str:
    """Return the remedy for an unknown name, for use in an `InputError`.

    Args:
        name: The name that the user wrote.
        valid: The names that exist.

    Returns:
        A sentence that proposes the closest valid name, or lists up to 20 if none is close.

    Example:
        >>> suggest("batery", ["battery", "meter"])
        "Did you mean 'battery'?"
    """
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
    """Return a user's value in quotation marks, for use in a message.

    `shown` is an earlier name of this function.

    Args:
        value: Any value. Its text is cut to 60 characters, and control characters are escaped.
    """
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


shown = quote_value  # its earlier name
