"""Small cases, written by hand."""

import pandas as pd

from net.case import Case


def example(start, minutes, steps, **components):
    usual = {"tariff": {"model": "tariff", "buy": 0.4}, "meter": meter()}
    start = pd.Timestamp(f"2024-01-15 {start}", tz="UTC")
    return Case(start, minutes, steps, ["ann"], usual | components, header={"seed": 0})


def meter(**keys):
    return {"model": "meter", "unserved_price": 2.5} | keys


def plan(*controls):
    return {"model": "optimizer", "horizon": "all", "forecast": "perfect", "controls": [*controls]}


def outage(start, duration, **keys):
    events = [{"start": f"2024-01-15 {start}", "duration": duration}]
    return {"model": "outage", "events": events} | keys


def heated(temperature, **pump):
    place = {"latitude": "46 deg", "longitude": "0 deg"}
    return {
        "weather": {"model": "weather", "temperature": temperature} | place,
        "house": {"model": "house"},
        "pump": {"model": "heat_pump"} | pump,
    }
