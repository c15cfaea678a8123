"""The whole extension contract. A plugin is a module named by a `cosim` entry point.

Each hook returns a mapping from names to things. A thing may be given as the text
"module:attribute", and is then imported only when it is used. Keep the plugin's own module light:
every command imports it.

    import cosim

    @cosim.hookimpl
    def cosim_models():
        return {"kettle": "my_plugin.kettle:Kettle"}
"""

from collections.abc import Mapping
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("cosim")
hookimpl = pluggy.HookimplMarker("cosim")
"""The decorator of a plugin's hook functions, such as `cosim_models`."""

Provided = Mapping[str, Any]


@hookspec
def cosim_models() -> Provided | None:
    """Subclasses of `cosim.Component`, by the name that `model:` takes."""


@hookspec
def cosim_readers() -> Provided | None:
    """Readers of file layouts: `read(cosim.data.Sheet, ReadOptions) -> list[Channel] | None`.

    A reader returns None for a layout that is not its own. The general reader comes last.
    """


@hookspec
def cosim_forecasters() -> Provided | None:
    """Subclasses of `cosim.Forecaster`, by the name that `forecast:` takes."""


@hookspec
def cosim_formulations() -> Provided | None:
    """Subclasses of `cosim.optimize.Formulation`, by the class name of their kind of offer."""


@hookspec
def cosim_charges() -> Provided | None:
    """Subclasses of `cosim.Charge`, by the name that a tariff's `charges:` takes."""


@hookspec
def cosim_sharing_rules() -> Provided | None:
    """Subclasses of `cosim.SharingRule`, by the name that an aggregator's `sharing:` takes."""


@hookspec
def cosim_kpis() -> Provided | None:
    """Derived KPIs: `kpi(figures: Mapping[str, Array]) -> Array`, with NaN for no meaning.

    It is called with the members' KPIs, and again with the community's. To give the KPI a label
    and a unit, return the array as the `members` of a `cosim.Kpi`.
    """


@hookspec
def cosim_report_sections() -> Provided | None:
    """Sections of the report: `section(cosim.Results) -> cosim.Section | None`."""


@hookspec
def cosim_commands() -> Provided | None:
    """Commands: functions with Typer's annotations, or `typer.Typer` groups.

    All are imported for `cosim --help`, so they import what is heavy inside their bodies.
    """
