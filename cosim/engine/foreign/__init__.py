"""Outside simulators as components. It is a plugin, kept here because it imports mosaik.

`component` has what all of them share: ports, signs, postings and `offers`. `simulator` runs a
mosaik simulator behind that, and `fmu` an FMU.
"""

from cosim.hookspec import hookimpl


@hookimpl
def cosim_models() -> dict[str, str]:
    return {
        "fmu": "cosim.engine.foreign.fmu.models:Fmu",
        "fmu_device": "cosim.engine.foreign.fmu.models:FmuDevice",
        "mosaik": "cosim.engine.foreign.simulator.models:Simulator",
        "mosaik_device": "cosim.engine.foreign.simulator.models:SimulatorDevice",
    }
