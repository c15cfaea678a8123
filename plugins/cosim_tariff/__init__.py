"""What electricity costs and earns: flat, by time of use, by level of use, or from a file."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {"tariff": "cosim_tariff.tariff:Tariff"}


@cosim.hookimpl
def cosim_charges() -> dict[str, str]:
    return {
        "energy": "cosim_tariff.energy:EnergyCharge",
        "standing_charge": "cosim_tariff.energy:StandingCharge",
        "level_excess": "cosim_tariff.level:ExcessSurcharge",
        "level_frame": "cosim_tariff.level:FrameSurcharge",
    }
