"""Random numbers that depend on a seed, a component, a member and a counter, and on nothing else.

Nothing is consumed by a draw, so adding members, components or days disturbs no other number.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from cosim.model.arrays import Array, Integers

Keys = NDArray[np.uint64]


@dataclass(frozen=True)
class RandomStreams:
    """One stream for each member of a component and each purpose."""

    seed: int
    component: str
    member_keys: Keys

    def uniform(self, purpose: str, counter: int | Integers = 0) -> Array:
        """Numbers between 0 and 1, with the shape of `counter` and then one for each member.

        Count days or minutes since 1970, not steps, and the draws hold at any step and start.
        """
        counters = np.asarray(counter, dtype=np.int64)[..., None].astype(np.uint64)
        position = _mix(counters + np.uint64(key_of(f"{self.seed}\0{self.component}\0{purpose}")))
        bits = _mix(position ^ self.member_keys)
        return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52

    def normal(self, purpose: str, counter: int | Integers = 0) -> Array:
        """Standard normal numbers, shaped as by `uniform`."""
        from scipy.special import ndtri

        return np.asarray(ndtri(self.uniform(purpose, counter)))

    def generator(self, purpose: str, member: int) -> np.random.Generator:
        """An ordinary generator for the member at one position of the fleet."""
        own = key_of(f"{self.seed}\0{self.component}\0{purpose}")
        return np.random.default_rng([own, int(self.member_keys[member])])


def key_of(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(errors="replace"), digest_size=8).digest(), "little")


def keys_of(names: Iterable[str]) -> Keys:
    return np.fromiter(map(key_of, names), dtype=np.uint64)


def _mix(bits: Keys) -> Keys:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = bits * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
