"""The optimizer, and the formulations of the built-in kinds of offer. It knows no device."""

import cosim


@cosim.hookimpl
def cosim_models() -> dict[str, str]:
    return {
        "optimizer": "cosim_optimizer.optimizer:Optimizer",
        "dynamic_programming": "cosim_optimizer.dynamic_programming:DynamicProgramming",
    }


@cosim.hookimpl
def cosim_formulations() -> dict[str, str]:
    return {
        "Store": "cosim_optimizer.stores:StoreFormulation",
        "MobileStore": "cosim_optimizer.cars:MobileStoreFormulation",
        "ThermalZone": "cosim_optimizer.zones:ZoneFormulation",
        "ThermalNetwork": "cosim_optimizer.zones:NetworkFormulation",
        "Cycle": "cosim_optimizer.cycles:CycleFormulation",
        "Curtailable": "cosim_optimizer.sources:CurtailableFormulation",
        "Dispatchable": "cosim_optimizer.sources:DispatchableFormulation",
    }
