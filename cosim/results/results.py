"""What `cosim.run` and `cosim.load_results` return."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path

from cosim.results.plots.run_plots import Plots
from cosim.results.stored import StoredRun


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results of an earlier run, whether it was complete or not.

    Args:
        folder: The results folder, as `run` or `cosim run` wrote it.

    Returns:
        The results. Their `status` says how the run ended.

    Raises:
        InputError: The folder holds no results, or holds them in a format that is not known.

    Example:
        >>> import cosim
        >>> day = {"start": "2024-01-15", "end": "2024-01-16", "step": "1 h"}
        >>> components = {"load": {"model": "profile", "daily": ["0.5 kW"]}}
        >>> _ = cosim.run({"version": 1, "time": day, "components": components}, "a", report=False)
        >>> results = load_results("a")
        >>> results.status, results.series("load.power").shape
        ('complete', (24, 1))
    """
    return Results(Path(folder))


class Results(StoredRun):
    """A run's KPIs, series, tables and plots, as `run` and `load_results` return them.

    Series and tables are read from the folder when they are asked for. Their times are in the
    scenario's zone, and mark the start of a step.

    Attributes:
        folder: The absolute path of the results folder.
        name: The scenario's name.
        version: The version of cosim that made the run.
        clock: The run's time grid.
        currency: The currency of all amounts of money.
        status: "complete", "failed", "interrupted", "killed" or "running".
        error: The message of the error that ended the run, or None.
        steps_completed: The number of steps that are saved.
        warnings: The run's warnings.
        community: The community's KPIs by key, with None for a KPI that has no meaning in the run.
        kpi_labels: Each KPI's `label` and `unit` for people to read, by key.
        units: The unit of each recorded series, by a name such as "battery.soc".
        components: Each component's `model`, `members` and `outputs`, and a device's `role` and
            kind of `offer`, by name.
        wiring: The connections between the components.
    """

    _advice: str | None = None  # on speed, for the terminal: it depends on timing, so is not stored

    @cached_property
    def plot(self) -> Plots:
        """The report's charts, as Plotly figures: `results.plot.power()`."""
        return Plots(self)
