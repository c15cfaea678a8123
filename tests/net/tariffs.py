"""Random tariffs, sharing rules and the meter's limits."""

import json

import pandas as pd

from net.case import HUB, ByMember
from reference_bill import MONTHS


def a_season(dice):
    """Two seasons that make up the year, and often change within the run."""
    if dice.case.start.dst() != (dice.case.start + pd.Timedelta(days=182)).dst() and dice.chance(
        0.15
    ):
        return "summer_time", "winter_time"
    change = dice.pick(*dice.case.times) + pd.Timedelta(days=dice.pick(0, 0, 1, 20))
    if dice.chance():
        before, first, last, after = (MONTHS[(change.month + n) % 12 + 1] for n in (-2, -1, 3, 4))
        return f"{first} to {last}", f"{after} to {before}"
    before, first, last, after = (
        f"{day.day} {MONTHS[day.month]}"
        for day in (
            change.replace(year=2024, tzinfo=None) + pd.Timedelta(days=n) for n in (-1, 0, 20, 21)
        )
    )
    return f"{first} to {last}", f"{after} to {before}"


def timetable(dice, low, high):
    """Few prices, so that a member may have the same in two rows, and its neighbour not."""
    prices = [dice.number(low, high) for _ in range(3)]
    rows = []
    for season in a_season(dice) if dice.chance(0.4) else [None]:
        start, middle, end = dice.times_of_day(3)
        for ends in [(start, middle), (end, start)][: dice.pick(1, 2)]:
            row = {"from": ends[0], "to": ends[1], "price": dice.one_of(*prices)} | dice.days()
            rows.append(row | ({"season": season} if season else {}))
    return [*rows, {"price": dice.one_of(*prices)}]


def preset(dice):
    name = dice.pick("ontario_2019", "france_base_2024", "france_off_peak_2024", "portugal_daily")
    if name == "portugal_daily" and "Paris" in str(dice.case.start.tz):
        return {
            "preset": name,
            "prices": {"off_peak": 0.1, "mid": dice.each(0.15, 0.2), "peak": 0.4},
        }
    if name == "france_off_peak_2024":
        return {"preset": name, "off_peak_hours": [{"from": "22:00", "to": "06:00", "days": "all"}]}
    return {"preset": name.replace("portugal_daily", "ontario_2019")}


def price(dice, name, low, high, presets=False):
    form = dice.pick("flat", "flat", "periods", "periods", "periods", "file", "preset")
    if form == "file":
        file = dice.file(f"{name}.csv", "price", low, high, dice.pick(1, 3))
        more = {"scale": dice.each(0.8, 1.3), "markup": dice.each(0, 0.05)}
        return {"file": file} | dice.some(**more, published=dice.pick(False, "13:00"))
    if form == "preset" and presets:
        return preset(dice)
    return dice.each(low, high) if form == "flat" else timetable(dice, low, high)


def tiers(dice):
    """Thresholds near what the run imports."""
    seasons = a_season(dice) if dice.chance(0.4) else [None]
    found, in_run = [], dice.case.steps * dice.case.hours
    for season in seasons:
        for low, high in [(0.1, 0.7), (0.8, 1.5)][: dice.pick(1, 2)]:
            factor, unit = dice.pick((720, "kWh"), (24, "kWh/day"), (in_run, "kWh/year"))
            tier = {"above": dice.each(low * factor, high * factor, unit)}
            tier["surcharge"] = dice.each(-0.05, 0.2)
            found.append(tier | ({"season": season} if season else {}))
    return found


def peak(dice):
    case = dice.case
    windows = [f"{each} min" for each in (15, 60, 120, 360, 1440) if each % case.minutes == 0]
    cost = dice.pick(
        dice.each(2, 30), dice.each(0.1, 1, "EUR/kW/day"), dice.each(30, 90, "EUR/kW/year")
    )
    keys = dice.some(
        0.35,
        window=dice.pick(*windows),
        minimum=dice.each(0.5, 3, "kW"),
        mean_of=dice.pick(2, 3),
        season=dice.pick(*a_season(dice)),
    )
    return {"price": cost} | keys | dice.maybe(0.4, **dice.period())


def level(dice):
    keys = {"booked_capacity": dice.each(0.5, 4, "kW")}
    keys["level_surcharge"] = price(dice, "surcharge", 0.05, 0.4)
    keys |= dice.some(booking_fee=dice.pick(dice.each(0.01, 0.2), dice.each(1, 4, "EUR/kW/month")))
    frames = [f"{each} h" for each in (2, 6, 24) if each * 60 % dice.case.minutes == 0]
    keys |= dice.some(0.4, level_frame=dice.pick(*frames))
    listed = {"method": "level_excess", "booked_capacity": dice.each(0.5, 4, "kW")}
    if "level_frame" in keys:
        listed |= {"method": "level_frame", "frame": keys["level_frame"]}
    return keys | dice.some(charges=[listed])


