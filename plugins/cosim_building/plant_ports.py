"""The ports by which plants, houses, tanks and cylinders tell each other what they can do."""

import numpy as np

import cosim
from cosim import Array, Constant, Input

SharedPort = cosim.shared_ports.SharedPort


CAPACITY_SHARE = SharedPort(
    Constant(
        "capacity_share",
        "",
        "The share of max_heating that a heat pump can give, by outdoor temperature",
    ),
    1,
)
BACKUP_HEATER = SharedPort(
    Constant("backup_heater", "kW", "The capacity of a heat pump's electric backup heater")
)
WATER_COP = SharedPort(
    Constant("water_cop", "", "A heat pump's COP for a cylinder, by outdoor temperature"), 1
)
BOILER_HEATING = SharedPort(Constant("boiler_heating", "kW", "A boiler's capacity for heating"))
BOILER_PRICE = SharedPort(Constant("boiler_price", "money/kWh", "What a boiler's heat costs"))
BOILER_POWER = SharedPort(
    Constant("boiler_power", "", "The electricity that a boiler draws for each kW of heat")
)
HANDED_OVER = SharedPort(
    cosim.Flow("handed_over", "kW", "Heating that a boiler takes over while electricity is short")
)
CYLINDER_TEMPERATURE = SharedPort(
    Constant("cylinder_temperature", "degC", "The temperature to which a cylinder is heated"), 55
)


def table_of(component: cosim.Component, name: str) -> Array:
    """A constant input by outdoor temperature and member."""
    shape = len(cosim.COP_TEMPERATURES), component.size
    return np.broadcast_to(component.constant(name), shape)


def capacity_share(component: cosim.Component) -> Array | None:
    """That input's table, or None if no member's plant depends on the weather."""
    if not component.connected(CAPACITY_SHARE.name).any():
        return None
    return cosim.collapse_members(table_of(component, CAPACITY_SHARE.name))


def capacity_at(capacity: Array, share: Array | None, outdoor: Array) -> Array:
    """A plant's kW at the `outdoor` temperature."""
    if share is None:
        return capacity
    return capacity * cosim.cop_at(share, cosim.collapse_members(outdoor))


def main_part(now: cosim.Step, capacity: Array) -> tuple[Array, Array]:
    """The step's kW of heating, and the part of it that a main plant of this `capacity` gives."""
    heat = now.inputs["heating_load"] + now.inputs["heating_shift"]
    return heat, np.minimum(np.maximum(heat - now.inputs[HANDED_OVER.name], 0.0), capacity)


def least_output_ports(service: str) -> tuple[Constant, Constant]:
    return (
        Constant(f"min_{service}", "kW", f"The plant's least {service} while it runs"),
        Constant(f"min_{service}_run", "h", f"The plant's shortest run of {service}"),
    )


def least_output_inputs(service: str) -> tuple[Input, ...]:
    return tuple(
        Input(port.name, port.unit, port.doc, default=0, constant=True)
        for port in least_output_ports(service)
    )
