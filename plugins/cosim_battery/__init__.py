"""A stationary battery, and the inverter that it may share with a roof."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {
        "battery": "cosim_battery.battery:Battery",
        "inverter": "cosim_battery.inverter:Inverter",
    }
