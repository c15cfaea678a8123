"""Random loads, generation, stores, cars and appliances."""

from net.heating import add_weather

_MODULE = {"module": "Canadian_Solar_Inc__CS5P_220M", "inverter": "SMA_America__SB5000US__240V_"}


def add_loads(dice):
    case, scale = (
        dice.case,
        dice.pick(dice.each(0.3, 1.5), dice.each(0.3, 1.5), {"uniform": [0.3, 1.5]}),
    )
    daily = [dice.number(0.1, dice.pick(2, 4.5), "kW") for _ in range(6)]
    forms = [
        {"daily": daily},
        {"daily": daily, "daily_energy": dice.each(5, 40, "kWh")},
        {"file": dice.file("load.csv", "load (kW)", 0, 3, dice.pick(1, 6, 24))},
    ]
    standard = {
        "standard": dice.pick("h25", "g25", "l25", "p25", "s25"),
        "yearly_energy": dice.each(2000, 9000, "kWh"),
    }
    standard |= dice.some(holidays=[f"{case.start:%Y-%m-%d}"])
    form = standard if dice.chance(0.04) else dice.pick(*forms)
    form |= dice.some(0.1 * (case.steps % 2 == 0), step=f"{2 * case.minutes} min")
    dice.add("load", 1, "profile", scale=scale, **form)
    dice.add(
        "plugs",
        0.1,
        "appliance_load",
        **dice.some(
            0.5,
            daily_energy=dice.each(3, 12, "kWh"),
            cooking_share=dice.each(0, 40, "%"),
            variation=dice.each(0, 60, "%"),
        ),
    )
    if dice.chance(0.03):
        add_markov(dice)


def add_markov(dice):
    keys = dice.some(
        0.4,
        role="generation",
        resolution="2 h",
        clustering="kmeans",
        scale=dice.each(0.5, 2),
        pick=dice.pick("closest", "random"),
        join=dice.pick("closest", "random"),
        draw="second",
    )
    dice.add("synthetic", 1, "markov", **dice.history(), **keys)


def add_roof(dice):
    if dice.chance(0.15):
        add_weather(dice)
        rated = dice.some(
            0.4,
            peak_power=dice.each(2, 9, "kW"),
            dc_ac_ratio=dice.each(1, 1.5),
            inverter_efficiency=dice.each(90, 98, "%"),
            temperature_coefficient="-0.45 %/K",
        )
        listed = _MODULE | dice.some(
            0.5, modules_per_string=9, strings=2, inverters=dice.one_of(1, 2)
        )
        place = dice.some(tilt=dice.each(0, 60, "deg"), azimuth=dice.each(90, 270, "deg"))
        place |= dice.some(mounting="close_roof", losses=dice.each(5, 20, "%"))
        dice.add(
            "roof", 1, "pv", **(listed if dice.chance(0.2) else rated), **place, **dice.owners()
        )
        return
    sun = {"daily": ["0 kW", "0 kW", *(dice.number(0, 7, "kW") for _ in range(3)), "0 kW"]}
    if dice.case.steps * dice.case.hours > 240:  # sunny weeks and dull ones
        sun = {"file": dice.file("sun.csv", "sun (kW)", 0, 4, dice.pick(6, 24, 96))}
    keys = sun | dice.some(0.5, scale=dice.each(0.3, 2)) | dice.owners(0.4)
    dice.add("roof", 0.8, "profile", role="generation", **keys)


def _store_keys(dice):
    return dice.some(
        charge_efficiency=dice.each(80, 100, "%"),
        discharge_efficiency=dice.each(80, 100, "%"),
        wear_cost=dice.each(0, 0.05),
        grid_charging=dice.one_of(False, False, True),
        grid_export=dice.one_of(False, False, True),
    )


def add_batteries(dice, second=0.2):
    for name, share in (("battery", 0.75), ("second", second)):
        keys = dice.some(
            reserve=dice.each(10, 40, "%"),
            min_soc=dice.each(0, 20, "%"),
            max_soc=dice.each(80, 100, "%"),
            self_discharge=dice.each(0, 5, "%/day"),
        )
        keys |= dice.some(0.7, initial_soc=dice.each(0, 80, "%")) | _store_keys(dice)
        size = {"capacity": dice.each(2, 12, "kWh"), "max_power": dice.each(1, 5, "kW")}
        dice.add(name, share, "battery", **size, **keys, **dice.owners())
    if joins := dice.among("roof", "battery"):
        dice.add("inverter", 0.2, "inverter", joins=joins, max_power=dice.each(1, 4, "kW"))


def add_car(dice):
    leaves, returns = dice.times_of_day(2)
    trip = {"from": leaves, "to": returns, "energy": dice.each(2, 12, "kWh")} | dice.days()
    keys = dice.some(
        max_charge=dice.each(3, 11, "kW"),
        probability="70 %",
        spread="7 min",  # trips last a quarter of an hour or more
        needed_soc=dice.each(40, 90, "%"),
        shortfall_price=dice.each(0.5, 3),
        min_charge="1.4 kW",
    )
    keys |= dice.some(0.5, max_discharge=dice.each(1, 5, "kW"), min_soc=dice.each(10, 50, "%"))
    keys |= {"initial_soc": dice.each(20, 90, "%")} | _store_keys(dice) | dice.owners()
    dice.add("car", 0.35, "electric_car", capacity=dice.each(20, 40, "kWh"), trips=[trip], **keys)


def add_appliances(dice):
    size = {"max_power": dice.each(1, 4, "kW"), "price": dice.each(0.1, 0.8)}
    dice.add("generator", 0.2, "generator", **size, **dice.least_output(), **dice.owners())
    phases = [
        {"power": dice.each(0.3, 2.5, "kW"), "duration": dice.each(20, 80, "min")} for _ in range(2)
    ]
    phases[1] |= dice.some(0.5, max_pause=dice.each(10, 120, "min"))
    opens = dice.pick(1, 8, 19)
    window = {"from": f"{opens:02}:00", "to": f"{(opens + 9) % 24:02}:00"} | dice.days()
    window |= dice.some(0.5, preferred=f"{opens + 2:02}:30")
    job = {"phases": phases, "windows": [window]}
    kind = dice.pick("dishwasher", "washer", "dryer", "oven", "stove", "tv")
    job = job if dice.chance(0.7) else {"kind": kind}
    job |= dice.some(probability="80 %", spread="30 min", notice="3 h")
    dice.add("job", 0.25, "appliance", **job, **dice.some(0.6, discomfort_price=dice.each(0, 0.1)))
