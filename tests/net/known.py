"""Faults that the net finds and that are not yet mended, each with an example."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from net.case import HUB, Case
from net.checks import RUNS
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


def _example(start, minutes, steps, **components):
    usual = {"tariff": {"model": "tariff", "buy": 0.4}, "meter": _meter()}
    start = pd.Timestamp(f"2024-01-15 {start}", tz="UTC")
    return Case(start, minutes, steps, ["ann"], usual | components, header={"seed": 0})


def _meter(**keys):
    return {"model": "meter", "unserved_price": 2.5} | keys


def _plan(*controls):
    return {"model": "optimizer", "horizon": "all", "forecast": "perfect", "controls": [*controls]}


def _outage(start, duration, **keys):
    events = [{"start": f"2024-01-15 {start}", "duration": duration}]
    return {"model": "outage", "events": events} | keys


def _heated(temperature, **pump):
    place = {"latitude": "46 deg", "longitude": "0 deg"}
    return {
        "weather": {"model": "weather", "temperature": temperature} | place,
        "house": {"model": "house"},
        "pump": {"model": "heat_pump"} | pump,
    }


_BOILER = {"model": "boiler", "fuel_price": 0.07}
_WATER = {"heat_capacity": "0.3 kWh/K", "min_temperature": "49 degC", "max_temperature": "57 degC"}
_COLD_HOUSE = {"model": "house", "initial_temperature": "15 degC"}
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
        _example(
            "12:00",
            120,
            2,
            tariff={"model": "tariff", "buy": 0.4, "peak_charges": [{"price": 4}]},
            meter=_meter(import_limit="5.7 kW"),
            **_heated("-7.5 degC"),
            boiler=_BOILER,
            control=_plan("house"),
        ),
    ),
    "a plan adds a tank's heat to a data sheet's capacity, and the run does not": Fault(
        _OF_PLANS,
        lambda case: (
            case.named("optimizer") and _has(case, "tank") and "data_sheet" in _keys(case, "pump")
        ),
        _example(
            "00:00",
            180,
            4,
            **_heated("-5 degC", data_sheet=SHEET) | {"house": _COLD_HOUSE},
            tank={"model": "tank", "initial_soc": "100 %"},
            control=_plan("house", "tank"),
        ),
    ),
    "a boiler beside a tank draws power in an outage": Fault(
        ("balance",),
        lambda case: _has(case, "boiler", "tank", "outage"),
        _example(
            "06:00",
            30,
            20,
            tariff={"model": "tariff", "buy": [{"to": "04:00", "price": 0.2}, {"price": 0.1}]},
            **_heated("3.5 degC"),
            boiler=_BOILER,
            tank={"model": "tank"},
            outage=_outage("14:30", "4 h"),
            rule={"model": "price_storage", "controls": ["tank"]},
            thermostat={"model": "thermostat", "controls": ["house"]},
        ),
    ),
    "a rule for stored heat and a scheduler of jobs are taken for a loop": Fault(
        (RUNS,),
        lambda case: _has(case, "heat_by_price", "jobs"),
        _example(
            "12:00",
            120,
            4,
            **_heated("0 degC"),
            tank={"model": "tank"},
            job={"model": "appliance"} | _JOB,
            heat_by_price={"model": "price_storage", "controls": ["tank"]},
            jobs={"model": "tangram", "controls": ["job"], "forecast": "perfect"},
        ),
    ),
    "a plan does not know whom members' stores serve when a common connection fails": Fault(
        _OF_PLANS,
        lambda case: (
            case.named("optimizer")
            and "connection" in _keys(case, HUB)
            and "node" in _keys(case, "outage")
            and case.named("battery", "electric_car", "generator")
        ),
        _example(
            "00:00",
            60,
            8,
            load={"model": "profile", "daily": ["1 kW"]},
            battery={"model": "battery", "capacity": "6 kWh", "max_power": "2 kW"},
            regular={"model": "regular_load", "power": "3 kW", "heat_loss": "20 W/K"} | _WATER,
            hub={"model": "aggregator", "connection": "single"},
            outage=_outage("03:00", "5 h", node=HUB),
            control=_plan("battery", "regular"),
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
