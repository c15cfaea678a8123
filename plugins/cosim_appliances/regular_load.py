from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member
from cosim_appliances import library
from cosim_appliances.thermostat import Thermostat

OUTDOORS = cosim.Input("temp_air", "degC", "The outdoor temperature; read only if it is exposed")


class Draw(cosim.Period):
    power: Array = per_member("kW", doc="The heat that is taken out; negative if it is put in")


class RegularLoadParameters(cosim.Parameters):
    kind: Literal["fridge", "water_heater", "space_heater", "garage_heater"] | None = None
    """A preset for the other keys, the required ones included"""
    mode: Literal["heating", "cooling"] = "heating"
    """Whether it puts heat in or takes it out"""
    power: Array = per_member("kW", ge=0, doc="The electric power when it is on")
    cop: Array = per_member("", 1, gt=0, doc="Heat moved ÷ electricity")
    heat_capacity: Array = per_member(
        "kWh/K", gt=0, doc="The heat capacity of what it keeps warm or cold"
    )
    heat_loss: Array = per_member(
        "kW/K",
        gt=0,
        doc="The heat that it exchanges with its surroundings for each K of difference",
    )
    heat_gain: Array = per_member("kW", "0 kW", doc="Steady heat from people or equipment")
    draws: list[Draw] = pydantic.Field([], max_length=200)
    """Periods of use, as of hot water. A later one wins where two overlap"""
    exposure: Array = per_member(
        "", 0, ge=0, le=1, doc="The share of its surroundings that is outdoors"
    )
    room_temperature: Array = per_member(
        "degC", "20 degC", doc="The temperature of the part of its surroundings that is indoors"
    )
    min_temperature: Array = per_member("degC", doc="The bottom of its temperature band")
    max_temperature: Array = per_member("degC", doc="The top of its temperature band")
    initial_temperature: Array | None = per_member(
        "degC",
        None,
        doc="The temperature at the start. Default: a random point of its cycle, so that "
        "members are out of step",
    )
    discomfort_price: Array = per_member(
        "money/(K*h)", 1, ge=0, doc="The price of a kelvin-hour outside its band"
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if not data:
            kinds = ", ".join(library.REGULAR_LOADS)
            raise cosim.InputError(
                "is missing", f"Add one of {kinds}, or your own figures.", key="kind"
            )
        return library.preset_for(data, library.REGULAR_LOADS) | dict(data)


class _Outcome(NamedTuple):
    """By member: the °C after a step, the kW of heat moved in it, and the thermostat's switch."""

    temperature: Array
    heat: Array
    is_on: cosim.Mask


class RegularLoad(cosim.Device):
    """A load that holds a temperature: fridge, water heater, space heater or garage heater.

    This is Pleiad's regular load (4.1.1), as one well-mixed store of heat:

        heat_capacity × dT/dt = heat_loss × (surroundings − T) + heat_gain − draws ± cop × power

    Without a controller it switches fully on and off at the edges of its band, at times that are
    solved exactly and so do not depend on the step. With a controller, or when power is short, it
    delivers its heat evenly over the step. Discomfort counts the temperature at the end of each
    step.
    """

    params: RegularLoadParameters
    example = "boiler: {model: regular_load, kind: water_heater}"
    inputs: tuple[cosim.Input, ...] = (OUTDOORS,)
    outputs = (
        cosim.State("temperature", "degC", "The temperature of what it heats or cools"),
        cosim.DISCOMFORT,
    )

    def setup(self) -> None:
        params = self.params
        low, high = params.min_temperature, params.max_temperature
        if np.any(high - low < 0.01):
            remedy = "A thermostat needs a band of 0.01 K or more."
            raise cosim.InputError("is not below max_temperature", remedy, key="min_temperature")
        if not params.exposure.any():
            self.inputs = ()
        heats = params.mode == "heating"
        self._sign = 1.0 if heats else -1.0
        self._output = params.power * params.cop
        self._zone = self._describe(heats)
        self._thermal = cosim.ThermalStep(self._zone.time_constant, self.clock.hours)
        self._gain_rows = cosim.StepCache(self._rows_of_gains)
        self._thermostat = Thermostat(
            *((low, high) if heats else (-high, -low)),
            lift=self._output / params.heat_loss,
            time_constant=self._zone.time_constant,
        )
        self._on = np.zeros(self.size, dtype=bool)
        self._wanted: _Outcome | None = None
        self.temperature = (
            low + (high - low) * self.fleet.random.uniform("initial temperature")
            if params.initial_temperature is None
            else params.initial_temperature
        )

    def _describe(self, heats: bool) -> cosim.ThermalZone:
        params = self.params
        steady = (1 - params.exposure) * params.room_temperature
        steady = steady + params.heat_gain / params.heat_loss
        draws = [(draw, steady - draw.power / params.heat_loss) for draw in params.draws]
        cop = np.broadcast_to(params.cop, (len(cosim.COP_TEMPERATURES), self.size))
        return cosim.ThermalZone(
            temperature=np.nan,
            time_constant=params.heat_capacity / params.heat_loss,
            resistance=1 / params.heat_loss,
            gains=cosim.Schedule.of_periods(draws, steady),
            lower=cosim.Schedule.constant(params.min_temperature),
            upper=cosim.Schedule.constant(params.max_temperature),
            max_heating=self._output * heats,
            max_cooling=self._output * (not heats),
            heating_cop=cop,
            cooling_cop=cop,
            discomfort_price=params.discomfort_price,
            exposure=params.exposure,
        )

    def offer(self) -> cosim.ThermalZone:
        return self._zone.updated(temperature=self.temperature)

    def wanted(self, now: cosim.Step) -> cosim.Outputs:
        self._wanted = self._unhindered(now)
        return {"power": self._wanted.heat / self.params.cop}

    def _unhindered(self, now: cosim.Step) -> _Outcome:
        shares, drifts = self._drifts(now)
        if not self.controlled.any():
            return self._cycle(now, shares, drifts)
        heat = np.minimum(np.maximum(self._sign * now.setpoint, 0.0), self._output)
        followed = _Outcome(self._after(heat, shares @ drifts), heat, self._on)
        if self.controlled.all():
            return followed
        cycled = self._cycle(now, shares, drifts)
        temperature, heat = np.where(self.controlled, followed[:2], cycled[:2])
        return _Outcome(temperature, heat, cycled.is_on)

    def step(self, now: cosim.Step) -> cosim.Outputs:
        params = self.params
        temperature, heat, self._on = self._wanted or self._unhindered(now)
        self._wanted = None
        if now.grant is not None:
            is_held, (shares, drifts) = ~np.isnan(now.grant), self._drifts(now)
            heat = np.where(is_held, now.grant * params.cop, heat)
            temperature = np.where(is_held, self._after(heat, shares @ drifts), temperature)
            self._on = self._on | is_held  # it has not reached the end of its cycle
        self.temperature = temperature
        off = np.maximum(params.min_temperature - temperature, temperature - params.max_temperature)
        discomfort = params.discomfort_price * now.hours * np.where(off > 1e-9, off, 0.0)
        return {"power": heat / params.cop, "discomfort": discomfort}

    def _rows_of_gains(self, start: int, stop: int) -> list[tuple[cosim.Integers, Array]]:
        return self._zone.gains.rows_by_step(self.clock, start, min(stop, self.clock.steps))

    def _drifts(self, now: cosim.Step) -> tuple[Array, Array]:
        """The step's pieces of steady use: their shares, and where each would settle unheated."""
        rows, shares = self._gain_rows[now.index]
        outdoors = self.params.exposure * now.inputs.get(OUTDOORS.name, 0.0)
        return shares, self._zone.gains.values[rows] + outdoors

    def _after(self, heat: Array, drift: Array) -> Array:
        """The temperature after a step in which `heat` kW are moved evenly."""
        target = drift + self._sign * heat * self._zone.resistance
        return self._thermal.temperature_after(self.temperature, target)

    def _cycle(self, now: cosim.Step, shares: Array, drifts: Array) -> _Outcome:
        """The step as the thermostat switches."""
        is_on = self._on
        thermostat, warmth, drifts = (
            self._thermostat,
            self._sign * self.temperature,
            self._sign * drifts,
        )
        if now.index == 0 and self.params.initial_temperature is None:
            # It is on with the chance of its duty cycle.
            chance = self.fleet.random.uniform("initially on")
            is_on = chance * thermostat.lift < warmth - drifts[0]
        hours_on = np.zeros(self.size)
        for share, drift in zip(shares.tolist(), drifts, strict=True):
            warmth, is_on, more = thermostat.run(warmth, is_on, drift, share * now.hours)
            hours_on += more
        return _Outcome(self._sign * warmth, self._output * hours_on / now.hours, is_on)
