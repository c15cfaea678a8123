"""Faults that the net finds and that are not yet mended, each with an example."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from net.case import HUB, ByMember, Case
from net.checks import RUNS
from net.examples import example, heated, meter, outage, plan
from net.heating import SHEET

_OF_PLANS = (
    "plan_against_run",
    "plan_against_rules",
    "slack_limit",
    "reordered",
    "renamed",
    "alone",
)


class Fault(NamedTuple):
    """It makes these `checks` fail, in the cases to which it `applies`."""

    checks: tuple
    applies: Callable
    example: Case


def _has(case, *names):
    return all(name in case.components for name in names)


def _keys(case, name):
    return case.components.get(name, {}).keys()


_BOILER = {"model": "boiler", "fuel_price": 0.07}
_WATER = {"heat_capacity": "0.3 kWh/K", "min_temperature": "49 degC", "max_temperature": "57 degC"}
_COLD_HOUSE = {"model": "house", "initial_temperature": "15 degC"}
_HOURS = pd.date_range("2023-01-01", periods=14 * 24, freq="h")
_HISTORY = "time,heat (kW)\n" + "".join(f"{at},{1 + at.hour % 3}\n" for at in _HOURS)
_JOB = {
    "phases": [{"power": "2 kW", "duration": "1 h"}],
    "windows": [{"from": "12:00", "to": "20:00"}],
}

KNOWN = {
    "a plan knows only roughly when a hybrid's second source takes over": Fault(
        _OF_PLANS,
        lambda case: (
            case.named("optimizer")
            and (_has(case, "pump", "boiler") or "backup_heater" in _keys(case, "pump"))
        ),
        example(
            "12:00",
            120,
            2,
            tariff={"model": "tariff", "buy": 0.4, "peak_charges": [{"price": 4}]},
            meter=meter(import_limit="5.7 kW"),
            **heated("-7.5 degC"),
            boiler=_BOILER,
            control=plan("house"),
        ),
    ),
    "a plan adds a tank's heat to a data sheet's capacity, and the run does not": Fault(
        _OF_PLANS,
        lambda case: (
            case.named("optimizer") and _has(case, "tank") and "data_sheet" in _keys(case, "pump")
        ),
        example(
            "00:00",
            180,
            4,
            **heated("-5 degC", data_sheet=SHEET) | {"house": _COLD_HOUSE},
            tank={"model": "tank", "initial_soc": "100 %"},
            control=plan("house", "tank"),
        ),
    ),
    "a boiler beside a tank draws power in an outage": Fault(
        ("balance",),
        lambda case: _has(case, "boiler", "tank", "outage"),
        example(
            "06:00",
            30,
            20,
            tariff={"model": "tariff", "buy": [{"to": "04:00", "price": 0.2}, {"price": 0.1}]},
            **heated("3.5 degC"),
            boiler=_BOILER,
            tank={"model": "tank"},
            outage=outage("14:30", "4 h"),
            rule={"model": "price_storage", "controls": ["tank"]},
            thermostat={"model": "thermostat", "controls": ["house"]},
        ),
    ),
    "plant draws power in an outage for a measured demand": Fault(
        ("balance",),
        lambda case: _has(case, "demand"),
        example(
            "00:00",
            60,
            4,
            weather=heated("0 degC")["weather"],
            demand={"model": "markov", "role": "heat", "file": "history.csv", "clusters": 1},
            pump={"model": "heat_pump", "mode": "heating"},
            outage=outage("01:00", "2 h"),
        ).copy(files={"history.csv": _HISTORY}),
    ),
    "of equal devices with a least power behind a common limit, the first in the list runs": Fault(
        ("reordered", "renamed"),
        lambda case: (
            "connection" in _keys(case, HUB)
            and any(key in str(case.components) for key in ("min_charge", "min_output", "min_run"))
        ),
        example(
            "00:00",
            60,
            2,
            car={"model": "electric_car", "min_charge": "1.4 kW", "initial_soc": "10 %"},
            hub={"model": "aggregator", "connection": "single", "import_limit": "2 kW"},
        ).copy(members=["ann", "bob"]),
    ),
    "behind a common connection, a plan prices all unserved energy alike": Fault(
        _OF_PLANS,
        lambda case: (
            case.named("optimizer")
            and "connection" in _keys(case, HUB)
            and isinstance(case.components["meter"].get("unserved_price"), ByMember)
        ),
        example(
            "00:00",
            60,
            2,
            meter=meter(unserved_price=ByMember(ann=1, bob=3)),
            load={"model": "profile", "daily": ["3 kW"], "members": ["ann"]},
            battery={"model": "battery", "capacity": "1 kWh", "max_power": "1 kW"},
            hub={"model": "aggregator", "connection": "single", "import_limit": "1 kW"},
            control=plan("battery"),
        ).copy(members=["ann", "bob"]),
    ),
    "a rule for stored heat and a scheduler of jobs are taken for a loop": Fault(
        (RUNS,),
        lambda case: _has(case, "heat_by_price", "jobs"),
        example(
            "12:00",
            120,
            4,
            **heated("0 degC"),
            tank={"model": "tank"},
            job={"model": "appliance"} | _JOB,
            heat_by_price={"model": "price_storage", "controls": ["tank"]},
            jobs={"model": "tangram", "controls": ["job"], "forecast": "perfect"},
        ),
    ),
    "a plan does not know what members' devices do when a common connection fails": Fault(
        _OF_PLANS,
        lambda case: (
            case.named("optimizer")
            and "connection" in _keys(case, HUB)
            and "node" in _keys(case, "outage")
        ),
        example(
            "00:00",
            60,
            8,
            load={"model": "profile", "daily": ["1 kW"]},
            battery={"model": "battery", "capacity": "6 kWh", "max_power": "2 kW"},
            regular={"model": "regular_load", "power": "3 kW", "heat_loss": "20 W/K"} | _WATER,
            hub={"model": "aggregator", "connection": "single"},
            outage=outage("03:00", "5 h", node=HUB),
            control=plan("battery", "regular"),
        ),
    ),
}


def known_fault(case, failure):
    """The name of the known fault that may be the cause, or None."""
    for name, fault in KNOWN.items():
        is_its_kind = failure.kind == "AssertionError" or "a loop with no state" in failure.details
        if is_its_kind and failure.check in fault.checks and fault.applies(case):
            return name
    return None
