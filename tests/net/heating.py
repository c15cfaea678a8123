"""Random weather, zones, plant and hot water."""

SHEET = {
    "A-7/W35": {"heat": "5.6 kW", "cop": 2.8},
    "A2/W35": {"heat": "6.4 kW", "cop": 3.6},
    "A7/W35": {"heat": "7.5 kW", "cop": 4.7},
    "A-7/W55": {"heat": "4.9 kW", "cop": 1.9},
    "A7/W55": {"heat": "6.8 kW", "cop": 2.9},
}
_REGIONS = ("texas", "new_york", "california", "florida", "minnesota", "ontario", "quebec")


def add_weather(dice):
    if dice.has("weather"):
        return
    if dice.chance(0.2):
        place = dice.pick("greensboro", "miami", "sand_point")
        dice.add("weather", 1, "weather", typical_year=place)
        return
    keys = {"latitude": dice.number(35, 55, "deg"), "longitude": "0 deg"}
    keys["temperature"] = dice.pick(dice.number(-10, 12, "degC"), dice.number(-10, 33, "degC"))
    keys |= dice.some(0.4, clearness=dice.number(0.3, 1), temperature_swing=dice.number(0, 12, "K"))
    dice.add("weather", 1, "weather", **keys)


def _zone(dice, has_noise):
    setback = {"comfort_min": dice.each(15, 18, "degC")} | dice.some(comfort_max="28 degC")
    keys = dice.some(
        comfort_min=dice.each(18, 21, "degC"),
        comfort_max=dice.each(23, 26, "degC"),
        comfort_periods=[dice.period() | setback],
        discomfort_price=dice.each(0.1, 2),
        initial_temperature=dice.each(16, 27, "degC"),
    )
    return keys | dice.some(0.15 * has_noise, model_noise="0.2 kW", sensor_error="0.1 K")


def _house(dice):
    if dice.chance(0.3):
        return {"region": dice.pick(*_REGIONS)}
    keys = dice.pick({"resistance": dice.each(3, 9, "K/kW")}, {"rc_ratio": dice.each(0.5, 2)})
    return keys | dice.some(
        0.4,
        time_constant=dice.each(8, 40, "h"),
        gain_temperature=dice.each(0, 10, "K"),
        internal_share=dice.each(10, 60, "%"),
    )


def _building(dice):
    sides = {side: dice.each(0, 10, "m²") for side in ("north", "east", "south", "west")}
    losses = dice.pick(
        {"loss_factor": dice.each(0.7, 1.3)},
        {"yearly_heat": dice.each(6000, 12000, "kWh")},
        {"yearly_gas": dice.each(8000, 14000, "kWh"), "boiler_efficiency": "80 %"},
    )
    has_winter = dice.case.components["weather"].get("typical_year", "miami") != "miami"
    keys = dice.some(
        0.15,
        construction=dice.one_of("uninsulated", "renovated", "modern"),
        mass=dice.one_of("light", "heavy"),
        storeys=dice.one_of(1, 3),
        ceiling_height=dice.each(2.3, 3.2, "m"),
        aspect_ratio=dice.each(0.5, 2),
        rotation=dice.each(0, 90, "deg"),
        party_walls=dice.each(0, 50, "%"),
        windows=sides,
        wall_u=dice.each(0.2, 1.5, "W/m²K"),
        roof_u=dice.each(0.15, 1, "W/m²K"),
        floor_u=dice.each(0.2, 1, "W/m²K"),
        window_u=dice.each(0.8, 3, "W/m²K"),
        window_g=dice.each(0.4, 0.8),
        shading=dice.each(10, 70, "%"),
        absorptance=dice.each(0.3, 0.9),
        airtightness=dice.each(1, 8, "1/h"),
        ventilation=dice.each(0.1, 0.6, "1/h"),
        heat_recovery=dice.each(0, 80, "%"),
        heat_capacity=dice.each(80, 300, "kJ/m²K"),
        furniture=dice.each(5, 20, "kJ/m²K"),
        partitions=dice.each(1, 2.5),
        internal_gains=dice.each(0.1, 0.6, "kW"),
        radiant_share=dice.each(0, 70, "%"),
    )
    has_losses = has_winter or "loss_factor" in losses
    return {"floor_area": dice.each(60, 150, "m²")} | keys | (losses if has_losses else {})


def _heat_pump(dice):
    keys = dice.least_output() | dice.some(backup_heater=dice.each(1, 4, "kW"))
    curve = [{"outdoor": "-10 degC", "supply": dice.each(40, 55, "degC")}]
    curve.append({"outdoor": "15 degC", "supply": "30 degC"})
    keys |= dice.pick({}, {"heating_supply": dice.each(35, 55, "degC")}, {"heating_curve": curve})
    if dice.chance(0.35):
        keys |= {"data_sheet": SHEET} | dice.some(0.4, min_outdoor=dice.each(-12, -2, "degC"))
    else:
        keys |= dice.pick(
            {"max_heating": dice.each(2, 9, "kW")}, {"sizing": dice.each(60, 150, "%")}
        )
    cooling = dice.some(0.4, max_cooling=dice.each(2, 6, "kW"), cooling_supply="12 degC")
    if dice.chance(0.08):
        return {"mode": "cooling"} | cooling
    return keys | dice.pick({"mode": "heating"}, cooling)


