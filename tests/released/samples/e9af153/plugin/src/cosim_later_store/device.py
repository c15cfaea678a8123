import cosim
import numpy as np


class StorageParameters(cosim.Parameters):
    capacity: cosim.Array = cosim.per_member("kWh", "5 kWh", gt=0, doc="What it holds when full")
    max_power: cosim.Array = cosim.per_member("kW", "2 kW", gt=0, doc="Its limit, both ways")


class Storage(cosim.Device):
    """A store without losses. One object holds it for every member, as arrays."""

    params: StorageParameters
    role = "storage"
    outputs = (cosim.State("energy", "kWh", "What it holds"),)

    def setup(self) -> None:
        self.energy: cosim.Array = np.zeros(self.size)

    def offer(self) -> cosim.Store:
        """With this, every controller of stores can drive it."""
        return cosim.Store(
            energy=self.energy,
            max_energy=self.params.capacity,
            max_charge=self.params.max_power,
            max_discharge=self.params.max_power,
        )

    def step(self, now: cosim.Step) -> cosim.Outputs:
        low, high = self.offer().power_range(now.hours)
        power = np.clip(now.setpoint, low, high)
        self.energy = self.energy + power * now.hours
        return {"power": power}
