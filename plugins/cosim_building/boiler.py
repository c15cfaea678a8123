from collections.abc import Mapping
from functools import cached_property, partial
from typing import Literal

import numpy as np

import cosim
from cosim import Array, Input, per_member
from cosim_building import plant_ports as plant

_CARBON_INTENSITY = {"gas": 0.185, "oil": 0.25, "pellets": 0.04}  # kg/kWh


class BoilerParameters(cosim.Parameters):
    fuel: Literal["gas", "oil", "pellets"] = "gas"
    """What it burns. This names its lines of the bill and its KPIs, and sets the default
    carbon_intensity"""
    fuel_price: Array = per_member(
        "money/kWh", ge=0, doc="The price of a kWh of fuel, including any tax"
    )
    standing_charge: cosim.Recurring = cosim.recurring(
        "money",
        0,
        ge=0,
        doc="The fuel's fixed charge: per day, or with its unit, as in 12 EUR/month",
    )
    carbon_intensity: Array | None = per_member(
        "kg/kWh",
        None,
        ge=0,
        doc="The emissions of a kWh of fuel. Default: 0.185 for gas, 0.25 for oil, 0.04 for "
        "pellets",
    )
    efficiency: Array = per_member(
        "", "85 %", gt=0, le=1.11, doc="The heat given ÷ the fuel burnt, over a season"
    )
    electricity: Array = per_member(
        "", "1 %", ge=0, le=1, doc="The electricity for its pump and fan, as a share of the heat"
    )
    max_heating: Array | None = per_member(
        "kW",
        None,
        ge=0,
        doc="The most heat that it gives to the house. Default: sizing × the house's peak load",
    )
    sizing: Array = per_member(
        "", "150 %", gt=0, le=10, doc="Its capacity, as a share of the house's peak load"
    )


class Boiler(cosim.Device):
    """Burns gas, oil or pellets for a house's heating and its hot water.

    Beside a heat pump it is the backup: it gives the heat that the heat pump cannot, and takes over
    while electricity is short. It heats a `cylinder` that has no heat pump. Without a cylinder it
    heats `hot_water` as that is drawn.

    The fuel, its standing charge and its emissions are lines of the ledger. Its pump needs
    electricity, so the house cools in an outage. A controller controls the house, not the boiler.
    """

    params: BoilerParameters
    example = """
        weather: {model: weather, typical_year: sand_point}
        house: {model: building, floor_area: 100 m², construction: renovated}
        boiler: {model: boiler, fuel: gas, fuel_price: 0.09, standing_charge: 10 EUR/month}
        thermostat: {model: thermostat, controls: [house]}
    """
    inputs = (
        Input("heating_load", "kW", "The heating that a house takes", default=0),
        Input("heating_shift", "kW", "The heating that a tank takes", default=0),
        Input("water_heat", "kW", "The heat in the hot water drawn", default=0),
        Input("boiler_load", "kW", "The heat that a cylinder takes from it", default=0),
        Input("peak_heating", "kW", "A house's peak load", default=0, constant=True),
        Input(
            "max_heating",
            "kW",
            "The capacity of the heat pump or heater that it backs up",
            default=0,
            constant=True,
        ),
        cosim.shared_ports.TEMP_AIR.input,
        plant.CAPACITY_SHARE.input,
        plant.HANDED_OVER.input,
        plant.CYLINDER_TEMPERATURE.input,
    )
    outputs = (
        cosim.Flow("fuel_power", "kW", "Fuel burnt"),
        plant.BOILER_HEATING.output,
        plant.BOILER_PRICE.output,
        plant.BOILER_POWER.output,
    )

    def setup(self) -> None:
        params = self.params
        self.boiler_price = params.fuel_price / params.efficiency
        self.boiler_power = params.electricity
        given = params.carbon_intensity
        self._intensity = _CARBON_INTENSITY[params.fuel] if given is None else given
        self._has_standing_charge = bool(np.any(params.standing_charge))
        self._standing_charge = cosim.StepCache(
            partial(params.standing_charge.hourly, self.clock), self.size
        )
        self._fuel = np.zeros(self.size)

    @cached_property
    def boiler_heating(self) -> Array:
        given = self.params.max_heating
        return self.params.sizing * self.constant("peak_heating") if given is None else given

    def start(self) -> None:
        self._first_plant = self.constant("max_heating"), plant.capacity_share(self)
        self._heats_the_tap = ~self.connected(plant.CYLINDER_TEMPERATURE.name)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        params, inputs = self.params, now.inputs
        given = plant.capacity_at(*self._first_plant, inputs["temp_air"])
        heat, main = plant.main_part(now, given)
        heating = np.maximum(heat - main, 0.0)
        water = inputs["boiler_load"] + inputs["water_heat"] * self._heats_the_tap
        fuel_power = (heating + water) / params.efficiency
        fuel = fuel_power * now.hours
        self._fuel += fuel
        self.post(params.fuel, fuel * params.fuel_price, quantity=fuel, unit="kWh")
        self.post(params.fuel, fuel * self._intensity, "emissions_kg")
        if self._has_standing_charge:
            self.post(
                f"{params.fuel} standing charge", self._standing_charge[now.index] * now.hours
            )
        return {"power": heating * params.electricity, "fuel_power": fuel_power}

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        fuel, cost = self.params.fuel, self._fuel * self.params.fuel_price
        return {
            f"{fuel}_kwh": cosim.Kpi(self._fuel.copy(), label=fuel.capitalize(), unit="kWh"),
            f"{fuel}_cost": cosim.Kpi(cost, label=f"Cost of {fuel}", unit="money"),
        }
