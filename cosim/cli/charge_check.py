"""Checks that a charge states to the optimizer what it then bills."""

import math
import tempfile
from typing import Any

from cosim.errors import InputError, RunError
from cosim.registry import registry
from cosim.running import run
from cosim.testing.harness import required_values

TITLE = "planned as billed"
# Two members who import and export, over the end of a day and of a month.
_TIME = {"start": "2024-05-31", "end": "2024-06-02", "step": "1 h"}
_HOME: dict[str, Any] = {
    "load": {"model": "profile", "daily": ["1 kW", "1 kW", "2 kW", "4 kW"], "scale": [1, 0.5]},
    "roof": {"model": "profile", "role": "generation", "daily": ["0 kW", "3 kW", "3 kW", "0 kW"]},
    "battery": {"model": "battery", "capacity": "5 kWh", "max_power": "2 kW"},
    "meter": {"model": "meter"},
    "plan": {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"},
}


def check_charge(name: str) -> tuple[str, str]:
    """The verdict, which is "ok", "FAILED" or "skipped", and the reason for it."""
    try:
        charge = {"method": name, **required_values(registry().get("charges", name))}
    except (InputError, AttributeError, TypeError) as error:
        return "FAILED", f"it cannot be loaded as a subclass of cosim.Charge: {error}"
    tariff = {"model": "tariff", "buy": 0.25, "sell": 0.05, "charges": [charge]}
    scenario = {"version": 1, "time": _TIME, "members": 2, "components": _HOME | {"tariff": tariff}}
    with tempfile.TemporaryDirectory() as out:
        try:
            results = run(scenario, out, report=False, fuse=True)
        except InputError as error:  # such as for a key that the check cannot make up
            return "skipped", f"it does not fit the check's scenario: {error}"
        except RunError as error:  # the folder that it names is not kept
            lines = (each for each in str(error).splitlines() if " steps are saved in " not in each)
            return "FAILED", "\n".join(lines)
        planned = float(results.table("plan.solves")["planned_cost"].sum())
        billed = float(results.kpis["cost"].sum())
    if math.isclose(planned, billed, rel_tol=1e-5, abs_tol=1e-5):
        return "ok", ""
    return "FAILED", (
        f"the optimizer planned a cost of {planned:.6g}, and the meter billed {billed:.6g}. "
        "'formulate' must add to the plan what 'bill' posts."
    )
