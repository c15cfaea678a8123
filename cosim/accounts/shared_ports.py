"""The ports through which tariffs, meters, aggregators, controllers and agents find each other.

Each is declared here once, with its unit and with the value that stands in where nothing supplies
it. A model that supplies one puts `PORT.output` among its outputs. One that reads it puts
`PORT.input` among its inputs, and finds the values under `PORT.name`.

    from cosim import shared_ports as ports

    class Alarm(cosim.Component):
        inputs = (ports.BUY_PRICE.input,)
"""

from __future__ import annotations

import math

from cosim.model.ports import Constant, DeviceSum, Flow, Input, State


class SharedPort:
    """One port, as the `output` of whoever supplies it and the `input` of whoever reads it."""

    def __init__(self, output: Flow | State | Constant, default: float = 0.0) -> None:
        self.name = output.name
        self.output = output
        is_constant = isinstance(output, Constant)
        self.input = Input(
            output.name, output.unit, output.doc, default=default, constant=is_constant
        )


def _published(name: str, unit: str, doc: str) -> SharedPort:
    return SharedPort(Flow(name, unit, doc, published=True))


def _limit(name: str, doc: str) -> SharedPort:
    return SharedPort(Constant(name, "kW", f"{doc}; infinite without a limit"), math.inf)


# From a tariff.
BUY_PRICE = _published("buy_price", "money/kWh", "The price of imports")
SELL_PRICE = _published("sell_price", "money/kWh", "The price of exports")
LEVEL_SURCHARGE = _published(
    "level_surcharge", "money/kWh", "The surcharge on imports beyond the booked capacity"
)
STANDING_CHARGE = _published(
    "standing_charge",
    "money/h",
    "The tariff's fixed charges, including any fee for booked capacity",
)
OFF_PEAK = _published("off_peak", "", "The share of the step that is off-peak")
CARBON_INTENSITY = _published("carbon_intensity", "kg/kWh", "Emissions per kWh imported")
BOOKED_CAPACITY = _limit("booked_capacity", "The import above which a level tariff charges more")
LEVEL_FRAME = SharedPort(
    Constant(
        "level_frame",
        "h",
        "The period whose whole import is surcharged if any of its steps exceeds the booked "
        "capacity; 0 if only the excess is surcharged",
    )
)
TARIFF_INPUTS = tuple(
    port.input
    for port in (
        BUY_PRICE,
        SELL_PRICE,
        STANDING_CHARGE,
        LEVEL_SURCHARGE,
        BOOKED_CAPACITY,
        LEVEL_FRAME,
    )
)
"""What the charges for energy, fixed costs and level of use read."""

# From the surroundings, and from stores.
GRID_AVAILABLE = SharedPort(
    Flow("grid_available", "", "The share of the step in which the grid is up"), 1.0
)
TEMP_AIR = SharedPort(Flow("temp_air", "degC", "Temperature of the outdoor air"))
SOC = SharedPort(State("soc", "", "The charge, as a share of the capacity"))

# From the supply, for meters, which see only means over a step that is partly in an outage.
OUTAGE_SHIFT = SharedPort(
    Flow(
        "outage_shift",
        "kW",
        "From the engine: in a step that is partly an outage, the flow through the "
        "connection less net demand × grid_available",
    )
)
GENERATION_SHIFT = SharedPort(
    Flow(
        "generation_shift",
        "kW",
        "From the engine: in a step that is partly an outage, what was generated with the grid "
        "up, less generation × grid_available; both after curtailment",
    )
)
COMMON_CUT = SharedPort(
    Flow(
        "common_cut",
        "kW",
        "From the engine: the node's part of the power that the aggregator's connection "
        "did not carry",
    )
)
LACKS_IN_OUTAGE = SharedPort(
    Flow(
        "lacks_in_outage",
        "",
        "From the engine: the share of the step in which an outage held back heating, "
        "cooling or an appliance",
    )
)

# From a meter.
IMPORT_POWER = SharedPort(Flow("import_power", "kW", "The power taken from the grid"))
EXPORT_POWER = SharedPort(Flow("export_power", "kW", "The power fed into the grid"))
UNSERVED = SharedPort(Flow("unserved", "kW", "Demand that was not met"))
CURTAILED = SharedPort(Flow("curtailed", "kW", "Generation that was cut, or could not be exported"))
IMPORT_LIMIT = _limit("import_limit", "The most that a member can import")
EXPORT_LIMIT = _limit("export_limit", "The most that a member can export")
UNSERVED_PRICE = SharedPort(
    Constant("unserved_price", "money/kWh", "The discomfort of each kWh of demand that is not met")
)

# From an aggregator.
CONNECTION_IMPORT = SharedPort(
    Flow("connection_import", "kW", "The power that the aggregator's connection imports")
)
CONNECTION_EXPORT = SharedPort(
    Flow("connection_export", "kW", "The power that the aggregator's connection exports")
)
CONNECTION_IMPORT_LIMIT = _limit("connection_import_limit", "The most that the aggregator imports")
CONNECTION_EXPORT_LIMIT = _limit("connection_export_limit", "The most that the aggregator exports")
BEHIND_CONNECTION = SharedPort(
    Constant(
        "behind_connection", "", "1 if the members share the aggregator's connection, and else 0"
    )
)
COST_SHARES = SharedPort(
    Constant("cost_shares", "", "Each member's part of the aggregator's own costs")
)
SHARING_TERMS = SharedPort(
    Constant(
        "sharing_terms",
        "",
        "The sharing rule as the optimizer reads it: the fields of SharingTerms, as rows",
    )
)

# Sums over a node's devices. A controller's leave out the devices that it drives.
LOAD = DeviceSum(
    "load", "kW", "The power of the loads that the controller does not drive", roles=("load",)
)
GENERATION = DeviceSum(
    "generation",
    "kW",
    "The power of the generation that it does not drive, which is negative",
    roles=("generation",),
)
DEVICE_COST = DeviceSum("device_cost", "money", "The costs of the node's devices", port="cost")
DEVICE_DISCOMFORT = DeviceSum(
    "device_discomfort", "money", "The discomfort of the node's devices", port="discomfort"
)
