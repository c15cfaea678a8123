import numpy as np

import cosim
from cosim import Array
from cosim import shared_ports as ports


class PriceStorage(cosim.Controller):
    """Fills stores in the tariff's off-peak hours, and draws on them otherwise (RECSim 2.10).

    A tank covers its house's heating or cooling. A battery covers its node's load and never
    exports; it charges within the import limits of the meter and of a common connection. A battery
    at an aggregator's node covers the community's load. Stores are served in the order of
    `controls`.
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
    accepts = (cosim.Store,)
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
        electric = {device.offer.carrier == "electricity" for device in self.devices}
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

    def step(self, now: cosim.Step) -> None:
        off_peak, net_load = now.inputs["off_peak"], now.inputs["net_load"].copy()
        self._saw_off_peak = self._saw_off_peak or bool(off_peak.any())
        self._saw_peak = self._saw_peak or not off_peak.all()
        for device in self.devices:
            store, members = device.offer, device.members
            if store.carrier == "electricity":
                low, high = self._electric_range(device, net_load, now.hours)
            else:  # a tank keeps to its house's load and its plant's capacity by itself
                low, high = store.setpoint_range()
            device.setpoint = low + off_peak[members] * (high - low)
            if store.carrier == "electricity":
                net_load[members] += device.setpoint

    def _electric_range(
        self, device: cosim.Controlled, net_load: Array, hours: float
    ) -> tuple[Array, Array]:
        members, served = device.members, net_load
        if self._has_aggregator:
            served = np.where(self.fleet.is_aggregator, net_load.sum(), net_load)
        low, high = device.offer.power_range(hours)
        high = np.minimum(high, np.maximum(self._import_limit[members] - served[members], 0.0))
        if self._common_limit < np.inf:  # the stores share what is left, by what each would take
            is_on = self._on_connection[members]
            left = max(self._common_limit - net_load[self._on_connection].sum(), 0.0)
            if (wanted := high[is_on].sum()) > left:
                high = np.where(is_on, high * (left / wanted), high)
        return np.maximum(low, -np.maximum(served[members], 0.0)), high

    def finish(self) -> None:
        if self._saw_off_peak != self._saw_peak:
            never = "discharged" if self._saw_off_peak else "charged"
            self.warn(f"the stores were never {never}: the tariff did not change in the run")
