"""The one generator of random scenarios. A new model or key joins it here, or in a file beside."""

from importlib.util import find_spec

import numpy as np
import pandas as pd

from net import devices, heating, tariffs
from net.case import CONTROLLERS, HUB, ByMember, Case
from net.dice import Dice

# Each lies a little before a clock change, the end of a month or of the year, or a leap day.
_STARTS = (
    ("Europe/Paris", "2024-03-30 12:00"),
    ("Europe/Paris", "2024-10-26 12:00"),
    ("America/New_York", "2023-11-04 12:00"),
    ("America/New_York", "2023-03-11 18:00"),
    ("Asia/Kolkata", "2023-12-31 06:00"),
    ("Europe/Paris", "2023-12-31 12:00"),
    ("UTC", "2024-02-29 06:00"),
    ("UTC", "2024-06-30 00:00"),
)
STORES = ("battery", "second", "common", "car")
ZONES = ("house", "regular", "cylinder")


def random_case(seed):
    """Some have a day or two of everything, and some months of bills. A third have one plan."""
    random = np.random.default_rng(seed)
    zone, start = _STARTS[random.integers(len(_STARTS))]
    members = ["ann", "bob", "cy"][: random.choice([1, 2, 2, 3])]
    dice = Dice(random, Case(pd.Timestamp(start, tz=zone), 60, 0, members))
    case, is_planned, is_long = dice.case, dice.chance(0.35), dice.chance(0.3)
    case.header["seed"] = seed
    if is_long:
        case.minutes = dice.pick(720, 1440) if is_planned else dice.pick(360, 720, 1440)
        case.steps = int(random.integers(8, 50 if is_planned else 130))
        case.start -= pd.DateOffset(days=int(random.integers(case.steps * case.hours // 48 + 1)))
    else:
        case.minutes = dice.pick(60, 120, 180) if is_planned else dice.pick(15, 30, 60, 60, 120)
        case.steps = dice.pick(18, 24, 24, 30 if is_planned else 42) * 60 // case.minutes
    dice.add("tariff", 1, "tariff", **tariffs.tariff(dice))
    dice.add("meter", 1, "meter")
    devices.add_loads(dice)
    devices.add_roof(dice)
    devices.add_batteries(dice)
    if not is_long:
        _add_equipment(dice, is_planned)
    if dice.chance(0.35):
        tariffs.add_aggregator(dice, is_planned)
    _add_limits(dice, is_planned)
    if is_planned:
        _add_plan(dice)
    else:
        _add_controllers(dice, is_long)
        _add_network(dice)
    return case


def can_run(case):
    """Whether the extras that it needs are installed."""
    needs = {
        "pandapower": case.named("power_flow"),
        "demandlib": "standard" in case.components["load"],
    }
    return all(find_spec(module) for module, is_needed in needs.items() if is_needed)


def _add_equipment(dice, is_planned):
    devices.add_car(dice)
    devices.add_appliances(dice)
    if dice.chance(0.4):
        heating.add_space_heating(dice, has_noise=not is_planned)
    elif dice.chance(0.04):
        heating.add_heat_demand(dice)
    if dice.chance(0.2):
        heating.add_hot_water(dice)
    if dice.chance(0.2):
        heating.add_regular_load(dice)


def _add_limits(dice, is_planned):
    case = dice.case
    limits = {"import_limit": dice.each(1, 6, "kW"), "export_limit": dice.each(0, 2, "kW")}
    case.components["meter"] |= dice.some(0.35, **limits)
    # Without a price, a plan would pay any amount to serve a load, and so lose to a rule.
    case.components["meter"] |= dice.some(1 if is_planned else 0.3, unserved_price=dice.each(1, 3))
    grain = case.minutes if dice.chance(0.85 if is_planned else 0.5) else 15
    span = case.steps * case.minutes // grain
    events = [
        {
            "start": (case.start + pd.Timedelta(minutes=grain * int(first))).isoformat(),
            "duration": f"{grain * int(dice.random.integers(1, span // 4 + 2))} min",
        }
        for first in dice.random.integers(span, size=dice.pick(1, 2))
    ]
    keys = {"events": events}
    keys |= dice.maybe(0 if is_planned else 0.15, rate="2/day", mean_duration="3 h")
    keys |= {"node": HUB} if dice.has(HUB) and dice.chance(0.6) else dice.owners()
    dice.add("outage", 0.45, "outage", **keys)


def controllable(case):
    names = (*STORES, *ZONES, "tank", "generator", "job", "roof")
    return [name for name in names if name in case.components]


def _add_plan(dice):
    keys = {"horizon": "all", "forecast": "perfect", "gap": "0.01 %", "time_limit": "5 s"}
    hub = dice.case.components.get(HUB, {})
    if hub and ("sharing" in hub or dice.chance()):
        keys["together"] = True
    controls = controllable(dice.case)
    dice.add("control", bool(controls), "optimizer", controls=controls, **keys)


def _forecast(dice):
    daily_mean = {"method": "daily_mean", "window": "2 d"}
    markov = {"method": "markov", "window": "3 d", "scenarios": 2, "clusters": 2}
    return dice.pick("perfect", "persistence", "persistence", daily_mean, daily_mean, markov)


def _add_predictive(dice, controls):
    hours = dice.case.hours
    keys = {"horizon": f"{hours * dice.pick(4, 8):g} h", "replan": f"{hours * dice.pick(3, 4):g} h"}
    keys |= dice.some(
        final_soc=dice.pick("initial", "40 %"), comfort_margin="0.3 K", weight=dice.each(0.5, 2)
    )
    keys |= dice.some(0.4 * dice.has(HUB), together=dice.chance())
    keys |= {"forecast": _forecast(dice), "gap": "1 %", "time_limit": "2 s"}
    dice.add("control", bool(controls), "optimizer", controls=controls, **keys)


def _add_controllers(dice, is_long):
    everything = controllable(dice.case)
    kind = dice.pick("rules", "rules", "rules", "random", "random", "predictive")
    if kind == "predictive" and dice.case.steps <= 48:
        _add_predictive(dice, [name for name in everything if name != "roof" or dice.chance()])
        return
    if kind == "random":
        driven = [name for name in everything if dice.chance(0.8)]
        dice.add("control", bool(driven), "random_actions", controls=driven)
        return
    stores = [name for name in dice.among(*STORES) if name != "car" or dice.chance()]
    if "battery" in stores and not is_long and dice.chance(0.12):
        keys = dice.some(0.5, window="2 d", levels=9, forecast="persistence")
        keys |= dice.maybe(0.5, horizon="12 h", replan="6 h")
        dice.add("valued", 1, "dynamic_programming", controls=[stores.pop(0)], **keys)
    by_price = [name for name in stores if name != "car" and dice.chance(0.3)]
    own = [name for name in stores if name not in by_price] + dice.among("generator")
    dice.add("by_price", bool(by_price), "price_storage", controls=by_price)
    dice.add("own_use", bool(own), "self_consumption", controls=own)
    heat = dice.among("tank") + [name for name in dice.among("cylinder") if dice.chance(0.3)]
    dice.add("heat_by_price", bool(heat), "price_storage", controls=heat)
    zones = [n for n in dice.among(*ZONES) if n not in heat and (n == "house" or dice.chance())]
    deadband = dice.some(deadband=dice.each(0, 2, "K"))
    dice.add("thermostat", bool(zones), "thermostat", controls=zones, **deadband)
    keys = dice.some(0.5, forecast="perfect", objective="cost")
    dice.add("jobs", 0.3 * dice.has("job"), "tangram", controls=["job"], **keys)


def _add_network(dice):
    if dice.case.steps <= 24 and dice.chance(0.04):
        buses = ByMember(zip(dice.case.members, (3, 9, 14), strict=False))
        network = "create_kerber_landnetz_freileitung_1"
        dice.add("grid", 1, "power_flow", network=network, buses=buses)


def under_rules(case):
    """A planned case under the usual rules, and under random actions, on the same devices."""
    controls = case.components["control"]["controls"]
    bare = case.without(*case.named(*CONTROLLERS))
    rules = {
        "self_consumption": (*STORES, "generator"),
        "thermostat": ZONES,
        "price_storage": ("tank",),
        "random_actions": ("job",),
    }
    for chosen in (rules, {"random_actions": controls}):
        variant = bare.copy()
        for model, names in chosen.items():
            if driven := [name for name in names if name in controls]:
                variant.components[model] = {"model": model, "controls": driven}
        yield variant
