"""What `cosim.run` and `cosim.load_results` return."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path

from cosim.results.plots.run_plots import Plots
from cosim.results.stored import StoredRun


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results of a run, whether it was complete or not."""
    return Results(Path(folder))


class Results(StoredRun):
    """A run's KPIs, series, tables and plots. Times are zone-aware, and mark a step's start."""

    _advice: str | None = None  # on speed, for the terminal: it depends on timing, so is not stored

    @cached_property
    def plot(self) -> Plots:
        """The report's charts, as Plotly figures: `results.plot.power()`."""
        return Plots(self)
