"""The offers that a scenario can declare for an outside simulator: a store, or a thermal zone.

Their numbers tell controllers what to expect. The state and the power are the simulator's own.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pydantic

from cosim.accounts.shared_ports import SOC
from cosim.engine.foreign.attributes import Attribute
from cosim.errors import InputError
from cosim.model.arrays import Array
from cosim.model.component import Step
from cosim.model.offers import COP_TEMPERATURES, Store, ThermalZone
from cosim.model.parameters import Parameters, per_member
from cosim.model.ports import COST, DISCOMFORT, POWER, Flow, Output, State
from cosim.model.schedule import Schedule
from cosim.model.unit_kinds import same_dimension


class StoreKeys(Parameters):
    state: Attribute
    """The attribute with its charge at the end of a step: an energy, or a share of the capacity"""
    setpoint: Attribute
    """The attribute that takes the power at its terminals, positive to charge"""
    capacity: Array = per_member("kWh", gt=0, doc="The energy that it holds when full")
    max_power: Array = per_member(
        "kW", ge=0, doc="The most power at its terminals, charging or discharging"
    )
    initial_soc: Array = per_member("", ge=0, le=1, doc="The charge that the simulator starts with")
    charge_efficiency: Array = per_member(
        "", "100 %", gt=0, le=1, doc="The share of the energy taken in that is stored"
    )
    discharge_efficiency: Array = per_member(
        "", "100 %", gt=0, le=1, doc="The share of the energy drained that is delivered"
    )
    self_discharge: Array = per_member(
        "1/h", "0 %/day", ge=0, doc="The rate at which it loses charge by itself"
    )
    min_soc: Array = per_member(
        "", "0 %", ge=0, le=1, doc="The state of charge below which it is not discharged"
    )
    max_soc: Array = per_member(
        "", "100 %", ge=0, le=1, doc="The state of charge above which it is not charged"
    )
    wear_cost: Array = per_member("money/kWh", 0, ge=0, doc="Cost of wear per kWh delivered")

    state_port: ClassVar[Output] = SOC.output
    cost_port: ClassVar[Flow] = COST

    @pydantic.model_validator(mode="after")
    def _has_room(self) -> StoreKeys:
        if np.any(self.min_soc > self.max_soc):
            raise InputError("is above max_soc", "Lower it.", key="min_soc")
        return self

    def state_scale(self, unit: str) -> tuple[str, Array | float]:
        """The unit in which to read an attribute in `unit`, and the factor to `state_port`."""
        return ("kWh", 1 / self.capacity) if same_dimension(unit, "kWh") else ("", 1.0)

    def initial_state(self) -> Array:
        return self.initial_soc

    def first_offer(self) -> Store:
        return Store(
            energy=self.initial_soc * self.capacity,
            min_energy=self.min_soc * self.capacity,
            max_energy=self.max_soc * self.capacity,
            max_charge=self.max_power,
            max_discharge=self.max_power,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            self_discharge=self.self_discharge,
            wear_cost=self.wear_cost,
        )

    def at_state(self, offer: Any, state: Array) -> Any:
        return offer.updated(energy=state * self.capacity)

    def command(self, offer: Any, now: Step) -> Array:
        """The kW to ask of the simulator: the setpoint, as far as offer and supply allow."""
        return now.granted(offer.power_for(now.setpoint, now.hours))

    def cost(self, values: Mapping[str, Array], hours: float) -> Array:
        return self.wear_cost * np.maximum(-values[POWER.name], 0.0) * hours


class ZoneKeys(Parameters):
    state: Attribute
    """The attribute with its temperature at the end of a step"""
    setpoint: Attribute
    """The attribute that takes the heat to deliver, negative to cool"""
    initial_temperature: Array = per_member(
        "degC", doc="The temperature that the simulator starts with"
    )
    time_constant: Array = per_member(
        "h", gt=0, doc="The zone's time constant, in the first-order model that controllers use"
    )
    resistance: Array = per_member(
        "K/kW", gt=0, doc="The thermal resistance between the zone and the outdoors"
    )
    gain_temperature: Array = per_member("K", "0 K", doc="How much its gains alone warm it")
    comfort_min: Array = per_member("degC", doc="The bottom of the comfort band")
    comfort_max: Array = per_member("degC", doc="The top of the comfort band")
    max_heating: Array = per_member("kW", "0 kW", ge=0, doc="The most heat that it can be given")
    max_cooling: Array = per_member(
        "kW", "0 kW", ge=0, doc="The most heat that can be removed from it"
    )
    heating_cop: Array = per_member("", 1, gt=0, doc="Heat given ÷ electricity")
    cooling_cop: Array = per_member("", 1, gt=0, doc="Heat removed ÷ electricity")
    discomfort_price: Array = per_member(
        "money/(K*h)", 1, ge=0, doc="The price of a kelvin-hour outside the band"
    )

    state_port: ClassVar[Output] = State("temperature", "degC")
    cost_port: ClassVar[Flow] = DISCOMFORT

    @pydantic.model_validator(mode="after")
    def _can_be_kept_comfortable(self) -> ZoneKeys:
        if np.any(self.comfort_min > self.comfort_max):
            raise InputError("is above comfort_max", "Widen the band.", key="comfort_min")
        if self.max_heating.size and not (self.max_heating.any() or self.max_cooling.any()):
            raise InputError("can be neither heated nor cooled", "Add max_heating or max_cooling.")
        return self

    def state_scale(self, unit: str) -> tuple[str, Array | float]:
        return self.state_port.unit, 1.0

    def initial_state(self) -> Array:
        return self.initial_temperature

    def first_offer(self) -> ThermalZone:
        rows = len(COP_TEMPERATURES), 1
        return ThermalZone(
            temperature=self.initial_temperature,
            time_constant=self.time_constant,
            resistance=self.resistance,
            gains=Schedule.constant(self.gain_temperature),
            lower=Schedule.constant(self.comfort_min),
            upper=Schedule.constant(self.comfort_max),
            max_heating=self.max_heating,
            max_cooling=self.max_cooling,
            heating_cop=np.tile(self.heating_cop, rows),
            cooling_cop=np.tile(self.cooling_cop, rows),
            discomfort_price=self.discomfort_price,
        )

    def at_state(self, offer: Any, state: Array) -> Any:
        return offer.updated(temperature=state)

    def command(self, offer: Any, now: Step) -> Array:
        heat: Array = offer.heat_for(now.setpoint)
        return heat

    def violation(self, values: Mapping[str, Array], hours: float) -> Array:
        """The step's kelvin-hours outside the band."""
        temperature = values[self.state_port.name]
        return (
            np.abs(temperature - np.clip(temperature, self.comfort_min, self.comfort_max)) * hours
        )

    def cost(self, values: Mapping[str, Array], hours: float) -> Array:
        return self.discomfort_price * self.violation(values, hours)


OfferKeys = StoreKeys | ZoneKeys
