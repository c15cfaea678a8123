from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

import cosim
from cosim import Array, Input, State
from cosim_building import faces
from cosim_building.building_parameters import BuildingParameters
from cosim_building.coming_step import block_steps, read_ahead
from cosim_building.fabric import Fabric, fabric_of, settled
from cosim_building.network import Network
from cosim_building.yearly_heat import LastYear, factor_for
from cosim_building.zone import HeatedZone

_DESIGN_SUN = 300.0  # W/m² on every face at once


class Building(HeatedZone):
    """A house described by its size, construction and windows, with air, mass and sunshine.

    `floor_area` and a class of `construction` are enough, and `yearly_heat` makes it match a known
    bill. It is one zone: a network of air, inner surfaces and mass, solved exactly over each step.
    The weather's sun falls on its roof and walls, and through its windows. A controller sets the
    heat, within what the member's plant can give. Each step counts its hours × how far the air ends
    outside the comfort band.
    """

    params: BuildingParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: building, floor_area: 120 m², construction: modern, windows: {south: 12 m²}}
        heat_pump: {model: heat_pump}
    """
    inputs = (
        *HeatedZone.inputs,
        Input("ghi", "W/m**2", "Global horizontal irradiance", default=0),
        Input("dni", "W/m**2", "Direct normal irradiance", default=0),
        Input("dhi", "W/m**2", "Diffuse horizontal irradiance", default=0),
        Input(
            "latitude", "deg", "The site's latitude, north of the equator", default=0, constant=True
        ),
        Input(
            "longitude", "deg", "The site's longitude, east of Greenwich", default=0, constant=True
        ),
        Input(
            "altitude",
            "m",
            "The site's altitude, since thinner air carries less heat away",
            default=0,
            constant=True,
        ),
    )
    outputs = (
        *HeatedZone.outputs,
        State("mass_temperature", "degC", "The temperature of its walls and floors"),
        State("solar_gain", "kW", "The sun's heat that gets inside, over the coming step"),
    )

    def _usual_start(self) -> Array:
        bottom: Array = self._lowers[0]
        return bottom

    @cached_property
    def _places(self) -> Array:
        return cosim.collapse_members(
            np.array([self.constant("latitude"), self.constant("longitude")])
        )

    @cached_property
    def _loss_factor(self) -> Array:
        params, ones = self.params, np.ones(self.size)
        key, heat = "yearly_heat", params.yearly_heat
        if params.yearly_gas is not None:
            key, heat = "yearly_gas", params.yearly_gas * params.boiler_efficiency
        if heat is None:
            return ones if params.loss_factor is None else params.loss_factor
        scaled = partial(fabric_of, params, self.constant("altitude"))
        used_faces = _used_faces(scaled(ones))
        try:
            year = LastYear(self, self._places, used_faces)
            return factor_for(
                heat, lambda by: year.heat(scaled(by), self._lower), self.fleet.members
            )
        except cosim.InputError as error:
            raise error.under(key) from None

    @cached_property
    def _fabric(self) -> Fabric:
        return fabric_of(self.params, self.constant("altitude"), self._loss_factor)

    @cached_property
    def _settled(self) -> tuple[Array, Array, Array]:
        return settled(self._fabric)

    @cached_property
    def peak_heating(self) -> Array:
        lift = self._lower.values.max(axis=0) - self._design("design_cold")
        peak: Array = np.maximum(lift, 0.0) / self._settled[0]
        return peak

    @cached_property
    def peak_cooling(self) -> Array:
        per_heat, per_sun, unaided = self._settled
        sunlit = unaided + per_sun * _DESIGN_SUN * self._fabric.apertures.sum(axis=0)
        excess = self._design("design_hot") + sunlit - self._upper.values.min(axis=0)
        peak: Array = np.maximum(excess, 0.0) / per_heat
        return peak

    def start(self) -> None:
        is_lit = self.connected("ghi")
        if not is_lit.all():
            self.warn("the weather has no irradiance, so no sun warms it")
        if np.any(is_lit & ~(self.connected("latitude") & self.connected("dni"))):
            raise cosim.InputError(
                "has 'ghi', and lacks 'dni' or 'latitude'",
                "Take the light from a weather component.",
            )
        self._faces = _used_faces(self._fabric)
        self._apertures = self._fabric.apertures[self._faces]
        self._sunshine = cosim.StepCache(self._sunshine_between)
        self._network = Network(self._fabric.rates, self.clock.hours, self.temperature)
        self._expect(0)
        super().start()

    def _sunshine_between(self, start: int, stop: int) -> list[faces.Sunshine]:
        steps, block, stop = [], block_steps(self.clock), min(stop, self.clock.steps + 1)
        for first in range(start, stop, block):
            light = [
                read_ahead(self, name, first, min(first + block, stop)) for name in faces.LIGHT
            ]
            steps += faces.sunshine(self.clock, first, self._places, light, self._faces)
        return steps

    def _expect(self, index: int) -> None:
        self.solar_gain = self._sunshine[index].gain(self._apertures)
        self.mass_temperature = self._network.temperatures[1]
        self._network.expect(self.solar_gain)

    def _first_offer(self, **fields: Any) -> cosim.ThermalZone:
        return self._network.first_offer("solar_gain", **fields)

    def offer(self) -> cosim.ThermalZone:
        state = self._network.state()
        if self._has_sensor_error:
            state["temperatures"] = np.array([self.measured_temperature, self.mass_temperature])
        return self._zone.updated(temperature=self.measured_temperature, **state)

    def _temperature_after(self, now: cosim.Step, heat: Array) -> Array:
        air = self._network.advance(now.inputs["temp_air"], heat)
        self._expect(now.index + 1)
        return air

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        loss = 1000 / self._settled[0]
        peak = self.peak_heating if self.connected("design_cold").all() else loss * np.nan
        return {
            **super().kpis(),
            "peak_heating_kw": cosim.Kpi(peak, label="Peak heating load", unit="kW"),
            "heat_loss_w_per_k": cosim.Kpi(loss, label="Heat loss", unit="W/K", combine="mean"),
            "loss_factor": cosim.Kpi(self._loss_factor, label="Factor on losses", combine="mean"),
        }


def _used_faces(fabric: Fabric) -> cosim.Integers:
    return np.flatnonzero(fabric.apertures.any(axis=1))
