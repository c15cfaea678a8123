import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

import cosim
from cosim import DAY, HOUR, Array, Flow, per_member, quantity
from cosim_building import plant_ports as plant
from cosim_building.draws import LONGEST, Draws, day_factor, draws_of_day

_DENSITY = 0.9991  # kg/L at 15 °C
_SPECIFIC_HEAT = 4.186  # kJ/(kg·K) at 15 °C
_BLOCK_STEPS = 256


def heat_per_litre(supply: Array, mains: Array) -> Array:
    """The kWh that warm a litre from `mains` to `supply` (RECSim, Eq. 6, whose sign is swapped)."""
    return _DENSITY * _SPECIFIC_HEAT * (supply - mains) / HOUR


class HotWaterParameters(cosim.Parameters):
    daily_volume: Array = per_member(
        "L",
        {"gamma": ["200 L", "60 L"]},
        ge=0,
        le=10_000,
        doc="The hot water drawn in a day, on average over the year",
    )
    supply_temperature: Array = per_member(
        "degC", "45 °C", le=100, doc="The temperature of the hot water as it is drawn"
    )
    mains_temperature: Array = per_member(
        "degC", "10 °C", ge=0, doc="The temperature of the cold water"
    )
    electric_efficiency: Array = per_member(
        "", "95 %", gt=0, le=1, doc="The electric heater's efficiency: heat ÷ electricity"
    )
    gas_share: float = quantity(
        "",
        "0 %",
        ge=0,
        le=1,
        doc="The share of the members who have a gas boiler; the rest have an electric heater",
    )
    gas_efficiency: Array = per_member(
        "", "85 %", gt=0, le=1.11, doc="The gas boiler's efficiency: heat ÷ gas"
    )
    gas_price: Array | None = per_member(
        "money/kWh", None, ge=0, doc="The price of a kWh of gas. Required with a gas_share"
    )
    gas_carbon_intensity: Array | None = per_member(
        "kg/kWh",
        None,
        ge=0,
        doc="The emissions of a kWh of gas. Without it, the gas does not count in emissions_kg",
    )


class HotWater(cosim.Source, cosim.Device):
    """Random hot-water draws, met at once by an electric heater or a gas boiler (RECSim 2.2, 2.5).

    Short draws, medium draws, baths and showers come at a rate that follows the hour, the weekend
    and the season (Eq. 5), each with a Gaussian flow. They are the same at any step. The heat is
    ρ × c × volume × (supply − mains) (Eq. 6). Nothing is stored, so a shower is a sharp peak. The
    cost of gas is part of the member's bill.

    For a member who has a `cylinder` or a `boiler`, that component heats the water instead.
    """

    params: HotWaterParameters
    example = """
        hot_water: {model: hot_water, gas_share: 20 %, gas_price: 0.04}
    """
    inputs = (
        cosim.Input(
            "latitude",
            "degree",
            "The site's latitude. South of the equator, the seasons are reversed",
            default=0,
            constant=True,
        ),
        plant.CYLINDER_TEMPERATURE.input,
        plant.BOILER_PRICE.input,
    )
    outputs: tuple[cosim.Output, ...] = (
        Flow("water_flow", "L/h", "Hot water drawn"),
        Flow("gas_power", "kW", "Gas burnt"),
        Flow("water_heat", "kW", "Heat taken from a cylinder or a boiler"),
        cosim.Constant("mains_temperature", "degC", "The temperature of the cold water"),
        cosim.COST,
        cosim.EMISSIONS,
    )

    def setup(self) -> None:
        params = self.params
        if np.any(params.supply_temperature < params.mains_temperature):
            raise cosim.InputError(
                "is below mains_temperature", "Raise it.", key="supply_temperature"
            )
        if params.gas_share and params.gas_price is None:
            raise cosim.InputError("is missing", "Add it, as in gas_price: 0.04.", key="gas_price")
        self.mains_temperature = params.mains_temperature
        if params.gas_carbon_intensity is None:
            self.outputs = tuple(port for port in self.outputs if port is not cosim.EMISSIONS)

    def start(self) -> None:
        params = self.params
        is_served = self.connected(plant.CYLINDER_TEMPERATURE.name) | self.connected(
            plant.BOILER_PRICE.name
        )
        shuffled = np.argsort(self.fleet.traits.uniform("gas"))
        self._has_gas = np.zeros(self.size, dtype=bool)
        self._has_gas[shuffled[: math.floor(params.gas_share * self.size + 0.5 + 1e-9)]] = True
        heat = heat_per_litre(params.supply_temperature, params.mains_temperature)
        self._has_gas &= ~is_served
        self._from_plant = heat * is_served
        self._electricity = np.where(
            self._has_gas | is_served, 0.0, heat / params.electric_efficiency
        )
        self._gas = np.where(self._has_gas, heat / params.gas_efficiency, 0.0)
        self._gas_cost = self._gas * (0.0 if params.gas_price is None else params.gas_price)
        self._draws = lru_cache(maxsize=2)(self._draw_day)
        self._litres, self._counted = np.zeros(self.size), 0

    def _draw_day(self, day: int) -> Draws:
        litres = self.params.daily_volume * day_factor(day, self.constant("latitude") < 0)
        return draws_of_day(self.fleet, day, litres)

    def _poured(self, start: int, stop: int) -> Array:
        """Litres by step and member."""
        begin, end = self.clock.edges(start, stop)[[0, -1]]
        first, last = self.clock.wall(np.array([begin - int(LONGEST), end - 1])) // DAY
        litres = np.zeros((stop - start, self.size))
        for day in range(first, last + 1):
            self._draws(day).add_to(litres, self.clock, start)
        return litres

    def series(self, start: int, stop: int, inputs: Mapping[str, Array]) -> cosim.Outputs:
        litres = self._poured(start, stop)
        if start <= self._counted < (until := min(stop, self.clock.steps)):
            self._litres += litres[self._counted - start : until - start].sum(axis=0)
            self._counted = until
        flow, any_gas = litres / self.clock.hours, self._has_gas.any()
        flows: dict[str, Array | float] = {
            "power": flow * self._electricity,
            "water_flow": flow,
            "gas_power": flow * self._gas if any_gas else 0.0,
            "water_heat": flow * self._from_plant if self._from_plant.any() else 0.0,
            "cost": litres * self._gas_cost if any_gas else 0.0,
        }
        if (intensity := self.params.gas_carbon_intensity) is not None:
            flows["emissions"] = flow * self._gas * intensity
        return flows

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        litres = self._litres.copy()
        for start in range(self.steps_done, self._counted, _BLOCK_STEPS):  # the run was cut short
            litres -= self._poured(start, min(start + _BLOCK_STEPS, self._counted)).sum(axis=0)
        litres = np.maximum(litres, 0.0)
        figures = {"hot_water_litres": cosim.Kpi(litres, label="Hot water", unit="L")}
        if self._has_gas.any():
            figures["gas_kwh"] = cosim.Kpi(litres * self._gas, label="Gas", unit="kWh")
            figures["gas_cost"] = cosim.Kpi(
                litres * self._gas_cost, label="Cost of gas", unit="money"
            )
        return figures
