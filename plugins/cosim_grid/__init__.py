"""The low-voltage grid: a power flow, and inverters that react to its voltage."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {
        "power_flow": "cosim_grid.power_flow:PowerFlow",
        "volt_watt": "cosim_grid.volt_watt:VoltWatt",
    }
