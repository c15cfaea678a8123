"""YAML 1.2 as plain data with line numbers. Tags are refused, and dates stay text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from cosim import limits
from cosim.errors import InputError, Key, Problem, quote_value
from cosim.files.stand_ins import without_temporary_paths
from cosim.files.text import decode, read_bytes

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# A leading zero keeps a number as text, so that a member may be named 007.
_INTEGER = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Web pages and word processors put these in place of spaces, and YAML takes them for letters.
_HARD = "[\xa0\u2007\u202f]"
_HARD_SPACE = re.compile(rf"(?m)(?:^[ -]*|[{{,] *)(?:{_HARD}|[\w.-]+(?::{_HARD}|{_HARD}:))")
_HARD_SPACE_ERROR = "a no-break space stands in place of a space", "Retype the spaces in this line."


@dataclass
class Document:
    """The content of a YAML file, with the line of each key so that errors can point to it.

    The file is read as YAML 1.2. Tags are refused, and dates stay text.

    Attributes:
        file: The path or name that messages give for the file.
        data: The content as plain dicts, lists, strings, numbers, booleans and None.
        lines: The line of each value, counted from 1, by the path of keys that leads to it.
        overridden: The paths of keys whose values come from overrides, and so have no line.
    """

    file: Path | str
    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: list[Key] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Document:
        """Read a YAML file.

        Args:
            path: The file, in Unicode or Windows-1252.

        Raises:
            InputError: The file cannot be read, is larger than 4 MB, or is refused by `parse`.
        """
        return cls.parse(decode(read_bytes(path, limits.SCENARIO_BYTES), path)[0], path)

    @classmethod
    def parse(cls, text: str, file: Path | str) -> Document:
        """Read YAML from a string.

        Args:
            text: One YAML document.
            file: The path or name that messages give for it.

        Raises:
            InputError: The text is not valid YAML, has a tag, a repeated key or a second document,
                or exceeds the limits on nesting and on the number of values.
        """
        document = cls(file)
        try:
            document.data = _Builder(document, YAML(typ="safe", pure=True).parse(text)).build()
        except InputError:
            raise
        except (YAMLError, ValueError, AssertionError, OverflowError) as error:
            raise _syntax_error(error, text, file) from None
        return document

    def locate(self, problem: Problem) -> Problem:
        """Return a mistake with this file and the line of its key filled in.

        Args:
            problem: One of the `problems` of an `InputError`. If its key is not in the file, the
                nearest enclosing key gives the line. If it points into a data file, that place
                moves to the start of its cause.
        """
        cause = f"{problem.place}: {problem.cause}" if problem.place else problem.cause
        cause = without_temporary_paths(cause)
        if any(problem.key[: len(key)] == key for key in self.overridden):
            return replace(problem, cause=cause, file=f"{self.file} (--set)", line=None)
        keys = (problem.key[:length] for length in range(len(problem.key), 0, -1))
        line = next((self.lines[key] for key in keys if key in self.lines), 1)
        return replace(problem, cause=cause, file=self.file, line=line)

    def error(self, problems: Iterable[Problem]) -> InputError:
        """Return one error that reports mistakes at their lines, in the order of the file.

        Args:
            problems: The `problems` of any number of errors, with keys from the document's
                top level down.
        """
        return InputError.of(sorted(map(self.locate, problems), key=lambda each: each.line or 0))


def _syntax_error(error: Exception, text: str, file: Path | str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    if fence := re.search(r"(?m)^ *(?:```|~~~)", text):
        line = text.count("\n", 0, fence.start()) + 1
        remedy = "Remove this line and the closing one: they are not part of the YAML."
        return InputError("holds a Markdown code fence", remedy, file=file, line=line)
    for found in _HARD_SPACE.finditer(text):
        if abs((own := text.count("\n", 0, found.start()) + 1) - line) <= 3:
            return InputError(*_HARD_SPACE_ERROR, file=file, line=own)
    cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
    if "\\t" in cause or "\t" in "".join(text.split("\n")[line - 1 : line]):
        remedy = "Use spaces in place of tabs."
    elif opened := getattr(error, "context_mark", None):
        remedy = f"Check the indentation, brackets and quotes from line {opened.line + 1} on."
    else:
        remedy = "Check the indentation, and quote text that holds ': ' or starts with a symbol."
    return InputError(f"not valid YAML: {cause}", remedy, file=file, line=line)


class _Builder:
    def __init__(self, document: Document, stream: Iterator[Any]) -> None:
        self._document = document
        self._stream = stream
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._last_scalar: Any = None

    def build(self) -> Any:
        found = []
        for event in self._stream:
            if isinstance(event, events.NodeEvent) and (value := self._node(event, ())) is not None:
                found.append(value)
            if len(found) > 1:
                raise self._error(event, "holds more than one document", "Remove the '---' line.")
        return found[0] if found else None

    def _error(self, event: Any, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self._document.file, line=event.start_mark.line + 1)

    def _count(self, event: Any, key: Key, values: int = 1) -> None:
        self._values += values
        if len(key) > limits.YAML_DEPTH:
            raise self._error(
                event, f"nests deeper than the limit of {limits.YAML_DEPTH}", "Flatten it."
            )
        if self._values > limits.YAML_VALUES:
            cause = f"holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded"
            raise self._error(event, cause, "Put long series in a data file.")

    def _node(self, event: Any, key: Key) -> Any:
        self._count(event, key)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"the alias *{event.anchor} has no finished anchor before it"
                raise self._error(event, cause, "Define it first, or put the text in quotes.")
            value, size = self._anchors[event.anchor]
            self._count(event, key, size)
            return self._copy(value, event, key)
        if event.tag is not None:
            raise self._error(event, f"the tag {event.tag} is not allowed", "Write plain values.")
        before = self._values
        if isinstance(event, events.ScalarEvent):
            # A key and its value that were meant for a line of their own have run together.
            if self._document.lines.get(key) != event.start_mark.line + 1:
                self._refuse_hard_space(event)
            value = event.value if event.style else _plain(event.value)
            self._last_scalar = event
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(key)
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _refuse_hard_space(self, event: Any) -> None:
        if not event.style and _HARD_SPACE.match(f"{event.value}:"):
            raise self._error(event, *_HARD_SPACE_ERROR)

    def _refuse_decimal_comma(self, before: Any, key: Any) -> None:
        """Within braces, YAML reads 0,07 as the value 0 and then a key 07."""
        number = f"{before.value},{key.value}"
        if before.end_mark.index + 1 == key.start_mark.index and re.match(r"-?\d+,\d", number):
            remedy = "Use a point for decimals and nothing between thousands, as in 1250.5."
            raise self._error(key, f"the comma splits {quote_value(number)} in two", remedy)

    def _copy(self, value: Any, event: Any, key: Key) -> Any:
        """An alias gets its own copy, so that --set changes one place only."""
        self._count(event, key, 0)
        if isinstance(value, dict):
            return {name: self._copy(each, event, (*key, name)) for name, each in value.items()}
        if isinstance(value, list):
            return [self._copy(each, event, (*key, 0)) for each in value]
        return value

    def _sequence(self, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            self._document.lines[(*key, len(items))] = event.start_mark.line + 1
            items.append(self._node(event, (*key, len(items))))
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        items: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent) or event.tag is not None:
                raise self._error(event, "a key must be plain text", "Write 'key: value'.")
            self._refuse_hard_space(event)
            name = event.value
            if name in items:
                first = self._document.lines[(*key, name)]
                cause = f"the key {quote_value(name)} is on line {first} already"
                raise self._error(event, cause, "Remove or rename one of them.")
            self._document.lines[(*key, name)] = event.start_mark.line + 1
            before, value = self._last_scalar, self._node(next(self._stream), (*key, name))
            if value is None and before is not None:
                self._refuse_decimal_comma(before, event)
            bases = value if isinstance(value, list) else [value]
            if name == "<<" and all(isinstance(base, dict) for base in bases):
                for base in reversed(bases):
                    merged |= base
            else:
                items[name] = value
        return merged | items


def _plain(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if len(text) < 40 and _FLOAT.fullmatch(text) else text