def _boiler(dice):
    keys = dice.some(
        fuel=dice.pick("oil", "pellets"),
        standing_charge=dice.pick(0.3, "9 EUR/month"),
        carbon_intensity="0.2 kg/kWh",
        efficiency=dice.each(70, 100, "%"),
        electricity=dice.each(0, 3, "%"),
    )
    size = dice.pick({}, {"max_heating": dice.each(4, 15, "kW")}, {"sizing": "120 %"})
    return {"fuel_price": dice.each(0.05, 0.15)} | keys | size


def add_space_heating(dice, has_noise):
    add_weather(dice)
    model = dice.pick("house", "building")
    keys = _house(dice) if model == "house" else _building(dice)
    dice.add("house", 1, model, **keys, **_zone(dice, has_noise))
    plant = dice.pick("pump", "pump", "pump", "heater", "boiler", "hybrid")
    dice.add("pump", plant in ("pump", "hybrid"), "heat_pump", **_heat_pump(dice))
    dice.add("boiler", plant in ("boiler", "hybrid"), "boiler", **_boiler(dice))
    size = dice.pick({"max_heating": dice.each(3, 9, "kW")}, {"sizing": "130 %"})
    dice.add("heater", plant == "heater", "resistive_heater", **size)
    if plant != "boiler":
        mode = dice.case.components.get("pump", {"mode": "heating"}).get("mode")
        keys = dice.some(
            max_power=dice.each(1, 5, "kW"),
            charge_efficiency=dice.each(85, 100, "%"),
            discharge_efficiency=dice.each(85, 100, "%"),
            self_discharge=dice.each(0, 20, "%/day"),
        )
        keys["carrier"] = mode or dice.pick("heating", "heating", "cooling")
        size = dice.pick({"capacity": dice.each(4, 15, "kWh")}, {"duration": "2 h"})
        dice.add("tank", 0.3, "tank", **size, **keys, initial_soc=dice.each(0, 100, "%"))
    votes = dice.some(0.5, clothing=1, activity=1.4, air_speed="0.2 m/s", humidity="40 %")
    dice.add("votes", 0.02, "pmv", inputs={"temperature": "house.temperature"}, **votes)


def add_heat_demand(dice):
    add_weather(dice)
    dice.add("demand", 1, "markov", **dice.history(), role="heat")
    dice.add("pump", 1, "heat_pump", mode="heating", **dice.some(0.5, max_heating="1.5 kW"))


def add_hot_water(dice):
    keys = dice.some(
        daily_volume=dice.each(60, 250, "L"),
        supply_temperature=dice.each(38, 50, "degC"),
        mains_temperature=dice.each(5, 15, "degC"),
        electric_efficiency=dice.each(85, 100, "%"),
    )
    gas = {"gas_share": "50 %", "gas_price": dice.each(0.05, 0.1)}
    gas |= dice.some(0.5, gas_efficiency="80 %", gas_carbon_intensity="0.2 kg/kWh")
    dice.add("taps", 1, "hot_water", **keys, **dice.maybe(0.2, **gas))
    keys = dice.some(
        volume=dice.each(100, 300, "L"),
        max_temperature=dice.each(50, 65, "degC"),
        min_temperature=dice.each(35, 45, "degC"),
        max_heating=dice.each(1, 4, "kW"),
        heat_loss=dice.each(1, 3, "W/K"),
        discomfort_price=dice.each(0.02, 0.3),
        initial_temperature=dice.each(30, 50, "degC"),
    )
    dice.add("cylinder", 0.7, "cylinder", **keys)


def add_regular_load(dice):
    keys = {"kind": dice.pick("fridge", "water_heater", "space_heater", "garage_heater")}
    if keys["kind"] in ("space_heater", "garage_heater"):
        add_weather(dice)
    if dice.chance():
        cools, low = dice.chance(0.3), dice.number(40, 50)
        low = low - 40 if cools else low
        keys = {"power": dice.each(1, 3, "kW"), "heat_capacity": dice.each(0.1, 0.4, "kWh/K")}
        keys |= {"heat_loss": dice.each(2, 20, "W/K"), "mode": "cooling" if cools else "heating"}
        keys |= {"min_temperature": f"{low:g} degC", "max_temperature": f"{low + 8:g} degC"}
        keys |= dice.some(
            0.3,
            cop=dice.each(1, 3),
            heat_gain=dice.each(0, 0.05, "kW"),
            draws=[dice.period() | {"power": dice.each(0.1, 0.5, "kW")}],
            room_temperature=dice.each(15, 22, "degC"),
        )
        keys |= dice.some(0.3 * dice.has("weather"), exposure=dice.each(0, 1))
        keys |= dice.some(0.7, initial_temperature=f"{low + 3:g} degC")
    dice.add("regular", 1, "regular_load", **keys, discomfort_price=dice.each(0.02, 0.5))
