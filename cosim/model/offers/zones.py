"""The offer of a thermal zone, and its plant's coefficient of performance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cosim.model.arrays import Array, Integers, Mask
from cosim.model.least_output import at_least, must_go_on
from cosim.model.offers.base import Feature, Offer, Values
from cosim.model.schedule import Schedule

COP_TEMPERATURES = np.arange(-50.0, 61.0)
"""The outdoor temperatures (°C) at which a plant's coefficient of performance is tabulated."""


def cop_at(table: Array, outdoor: Array, members: Integers | None = None) -> Array:
    """Interpolate a plant's coefficient of performance linearly at outdoor temperatures.

    Args:
        table: The coefficients, with a row for each of `COP_TEMPERATURES` and a column for each
            member. Beyond those temperatures, the nearest row holds.
        outdoor: Temperatures in °C, whose last axis is the member.
        members: The columns of the table that `outdoor` is for. Default: all.

    Returns:
        The coefficients, in the shape of `outdoor`.
    """
    position = np.clip(outdoor - COP_TEMPERATURES[0], 0, len(COP_TEMPERATURES) - 1 - 1e-9)
    row = position.astype(np.int64)
    member = np.arange(table.shape[-1]) if members is None else members
    below = table[row, member]
    cop: Array = below + (position - row) * (table[row + 1, member] - below)
    return cop