def record(dice):
    """A record of the US Utility Rate Database, whose two periods SAM can carry over."""
    rules = "Net Metering", "Net Billing Instantaneous", "Net Billing Hourly", "Buy All Sell All"
    more, rates = dice.number(0.01, 0.1), (dice.number(0.1, 0.2), dice.number(0.25, 0.4))
    fields = {
        "dgrules": dice.pick(*rules),
        "energyratestructure": [
            [{"rate": rate, "max": 400, "sell": 0.04}, {"rate": rate + more, "sell": 0.04}]
            for rate in rates
        ],
        "energyweekdayschedule": [[int(14 <= hour < 20) for hour in range(24)]] * 12,
        "energyweekendschedule": [[0] * 24] * 12,
    }
    fields |= dice.some(0.5, fixedchargefirstmeter=12, mincharge=dice.number(20, 200))
    fields |= dice.maybe(flatdemandstructure=[[{"rate": dice.number(2, 20)}]])
    dice.case.files["rate.json"] = json.dumps(fields)
    return {"urdb": "rate.json"}


def netting(dice):
    methods = "none", "energy", "energy", "money", "credit", "separate"
    method = dice.one_of(*methods)
    if method != "energy" and not (
        isinstance(method, ByMember) and set(method.values()) == {"energy"}
    ):
        return {"method": method}
    month = MONTHS[dice.pick(*dice.case.times).month]
    return {"method": method} | dice.some(0.7, true_up=month, surplus_price=dice.each(0.01, 0.1))


def plain_tariff(dice):
    """The same for all, and with only prices by the kWh."""
    keys = {
        "buy": [dice.period() | {"price": dice.number(0.3, 0.5)}, {"price": 0.25}],
        "sell": 0.06,
    }
    return keys | dice.some(0.5, fees={"network": 0.07}, vat="21 %", standing_charge=0.4)


def tariff(dice):
    case, lowest = dice.case, -0.1 if dice.chance(0.15) else 0.1
    days = [each.day for each in case.times]
    common = dice.some(
        fees={
            name: price(dice, name, 0.01, 0.1) for name in ("network", "levy")[: dice.pick(1, 2)]
        },
        vat=dice.each(5, 25, "%"),
        billing_day=dice.one_of(dice.pick(*days), dice.pick(*days), 31),
        holidays=[f"{dice.pick(*case.times):%Y-%m-%d}"],
        carbon_intensity=dice.each(0.1, 0.5, "kg/kWh")
        if dice.chance(0.7)
        else {"file": dice.file("carbon.csv", "carbon (kg/kWh)", 0.1, 0.5, 3)},
    )
    if dice.chance(0.08):
        return record(dice) | common
    keys = common | dice.some(0.6, netting=netting(dice))
    keys["buy"] = price(dice, "buy", lowest, 0.5, presets="netting" not in keys)
    keys |= dice.some(
        0.85, sell=price(dice, "sell", min(lowest, 0), 0.3 if dice.chance(0.1) else 0.09)
    )
    units = (0.2, 1, "EUR/day"), (5, 20, "EUR/month"), (60, 200, "EUR/year")
    leasts = (20, 400), (1, 12, "EUR/day"), (500, 4000, "EUR/year")
    keys |= dice.some(
        0.3,
        standing_charge=dice.by_member(lambda: dice.number(*dice.pick(*units))),
        minimum_bill=dice.by_member(lambda: dice.number(*dice.pick(*leasts))),
        tiers=tiers(dice),
        peak_charges=[peak(dice) for _ in range(dice.pick(1, 1, 2))],
    )
    keys |= level(dice) if dice.chance(0.2) else {}
    if dice.chance(0.15):
        others = {"method": "daily_peak", "price": dice.each(0.2, 2)}, {"method": "standing_charge"}
        keys["charges"] = [*keys.get("charges", ()), dice.pick(*others)]
    return keys


def parts_of_a_whole(dice):
    parts = dice.random.multinomial(20, [1 / len(dice.case.members)] * len(dice.case.members))
    return ByMember(
        {name: f"{5 * part} %" for name, part in zip(dice.case.members, parts, strict=True)}
    )


def sharing(dice, is_single):
    method = dice.pick("proportional", "fixed", "internal_price", *["italy"] * (not is_single))
    keys = dice.some(0 if is_single else 0.4, network_fee=dice.number(0.01, 0.06))
    if method == "italy":
        keys = dice.some(0.5, incentive=dice.number(0.02, 0.12), producers_share=dice.number(0, 1))
    if method == "fixed":
        keys |= dice.some(0.7, coefficients=parts_of_a_whole(dice))
    if method == "internal_price":
        keys |= dice.some(0.6, price=dice.number(0.02, 0.4))
    return {"method": method} | keys


def add_aggregator(dice, is_planned):
    """A plan counts only what is shared within a step, at prices that are the same for all."""
    case, is_single = dice.case, dice.chance()
    keys = dice.some(0.4, shares=parts_of_a_whole(dice))
    if is_single:
        limits = {"import_limit": dice.number(2, 10, "kW"), "export_limit": dice.number(0, 3, "kW")}
        keys |= {"connection": "single"} | dice.some(0.5, **limits)
    if dice.chance(0.7):
        periods = [f"{each} min" for each in (120, 360, 1440) if each % case.minutes == 0]
        keys["sharing"] = sharing(dice, is_single)
        keys["settlement"] = f"{case.minutes} min"
        keys |= dice.some(0 if is_planned else 0.5, settlement=dice.pick(*periods, "month"))
        if is_planned and not is_single:
            case.components["tariff"] = {"model": "tariff"} | plain_tariff(dice)
    dice.add(HUB, 1, "aggregator", **keys)
    dice.add("common", 0.3, "battery", node=HUB, capacity="10 kWh", max_power="4 kW")
    dice.add("field", 0.3, "profile", node=HUB, role="generation", daily=["0 kW", "6 kW", "0 kW"])
