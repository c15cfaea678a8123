"""The base of devices that are one `Store`."""

from typing import Any

import numpy as np

from cosim.model.arrays import Array
from cosim.model.component import Device
from cosim.model.offers import Store


class StoreDevice(Device):
    """A device whose whole state is a `Store`, such as a battery or a tank.

    Call `make_store` in `setup` or `start`. In `step`, pass to `charge` what
    `store.power_for` makes of the setpoint, and `now.granted` of that.

    Attributes:
        store: Its state at the start of the step, which is also its offer.
    """

    role = "storage"
    store: Store

    def make_store(
        self,
        capacity: Array,
        max_power: Array,
        initial_soc: Array,
        min_soc: Array | float = 0.0,
        max_soc: Array | float = 1.0,
        **fields: Any,
    ) -> None:
        """Set `store` from the device's ratings, each by member.

        Args:
            capacity: The energy that it holds when full, in kWh. It may be 0.
            max_power: The limit at its terminals, both ways, in kW.
            initial_soc: The share of the capacity that it starts with.
            min_soc: The share below which it does not discharge.
            max_soc: The share above which it does not charge.
            **fields: Other fields of `Store`, such as `charge_efficiency`.
        """
        self._capacity = np.maximum(capacity, 1e-300)
        self.store = Store(
            energy=initial_soc * capacity,
            min_energy=min_soc * capacity,
            max_energy=max_soc * capacity,
            max_charge=max_power,
            max_discharge=max_power,
            **fields,
        )

    @property
    def soc(self) -> Array:
        """The state of charge: the content as a share of the capacity, by member."""
        soc: Array = self.store.energy / self._capacity
        return soc

    def offer(self) -> Store:
        """Return `store`, the device's state at the start of the step."""
        return self.store

    def charge(self, power: Array, hours: float) -> None:
        """Move `store` on to the end of the step.

        Args:
            power: kW at its terminals by member, negative to discharge, within `power_range`.
            hours: The length of the step in h.
        """
        self.store = self.store.updated(energy=self.store.energy_after(power, hours))
