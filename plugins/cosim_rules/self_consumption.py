import numpy as np

import cosim
from cosim import shared_ports as ports


class SelfConsumption(cosim.Controller):
    """Stores each node's surplus, and covers its deficit from the stores (RECSim 2.10).

    The stores never trade with the grid (Eq. 14 and 15). They are served in the order of
    `controls`. A store at an aggregator's node works on what is left over the whole community.
    It neither charges from another battery, nor discharges for one. Under an import limit, a car
    starts early enough for its trip. A generator in `controls` stands by for outages.
    """

    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 3 kW, 3 kW, 0 kW]}
        load: {model: profile, daily: [1 kW]}
        battery: {model: battery, capacity: 10 kWh, max_power: 5 kW}
        control: {model: self_consumption, controls: [battery]}
    """
    accepts = (cosim.Store, cosim.Dispatchable)
    inputs = (
        cosim.DeviceSum("net_load", "kW", "The power of the node's other devices"),
        cosim.DeviceSum(
            "other_stores", "kW", "The power of the node's other batteries", roles=("storage",)
        ),
        ports.IMPORT_LIMIT.input,
        ports.BEHIND_CONNECTION.input,
        ports.CONNECTION_IMPORT_LIMIT.input,
    )

    def start(self) -> None:
        self._stores = [each for each in self.devices if isinstance(each.offer, cosim.Store)]
        common = self.constant("connection_import_limit") / max(self.size - 1, 1)
        self._limit = np.minimum(
            self.constant("import_limit"),
            np.where(self.constant("behind_connection"), common, np.inf),
        )
        self._is_limited = bool(self._limit.min() < np.inf)
        for device in self._stores:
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
        self._absorb(surplus, now)
        if self._has_aggregator:
            taken = (before - surplus)[:-1].sum()
            pooled = self._surplus(net_load.sum(keepdims=True) + taken, others.sum(keepdims=True))
            self._absorb(np.append(before[:-1], pooled), now)

    try_step = step

    def _surplus(self, net_load: cosim.Array, other_stores: cosim.Array) -> cosim.Array:
        if not self._has_other_stores:
            return -net_load
        without = net_load - other_stores
        return np.clip(-net_load, np.minimum(-without, 0.0), np.maximum(-without, 0.0))

    def _absorb(self, surplus: cosim.Array, now: cosim.Step) -> None:
        """Set the stores to take what they can of `surplus`, and leave the rest in it."""
        for device in self._stores:
            store, wanted = device.offer, surplus[device.members]
            if self._is_limited and isinstance(store, cosim.MobileStore):
                wanted = np.maximum(wanted, self._due(device, -wanted, now))
            device.setpoint = store.power_for(wanted, now.hours)
            surplus[device.members] -= device.setpoint

    def _due(self, car: cosim.Controlled, load: cosim.Array, now: cosim.Step) -> cosim.Array:
        """The kW that it needs now, if later steps leave it as much of the limit as this one."""
        store = car.offer
        room = np.clip(self._limit[car.members] - np.maximum(load, 0.0), 0.0, store.max_charge)
        trip = store.next_trip(now.index * now.hours)
        due: cosim.Array = store.updated(max_charge=room).power_due(*trip, now.hours)
        return np.where(due > 1e-6, np.maximum(np.minimum(due, room), store.min_charge), due)
