"""What turns electricity into a house's heating and cooling."""

from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pydantic

import cosim
from cosim import Array, Constant, Input, collapse_members, per_member
from cosim_building import plant_ports as ports
from cosim_building.data_sheet import CurvePoint, DataSheet, Points, supply_temperature

_FITTED_LIFTS = (15.0, 60.0)
_KEYS_OF = {
    "heating": ("max_heating", "data_sheet", "heating_curve", "backup_heater"),
    "cooling": ("max_cooling",),
}


def air_source_cop(lift: Array) -> Array:
    """The COP at a `lift` in K (RECSim, Eq. 7), held level beyond the lifts it was fitted for."""
    lift = np.clip(lift, *_FITTED_LIFTS)
    return 6.81 - 0.121 * lift + 0.00063 * lift**2


def mean_cop(heat: Array, electricity: Array, label: str) -> cosim.Kpi:
    """Their ratio by member, and that of their sums for the community. Without heat it is null."""
    heat, electricity = (np.append(each, each.sum()) for each in (heat, electricity))
    cop = heat / np.where(electricity > 0, electricity, np.nan)
    return cosim.Kpi(cop[:-1], float(cop[-1]), label=label, combine="mean")


class PlantParameters(cosim.Parameters):
    max_heating: Array | None = per_member(
        "kW", None, ge=0, doc="The most heat that it gives. Default: sizing × the house's peak load"
    )
    sizing: Array = per_member(
        "", "100 %", gt=0, le=10, doc="Its capacity, as a share of the house's peak load"
    )


class Plant(cosim.Device):
    """Draws (the house's load + its tank's charging) ÷ COP, for each of its services."""

    params: PlantParameters
    capacity_share: Array | None = None
    _has_backup = False

    def _serve(self, tables: dict[str, Array]) -> None:
        """Take the ports of the services, heating or cooling, that have a table of COP."""
        self._tables = {service: collapse_members(table) for service, table in tables.items()}
        self.inputs = (*_COMMON, *(port for service in tables for port in _inputs(service)))
        self.outputs = tuple(port for service in tables for port in _outputs(service))
        # Sums of kW over the steps, for heating: all heat, its electricity, and the backup's part.
        self._heat, self._power, self._backup = np.zeros((3, self.size))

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
        self._has_boiler = self.connected(ports.BOILER_HEATING.name)
        self._is_staged = self._has_backup or bool(self._has_boiler.any())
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
                cop = cosim.cop_at(table, collapse_members(now.inputs["temp_air"]))
                power = power + (
                    self._heating_power(now, heat, cop) if service == "heating" else heat / cop
                )
        return {"power": power}

    def _heating_power(self, now: cosim.Step, heat: Array, cop: Array) -> Array:
        """What is beyond its capacity is left to a boiler, or else to its backup heater."""
        power: Array = heat / cop
        if self._is_staged:
            outdoor = now.inputs["temp_air"]
            capacity = ports.capacity_at(self.max_heating, self.capacity_share, outdoor)
            _, main = ports.main_part(now, capacity)
            backup = (heat - main) * ~self._has_boiler
            heat, power = main + backup, main / cop + backup
            self._backup += backup
        self._heat += heat
        self._power += power
        return power


_COMMON = (
    Input("temp_air", "degC", "The outdoor temperature"),
    ports.BOILER_HEATING.input,
    ports.HANDED_OVER.input,
)
_DESIGN_COLD = Input(
    "design_cold",
    "degC",
    "The outdoor temperature for which it is sized, if it has a data sheet",
    default=0,
    constant=True,
)


def _inputs(service: str) -> tuple[Input, ...]:
    return (
        Input(f"{service}_load", "kW", f"The {service} that a house takes"),
        Input(f"{service}_shift", "kW", f"The {service} that a tank takes", default=0),
        Input(f"peak_{service}", "kW", f"A house's peak load of {service}", constant=True),
        Input(
            f"max_{service}",
            "kW",
            "Read only to refuse a second plant for the same house",
            default=0,
            constant=True,
        ),
    )


