"""Seeded random scenarios of homes with every kind of device, key, limit and outage."""

from datetime import datetime, timedelta

import numpy as np

import cosim

START = datetime(2024, 1, 15)
MEMBERS = ["a", "b", "c"]


class RandomActions(cosim.Controller):
    def step(self, now):
        for device in self.devices:
            low, high = device.offer.setpoint_range()
            share, use = (
                self.fleet.random.uniform(f"{device.name} {each}", now.index)[device.members]
                for each in ("share", "use")
            )
            device.setpoint = (low + share * (high - low)) * (use < 0.7)


@cosim.hookimpl
def cosim_models():
    return {"random_actions": RandomActions}


class Homes:
    """`planned` homes are all under one optimizer with foresight, and have no appliance."""

    def __init__(self, seed, planned=False):
        self.random = random = np.random.default_rng(seed)
        self.planned = planned
        self.minutes = int(random.choice([60, 120] if planned else [15, 30, 60, 120]))
        self.time = {"start": "2024-01-15", "end": "2024-01-16", "step": f"{self.minutes} min"}
        self.members = MEMBERS[: 2 if planned else 3]
        self.components = {
            "load": {"model": "profile", "daily": self.kws(0.1, 4.5 if self.chance() else 2, 6)},
            "tariff": {
                "model": "tariff",
                "buy": self.prices(0.1, 0.5),
                "sell": self.prices(0, 0.09),
            },
            "meter": {"model": "meter"},
        }
        self.add_devices()
        self.add_grid()
        self.add_controllers()

    def chance(self, share=0.5):
        return bool(self.random.random() < share)

    def kws(self, low, high, count=None):
        return [f"{kw:.2f} kW" for kw in self.random.uniform(low, high, count or len(self.members))]

    def prices(self, low, high):
        prices = self.random.uniform(low, high, 3).round(3).tolist()
        hours = ["00:00", "08:00", "16:00", "24:00"]
        return [{"from": hours[n], "to": hours[n + 1], "price": prices[n]} for n in range(3)]

    def some(self, share=0.3, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def add(self, name, share, model, **keys):
        if self.chance(share):
            self.components[name] = {"model": model, **keys}
        return name in self.components

    def add_devices(self):
        sun = ["0 kW", "0 kW", *self.kws(0, 7, 3), "0 kW"]
        self.add("roof", 0.7, "profile", role="generation", daily=sun)
        off_grid = {"grid_charging": False, "grid_export": False}
        for name, share in (("battery", 0.8), ("second", 0 if self.planned else 0.25)):
            self.add(
                name,
                share,
                "battery",
                capacity="8 kWh",
                max_power=self.kws(1, 5),
                initial_soc=round(self.random.uniform(0, 1), 2),
                **self.some(reserve="30 %", min_soc="10 %", self_discharge="2 %/day", **off_grid),
            )
        trips = [{"from": "07:40", "to": "15:10", "energy": "9 kWh"}]
        self.add(
            "car",
            0.5,
            "electric_car",
            capacity="30 kWh",
            trips=trips,
            initial_soc=round(self.random.uniform(0.2, 0.9), 2),
            **self.some(min_charge="1.4 kW", **off_grid),
            **self.some(0.5, max_discharge="4 kW", min_soc="30 %"),
        )
        least = {"min_output": "30 %", "min_run": "130 min"}
        self.add("generator", 0.3, "generator", max_power="3 kW", price=0.6, **self.some(**least))
        self.add("boiler", 0.4, "regular_load", kind="water_heater", discomfort_price=0.05)
        self.add(
            "dishes", 0 if self.planned else 0.5, "appliance", kind="dishwasher", probability=1
        )
        if self.add("house", 0.5, "house", time_constant="20 h", resistance="5 K/kW"):
            place = {"latitude": "45 deg", "longitude": "0 deg"}
            self.add("weather", 1, "weather", temperature="2 degC", **place)
            plant = {"mode": "heating", "max_heating": "8 kW"}
            self.add("pump", 1, "heat_pump", **plant, **self.some(**least))
            self.add("tank", 0.5, "tank", capacity="12 kWh", initial_soc="50 %")
        if joins := [each for each in ("roof", "battery") if each in self.components]:
            self.add("inverter", 0.3, "inverter", joins=joins, max_power=self.kws(1, 4))

    def add_grid(self):
        limits = self.some(0.5, import_limit=self.kws(1, 6), export_limit=self.kws(0, 2))
        self.components["meter"] |= limits | self.some(unserved_price=1)
        grain = self.minutes if self.chance() else 5
        events = [
            {
                "start": str(START + timedelta(minutes=grain * int(start // grain))),
                "duration": f"{grain * int(length // grain + 1)} min",
            }
            for start, length in self.random.uniform(0, [1400, 400], (2, 2))
        ]
        self.add("outage", 0.7, "outage", events=events)
        if self.chance(0.35):
            common = self.some(0.6, import_limit="6 kW", export_limit="1 kW")
            self.add("hub", 1, "aggregator", connection="single", **common)
            if "outage" in self.components and self.chance():
                self.components["outage"]["node"] = "hub"
            self.add("shared", 0.4, "battery", node="hub", capacity="10 kWh", max_power="4 kW")

    def add_controllers(self):
        def among(*names):
            return [name for name in names if name in self.components]

        stores, zones = among("battery", "second", "shared", "car"), among("house", "boiler")
        everything = stores + zones + among("tank", "generator", "dishes", "roof")
        if self.planned:
            exact = {"horizon": "all", "forecast": "perfect", "gap": "1 %"}
            self.add("control", bool(everything), "optimizer", controls=everything, **exact)
        elif self.chance(0.4):
            driven = [name for name in everything if self.chance(0.8)]
            self.add("control", bool(driven), "random_actions", controls=driven)
        else:
            zones = [name for name in zones if name == "house" or self.chance()]
            self.add("thermostat", bool(zones), "thermostat", controls=zones)
            self.add("tanks", "tank" in self.components, "price_storage", controls=["tank"])
            stores = [name for name in stores if name != "car" or self.chance()]
            by_price = [name for name in stores if name != "car" and self.chance(0.4)]
            own = [name for name in stores if name not in by_price]
            self.add("by_price", bool(by_price), "price_storage", controls=by_price)
            self.add("own_use", bool(own), "self_consumption", controls=own)
            self.add(
                "spare", "generator" in self.components, "random_actions", controls=["generator"]
            )
