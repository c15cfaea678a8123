"""Values that are labelled with members' names, as those of a pandas Series can be."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from cosim.errors import InputError, Key, quote_value, suggest


class Labelled(list[Any]):
    """A list with a label for each value."""

    labels: Sequence[str]

    @classmethod
    def of(cls, values: Iterable[Any], labels: Iterable[str]) -> Labelled:
        found = cls(values)
        found.labels = tuple(labels)
        return found


def order_by_member(
    value: Any, members: Sequence[str], everyone: Sequence[str], key: Key = ()
) -> None:
    """Make each labelled list within `value` a list for `members`.

    It changes in place, so that the stored scenario has the same order.
    """
    if isinstance(value, Labelled):
        _check_labels(value.labels, members, everyone, key)
        by_label = dict(zip(value.labels, value, strict=True))
        value[:], value.labels = [by_label[member] for member in members], members
    elif isinstance(value, dict | list):
        for place, each in value.items() if isinstance(value, dict) else enumerate(value):
            order_by_member(each, members, everyone, (*key, place))


def _check_labels(
    labels: Sequence[str], members: Sequence[str], everyone: Sequence[str], key: Key
) -> None:
    counts, known = Counter(labels), dict.fromkeys([*members, *everyone])
    for label, count in counts.items():
        if label not in known:
            remedy = f"{suggest(label, known)} To go by position, pass its .tolist()."
            raise InputError(f"the label {quote_value(label)} names no member", remedy, key=key)
        if count > 1:
            raise InputError(f"the label {quote_value(label)} is repeated", "Keep one.", key=key)
    for member in members:
        if member not in counts:
            cause = f"the Series has no value for {quote_value(member)}"
            raise InputError(cause, "Give one for each member of this component.", key=key)
