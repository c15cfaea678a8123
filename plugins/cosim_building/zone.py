"""What `house` and `building` share: a comfort band, a sensor, and heat from a plant."""

from collections.abc import Mapping
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pydantic

import cosim
from cosim import HOUR, Array, Constant, Flow, Input, State, StepCache, collapse_members, per_member
from cosim_building import coming_step, envelope
from cosim_building import plant_ports as plant


class ComfortPeriod(cosim.Period):
    comfort_min: Array | None = per_member(
        "degC", None, doc="The bottom of the comfort band in the period. Default: the house's"
    )
    comfort_max: Array | None = per_member(
        "degC", None, doc="The top of the comfort band in the period. Default: the house's"
    )


class ZoneParameters(cosim.Parameters):
    comfort_min: Array = per_member("degC", "20 °C", doc="The bottom of the comfort band")
    comfort_max: Array = per_member("degC", "26 °C", doc="The top of the comfort band")
    comfort_periods: list[ComfortPeriod] = pydantic.Field([], max_length=100)
    """Times with another band, like {from: "23:00", to: "06:00", comfort_min: 17 °C}"""
    discomfort_price: Array = per_member(
        "money/(K*h)", 1, ge=0, doc="The price of a kelvin-hour outside the band"
    )
    initial_temperature: Array | None = per_member(
        "degC",
        None,
        ge=-50,
        le=100,
        doc="The indoor temperature at the start. Default: the middle of the comfort band",
    )
    model_noise: Array = per_member(
        "kW", "0 kW", ge=0, doc="Standard deviation of unexplained heat, drawn anew each hour"
    )
    sensor_error: Array = per_member(
        "K", "0 K", ge=0, doc="Standard deviation of the error of each temperature reading"
    )


