import pydantic

import cosim
from cosim import Array, per_member


class InverterParameters(cosim.Parameters):
    joins: cosim.Names = pydantic.Field(min_length=1)
    """The generation and the stores whose power passes through it"""
    max_power: Array = per_member(
        "kW", ge=0, doc="The most power that passes through it, in either direction"
    )


class Inverter(cosim.Junction):
    """One inverter for several devices, such as a roof and a battery.

    Their net power is kept within `max_power`. Generation beyond it charges a joined battery that
    has a controller, and is otherwise curtailed. Its losses are left to the devices' efficiencies.
    """

    params: InverterParameters
    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 5 kW, 5 kW, 0 kW]}
        battery: {model: battery, capacity: 10 kWh, max_power: 5 kW}
        inverter: {model: inverter, joins: [roof, battery], max_power: 3 kW}
        control: {model: self_consumption, controls: [battery]}
    """

    def setup(self) -> None:
        self.joins, self.max_power = self.params.joins, self.params.max_power
