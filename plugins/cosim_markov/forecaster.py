"""Short scenarios from a chain that is fitted to the latest days, and refitted as they pass."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pydantic

import cosim
from cosim import Array, Mask
from cosim_markov.clustering import cluster
from cosim_markov.days import is_weekend

FEWEST_DAYS_OF_A_KIND = 4


class MarkovForecastParameters(cosim.WindowParameters):
    scenarios: int = pydantic.Field(10, ge=1, le=1000)
    """How many equally likely scenarios each forecast has"""
    clusters: int = pydantic.Field(3, ge=1, le=100)
    """The most clusters at each time of day"""


class Transition:
    """How each member's state moved into one time of day: `before` and `after`, if `known`.

    The states are by member, day and signal.
    """

    def __init__(self, before: Array, after: Array, known: Mask, clusters: int) -> None:
        size, days, signals = before.shape
        members = np.arange(size)[:, None]
        # Measured from one of its own states, a constant signal has a spread of exactly 0.
        origin = np.nan_to_num(before[members, known.argmax(axis=1)[:, None]])
        offsets = np.where(known[..., None], before - origin, 0.0)
        count = np.maximum(known.sum(axis=1), 1)[:, None, None]
        deviations = (offsets - offsets.sum(axis=1, keepdims=True) / count) * known[..., None]
        spread = np.sqrt((deviations**2).sum(axis=1, keepdims=True) / count)
        scale = 1 / np.where(spread > 1e-9, spread, np.inf)
        points = offsets * scale
        medoids = np.where(known, cluster(points, known, clusters, "kmedoids"), days)
        sizes = (medoids[:, None, :] == np.arange(days)[:, None]).sum(axis=2)
        largest = np.argsort(-sizes, axis=1, kind="stable")[:, :clusters]
        centres, counts = points[members, largest], sizes[members, largest]

        # The nearest centre c to a point x has the least |c|² - 2 x·c, which is linear in a state.
        self._slopes = (-2 * centres * scale).swapaxes(1, 2)
        norms = np.where(counts > 0, (centres**2).sum(axis=2), np.inf)
        self._levels = norms[:, None, :] - origin @ self._slopes
        self._first_clusters = members * counts.shape[1]
        self._counts = counts.ravel().astype(float)
        self._firsts = (members * days + (sizes.cumsum(axis=1) - sizes)[members, largest]).ravel()
        order = np.argsort(medoids, axis=1, kind="stable")
        self._successors = after[members, order].reshape(-1, signals)
        unseen = counts[:, :1, None] == 0
        self._unseen = unseen if unseen.any() else None

    def apply(self, states: Array, uniforms: Array) -> Array:
        """A successor from the cluster nearest to each state, by member, scenario and signal."""
        nearest = (states @ self._slopes + self._levels).argmin(axis=2) + self._first_clusters
        places = self._firsts.take(nearest) + (uniforms * self._counts.take(nearest)).astype(
            np.int64
        )
        following = self._successors.take(places, axis=0)
        return following if self._unseen is None else np.where(self._unseen, states, following)


class MarkovForecaster(cosim.WindowForecaster):
    """Scenarios of all signals together, from a Markov chain that starts at the state now.

    Each member has its own chain (Radet et al. 2023). At each time of day its states are clustered
    by k-medoids. A scenario goes from the cluster nearest to its state to what followed one of
    that cluster's members, which draws the next cluster by Eq. 1.

    The latest days take the place of the paper's month, so no month is unknown. Weekdays and
    weekends are kept apart once four days of the kind are known. Over a time of day that it has
    never seen, a scenario holds its values. A step that lacks any signal is not learned from.
    """

    params: MarkovForecastParameters
    max_values = 200_000_000

    def __init__(self, params: MarkovForecastParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self._transitions: dict[tuple[int, bool], Transition] = {}

    def history_steps(self) -> int:
        self.check_size(self.days**2)  # clustering compares every two days
        return super().history_steps()

    def learn(self, history: Mapping[str, Array]) -> None:
        self._names = list(history)
        past = np.stack(list(history.values()), axis=-1)
        self._ring = np.full((self.days * self.slots_per_day + 1, *past.shape[1:]), np.nan)
        slots = self.slots[-len(past) : 1].tolist()
        self._latest = slots[0] - 1
        for slot, state in zip(slots, past, strict=False):
            self._keep(slot, state)

    def observe(self, index: int, values: Mapping[str, Array]) -> None:
        self._now = np.stack([values[name] for name in self._names], axis=-1)
        self._keep(int(self.slots[index]), self._now)

    def predict(self, index: int, steps: int) -> dict[str, Array]:
        days, times = np.divmod(self.slots[index + 1 : index + steps], self.slots_per_day)
        uniforms = self._draw_uniforms(index, steps - 1)
        paths = np.empty((steps, len(self._now), self.params.scenarios, len(self._names)))
        paths[0] = self._now[:, None]
        for lead, key in enumerate(zip(times.tolist(), is_weekend(days).tolist(), strict=True)):
            if key not in self._transitions:
                self._transitions[key] = self._fit(*key)
            paths[lead + 1] = self._transitions[key].apply(paths[lead], uniforms[lead])
        return dict(zip(self._names, paths.transpose(3, 2, 0, 1), strict=True))

    def _draw_uniforms(self, index: int, leads: int) -> Array:
        """By lead, member and scenario. The scenarios share out the range from 0 to 1 evenly."""
        count = self.params.scenarios
        now = self.clock.start + index * self.clock.seconds
        counters = (now << 28) + np.arange(leads * count).reshape(leads, count)
        shares = self.fleet.random.uniform("forecast share", counters).argsort(axis=1)
        uniforms = (shares + self.fleet.random.uniform("forecast", counters)) / count
        return np.asarray(np.minimum(uniforms, 1 - 1e-12).swapaxes(1, 2))

    def _fit(self, time: int, weekend: bool) -> Transition:
        newest = self._latest - (self._latest - time) % self.slots_per_day
        slots = newest - self.slots_per_day * np.arange(self.days)
        before, after = (
            self._ring[each % len(self._ring)].swapaxes(0, 1) for each in (slots - 1, slots)
        )
        known = ~np.isnan(before + after).any(axis=2)
        alike = known & (is_weekend(slots // self.slots_per_day) == weekend)
        enough = alike.sum(axis=1, keepdims=True) >= FEWEST_DAYS_OF_A_KIND
        return Transition(before, after, np.where(enough, alike, known), self.params.clusters)

    def _keep(self, slot: int, state: Array) -> None:
        """Record a state, blank any slot that the clock skipped, and drop the fits they outdate."""
        for each in range(min(self._latest + 1, slot), max(self._latest, slot) + 1):
            if each > self._latest or each == slot:
                self._ring[each % len(self._ring)] = state if each == slot else np.nan
            for weekend in (False, True):
                self._transitions.pop((each % self.slots_per_day, weekend), None)
        self._latest = max(self._latest, slot)
