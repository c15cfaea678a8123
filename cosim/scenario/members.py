"""Which nodes have which component."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic

from cosim import limits
from cosim.errors import InputError, quote_value, suggest
from cosim.model.arrays import Integers
from cosim.model.component import Component
from cosim.model.parameters import Names, Parameters
from cosim.model.streams import RandomStreams, keys_of
from cosim.model.units import parse_quantity
from cosim.scenario.keys import CommonKeys


class _Rest(Parameters):
    without: Names = pydantic.Field(alias="except")
    share: str | None = None


def _with_copies(members: tuple[str, ...], copies: int, aggregators: list[str]) -> tuple[str, ...]:
    if copies == 1:
        return members
    if aggregators:
        cause = f"the copies would all share the aggregator '{aggregators[0]}'"
        raise InputError(cause, "Use `cosim sweep` to compare communities.")
    if len(members) * copies > limits.MEMBERS:
        raise InputError(f"more than the limit of {limits.MEMBERS:,} members", "Split the run.")
    return tuple(f"{name} #{copy}" for copy in range(1, copies + 1) for name in members)


class MemberResolver:
    """Resolves `members:` and `node:` to places in `nodes`, in the order written."""

    def __init__(
        self,
        members: tuple[str, ...],
        placed: Mapping[str, tuple[type[Component], CommonKeys]],
        declared: Mapping[str, Any],
        seed: int,
        copies: int = 1,
    ) -> None:
        self._aggregators = [name for name, (cls, _) in placed.items() if cls.is_node]
        self.members = _with_copies(members, copies, self._aggregators)
        self.nodes = (*self.members, *self._aggregators)
        self.keys = np.append(np.tile(keys_of(members), copies), keys_of(self._aggregators))
        self._names, self._copies = (*members, *self._aggregators), copies
        self._count = len(members)
        self._places = {name: place for place, name in enumerate(members)}
        self._placed = placed
        self._declared = declared
        self._seed = seed

    def kept(self, written: Integers, left_out: list[str]) -> tuple[Integers, Integers]:
        """The nodes, in every copy, that are not `left_out`; and their places in `written`."""
        places, without = np.arange(len(written)), set(left_out)
        for name in without.difference(self._names) if without else ():
            raise InputError(f"there is no member {quote_value(name)}", suggest(name, self._names))
        if without:
            places = np.flatnonzero([self._names[node] not in without for node in written])
        nodes = self._count * np.arange(self._copies)[:, None] + written[places]
        return nodes.ravel(), np.tile(places, self._copies)

    def names(self, nodes: Integers) -> tuple[str, ...]:
        """Without the number of a copy."""
        return tuple(map(self._names.__getitem__, nodes.tolist()))

    def nodes_of(self, name: str) -> Integers:
        """In the first copy, and with those who are left out."""
        cls, common = self._placed[name]
        if common.node is not None:
            return self._aggregator(common, cls)
        members = self._members_of(name, ())
        if cls.is_node:
            if common.members is not None:
                raise InputError(
                    "an aggregator takes in every member", "Remove 'members'.", key="members"
                )
            if name in self._places:
                raise InputError("a member has this name too", "Rename one of them.")
            return np.append(members, self._count + self._aggregators.index(name))
        if common.members is None and (cls.serves_aggregators or cls.uniform):
            return np.arange(len(self._names))
        return members

    def _aggregator(self, common: CommonKeys, cls: type[Component]) -> Integers:
        if common.members is not None or cls.is_node:
            raise InputError("'node' does not go with 'members'", "Keep one of them.", key="node")
        if common.node not in self._aggregators:
            cause = f"there is no aggregator {quote_value(common.node)}"
            raise InputError(cause, suggest(common.node, self._aggregators), key="node")
        return np.array([self._count + self._aggregators.index(common.node)])

    def _members_of(self, name: str, trail: tuple[str, ...]) -> Integers:
        if name in trail:
            cause = f"the members go round in a circle: {' -> '.join((*trail, name))}"
            raise InputError(cause, "Give one of them a share or a list.", key="members")
        if name not in self._placed:  # it has a mistake of its own
            return np.arange(self._count)
        common = self._placed[name][1]
        value = common.members
        if common.node in self._aggregators:
            return np.array([self._count + self._aggregators.index(common.node)])
        if value is None:
            return np.arange(self._count)
        if isinstance(value, dict):
            return self._rest(name, value, (*trail, name))
        if isinstance(value, list):
            return self._listed(value)
        if isinstance(value, str) and value in self._declared:
            return self._members_of(value, (*trail, name))
        if isinstance(value, str) and value in self._places:
            return self._listed([value])
        if isinstance(value, str) and value.strip().endswith("%"):
            return self._share(name, value, np.arange(self._count))
        remedy = "Write a share such as 70 %, a list of names, or another component's name."
        if isinstance(value, str):
            remedy = f"{suggest(value, self._declared)} {remedy}"
        raise InputError(f"{quote_value(value)} does not say who has it", remedy, key="members")

    def _rest(self, name: str, value: dict[str, Any], trail: tuple[str, ...]) -> Integers:
        """{share: 25 %, except: [a, b]}: those who have neither a nor b, or a share among them."""
        try:
            rest = _Rest.read(value)
        except InputError as error:
            raise error.under("members") from None
        places = np.arange(self._count)
        for other in rest.without:
            if other not in self._declared:
                cause = f"there is no component {quote_value(other)}"
                raise InputError(cause, suggest(other, self._declared), key=("members", "except"))
            places = np.setdiff1d(places, self._members_of(other, trail))
        return places if rest.share is None else self._share(name, rest.share, places)

    def _listed(self, names: list[Any]) -> Integers:
        """The places of `names`, in the order in which they were written."""
        places: dict[int, None] = {}
        for position, name in enumerate(map(str, names)):
            key = ("members", position)
            if name not in self._places:
                raise InputError(
                    f"there is no member {quote_value(name)}", suggest(name, self._places), key=key
                )
            if self._places[name] in places:
                raise InputError(f"{quote_value(name)} is listed twice", "Remove one.", key=key)
            places[self._places[name]] = None
        return np.array(list(places), dtype=np.int64)

    def _share(self, name: str, text: str, among: Integers) -> Integers:
        """The nearest whole number of members. A larger share keeps those of a smaller one."""
        try:
            share = parse_quantity(text, "")
        except InputError as error:
            raise error.under("members") from None
        if not 0 <= share <= 1:
            raise InputError(
                f"{quote_value(text)} is out of range", "Use 0 % to 100 %.", key="members"
            )
        lots = RandomStreams(self._seed, name, self.keys[among]).uniform("members")
        return np.sort(among[np.argsort(lots)[: math.floor(share * self._count + 0.5 + 1e-9)]])
