"""Houses and buildings, their heating and cooling, hot water and appliance load."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {
        "house": "cosim_building.house:House",
        "building": "cosim_building.building:Building",
        "heat_pump": "cosim_building.plant:HeatPump",
        "boiler": "cosim_building.boiler:Boiler",
        "resistive_heater": "cosim_building.plant:ResistiveHeater",
        "tank": "cosim_building.tank:Tank",
        "cylinder": "cosim_building.cylinder:Cylinder",
        "hot_water": "cosim_building.hot_water:HotWater",
        "appliance_load": "cosim_building.appliance_load:ApplianceLoad",
        "pmv": "cosim_building.pmv:Pmv",
    }


@cosim.hookimpl
def cosim_commands() -> dict[str, str]:
    return {"house": "cosim_building.command:app"}


@cosim.hookimpl
def cosim_report_sections() -> dict[str, str]:
    return {
        "thermal_balance": "cosim_building.report:thermal_balance",
        "indoor_temperature": "cosim_building.report:indoor_temperature",
    }
