"""Time series in JSON, as tables: lists of records, lists side by side, or values by stamp."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from cosim import limits
from cosim.data.channel import Channel
from cosim.data.sheet import Sheet
from cosim.data.stamps import is_date
from cosim.errors import InputError, quote_value

_Fields = dict[str, str]
# The keys that lead to a record, the plain values that were passed on the way, and its own.
_Record = tuple[tuple[str, ...], _Fields, _Fields]
_TITLE_ROWS = 80


def read_json(path: Path, text: str, read: Callable[[Sheet], list[Channel]]) -> list[Channel]:
    """The longest table with stamps, and those like it. The values around them are its title."""
    tables: dict[tuple[str, ...], list[_Record]] = {}
    for record in _records(_parse(text), (), {}, 0):
        tables.setdefault(record[0], []).append(record)
    dated = {keys: rows for keys, rows in tables.items() if _has_stamps(rows[0])}
    if not dated:
        remedy = 'It needs a list like [{"time": "2024-03-31 18:30", "kWh": 0.2}, ...].'
        raise InputError("is JSON without a time series", remedy)
    longest = max(dated.values(), key=len)
    alike = [keys for keys, rows in dated.items() if rows[0][2].keys() == longest[0][2].keys()]
    notes = tuple(
        f"the shorter table {quote_value(' '.join(keys))} was left out"
        for keys, rows in dated.items()
        if keys not in alike and len(rows) > 1
    )
    channels = read(_sheet(path, list(chain.from_iterable(dated[keys] for keys in alike))))
    return [replace(each, notes=each.notes + notes) for each in channels]


def _parse(text: str) -> Any:
    # Numbers stay as they were written.
    loads = partial(json.loads, parse_float=str, parse_int=str, parse_constant=str)
    try:
        if re.match(r"\s*\{.*\}\s*\n\s*\{", text[:100_000]):  # a record on each line
            return loads("[" + re.sub(r"\}[ \t]*\n(?=\s*\{)", "},\n", text) + "]")
        return loads(text)
    except json.JSONDecodeError as error:
        remedy = "Correct it there, or download it again."
        raise InputError(f"is not valid JSON: {error.msg}", remedy, line=error.lineno) from None
    except RecursionError:
        raise too_deep() from None


def too_deep() -> InputError:
    return InputError(f"nests deeper than the limit of {limits.TREE_DEPTH}", "Flatten it.")


def _is_stamp(text: str) -> bool:
    return (
        is_date(text) or re.fullmatch(r"[12][0-9]{9}(?:[0-9]{3})?(?:\.[0-9]+)?", text) is not None
    )


def _has_stamps(record: _Record) -> bool:
    _, around, own = record
    has_time = any(re.match("[0-9]{1,2}:[0-9]{2}", text) for text in own.values())
    return any(map(_is_stamp, chain(own.values(), around.values() if has_time else ())))


def _text(value: Any) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode()


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _records(node: Any, keys: tuple[str, ...], around: _Fields, depth: int) -> Iterator[_Record]:
    if depth > limits.TREE_DEPTH:
        raise too_deep()
    if isinstance(node, list):
        if node and all(map(_is_plain, node)):  # a row without names
            names = chain(["time", "value"], (f"value {count}" for count in range(2, len(node))))
            yield keys, around, dict(zip(names, map(_text, node), strict=False))
        else:
            for item in node:
                yield from _records(item, keys, around, depth + 1)
    elif isinstance(node, dict):
        own: _Fields = {}
        nested = dict(_flattened(node, (), own, depth))
        if not nested:
            yield keys, around, own
            return
        passed = dict(islice((around | own).items(), _TITLE_ROWS))
        found = False
        for inner, rows in _as_lists(nested):
            for record in _records(rows, keys + inner, passed, depth + 1 + len(inner)):
                found = found or _has_stamps(record)
                yield record
        if not found:  # its lists are mere details, such as flags
            yield keys, around, own


def _flattened(
    node: dict[str, Any], keys: tuple[str, ...], plain: _Fields, depth: int
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yields the lists and the mappings by stamp, and puts all other values into `plain`."""
    if depth + len(keys) > limits.TREE_DEPTH:
        raise too_deep()
    if node and all(map(_is_stamp, islice(node, 3))):
        yield keys, node
        return
    for key, value in node.items():
        inner = (*keys, _text(key))
        if isinstance(value, dict):
            yield from _flattened(value, inner, plain, depth)
        elif isinstance(value, list):
            yield inner, value
        else:
            plain[" ".join(inner)] = _text(value)


def _as_lists(nested: dict[tuple[str, ...], Any]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Lists of records. Sibling columns, as lists of one length or by stamp, make one list."""
    tables: dict[tuple[tuple[str, ...], int], dict[Any, dict[str, Any]]] = {}
    for keys, value in nested.items():
        name = keys[-1] if keys else "value"
        if isinstance(value, dict):
            table = tables.setdefault((keys[:-1], -1), {})
            for stamp, each in value.items():
                fields = each if isinstance(each, dict) else {name: each}
                table.setdefault(stamp, {"time": stamp}).update(fields)
        elif all(map(_is_plain, value)):
            table = tables.setdefault((keys[:-1], len(value)), {})
            for row, each in enumerate(value):
                table.setdefault(row, {})[name] = each
        elif (names := nested.get((*keys[:-1], "columns"))) and all(map(_is_plain, names)):
            rows = [row for row in value if isinstance(row, list)]
            yield keys, [dict(zip(map(_text, names), row, strict=False)) for row in rows]
        else:
            yield keys, value
    for (keys, length), table in tables.items():
        yield (*keys, f"of {length}") if length >= 0 else keys, list(table.values())


def _sheet(path: Path, records: list[_Record]) -> Sheet:
    """What is around all the records is the title. What differs between them labels their rows."""
    first = records[0][1]
    arounds = list({id(around): around for _, around, _ in records}.values())
    differing = [
        key for key, text in first.items() if any(each.get(key) != text for each in arounds)
    ]
    names = list(dict.fromkeys(name for _, _, own in records for name in own))
    # A number that differs, such as a day's total, is no label.
    labels = [key for key in differing if not re.fullmatch(r"-?[0-9]{0,5}(\.[0-9]+)?", first[key])]
    if len(records) * (len(names) + len(labels)) > limits.SPREAD_VALUES:
        raise InputError(
            f"holds more than the limit of {limits.SPREAD_VALUES:,} values", "Split it."
        )
    # Dates in a title, such as that of the request, would pass for rows.
    title = [
        [key, text] for key, text in first.items() if key not in differing and not _is_stamp(text)
    ]
    if not any(map(_is_stamp, records[0][2].values())):
        labels += [key for key, text in first.items() if is_date(text) and key not in labels][:1]
    rows = (
        [
            *(own.get(name, "") for name in names),
            *(around.get(key, "") for key in labels),
            " ".join(keys),
        ]
        for keys, around, own in records
    )
    head = [*([f"{key}: {text}"] for key, text in title), [*names, *labels, "table"]]
    return Sheet(path, chain(head, rows), [0] * (len(head) + len(records)))
