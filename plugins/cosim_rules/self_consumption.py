import numpy as np

import cosim


class SelfConsumption(cosim.Controller):
    """Stores each node's surplus, and covers its deficit from the stores (RECSim 2.10).

    The stores never trade with the grid (Eq. 14 and 15). They are served in the order of
    `controls`. A store at an aggregator's node works on what is left over the whole community.
    It neither charges from another battery, nor discharges for one.
    """

    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 3 kW, 3 kW, 0 kW]}
        load: {model: profile, daily: [1 kW]}
        battery: {model: battery, capacity: 10 kWh, max_power: 5 kW}
        control: {model: self_consumption, controls: [battery]}
    """
    accepts = (cosim.Store,)
    inputs = (
        cosim.DeviceSum("net_load", "kW", "The power of the node's other devices"),
        cosim.DeviceSum("other_stores", "kW", "That of its other batteries", roles=("storage",)),
    )

    def start(self) -> None:
        for device in self.devices:
            if device.offer.carrier != "electricity":
                raise cosim.InputError(
                    f"'{device.name}' stores {device.offer.carrier}, not electricity",
                    "Give it a controller for thermal storage.",
                    key="controls",
                )
        self._has_other_stores = bool(self.connected("other_stores").any())
        self._has_aggregator = bool(self.fleet.is_aggregator.any())
        if self._has_aggregator and self.size == 1:
            remedy = "Remove 'node': it drives a store at an aggregator all the same."
            raise cosim.InputError("it would not see the members' power", remedy, key="node")

    def step(self, now: cosim.Step) -> None:
        net_load, others = now.inputs["net_load"], now.inputs["other_stores"]
        surplus = self._surplus(net_load, others)
        before = surplus.copy() if self._has_aggregator else surplus
        self._absorb(surplus, now.hours)
        if self._has_aggregator:
            taken = (before - surplus)[:-1].sum()
            pooled = self._surplus(net_load.sum(keepdims=True) + taken, others.sum(keepdims=True))
            self._absorb(np.append(before[:-1], pooled), now.hours)

    def _surplus(self, net_load: cosim.Array, other_stores: cosim.Array) -> cosim.Array:
        if not self._has_other_stores:
            return -net_load
        without = net_load - other_stores
        return np.clip(-net_load, np.minimum(-without, 0.0), np.maximum(-without, 0.0))

    def _absorb(self, surplus: cosim.Array, hours: float) -> None:
        """Set the stores to take what they can of `surplus`, and leave the rest in it."""
        for device in self.devices:
            device.setpoint = device.offer.power_for(surplus[device.members], hours)
            surplus[device.members] -= device.setpoint