def _outputs(service: str) -> tuple[Constant, ...]:
    return (
        Constant(f"max_{service}", "kW", f"Its {service} capacity"),
        Constant(f"{service}_cop", "", "Its COP, heat ÷ electricity, by outdoor temperature"),
    )


class HeatPumpParameters(PlantParameters, cosim.RunningParameters):
    max_cooling: Array | None = per_member(
        "kW",
        None,
        ge=0,
        doc="The most heat that it removes. Default: sizing × the house's peak load",
    )
    mode: Literal["both", "heating", "cooling"] = "both"
    """Whether it heats, cools or does both. With `cooling`, a resistive_heater can heat the same
    house"""
    heating_supply: Array = per_member("degC", "45 °C", doc="The supply temperature in heating")
    cooling_supply: Array = per_member("degC", "7 °C", doc="The supply temperature in cooling")
    data_sheet: Points | None = None
    """Its full output in heating at rating points, like {A-7/W35: {heat: 5.6 kW, cop: 2.8}}"""
    heating_curve: list[CurvePoint] | None = pydantic.Field(None, min_length=2, max_length=20)
    """In place of heating_supply: the supply temperature by outdoor temperature, as points like
    {outdoor: -10 °C, supply: 45 °C}. With a data sheet and neither key, the curve runs from that
    point to a supply of 30 °C at 15 °C outdoors"""
    min_outdoor: Array = per_member(
        "degC",
        "-25 °C",
        doc="With a data sheet: the outdoor temperature below which only its backup heats",
    )
    backup_heater: Array | None = per_member(
        "kW",
        None,
        ge=0,
        doc="The capacity of its electric backup heater. Default: none, or with a data sheet, "
        "what the heat pump lacks of the peak load at design_cold",
    )

    @pydantic.model_validator(mode="after")
    def _fit_together(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        for key, other, remedy in (
            ("max_heating", "data_sheet", "Remove it. To scale a data sheet, give 'sizing'."),
            ("heating_supply", "heating_curve", "Keep one."),
        ):
            if {key, other} <= given:
                raise cosim.InputError(f"does not go with '{other}'", remedy, key=key)
        if "min_outdoor" in given and "data_sheet" not in given:
            raise cosim.InputError("needs a 'data_sheet'", "Add one.", key="min_outdoor")
        return self

    def supply_by_outdoor(self) -> Array:
        """The supply temperature in heating, by `COP_TEMPERATURES` and member."""
        if self.heating_curve:
            return supply_temperature([(each.outdoor, each.supply) for each in self.heating_curve])
        if self.data_sheet and "heating_supply" not in self.model_fields_set:
            return supply_temperature([(-10.0, np.array([45.0])), (15.0, np.array([30.0]))])
        return collapse_members(self.heating_supply)


class HeatPump(Plant):
    """An air-source heat pump that heats and cools a house, with continuous output (RECSim 2.4).

        COP = 6.81 − 0.121 × lift + 0.00063 × lift²

    The lift, between the outdoor and the supply temperature, is held within the 15 to 60 K that
    Eq. 7 was fitted for. Its capacity is constant.

    With a `data_sheet`, capacity and COP in heating follow its points instead, at the supply
    temperature of a heating curve. A `boiler`, or else a backup heater, gives what it lacks.

    It serves the house and charges its tanks, so a controller controls those, not the heat pump.
    """

    params: HeatPumpParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump, sizing: 120 %, heating_supply: 35 °C}
        thermostat: {model: thermostat, controls: [house]}
    """
    inputs = (
        *_COMMON,
        *_inputs("heating"),
        *_inputs("cooling"),
        _DESIGN_COLD,
        ports.CYLINDER_TEMPERATURE.input,
    )
    outputs: tuple[cosim.Output, ...] = (
        *_outputs("heating"),
        *_outputs("cooling"),
        *ports.least_output_ports("heating"),
        *ports.least_output_ports("cooling"),
        ports.CAPACITY_SHARE.output,
        ports.BACKUP_HEATER.output,
        ports.WATER_COP.output,
    )

    def setup(self) -> None:
        params, outdoor = self.params, cosim.COP_TEMPERATURES[:, None]
        self._sheet = (
            DataSheet(params.data_sheet, params.min_outdoor) if params.data_sheet else None
        )
        supply = params.supply_by_outdoor()
        tables = {
            "heating": self._cop(supply),
            "cooling": air_source_cop(outdoor - collapse_members(params.cooling_supply)),
        }
        if params.mode != "both":
            for unused in _KEYS_OF["cooling" if params.mode == "heating" else "heating"]:
                if getattr(params, unused) is not None:
                    cause = f"does not go with 'mode: {params.mode}'"
                    raise cosim.InputError(cause, "Remove one of them.", key=unused)
            tables = {params.mode: tables[params.mode]}
        self._serve(tables)
        if params.least_share.any():
            self.outputs += tuple(
                port for each in tables for port in ports.least_output_ports(each)
            )
            self.min_heating_run = self.min_cooling_run = params.min_run
        if "heating" in tables:
            self.inputs += (ports.CYLINDER_TEMPERATURE.input,)
            self.outputs += (ports.WATER_COP.output,)
        if self._sheet:
            capacity = self._sheet.capacity(supply)
            self._rated = capacity.max(axis=0)
            self.capacity_share = capacity / np.maximum(self._rated, 1e-9)
            self.inputs += (_DESIGN_COLD,)
            self.outputs += (ports.CAPACITY_SHARE.output,)
        if self._sheet or params.backup_heater is not None:
            self._has_backup = True
            self.outputs += (ports.BACKUP_HEATER.output,)

    def _cop(self, supply: Array) -> Array:
        if self._sheet:
            return self._sheet.cop(supply)
        return air_source_cop(supply - cosim.COP_TEMPERATURES[:, None])

    def _capacity(self, service: str) -> Array:
        if service == "cooling" or not self._sheet:
            return super()._capacity(service)
        if "sizing" not in self.params.model_fields_set:
            return np.broadcast_to(self._rated, self.size)
        if not (share := self._at_design_cold(np.ones(self.size))).all():
            cause = "cannot size it, since design_cold is below min_outdoor"
            raise cosim.InputError(
                cause, "Remove it, and the data sheet gives the size.", key="sizing"
            )
        return super()._capacity(service) / share

    def _at_design_cold(self, capacity: Array) -> Array:
        return ports.capacity_at(capacity, self.capacity_share, self.constant("design_cold"))

    @property
    def backup_heater(self) -> Array:
        if self.params.backup_heater is not None:
            return self.params.backup_heater
        return np.maximum(
            self.constant("peak_heating") - self._at_design_cold(self.max_heating), 0.0
        )

    @property
    def water_cop(self) -> Array:
        return self._cop(collapse_members(self.constant(ports.CYLINDER_TEMPERATURE.name)))

    @property
    def min_heating(self) -> Array:
        return self.params.least_share * self.max_heating

    @property
    def min_cooling(self) -> Array:
        return self.params.least_share * self.max_cooling

    def kpis(self) -> Mapping[str, cosim.Kpi]:
        if "heating" not in self._tables:
            return {}
        figures = {
            "seasonal_cop": mean_cop(self._heat, self._power, "Seasonal COP"),
            "heat_pump_kw": cosim.Kpi(self.max_heating, label="Heat pump's capacity", unit="kW"),
        }
        if self._has_backup:
            backup = self._backup * self.clock.hours
            figures["backup_heat_kwh"] = cosim.Kpi(backup, label="Backup heater", unit="kWh")
        return figures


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
    inputs = (*_COMMON, *_inputs("heating"))
    outputs = _outputs("heating")

    def setup(self) -> None:
        self._serve({"heating": np.ones((len(cosim.COP_TEMPERATURES), 1))})
