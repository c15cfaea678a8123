"""A history reduced to clusters, and the transitions between them (Radet et al. 2023, 2.1 to 2.3).

A *class* is one slot of one kind of day. A *row* is a measured state's place in the history.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import cosim
from cosim import Array, Integers
from cosim_markov.clustering import Clustering, cluster, squared_distances
from cosim_markov.days import KINDS, MONTHS, kinds_of
from cosim_markov.history import History

_DISTANCES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Categorical:
    """For each case, a sorted list of equally likely outcomes, which may repeat."""

    firsts: Integers
    counts: Array
    outcomes: Integers
    log_probabilities: Array

    @classmethod
    def of(cls, cases: Integers, outcomes: Integers) -> Categorical:
        """From observed pairs, among which every case from 0 up occurs."""
        width = int(outcomes.max()) + 1
        pairs, repeats = np.unique(cases * width + outcomes, return_counts=True)
        counts = np.bincount(cases)
        return cls(
            firsts=np.cumsum(counts) - counts,
            counts=counts.astype(float),
            outcomes=np.repeat(pairs % width, repeats),
            log_probabilities=np.repeat(np.log(repeats / counts[pairs // width]), repeats),
        )

    def draw(self, cases: Integers, uniforms: Array) -> tuple[Integers, Array]:
        """The outcome at which the cumulative share passes `uniforms`, and its log-probability."""
        places = self.firsts[cases] + (uniforms * self.counts[cases]).astype(np.int64)
        return self.outcomes[places], self.log_probabilities[places]

    def matrix(self) -> Array:
        """The probabilities by case and outcome."""
        cases = np.repeat(np.arange(len(self.counts)), self.counts.astype(np.int64))
        matrix = np.zeros((len(self.counts), int(self.outcomes.max()) + 1))
        matrix[cases, self.outcomes] = np.exp(self.log_probabilities)
        return matrix


@dataclass(frozen=True)
class Clusters:
    """The states of one class: their `rows`, each one's cluster, and the row of each medoid."""

    rows: Integers
    labels: Integers
    medoids: Integers


class Chain:
    """A fitted model. `medoid_rows` gives each row the medoid of its cluster, or -1 in a gap."""

    def __init__(self, history: History, medoid_rows: Integers) -> None:
        self.history = history
        self.medoid_rows = medoid_rows
        self.row_classes = row_classes(history)
        self.row_labels = np.full(len(medoid_rows), -1)
        self.row_places = np.full(len(medoid_rows), -1)
        self.clusters: dict[int, Clusters] = {}
        order = np.argsort(self.row_classes, kind="stable")
        numbers, firsts = np.unique(self.row_classes[order], return_index=True)
        for number, rows in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=True):
            if number >= 0:
                medoids, labels = np.unique(medoid_rows[rows], return_inverse=True)
                self.clusters[number] = Clusters(rows, labels, medoids)
                self.row_labels[rows], self.row_places[rows] = labels, np.arange(len(rows))
        own = np.arange(KINDS * history.slots).reshape(KINDS, -1)
        own = np.where(np.isin(own, numbers), own, -1)
        self.classes = np.where(own >= 0, own, own[np.arange(KINDS) ^ 1])
        """By kind of day and slot. One without data borrows from the month's other kind."""
        self.has_month = self.classes[::2].min(axis=1) >= 0
        self.borrows = (self.classes != own).any(axis=1) & np.repeat(self.has_month, 2)

    def require(self, days: Integers) -> None:
        """Refuse days in a month for which the history lacks some time of day."""
        months = np.unique(kinds_of(days) // 2)
        if lacking := [MONTHS[month] for month in months[~self.has_month[months]]]:
            raise cosim.InputError(
                f"the history has no data for a whole day of {', '.join(lacking)}",
                "Fit a longer history, or keep to the months that it has.",
            )

    def notes(self) -> list[str]:
        """What was untidy about the history, and what was done about it."""
        notes = list(self.history.notes)
        known = np.flatnonzero(self.history.complete)
        if gaps := int(known[-1] - known[0] + 1 - len(known)):
            notes.append(f"{gaps:,} steps without a value for every variable are left out")
        for kind in np.flatnonzero(self.borrows):
            lacking, other = ("weekends", "weekdays")[:: 1 if kind % 2 else -1]
            notes.append(f"where {MONTHS[kind // 2]} has no data for {lacking}, {other} stand in")
        return notes

    def by_size(self, target: int) -> Categorical:
        """A cluster of the class `target`, in proportion to its size. It has the one case 0."""
        labels = self.clusters[target].labels
        return Categorical.of(np.zeros_like(labels), labels)

    def transitions(self, source: int, target: int) -> Categorical:
        """Eq. 1: where the members of each cluster of `source` went next, within `target`.

        A cluster none of whose members went on to `target` goes by the sizes of its clusters.
        """
        origin, goal = self.clusters[source], self.clusters[target]
        following = np.minimum(origin.rows + 1, len(self.row_classes) - 1)
        went_on = (self.row_classes[following] == target) & (following > origin.rows)
        cases, outcomes = origin.labels[went_on], self.row_labels[following[went_on]]
        stranded = np.setdiff1d(origin.labels, cases)
        return Categorical.of(
            np.append(cases, np.repeat(stranded, len(goal.labels))),
            np.append(outcomes, np.tile(goal.labels, len(stranded))),
        )

    def closest_clusters(self, source: int, target: int) -> Categorical:
        """For each cluster of `source`, the one of `target` with the nearest medoid."""
        squares = self._squares(self.clusters[source].medoids, self.clusters[target].medoids)
        return Categorical.of(np.arange(len(squares)), squares.argmin(axis=1))

    def members(self, target: int) -> Categorical:
        """For each cluster of `target`, the rows of its members."""
        return Categorical.of(self.clusters[target].labels, self.clusters[target].rows)

    def closest_members(self, source: int, target: int) -> Integers:
        """The nearest row, by state of `source` and by cluster of `target`."""
        goal = self.clusters[target]
        squares = self._squares(self.clusters[source].rows, goal.rows)
        belongs = goal.labels == np.arange(len(goal.medoids))[:, None]
        return np.asarray(goal.rows[np.where(belongs, squares[:, None], np.inf).argmin(axis=2)])

    def _squares(self, rows: Integers, others: Integers) -> Array:
        return squared_distances(self.history.points[rows], self.history.points[others])


def row_classes(history: History) -> Integers:
    """The class of each row, or -1 in a gap."""
    classes = kinds_of(history.days)[:, None] * history.slots + np.arange(history.slots)
    return np.where(history.complete, classes.ravel(), -1)


def fit(history: History, clusters: int | None = 10, method: Clustering = "kmedoids") -> Chain:
    """Cluster each class. With `clusters` None, the silhouette chooses how many for each."""
    medoid_rows = np.full(len(history.states), -1)
    kinds = kinds_of(history.days)
    for kind in np.unique(kinds):
        days = np.flatnonzero(kinds == kind)
        rows = days * history.slots + np.arange(history.slots)[:, None]
        batches = min(-(-rows.size * len(days) // _DISTANCES_AT_ONCE), history.slots)
        for batch in np.array_split(rows, batches):
            known = history.complete[batch]
            places = cluster(history.points[batch], known, clusters, method)
            medoid_rows[batch[known]] = np.take_along_axis(batch, places, axis=1)[known]
    return Chain(history, medoid_rows)
