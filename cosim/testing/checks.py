"""The five checks. Each raises an error that says what is wrong, or returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from cosim.errors import InputError, RunError
from cosim.model.arrays import Array
from cosim.model.ports import State
from cosim.model.unit_kinds import is_money, same_dimension
from cosim.model.units import conversion, parse_unit
from cosim.scenario.read import model_class
from cosim.testing.harness import Harness
from cosim.testing.offer_checks import Outcome, claims

_MANY = 5
_STEP_TOLERANCE = 0.05


def findings(model: str, example: str | Mapping[str, Any] | None = None) -> dict[str, str | None]:
    """Run the conformance checks on a model, and return what each one found.

    The checks are "ports and units", "shapes", "repeatability", "independence of the step" and
    "offers". Inputs to which nothing is wired get made-up values.

    Args:
        model: The name under which a plugin provides the model.
        example: The `components` of a scenario that has the model among them, as YAML or as a
            mapping. By default the model's own `example` is used, or else its default parameters.

    Returns:
        For each check's name, a description of what is wrong, or None if the model passed. If the
        model cannot be run at all, there is one entry, "example" or "ports and units".

    Raises:
        InputError: There is no such model, or it cannot be loaded.
    """
    model_class(model)
    try:
        harness = Harness(model, example)
    except InputError as error:
        return {"example": str(error)}
    except RunError as error:
        return {"ports and units": str(error)}
    found: dict[str, str | None] = {}
    for name, check in _CHECKS.items():
        try:
            check(harness)
            found[name] = None
        except InputError as error:
            found[name] = (
                f"{error}\n  (If its defaults are not enough, give the model an `example`.)"
            )
        except Exception as error:
            found[name] = (str(error) or type(error).__name__) + harness.made_up()
    return found


def check_model(model: str, example: str | Mapping[str, Any] | None = None) -> None:
    """Assert that a model passes the conformance checks. Call it from a plugin's tests.

    `findings` lists the checks, which are the ones that `cosim plugin check` runs.

    Args:
        model: The name under which a plugin provides the model.
        example: The `components` of a scenario that has the model among them, as YAML or as a
            mapping. By default the model's own `example` is used, or else its default parameters.

    Raises:
        AssertionError: The model fails a check. The message describes every failure.
        InputError: There is no such model, or it cannot be loaded.

    Example:
        >>> check_model("battery")
    """
    if failed := {name: text for name, text in findings(model, example).items() if text}:
        lines = "".join(f"\n- {name}: {text}" for name, text in failed.items())
        raise AssertionError(f"the model '{model}' fails its checks:{lines}")


def _ports(harness: Harness) -> None:
    for ports in (harness.cls.inputs, harness.cls.outputs):
        for port in ports:
            try:
                parse_unit(port.unit, "")
            except InputError:
                raise AssertionError(
                    f"the port '{port.name}' has the unknown unit '{port.unit}'"
                ) from None
            usual = {"power": "kW", "cost": "money", "discomfort": "money"}.get(port.name)
            if ports is harness.cls.outputs and usual and not same_dimension(port.unit, usual):
                raise AssertionError(
                    f"the output '{port.name}' must be in {usual}, not in {port.unit}"
                )
        for name, count in Counter(port.name for port in ports).items():
            if count > 1 or not name.isidentifier():
                raise AssertionError(f"the port name '{name}' is repeated, or is not a plain name")
    trial = harness.trial(1, 60)  # the engine refuses outputs that differ from those declared
    power = trial.series.get(f"{trial.component.fleet.name}.power")
    if (
        getattr(trial.component, "role", None) == "generation"
        and power is not None
        and power.sum() > 0
    ):
        raise AssertionError("generation is negative power, and this gives positive")


def _shapes(harness: Harness) -> None:
    for members in (1, _MANY):
        harness.trial(
            members, 60
        )  # the engine refuses any other shape than a value for each member


def _repeatability(harness: Harness) -> None:
    first = harness.trial(_MANY, 60)
    second = harness.run(_MANY, 60, tries_first=first.component.can_try_step)
    for name, values in first.series.items():
        if not np.array_equal(values, second.series[name]):
            raise AssertionError(
                f"'{name}' differs between two runs with one seed. Draw from self.fleet.random, "
                "and keep state on self, never on the class or the module."
                + " Advance none in 'try_step'."
                * first.component.can_try_step
            )


def _step_independence(harness: Harness) -> None:
    coarse, fine = harness.trial(_MANY, 15), harness.trial(_MANY, 5)
    for name, port in coarse.ports.items():
        at_15, at_5 = coarse.series[name], fine.series[name]
        if isinstance(port, State):
            difference = np.abs(at_15 - at_5[::3]).mean()
        else:
            at_5 = at_5 * (3 if is_money(port.unit) else 1)
            difference = abs(at_15.mean() - at_5.mean())
        scale = max(np.abs(at_15).mean(), np.abs(at_5).mean())
        if difference > _STEP_TOLERANCE * scale + 1e-6:
            # A made-up stock never falls, so a model that takes all of it gets more in short steps.
            if (ample := harness.with_ample_stocks()) is not None:
                _step_independence(ample)
                return
            raise AssertionError(
                f"'{name}' differs by {difference / scale:.0%} between steps of 15 and 5 min. "
                "A power or another rate must not depend on the step. An amount, such as energy or "
                "money, is its rate times now.hours."
            )


def _offers(harness: Harness) -> None:
    trial = harness.trial(_MANY, 15)
    name, members = trial.component.fleet.name, trial.component.fleet.members

    def series(port: str, unit: str) -> Array:
        if (address := f"{name}.{port}") not in trial.series:
            return np.zeros((trial.clock.steps, len(members)))
        return trial.series[address] * conversion(trial.ports[address].unit, unit)[0]

    if not trial.seen:
        return
    power, cost = series("power", "kW"), series("cost", "money")
    for index, ((offer, setpoint, outdoor), (following, _, _)) in enumerate(pairwise(trial.seen)):
        step = Outcome(trial.clock, index, setpoint, outdoor, power[index], cost[index])
        for what, promised, actual in claims(offer, following, step):
            for place in np.flatnonzero(~np.isclose(promised, actual, rtol=1e-6, atol=1e-6))[:1]:
                raise AssertionError(
                    f"{what} should be {promised[place]:.6g} by its {type(offer).__name__} offer, "
                    f"and is {actual[place]:.6g}: for {members[place]} at "
                    f"{trial.clock.time(index):%H:%M}, with the setpoint {setpoint[place]:.6g}"
                )


_CHECKS: dict[str, Callable[[Harness], None]] = {
    "ports and units": _ports,
    "shapes": _shapes,
    "repeatability": _repeatability,
    "independence of the step": _step_independence,
    "offers": _offers,
}