@dataclass(frozen=True, kw_only=True)
class ThermalZone(Offer):
    """The offer of a house, a fridge or a water heater.

    The setpoint is kW of heat, negative to cool. Over a step, the temperature approaches

        exposure × outdoor temperature + gains + resistance × heat

    and the plant draws heat ÷ COP, its coefficient of performance. Discomfort is
    `discomfort_price` × the step's hours × how far the temperature at the step's end lies outside
    the step's mean `lower` and `upper`.

    Attributes:
        temperature: The zone's temperature in °C.
        time_constant: The time constant of that approach, in h.
        resistance: The thermal resistance to the surroundings, in K/kW.
        gains: The rise in temperature that other sources of heat cause, in K. For a zone indoors,
            it includes the room's temperature.
        lower: The lowest comfortable temperature in °C.
        upper: The highest comfortable temperature in °C.
        max_heating: The greatest heating output in kW, with any backup.
        max_cooling: The greatest cooling output in kW, as a positive number.
        heating_cop: The COP of heating, by `COP_TEMPERATURES` and member.
        cooling_cop: The COP of cooling, in the same shape.
        discomfort_price: Money for each K and hour outside the comfortable range.
        exposure: The weight of the outdoor temperature: 1 outdoors, and 0 for a zone indoors.
        min_heating: The least kW of a step in which it heats. A lower setpoint is raised to it.
        min_cooling: The least kW of a step in which it cools.
        min_run: The hours for which it then goes on at that output or more, whatever the setpoint.
        running: The hours for which it has been heating, or if negative, cooling.
        backup_heating: The kW of `max_heating` that come from a backup, such as a boiler or an
            electric heater. It gives what the main plant cannot, and charges no store. One that
            needs less electricity than the main plant takes over in an outage or under a limit.
        backup_power: The kW of electricity that the backup draws for a kW of heat.
        backup_price: The money that the backup's fuel costs for a kWh of heat.
        capacity_share: If the main plant's capacity depends on the weather, its share of
            `max_heating` − `backup_heating`, as a table like those of COP.
        available_heating: The most kW that it can take in the coming step, if that is less than
            `max_heating`.
    """

    temperature: Values
    time_constant: Values
    resistance: Values
    gains: Schedule
    lower: Schedule
    upper: Schedule
    max_heating: Values
    max_cooling: Values
    heating_cop: Array
    cooling_cop: Array
    discomfort_price: Values
    exposure: Values = 1.0
    takes_storage: bool = False
    """Whether the member's `heating` and `cooling` stores work with this zone's plant."""
    min_heating: Values = 0.0
    min_cooling: Values = 0.0
    min_run: Values = 0.0
    running: Values = 0.0
    backup_heating: Values = 0.0
    backup_power: Values = 1.0
    backup_price: Values = 0.0
    capacity_share: Array | None = None
    available_heating: Values = np.inf

    @property
    def heating_now(self) -> Array:
        """The most kW of heating in the coming step, with the backup."""
        most: Array = np.minimum(self.max_heating, self.available_heating)
        return most

    @property
    def main_heating_now(self) -> Array:
        """The most kW of heating in the coming step, without the backup."""
        most: Array = np.maximum(self.heating_now - self.backup_heating, 0.0)
        return most

    def backup_saves_power(self, cop: Array | float) -> Mask:
        """Return where there is a backup that needs less electricity than the main plant.

        Such a backup, as a boiler is, takes over in an outage or under a limit.

        Args:
            cop: The main plant's coefficient of performance, whose last axis is the member.

        Returns:
            Booleans by member, with any further axes of `cop`.
        """
        saves: Mask = (self.backup_heating > 0) & (self.backup_power * cop < 1)
        return saves

    def heating_power(self, heat: Array, cop: Array) -> Array:
        """Return the electric power that an amount of heating takes in the coming step.

        The main plant gives as much of the heat as it can, and the backup gives the rest.

        Args:
            heat: kW of heating by member, at least 0.
            cop: The main plant's coefficient of performance, by member.

        Returns:
            kW of electricity by member.
        """
        main = np.minimum(heat, self.main_heating_now)
        power: Array = main / cop + (heat - main) * self.backup_power
        return power

    def heating_from(self, power: Array, cop: Array) -> Array:
        """Return the most kW of heat that it gets when its electricity is short.

        The main plant or the backup goes first, whichever needs less electricity for its heat.

        Args:
            power: The kW of electricity that it may draw.
            cop: The main plant's COP in the coming step.
        """
        needed = self.backup_heating * self.backup_power
        first = np.where(self.backup_saves_power(cop), np.minimum(power, needed), 0.0)
        main = np.minimum((power - first) * cop, self.main_heating_now)
        share = (power - main / cop) / np.where(needed > 0, needed, 1.0)
        heat: Array = main + self.backup_heating * np.where(needed > 0, np.minimum(share, 1.0), 1.0)
        return heat

    def heat_for(self, setpoint: Array) -> Array:
        """Return the heat that the zone takes at a setpoint, if its node has enough power.

        The plant's capacity, least output and shortest run all apply.

        Args:
            setpoint: kW of heat by member, negative to cool.

        Returns:
            kW of heat by member, negative when cooling.
        """
        most = self.heating_now
        heat: Array = np.maximum(np.minimum(setpoint, most), -self.max_cooling)
        if np.count_nonzero(self.min_heating) or np.count_nonzero(self.min_cooling):
            heats = must_go_on(self.running, self.min_run) & (self.min_heating > 0)
            cools = must_go_on(-self.running, self.min_run) & (self.min_cooling > 0)
            heating = at_least(np.maximum(heat, 0.0) * ~cools, self.min_heating, heats)
            heating = np.minimum(heating, most)
            heat = heating - at_least(np.maximum(-heat, 0.0) * ~heats, self.min_cooling, cools)
        return heat

    def power_for(self, setpoint: Array, outdoor: Array) -> Array:
        """Return the electric power that the plant draws at a setpoint, if its node has enough.

        Args:
            setpoint: kW of heat by member, negative to cool.
            outdoor: The outdoor temperature in °C, by member.

        Returns:
            kW of electricity by member, positive for both heating and cooling.
        """
        heat = self.heat_for(setpoint)
        cops = (cop_at(table, outdoor) for table in (self.heating_cop, self.cooling_cop))
        cop = np.where(heat == 0, 1.0, np.where(heat > 0, *cops))
        return np.where(heat > 0, self.heating_power(heat, cop), np.abs(heat) / cop)

    def setpoint_range(self) -> tuple[Array, Array]:
        """Return `-max_cooling` and `max_heating`, in kW of heat by member."""
        return -self.max_cooling, self.max_heating

    def features(self, hour: float) -> dict[str, Feature]:
        """Return the feature `temperature`, clipped to the range from −50 to 100 °C."""
        return {"temperature": Feature(np.clip(self.temperature, -50.0, 100.0), -50.0, 100.0)}
