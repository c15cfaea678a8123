"""Checks that a charge states to the optimizer what it then bills."""

import math
import tempfile
from typing import Any

from cosim.errors import InputError, RunError
from cosim.model.component import Configured
from cosim.model.parameters import Measure
from cosim.model.units import parse_quantity
from cosim.registry import registry
from cosim.running import run
from cosim.testing.harness import bounds_of, required_values

TITLE = "planned as billed"
# Two members who import and export, over the end of a day and of a month. Steps of an hour would
# hide a kW taken for a kWh.
_TIME = {"start": "2024-05-31", "end": "2024-06-02", "step": "30 min"}
_HOME: dict[str, Any] = {
    "weather": {"model": "weather", "typical_year": "greensboro"},
    "load": {"model": "profile", "daily": ["1 kW", "1 kW", "2 kW", "4 kW"], "scale": [1, 0.5]},
    "roof": {"model": "profile", "role": "generation", "daily": ["0 kW", "3 kW", "3 kW", "0 kW"]},
    "battery": {"model": "battery", "capacity": "5 kWh", "max_power": "2 kW"},
    "meter": {"model": "meter"},
    "plan": {"model": "optimizer", "controls": "battery", "forecast": "perfect", "horizon": "all"},
}


def check_charge(name: str) -> tuple[str, str]:
    """The verdict, which is "ok", "FAILED" or "skipped", and the reason for it."""
    try:
        charge = {"method": name, **_values(registry().get("charges", name))}
    except (InputError, AttributeError, TypeError) as error:
        return "FAILED", f"it cannot be loaded as a subclass of cosim.Charge: {error}"
    try:
        planned, billed = _planned_and_billed([charge])
    except InputError as error:  # such as for a key that the check cannot make up
        return "skipped", f"it does not fit the check's scenario: {error}"
    except RunError as error:  # the folder that it names is not kept
        lines = (each for each in str(error).splitlines() if " steps are saved in " not in each)
        return "FAILED", "\n".join(lines)
    if math.isclose(planned, billed, rel_tol=1e-5, abs_tol=1e-5):
        if math.isclose(billed, _planned_and_billed([])[1]):
            return "skipped", "with its default keys, it changes no bill in the check's scenario"
        return "ok", ""
    return "FAILED", (
        f"the optimizer planned a cost of {planned:.6g}, and the meter billed {billed:.6g}. "
        "'formulate' must add to the plan what 'bill' posts."
    )


def _values(cls: type[Configured]) -> dict[str, Any]:
    """Its keys. Where they go by member, the two differ, to show a charge that mixes them up."""
    values: dict[str, Any] = dict(required_values(cls))
    for name, info in cls.parameter_class().model_fields.items():
        key = info.alias or name
        given = values.get(key, info.default)
        for measure in info.metadata:
            if (
                isinstance(measure, Measure)
                and measure.per_member
                and isinstance(given, str | int | float)
            ):
                first = parse_quantity(given, measure.unit)
                low, _ = bounds_of(measure)
                values[key] = [given, f"{(3 * first + min(low, first)) / 4} {measure.unit}"]
    return values


def _planned_and_billed(charges: list[dict[str, Any]]) -> tuple[float, float]:
    tariff = {"model": "tariff", "buy": 0.25, "sell": 0.05, "charges": charges}
    scenario = {"version": 1, "time": _TIME, "members": 2, "components": _HOME | {"tariff": tariff}}
    with tempfile.TemporaryDirectory() as out:
        results = run(scenario, out, report=False, fuse=True)
        planned = results.table("plan.solves")["planned_cost"].sum()
        return float(planned), float(results.kpis["cost"].sum())
