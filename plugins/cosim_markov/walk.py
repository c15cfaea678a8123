"""Draws sequences of measured states from a chain (Radet et al. 2023, 2.4)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import numpy as np

from cosim import Array, Integers
from cosim_markov.chain import Chain
from cosim_markov.days import kinds_of

Pick = Literal["medoid", "random", "closest"]
Join = Literal["matrix", "random", "closest"]
UniformSource = Callable[[str, int, int], Array]
"""Uniform numbers for a purpose, from a first day for so many days, by slot and walker."""

_STATES_AT_ONCE = 10_000_000


class Walk:
    """A chain with a way to `pick` a state in a cluster, and a way to `join` days."""

    def __init__(self, chain: Chain, pick: Pick = "medoid", join: Join = "matrix") -> None:
        self.chain = chain
        self._pick = pick
        self._join = join
        self._by_size = cache(chain.by_size)
        self._transitions = cache(chain.transitions)
        self._closest_clusters = cache(chain.closest_clusters)
        self._members = cache(chain.members)
        self._closest_members = cache(chain.closest_members)

    def draw(
        self, first_day: int, days: int, uniform: UniformSource, before: Integers | None = None
    ) -> tuple[Integers, Array]:
        """Rows of the history by slot and walker, and each walker's log-probability.

        `before` holds the rows of the slot before, if the walk goes on from there. In a month
        without data the rows are -1, and after it the walk starts afresh.
        """
        chain, kinds = self.chain, kinds_of(first_day + np.arange(days))
        targets = np.where(chain.has_month[kinds // 2, None], chain.classes[kinds], -1).ravel()
        for_clusters = uniform("cluster", first_day, days)
        for_states = uniform("state", first_day, days) if self._pick == "random" else for_clusters
        rows = np.full(for_clusters.shape, -1)
        total = np.zeros(for_clusters.shape[1])
        last = rows[0] if before is None else before
        source = -1 if last[0] < 0 else int(chain.row_classes[last[0]])
        labels = chain.row_labels[last]
        for slot, target in enumerate(targets.tolist()):
            if target >= 0:
                labels, likelihood = self._next_clusters(source, target, labels, for_clusters[slot])
                total += likelihood
                if self._pick == "random":
                    last, likelihood = self._members(target).draw(labels, for_states[slot])
                    total += likelihood
                elif self._pick == "closest" and source >= 0:
                    last = self._closest_members(source, target)[chain.row_places[last], labels]
                else:
                    last = chain.clusters[target].medoids[labels]
                rows[slot] = last
            source = target
        return rows, total

    def _next_clusters(
        self, source: int, target: int, labels: Integers, uniforms: Array
    ) -> tuple[Integers, Array]:
        join = self._join if target % self.chain.history.slots == 0 else "matrix"
        if source < 0 or join == "random":
            return self._by_size(target).draw(np.zeros_like(labels), uniforms)
        distribution = self._transitions if join == "matrix" else self._closest_clusters
        return distribution(source, target).draw(labels, uniforms)

    def scenarios(
        self, first_day: int, days: int, count: int, seed: int
    ) -> Iterator[tuple[Integers, Array]]:
        """As `draw`, for `count` scenarios in batches that fit in memory.

        Each scenario has its own streams, so more days or scenarios leave the first as they were.
        """
        slots = days * self.chain.history.slots
        size = max(_STATES_AT_ONCE // slots, 1)
        for first in range(0, count, size):
            yield self.draw(first_day, days, _seeded(seed, range(first, count)[:size], slots))


def _seeded(seed: int, scenarios: range, slots: int) -> UniformSource:
    def uniform(purpose: str, _first_day: int, _days: int) -> Array:
        numbers = np.empty((len(scenarios), slots))
        for scenario, row in zip(scenarios, numbers, strict=True):
            np.random.default_rng([scenario, *purpose.encode(), seed]).random(out=row)
        return np.ascontiguousarray(numbers.T)

    return uniform
