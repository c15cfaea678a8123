"""Readers of meter exports that have a row for each day, and of markets' price files."""

import cosim


@cosim.hookimpl
def cosim_readers() -> dict[str, str]:
    return {
        "aemo": "cosim_meter_files.markets:read_aemo",
        "grids": "cosim_meter_files.grids:read",
        "nem12": "cosim_meter_files.nem12:read",
        "omie": "cosim_meter_files.markets:read_omie",
        "wide": "cosim_meter_files.wide:read",
    }
