from collections.abc import Mapping

import numpy as np

import cosim
from cosim import Array, Input, per_member
from cosim_building import coming_step
from cosim_building import plant_ports as plant
from cosim_building.envelope import outside_band
from cosim_building.hot_water import heat_per_litre
from cosim_building.network import Network
from cosim_building.plant import mean_cop

_ROOM = 20.0  # °C


class CylinderParameters(cosim.Parameters):
    volume: Array = per_member("L", "200 L", ge=1, doc="The water that it holds")
    max_temperature: Array = per_member(
        "degC", "55 °C", le=95, doc="The temperature to which it is heated"
    )
    min_temperature: Array = per_member(
        "degC", "40 °C", doc="The mean temperature below which hot water is running short"
    )
    max_heating: Array = per_member("kW", "3 kW", ge=0, doc="The most heat that its coil can take")
    heat_loss: Array = per_member(
        "kW/K",
        "1.5 W/K",
        gt=0,
        doc="The heat that it loses for each K above its room, which is at 20 °C",
    )
    discomfort_price: Array = per_member(
        "money/(K*h)", 0.1, ge=0, doc="The price of a kelvin-hour below min_temperature"
    )
    initial_temperature: Array | None = per_member(
        "degC", None, doc="The water's temperature at the start. Default: max_temperature"
    )


class Cylinder(cosim.Device):
    """A store of hot water, from which `hot_water` is drawn.

    The member's `heat_pump` heats it, or else its `boiler`, or else an immersion heater. Its
    `power` is the electricity for that. Hot water lies on top of cold, so draws are met in full
    until all is cold, and its temperature is the mean of the two. Without a controller it is kept
    at `max_temperature`. Its losses do not reach the house, and its heat is not taken from the
    plant's capacity.
    """

    params: CylinderParameters
    example = """
        hot_water: {model: hot_water, daily_volume: 120 L}
        cylinder: {model: cylinder, volume: 250 L}
    """
    inputs = (
        Input("water_heat", "kW", "The heat in the hot water drawn"),
        Input(
            "mains_temperature",
            "degC",
            "The temperature of the cold water",
            default=10,
            constant=True,
        ),
        cosim.shared_ports.TEMP_AIR.input,
        plant.WATER_COP.input,
        plant.BOILER_PRICE.input,
        plant.BOILER_POWER.input,
    )
    outputs = (
        cosim.State("water_temperature", "degC", "The mean temperature of its water"),
        cosim.Flow("water_heating", "kW", "The heat that it takes"),
        cosim.Flow("boiler_load", "kW", "The part of water_heating that a boiler gives"),
        plant.CYLINDER_TEMPERATURE.output,
        cosim.DISCOMFORT,
    )
    wanted_flows = ("power", "water_heating", "boiler_load")

    def setup(self) -> None:
        params = self.params
        if np.any(params.min_temperature > params.max_temperature):
            raise cosim.InputError("is above max_temperature", "Lower it.", key="min_temperature")
        self.cylinder_temperature = params.max_temperature
        given = params.initial_temperature
        self.water_temperature = params.max_temperature if given is None else given
        self._capacity = params.volume * heat_per_litre(np.ones(1), np.zeros(1))  # kWh/K
        water, _, heat, drawn, one = np.eye(5)[..., None]
        rates = (params.heat_loss * (_ROOM * one - water) + heat - drawn) / self._capacity
        self._network = Network(rates[None], self.clock.hours, self.water_temperature)
        self._heat, self._power, self._unmet = np.zeros((3, self.size))

    def start(self) -> None:
        params = self.params
        self._has_heat_pump = self.connected(plant.WATER_COP.name)
        self._on_boiler = self.connected(plant.BOILER_PRICE.name) & ~self._has_heat_pump
        self._mains = self.constant("mains_temperature")
        self._draws = coming_step.by_step(self, "water_heat")
        self._network.expect(self._draws[0])
        cop = plant.table_of(self, plant.WATER_COP.name)
        self._zone = self._network.first_offer(
            "water_heat",
            temperature=self.water_temperature,
            lower=cosim.Schedule.constant(params.min_temperature),
            upper=cosim.Schedule.constant(params.max_temperature),
            discomfort_price=params.discomfort_price,
            max_heating=params.max_heating,
            max_cooling=np.zeros(self.size),
            heating_cop=cop,
            cooling_cop=cop,
            backup_heating=params.max_heating * self._on_boiler,
            backup_power=self.constant(plant.BOILER_POWER.name),
            backup_price=self.constant(plant.BOILER_PRICE.name),
            available_heating=self._room(),
            max_temperature=np.maximum(params.max_temperature, _ROOM),
        )

    def _room(self) -> Array:
        """The kW that fill it in the coming step."""
        return self._network.heat_to_reach(self.params.max_temperature, outdoor=0.0)

    def offer(self) -> cosim.ThermalNetwork:
        return self._zone

    def wanted(self, now: cosim.Step) -> dict[str, Array]:
        heat = self._zone.heat_for(np.where(self.controlled, now.setpoint, np.inf))
        cop = cosim.cop_at(self._zone.heating_cop, now.inputs["temp_air"])
        if now.grant is not None:
            heat = np.where(np.isnan(now.grant), heat, self._zone.heating_from(now.grant, cop))
        power = self._zone.heating_power(heat, cop)
        return {"power": power, "water_heating": heat, "boiler_load": heat * self._on_boiler}

    def step(self, now: cosim.Step) -> cosim.Outputs:
        params, network, flows = self.params, self._network, self.wanted(now)
        unmet = np.maximum(network.heat_to_reach(self._mains, 0.0) - flows["water_heating"], 0.0)
        self.water_temperature = network.advance(0.0, flows["water_heating"] + unmet)
        network.expect(self._draws[now.index + 1])
        self._zone = self._zone.updated(
            temperature=self.water_temperature, available_heating=self._room(), **network.state()
        )
        self._heat += flows["water_heating"]
        self._power += flows["power"]
        self._unmet += unmet
        off = outside_band(self.water_temperature, params.min_temperature, params.max_temperature)
        return flows | {"discomfort": params.discomfort_price * now.hours * off}

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        hours, unit, by_heat_pump = self.clock.hours, "kWh of heat", self._has_heat_pump
        return {
            "water_heating_kwh": cosim.Kpi(self._heat * hours, label="Water heating", unit=unit),
            "hot_water_unmet_kwh": cosim.Kpi(
                self._unmet * hours, label="Hot water unmet", unit=unit
            ),
            "hot_water_cop": mean_cop(
                self._heat * by_heat_pump, self._power * by_heat_pump, "COP for hot water"
            ),
        }
