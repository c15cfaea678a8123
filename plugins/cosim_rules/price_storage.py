import numpy as np

import cosim
from cosim import Array
from cosim import shared_ports as ports
from cosim_rules.step_means import StepMeans


class PriceStorage(cosim.Controller):
    """Fills stores in the tariff's off-peak hours, and draws on them otherwise (RECSim 2.10).

    A tank covers its house's heating or cooling. A battery covers its node's load and never
    exports; it charges within the import limits of the meter and of a common connection. A battery
    at an aggregator's node covers the community's load. Stores are served in the order of
    `controls`. A water heater or a cylinder is heated to the top of its band off-peak, and is else
    kept at the bottom.
    """

    example = """
        weather: {model: weather, typical_year: greensboro}
        house: {model: house, region: new_york}
        heat_pump: {model: heat_pump}
        thermostat: {model: thermostat, controls: [house]}
        tank: {model: tank}
        tariff: {model: tariff, buy: [{from: "22:00", to: "06:00", price: 0.1}, {price: 0.2}]}
        rule: {model: price_storage, controls: [tank]}
    """
    accepts = (cosim.Store, cosim.ThermalZone)
    inputs = (
        ports.OFF_PEAK.input,
        ports.IMPORT_LIMIT.input,
        ports.BEHIND_CONNECTION.input,
        ports.CONNECTION_IMPORT_LIMIT.input,
        cosim.DeviceSum(
            "net_load", "kW", "The node's load less its generation", roles=("load", "generation")
        ),
    )

    def start(self) -> None:
        for device in self.devices:
            if not self.connected("off_peak")[device.members].all():
                raise cosim.InputError(
                    f"nothing says when it is off-peak for '{device.name}'",
                    "Add a tariff for its members.",
                )
        self._stores = [each for each in self.devices if isinstance(each.offer, cosim.Store)]
        self._heaters = [
            _WaterHeater(each, self.clock)
            for each in self.devices
            if isinstance(each.offer, cosim.ThermalZone)
        ]
        electric = {getattr(each.offer, "carrier", "") == "electricity" for each in self.devices}
        if len(electric) > 1:
            self.warn(
                "its batteries do not cover the plant that charges its tanks: "
                "give them a price_storage of their own"
            )
        self._import_limit = self.constant("import_limit")
        self._common_limit = float(self.constant("connection_import_limit").min())
        self._on_connection = self.fleet.is_aggregator | (self.constant("behind_connection") > 0)
        self._has_aggregator = bool(self.fleet.is_aggregator.any())
        self._saw_off_peak = self._saw_peak = False
        # The supply keeps an inverter's own stores within it. Others must know what it curtails.
        names = {device.name for device in self.devices}
        self._inverters = [each for each in self.junctions() if names.isdisjoint(each.devices)]

    def step(self, now: cosim.Step) -> None:
        off_peak, net_load = now.inputs["off_peak"], now.inputs["net_load"].copy()
        for inverter in self._inverters:
            net_load += np.maximum(-now.inputs[inverter.others] - inverter.max_power, 0.0)
        charging = np.zeros(self.size)
        self._saw_off_peak = self._saw_off_peak or bool(off_peak.any())
        self._saw_peak = self._saw_peak or not off_peak.all()
        for heater in self._heaters:
            heater.set(off_peak, now)
        for device in self._stores:
            store, members = device.offer, device.members
            if store.carrier == "electricity":
                low, high = self._electric_range(device, net_load, charging, now.hours)
            else:  # a tank keeps to its house's load and its plant's capacity by itself
                low, high = store.setpoint_range()
            device.setpoint = low + off_peak[members] * (high - low)
            if store.carrier == "electricity":
                net_load[members] += device.setpoint
                if not isinstance(store, cosim.MobileStore):
                    charging[members] += np.maximum(device.setpoint, 0.0)

    def _electric_range(
        self, device: cosim.Controlled, net_load: Array, charging: Array, hours: float
    ) -> tuple[Array, Array]:
        """`charging` is the part of `net_load` that goes into batteries, and is not covered."""
        members, served = device.members, net_load
        if self._has_aggregator:
            served = np.where(self.fleet.is_aggregator, net_load.sum(), net_load)
            charging = np.where(self.fleet.is_aggregator, charging.sum(), charging)
        low, high = device.offer.power_range(hours)
        high = np.minimum(high, np.maximum(self._import_limit[members] - served[members], 0.0))
        if self._common_limit < np.inf:  # the stores share what is left, by what each would take
            is_on = self._on_connection[members]
            left = max(self._common_limit - net_load[self._on_connection].sum(), 0.0)
            if (wanted := high[is_on].sum()) > left:
                high = np.where(is_on, high * (left / wanted), high)
        return np.maximum(low, -np.maximum((served - charging)[members], 0.0)), high

    def finish(self) -> None:
        if self._saw_off_peak != self._saw_peak:
            never = "discharged" if self._saw_off_peak else "charged"
            self.warn(f"the stores were never {never}: the tariff did not change in the run")


class _WaterHeater:
    """A zone indoors that only heats, used as a store between the edges of its band."""

    def __init__(self, device: cosim.Controlled, clock: cosim.Clock) -> None:
        if np.any(device.offer.exposure) or np.any(device.offer.max_cooling):
            raise cosim.InputError(
                f"'{device.name}' is a zone that feels the weather or cools, and is no store",
                "Give it a thermostat or the optimizer.",
                key="controls",
            )
        self._device = device
        self._gains, self._lower, self._upper = (StepMeans(clock) for _ in range(3))

    def set(self, off_peak: Array, now: cosim.Step) -> None:
        zone, index = self._device.offer, now.index
        lower, upper = self._lower.at(zone.lower, index), self._upper.at(zone.upper, index)
        target = lower + off_peak[self._device.members] * (upper - lower)
        thermal = cosim.ThermalStep(zone.time_constant, now.hours)
        unaided = thermal.temperature_after(zone.temperature, self._gains.at(zone.gains, index))
        self._device.setpoint = np.maximum(
            thermal.heat_to_reach(target, unaided, zone.resistance), 0
        )