class HeatedZone(cosim.Device):
    """A subclass supplies the physics: `_temperature_after`, `offer` and the peak loads."""

    params: ZoneParameters
    inputs: tuple[Input, ...] = (
        Input("temp_air", "degC", "The outdoor temperature"),
        Input("extra_heat", "kW", "Heat that no controller knows of, as from a stove", default=0),
        Input(
            "design_cold",
            "degC",
            "The outdoor temperature for which the heating is sized",
            default=0,
            constant=True,
        ),
        Input(
            "design_hot",
            "degC",
            "The outdoor temperature for which the cooling is sized",
            default=0,
            constant=True,
        ),
        Input("max_heating", "kW", "The heating capacity of its plant", default=0, constant=True),
        Input("max_cooling", "kW", "The cooling capacity of its plant", default=0, constant=True),
        Input(
            "heating_cop",
            "",
            "The plant's COP in heating, by outdoor temperature",
            default=1,
            constant=True,
        ),
        Input(
            "cooling_cop",
            "",
            "The plant's COP in cooling, by outdoor temperature",
            default=1,
            constant=True,
        ),
        *plant.least_output_inputs("heating"),
        *plant.least_output_inputs("cooling"),
        plant.CAPACITY_SHARE.input,
        plant.BACKUP_HEATER.input,
        plant.BOILER_HEATING.input,
        plant.BOILER_PRICE.input,
        plant.BOILER_POWER.input,
        cosim.shared_ports.GRID_AVAILABLE.input,
    )
    outputs: tuple[cosim.Output, ...] = (
        State("temperature", "degC", "The true indoor temperature"),
        State("measured_temperature", "degC", "The temperature as controllers see it"),
        Flow("heating_load", "kW", "Heat taken from the plant or a tank"),
        Flow("cooling_load", "kW", "Heat removed by the plant or a tank"),
        plant.HANDED_OVER.output,
        Flow("comfort_min", "degC", "The bottom of the comfort band"),
        Flow("comfort_max", "degC", "The top of the comfort band"),
        Constant(
            "peak_heating",
            "kW",
            "The heating that keeps it comfortable at design_cold, with no gains",
        ),
        Constant(
            "peak_cooling",
            "kW",
            "The cooling that keeps it comfortable at design_hot, with the highest gains",
        ),
        Constant("heating_limit", "kW", "The most heating that its main plant can give"),
        Constant("cooling_limit", "kW", "The most cooling that it can be given"),
        cosim.DISCOMFORT,
    )
    wanted_flows = ("power", "heating_load", "cooling_load", plant.HANDED_OVER.name)

    def setup(self) -> None:
        params = self.params
        self._lower, self._upper = self._band_edge("comfort_min"), self._band_edge("comfort_max")
        if np.any(self._lower.values > self._upper.values):
            key = "comfort_periods"
            if np.any(params.comfort_min > params.comfort_max):
                key = "comfort_min"
            raise cosim.InputError("comfort_min is above comfort_max", "Widen the band.", key=key)
        self._lowers, self._uppers = (
            StepCache(partial(edge.means, self.clock), edge.values.shape[1])
            for edge in (self._lower, self._upper)
        )
        self._has_noise = bool(params.model_noise.any())
        self._has_sensor_error = bool(params.sensor_error.any())
        self._noise_in = lru_cache(maxsize=1)(partial(self.fleet.random.normal, "model noise"))
        self._violation, self._heating, self._cooling = np.zeros((3, self.size))
        given = params.initial_temperature
        self._reach(np.broadcast_to(self._usual_start() if given is None else given, self.size), 0)

    def _usual_start(self) -> Array:
        middle: Array = (self._lowers[0] + self._uppers[0]) / 2
        return middle

    def _band_edge(self, key: str) -> cosim.Schedule:
        usual = collapse_members(getattr(self.params, key))
        periods = [
            (period, usual if (value := getattr(period, key)) is None else collapse_members(value))
            for period in self.params.comfort_periods
        ]
        if not periods:
            return cosim.Schedule.constant(usual)
        return cosim.Schedule.of_periods(periods, usual)

    def _design(self, name: str) -> Array:
        if not self.connected(name).all():
            raise cosim.InputError(
                f"its peak load is unknown, since nothing supplies '{name}'",
                "Add a weather component, or give the plant its max_heating and max_cooling.",
            )
        return self.constant(name)

    @cached_property
    def heating_limit(self) -> Array:
        return np.array(self.constant("max_heating"))

    @cached_property
    def cooling_limit(self) -> Array:
        return np.array(self.constant("max_cooling"))

    def start(self) -> None:
        self._has_extra_heat = bool(self.connected("extra_heat").any())
        self._capacity_share = plant.capacity_share(self)
        self._outdoor = coming_step.by_step(self, "temp_air")
        self._zone = self._first_offer(**self._plant_and_band())
        self._limit_heating(0)
        self._counts_runs = bool(self._zone.min_run.any())
        self._is_hybrid = self.connected("max_heating") & self.connected(plant.BOILER_HEATING.name)
        self._has_hybrids = bool(self._is_hybrid.any())
        plants = ("max_heating", "max_cooling", plant.BOILER_HEATING.name)
        has_plant = np.any([self.connected(name) for name in plants], axis=0)
        self._warn_of_floating(~self.controlled, "a controller, such as a thermostat")
        self._warn_of_floating(
            self.controlled & ~has_plant, "a heat_pump, boiler or resistive_heater"
        )

    def _plant_and_band(self) -> dict[str, Any]:
        """The fields of its offer that do not follow from its physics."""
        constant, has_boiler = self.constant, self.connected(plant.BOILER_HEATING.name)
        backup = np.where(
            has_boiler, constant(plant.BOILER_HEATING.name), constant(plant.BACKUP_HEATER.name)
        )
        return {
            "temperature": self.measured_temperature,
            "lower": self._lower,
            "upper": self._upper,
            "discomfort_price": self.params.discomfort_price,
            "max_heating": self.heating_limit + backup,
            "max_cooling": self.cooling_limit,
            "heating_cop": plant.table_of(self, "heating_cop"),
            "cooling_cop": plant.table_of(self, "cooling_cop"),
            "takes_storage": True,
            "min_heating": constant("min_heating"),
            "min_cooling": constant("min_cooling"),
            "min_run": np.maximum(constant("min_heating_run"), constant("min_cooling_run")),
            "capacity_share": self._capacity_share,
            "backup_heating": backup,
            "backup_power": np.where(has_boiler, constant(plant.BOILER_POWER.name), 1.0),
            "backup_price": constant(plant.BOILER_PRICE.name),
        }

    def _first_offer(self, **fields: Any) -> cosim.ThermalZone:
        raise NotImplementedError

    def _temperature_after(self, now: cosim.Step, heat: Array) -> Array:
        """Advance by a step with `heat` kW, and return the indoor temperature."""
        raise NotImplementedError

    def _limit_heating(self, index: int) -> None:
        """Put into the offer what a heat pump can give in the weather of step `index`."""
        if self._capacity_share is not None:
            main = plant.capacity_at(self.heating_limit, self._capacity_share, self._outdoor[index])
            self._zone = self._zone.updated(available_heating=main + self._zone.backup_heating)

    def _warn_of_floating(self, floats: cosim.Mask, lack: str) -> None:
        if count := int(floats.sum()):
            self.warn(f"the temperature floats in {count} of {self.size} houses: they lack {lack}")

    def wanted(self, now: cosim.Step) -> cosim.Outputs:
        heat = self._zone.heat_for(now.setpoint)
        heating = np.maximum(heat, 0.0)
        return {
            "power": 0.0,
            "heating_load": heating,
            "cooling_load": heating - heat,
            plant.HANDED_OVER.name: self._handed_over(now, heating),
        }

    def _handed_over(self, now: cosim.Step, heating: Array) -> Array | float:
        """What a hybrid's boiler gives at least: all in an outage, or what keeps to a grant."""
        if not self._has_hybrids:
            return 0.0
        zone = self._zone
        cop = cosim.cop_at(zone.heating_cop, now.inputs["temp_air"])
        takes_over = self._is_hybrid & zone.backup_saves_power(cop)
        least = heating * (now.inputs["grid_available"] < 1)
        if now.grant is not None:
            per_heat = 1 / cop
            saved = np.where(takes_over, per_heat - zone.backup_power, np.inf)
            needed = (heating * per_heat - now.grant) / saved
            needed = np.where(heating - needed < zone.min_heating, heating, needed)
            least = np.where(np.isnan(now.grant), least, needed)
        return np.clip(least, 0.0, np.minimum(heating, zone.backup_heating) * takes_over)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        zone = self._zone
        heat = zone.heat_for(now.setpoint)
        if now.grant is not None:  # the lack of power may end a run early
            heat = np.where(np.isnan(now.grant), heat, now.setpoint)
        if self._counts_runs:
            way = np.sign(heat)
            self._zone = zone.updated(
                running=way * (np.maximum(way * zone.running, 0.0) + now.hours)
            )
        heating = np.maximum(heat, 0.0)
        cooling, handed_over = heating - heat, self._handed_over(now, heating)
        if self._has_extra_heat:
            heat += now.inputs["extra_heat"]
        if self._has_noise:
            heat += self.params.model_noise * self._mean_noise(now.index)
        temperature = self._temperature_after(now, heat)
        self._reach(temperature, now.index + 1)
        self._limit_heating(now.index + 1)
        lower, upper = self._lowers[now.index], self._uppers[now.index]
        violation = envelope.outside_band(temperature, lower, upper) * now.hours
        self._violation += violation
        self._heating += heating
        self._cooling += cooling
        return {
            "power": 0.0,
            "heating_load": heating,
            "cooling_load": cooling,
            plant.HANDED_OVER.name: handed_over,
            "comfort_min": lower,
            "comfort_max": upper,
            "discomfort": self.params.discomfort_price * violation,
        }

    def _mean_noise(self, index: int) -> Array:
        """The step's mean of a standard normal number that holds for each hour of UTC."""
        start = self.clock.start + index * self.clock.seconds
        stop = start + self.clock.seconds
        hours = range(start // HOUR, (stop - 1) // HOUR + 1)
        if len(hours) == 1:
            return self._noise_in(hours[0])
        shares = np.diff([start, *(hour * HOUR for hour in hours[1:]), stop]) / (stop - start)
        mean: Array = shares @ np.array([self._noise_in(hour) for hour in hours])
        return mean

    def _reach(self, temperature: Array, index: int) -> None:
        """Take the `temperature` at the start of step `index`, and read the sensor."""
        self.temperature = self.measured_temperature = temperature
        if self._has_sensor_error:
            instant = self.clock.start + index * self.clock.seconds
            error = self.params.sensor_error * self.fleet.random.normal("sensor error", instant)
            self.measured_temperature = temperature + error

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        return {
            "comfort_violation_kh": cosim.Kpi(self._violation.copy()),
            "heating_kwh": cosim.Kpi(
                self._heating * self.clock.hours, label="Heating", unit="kWh of heat"
            ),
            "cooling_kwh": cosim.Kpi(
                self._cooling * self.clock.hours, label="Cooling", unit="kWh of heat"
            ),
        }
