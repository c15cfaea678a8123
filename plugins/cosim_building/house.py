from collections.abc import Mapping
from functools import cached_property, lru_cache, partial

import numpy as np

import cosim
from cosim import HOUR, Array, Constant, Flow, Input, State, StepCache, collapse_members
from cosim_building import envelope
from cosim_building.house_parameters import HouseParameters


class House(cosim.Device):
    """A house as one thermal zone, with gains and a comfort band (RECSim, Eq. 1 to 4).

        T ← T + (1 − exp(−step ÷ τ)) × (outdoor + gains + R × (heat + noise) − T)

    with R = √(τ × rc_ratio). Internal and solar gains follow daily schedules. A controller sets
    the heat, within what the member's `heat_pump` or `resistive_heater` can give; they draw the
    power. Controllers see the temperature with the sensor's error, and comfort goes by the true
    one: each step counts its hours × how far it ends outside the band.
    """

    params: HouseParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york, comfort_min: 20 °C, comfort_max: 25 °C}
        heat_pump: {model: heat_pump}
    """
    inputs = (
        Input("temp_air", "degC", "The outdoor temperature"),
        Input("extra_heat", "kW", "Heat that no controller knows of, as from a stove", default=0),
        Input("design_cold", "degC", "Sizes the heating", default=0, constant=True),
        Input("design_hot", "degC", "Sizes the cooling", default=0, constant=True),
        Input("max_heating", "kW", "What its plant can give", default=0, constant=True),
        Input("max_cooling", "kW", "What its plant can take", default=0, constant=True),
        Input("heating_cop", "", "The plant's, by outdoor temperature", default=1, constant=True),
        Input("cooling_cop", "", "The plant's, by outdoor temperature", default=1, constant=True),
    )
    outputs = (
        State("temperature", "degC", "The true indoor temperature"),
        State("measured_temperature", "degC", "The temperature as controllers see it"),
        Flow("heating_load", "kW", "Heat taken from the plant or a tank"),
        Flow("cooling_load", "kW", "Heat removed by the plant or a tank"),
        Flow("comfort_min", "degC", "The bottom of the comfort band"),
        Flow("comfort_max", "degC", "The top of the comfort band"),
        Constant("peak_heating", "kW", "Holds the band at design_cold, with no gains"),
        Constant("peak_cooling", "kW", "Holds the band at design_hot, with the highest gains"),
        Constant("heating_limit", "kW", "The most heating that it can be given"),
        Constant("cooling_limit", "kW", "The most cooling that it can be given"),
        cosim.DISCOMFORT,
    )

    def setup(self) -> None:
        params = self.params
        self._resistance = (
            envelope.thermal_resistance(params.time_constant, params.rc_ratio)
            if params.resistance is None
            else params.resistance
        )
        self._thermal = cosim.ThermalStep(params.time_constant, self.clock.hours)
        shapes = envelope.GAIN_SHAPES
        gains = envelope.heat_gains(shapes.values, params.gain_temperature, params.internal_share)
        self._gains = cosim.Schedule(shapes.starts, gains)
        self._shapes = StepCache(partial(shapes.means, self.clock), 2)
        self._internal_gain = params.gain_temperature * params.internal_share
        self._solar_gain = params.gain_temperature - self._internal_gain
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
        middle = np.broadcast_to((self._lowers[0] + self._uppers[0]) / 2, self.size)
        self._reach(middle if params.initial_temperature is None else params.initial_temperature, 0)

    def _band_edge(self, key: str) -> cosim.Schedule:
        usual = collapse_members(getattr(self.params, key))
        periods = [
            (period, usual if (value := getattr(period, key)) is None else collapse_members(value))
            for period in self.params.comfort_periods
        ]
        if not periods:
            return cosim.Schedule.constant(usual)
        return cosim.Schedule.of_periods(periods, usual)

    @cached_property
    def peak_heating(self) -> Array:
        lift = self._lower.values.max(axis=0) - self._design("design_cold")
        peak: Array = np.maximum(lift, 0.0) / self._resistance
        return peak

    @cached_property
    def peak_cooling(self) -> Array:
        unaided = self._design("design_hot") + self._gains.values.max(axis=0)
        peak: Array = np.maximum(unaided - self._upper.values.min(axis=0), 0.0) / self._resistance
        return peak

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
        table_shape = (len(cosim.COP_TEMPERATURES), self.size)
        self._has_extra_heat = bool(self.connected("extra_heat").any())
        self._zone = cosim.ThermalZone(
            temperature=self.measured_temperature,
            time_constant=self.params.time_constant,
            resistance=self._resistance,
            gains=self._gains,
            lower=self._lower,
            upper=self._upper,
            max_heating=self.heating_limit,
            max_cooling=self.cooling_limit,
            heating_cop=np.broadcast_to(self.constant("heating_cop"), table_shape),
            cooling_cop=np.broadcast_to(self.constant("cooling_cop"), table_shape),
            discomfort_price=self.params.discomfort_price,
            exposure=np.ones(self.size),
            takes_storage=True,
        )
        has_plant = self.connected("max_heating") | self.connected("max_cooling")
        self._warn_of_floating(~self.controlled, "a controller, such as a thermostat")
        self._warn_of_floating(self.controlled & ~has_plant, "a heat_pump or resistive_heater")

    def _warn_of_floating(self, floats: cosim.Mask, lack: str) -> None:
        if count := int(floats.sum()):
            self.warn(f"the temperature floats in {count} of {self.size} houses: they lack {lack}")

    def offer(self) -> cosim.ThermalZone:
        return self._zone.updated(temperature=self.measured_temperature)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        heat = np.maximum(np.minimum(now.setpoint, self.heating_limit), -self.cooling_limit)
        heating = np.maximum(heat, 0.0)
        cooling = heating - heat
        if self._has_extra_heat:
            heat += now.inputs["extra_heat"]
        if self._has_noise:
            heat += self.params.model_noise * self._mean_noise(now.index)
        internal, solar = self._shapes[now.index]
        steady = self._resistance * heat + now.inputs["temp_air"]
        steady += internal * self._internal_gain + solar * self._solar_gain
        temperature = self._thermal.temperature_after(self.temperature, steady)
        self._reach(temperature, now.index + 1)
        lower, upper = self._lowers[now.index], self._uppers[now.index]
        violation = envelope.outside_band(temperature, lower, upper) * now.hours
        self._violation += violation
        self._heating += heating
        self._cooling += cooling
        return {
            "power": 0.0,
            "heating_load": heating,
            "cooling_load": cooling,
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
