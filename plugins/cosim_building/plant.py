"""What turns electricity into a house's heating and cooling."""

from functools import cached_property
from typing import Literal

import numpy as np

import cosim
from cosim import Array, Constant, Input, collapse_members, per_member

_FITTED_LIFTS = (15.0, 60.0)


def air_source_cop(lift: Array) -> Array:
    """The COP at a `lift` in K (RECSim, Eq. 7), held level beyond the lifts it was fitted for."""
    lift = np.clip(lift, *_FITTED_LIFTS)
    return 6.81 - 0.121 * lift + 0.00063 * lift**2


class PlantParameters(cosim.Parameters):
    max_heating: Array | None = per_member(
        "kW", None, ge=0, doc="Heat given at most. Default: sizing × the house's peak load"
    )
    sizing: Array = per_member("", "100 %", gt=0, le=10, doc="Capacity ÷ the house's peak load")


class Plant(cosim.Device):
    """Draws (the house's load + its tank's charging) ÷ COP, for each of its services."""

    params: PlantParameters

    def _serve(self, tables: dict[str, Array]) -> None:
        """Take the ports of the services, heating or cooling, that have a table of COP."""
        self._tables = {service: collapse_members(table) for service, table in tables.items()}
        self.inputs = (_OUTDOOR, *(port for service in tables for port in _inputs(service)))
        self.outputs = tuple(port for service in tables for port in _outputs(service))

    @property
    def heating_cop(self) -> Array:
        return self._tables["heating"]

    @property
    def cooling_cop(self) -> Array:
        return self._tables["cooling"]

    @cached_property
    def max_heating(self) -> Array:
        return self._capacity("heating")

    @cached_property
    def max_cooling(self) -> Array:
        return self._capacity("cooling")

    def _capacity(self, service: str) -> Array:
        given: Array | None = getattr(self.params, f"max_{service}")
        return self.params.sizing * self.constant(f"peak_{service}") if given is None else given

    def start(self) -> None:
        for service in self._tables:
            if self.connected(f"max_{service}").any():
                raise cosim.InputError(
                    f"another plant does the same house's {service}, and both would draw for it",
                    "Give them different members, or give the heat pump 'mode: cooling'.",
                )

    def step(self, now: cosim.Step) -> cosim.Outputs:
        power: Array | float = 0.0
        for service, table in self._tables.items():
            heat = now.inputs[f"{service}_load"] + now.inputs[f"{service}_shift"]
            if heat.any():
                power = power + heat / cosim.cop_at(table, collapse_members(now.inputs["temp_air"]))
        return {"power": power}


_OUTDOOR = Input("temp_air", "degC", "The outdoor temperature")


def _inputs(service: str) -> tuple[Input, ...]:
    return (
        Input(f"{service}_load", "kW", f"The {service} that a house takes"),
        Input(f"{service}_shift", "kW", f"The {service} that a tank takes", default=0),
        Input(f"peak_{service}", "kW", "A house's peak load", constant=True),
        Input(
            f"max_{service}", "kW", "Another plant's, which is refused", default=0, constant=True
        ),
    )


def _outputs(service: str) -> tuple[Constant, ...]:
    return (
        Constant(f"max_{service}", "kW", f"Its {service} capacity"),
        Constant(f"{service}_cop", "", "Heat ÷ power, by outdoor temperature"),
    )


class HeatPumpParameters(PlantParameters):
    max_cooling: Array | None = per_member(
        "kW", None, ge=0, doc="Heat removed at most. Default: sizing × the house's peak load"
    )
    mode: Literal["both", "heating", "cooling"] = "both"
    """What it does. With `cooling`, a resistive_heater can heat the same house"""
    heating_supply: Array = per_member("degC", "45 °C", doc="The supply temperature in heating")
    cooling_supply: Array = per_member("degC", "7 °C", doc="The supply temperature in cooling")


class HeatPump(Plant):
    """An air-source heat pump that heats and cools a house, with continuous output (RECSim 2.4).

        COP = 6.81 − 0.121 × lift + 0.00063 × lift²

    The lift, between the outdoor and the supply temperature, is held within the 15 to 60 K that
    Eq. 7 was fitted for. Its capacity is constant. It serves the house and charges its tanks, so
    a controller controls those, and not the heat pump.
    """

    params: HeatPumpParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump, sizing: 120 %, heating_supply: 35 °C}
        thermostat: {model: thermostat, controls: [house]}
    """
    inputs = (_OUTDOOR, *_inputs("heating"), *_inputs("cooling"))
    outputs = (*_outputs("heating"), *_outputs("cooling"))

    def setup(self) -> None:
        params, outdoor = self.params, cosim.COP_TEMPERATURES[:, None]
        tables = {
            "heating": air_source_cop(collapse_members(params.heating_supply) - outdoor),
            "cooling": air_source_cop(outdoor - collapse_members(params.cooling_supply)),
        }
        if params.mode != "both":
            unused = "max_cooling" if params.mode == "heating" else "max_heating"
            if getattr(params, unused) is not None:
                cause = f"does not go with 'mode: {params.mode}'"
                raise cosim.InputError(cause, "Remove one of them.", key=unused)
            tables = {params.mode: tables[params.mode]}
        self._serve(tables)


class ResistiveHeater(Plant):
    """Electric heating of a house, such as baseboards: a kWh drawn is a kWh of heat.

    It serves the house and charges its hot tank, so a controller controls those, and not the
    heater. A heat pump in the same house needs `mode: cooling`.
    """

    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        baseboards: {model: resistive_heater, max_heating: 10 kW}
        thermostat: {model: thermostat, controls: [house]}
    """
    inputs = (_OUTDOOR, *_inputs("heating"))
    outputs = _outputs("heating")

    def setup(self) -> None:
        self._serve({"heating": np.ones((len(cosim.COP_TEMPERATURES), 1))})
