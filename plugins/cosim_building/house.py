from functools import cached_property, partial
from typing import Any

import numpy as np

import cosim
from cosim import Array, StepCache
from cosim_building import envelope
from cosim_building.house_parameters import HouseParameters
from cosim_building.zone import HeatedZone


class House(HeatedZone):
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

    def setup(self) -> None:
        super().setup()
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

    def _first_offer(self, **fields: Any) -> cosim.ThermalZone:
        return cosim.ThermalZone(
            time_constant=self.params.time_constant,
            resistance=self._resistance,
            gains=self._gains,
            exposure=np.ones(self.size),
            **fields,
        )

    def offer(self) -> cosim.ThermalZone:
        return self._zone.updated(temperature=self.measured_temperature)

    def _temperature_after(self, now: cosim.Step, heat: Array) -> Array:
        internal, solar = self._shapes[now.index]
        steady = self._resistance * heat + now.inputs["temp_air"]
        steady += internal * self._internal_gain + solar * self._solar_gain
        return self._thermal.temperature_after(self.temperature, steady)
