import numpy as np

import cosim
from cosim import Array, per_member
from cosim_rules.step_means import StepMeans

_CHANGEOVER = 0.5  # K


class ThermostatParameters(cosim.Parameters):
    deadband: Array = per_member(
        "K",
        "1 K",
        ge=0,
        doc="How far into the comfort band it heats or cools before it stops. 0 K holds the "
        "band's edge, and is the default for a building or a cylinder",
    )


class Thermostat(cosim.Controller):
    """Keeps houses, fridges and other thermal zones within their bands (RECSim 2.10).

    When a zone would end the step below its band, it is heated until it is `deadband` inside, or
    at the far edge if that is nearer. Cooling mirrors this. The last step of a cycle gets only the
    heat that it needs, so a long step does not overshoot. A zone that is drifting back by itself
    is left alone within 0.5 K of its band, so that heating and cooling do not set each other off.
    A backup heater runs only as far as it takes to stay within the band.
    """

    params: ThermostatParameters
    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump}
        thermostat: {model: thermostat, controls: [house], deadband: 0.5 K}
    """
    accepts = (cosim.ThermalZone,)
    inputs = (cosim.Input("temp_air", "degC", "The outdoor temperature, if it matters", default=0),)

    def start(self) -> None:
        for device in self.devices:
            if np.any((device.offer.exposure != 0) & ~self.connected("temp_air")[device.members]):
                raise cosim.InputError(
                    f"'{device.name}' feels the outdoor temperature, and nothing supplies it here",
                    "Add a weather component, or wire one with inputs: {temp_air: component.port}.",
                )
        self._loops = [_Loop(self.clock, self._deadband(device)) for device in self.devices]

    def _deadband(self, device: cosim.Controlled) -> Array:
        """A network's air would cross a deadband within a step, and so be held at its far side."""
        is_given = "deadband" in self.params.model_fields_set
        has_cycles = is_given or not isinstance(device.offer, cosim.ThermalNetwork)
        return self.params.deadband[device.members] * has_cycles

    def step(self, now: cosim.Step) -> None:
        outdoor = now.inputs["temp_air"]
        for device, loop in zip(self.devices, self._loops, strict=True):
            device.setpoint = loop.heat(device.offer, outdoor[device.members], now.index)


class _Loop:
    """The control of one device: which of its zones are in a heating or a cooling cycle."""

    def __init__(self, clock: cosim.Clock, deadband: Array) -> None:
        self._hours = clock.hours
        self._deadband = deadband
        self._gains, self._lower, self._upper = (StepMeans(clock) for _ in range(3))
        self._heating = self._cooling = np.zeros(len(deadband), dtype=bool)
        self._time_constant: Array | None = None

    def heat(self, zone: cosim.ThermalZone, outdoor: Array, index: int) -> Array:
        if zone.time_constant is not self._time_constant:
            self._time_constant = zone.time_constant
            self._thermal = cosim.ThermalStep(zone.time_constant, self._hours)
        lower, upper = self._lower.at(zone.lower, index), self._upper.at(zone.upper, index)
        steady = zone.exposure * outdoor + self._gains.at(zone.gains, index)
        unaided = self._thermal.temperature_after(zone.temperature, steady)
        too_cold = (unaided < lower) & ((steady < lower) | (unaided < lower - _CHANGEOVER))
        too_warm = (unaided > upper) & ((steady > upper) | (unaided > upper + _CHANGEOVER))
        heating, cooling = too_cold | self._heating, too_warm | self._cooling
        heat = np.zeros(len(unaided))
        if heating.any():
            target = np.minimum(lower + self._deadband, upper)
            needed = self._thermal.heat_to_reach(target, unaided, zone.resistance)
            given, self._heating = _cycle(
                heating & ~too_warm, needed, self._capacity(zone, lower, unaided)
            )
            heat += given
        if cooling.any():
            target = np.maximum(upper - self._deadband, lower)
            needed = -self._thermal.heat_to_reach(target, unaided, zone.resistance)
            given, self._cooling = _cycle(cooling & ~too_cold, needed, zone.max_cooling)
            heat -= given
        return heat

    def _capacity(self, zone: cosim.ThermalZone, lower: Array, unaided: Array) -> Array:
        """The kW of a heating cycle. A main plant gets help only to hold the band's edge."""
        most = zone.heating_now
        if not zone.backup_heating.any():
            return most
        main, edge = (
            zone.main_heating_now,
            self._thermal.heat_to_reach(lower, unaided, zone.resistance),
        )
        return np.where(main > 0, np.clip(edge, main, most), most)


def _cycle(running: cosim.Mask, needed: Array, capacity: Array) -> tuple[Array, cosim.Mask]:
    """What the running cycles get in this step, and which go on after it."""
    given = np.minimum(np.maximum(needed, 0.0), capacity) * running
    return given, running & (needed > capacity) & (capacity > 0)
