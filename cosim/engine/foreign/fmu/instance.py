"""One running copy of an FMU, through FMPy. It evens out the differences of FMI 2 and 3."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import fmpy
from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

from cosim.engine.foreign.fmu.description import Description, Variable
from cosim.errors import RunError


def binary_path(description: Description) -> str:
    """Where an FMU has its binary for this machine."""
    platform = fmpy.platform if description.version == 2 else fmpy.platform_tuple
    return f"binaries/{platform}/{description.identifier}{fmpy.sharedLibraryExtension}"


class Instance:
    """An instance of the FMU that is unpacked in `folder`. It must be closed."""

    def __init__(self, description: Description, folder: Path, name: str) -> None:
        self._is_fmi2 = description.version == 2
        with chdir(Path.cwd()):  # FMPy stays in the binary's folder if that fails to load
            self._unit = (FMU2Slave if self._is_fmi2 else FMU3Slave)(
                guid=description.token,
                modelIdentifier=description.identifier,
                unzipDirectory=str(folder),
                instanceName=name,
            )
        self._unit.instantiate()

    def initialize(self, start: float, stop: float, values: Mapping[Variable, Any]) -> None:
        """Set start values, and get ready for steps from the second `start` to `stop`."""
        inputs = {key: value for key, value in values.items() if key.causality == "input"}
        self.set({key: value for key, value in values.items() if key not in inputs})
        if self._is_fmi2:
            self._unit.setupExperiment(startTime=start, stopTime=stop)
            self._unit.enterInitializationMode()
        else:
            self._unit.enterInitializationMode(startTime=start, stopTime=stop)
        self.set(inputs)
        self._unit.exitInitializationMode()

    def set(self, values: Mapping[Variable, Any]) -> None:
        for variable, value in values.items():
            if variable.kind == "Boolean":
                value = bool(value >= 0.5)
            elif "Int" in variable.kind:
                value = round(value)
            getattr(self._unit, f"set{variable.kind}")([variable.reference], [value])

    def get(self, variable: Variable) -> float:
        return float(getattr(self._unit, f"get{variable.kind}")([variable.reference])[0])

    def step(self, time: float, seconds: float) -> None:
        # False says that the unit may be set back to an earlier state.
        outcome = self._unit.doStep(time, seconds, False)
        if not self._is_fmi2 and outcome[1]:
            raise RunError("the FMU asked to end the simulation")

    @contextmanager
    def undone(self) -> Iterator[None]:
        """Set the unit back, after the block, to where it was before."""
        word = "FMUstate" if self._is_fmi2 else "FMUState"
        state = getattr(self._unit, f"get{word}")()
        yield
        getattr(self._unit, f"set{word}")(state)
        getattr(self._unit, f"free{word}")(state)

    def close(self, is_sound: bool) -> None:
        """One that has failed may only be freed."""
        try:
            if is_sound:
                self._unit.terminate()
        finally:
            self._unit.freeInstance()
