"""The keys of a fit, shared by the command line and the scenario."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Annotated

import pydantic

import cosim
from cosim import DAY
from cosim.data import ReadOptions
from cosim_markov.chain import Chain, fit
from cosim_markov.clustering import Clustering
from cosim_markov.history import read_history

MOST_CLUSTERS = 100


class FitSettings(ReadOptions):
    variables: cosim.Names | None = pydantic.Field(None, min_length=1)
    """The columns of the history that make up a state. Default: all"""
    resolution: float = cosim.quantity(
        "s", "1 h", ge=60, le=DAY, doc="The step of the chain, which must divide a day"
    )
    clusters: Annotated[int | str, "a whole number or silhouette"] = 10
    """The most clusters for each month, kind of day and time of day, or `silhouette` to choose from
    2 to 10 for each"""
    clustering: Clustering = "kmedoids"
    """How the measured states are clustered"""

    @pydantic.field_validator("resolution")
    @classmethod
    def _divides_a_day(cls, seconds: float) -> float:
        if abs(seconds - round(seconds)) > 1e-6 or DAY % round(seconds):
            raise cosim.InputError("does not divide a day", "Use a step like 15 min or 1 h.")
        return seconds

    @pydantic.field_validator("clusters", mode="before")
    @classmethod
    def _count_or_silhouette(cls, value: object) -> int | str:
        if value == "silhouette":
            return "silhouette"
        if str(value) in map(str, range(1, MOST_CLUSTERS + 1)):
            return int(str(value))
        raise cosim.InputError(
            "is not a number of clusters", f"Use 1 to {MOST_CLUSTERS}, or silhouette."
        )

    def fit(self, files: Sequence[Path], zone: tzinfo | None = None) -> Chain:
        """`zone` is the clock of the days, if it is not the history's own."""
        history = read_history(
            files, self, step=round(self.resolution), variables=self.variables, zone=zone
        )
        return fit(
            history, self.clusters if isinstance(self.clusters, int) else None, self.clustering
        )
