"""Builds small FMUs with PythonFMU, as a modeller would write them: in SI units."""

import subprocess
import sys

# PythonFMU's two packages differ in names alone, but for units, which only the newer one writes.
HEAD = {
    2: """
from pythonfmu import Boolean, Fmi2Slave, Fmi2Causality as Causality
from pythonfmu import Fmi2Variability as Variability, Integer, Real as Plain, String

class Real(Plain):
    def __init__(self, name, unit=None, **keys):
        super().__init__(name, **keys)
        self.unit = unit

    def to_xml(self):
        element = super().to_xml()
        if self.unit:
            element[0].set("unit", self.unit)
        return element
""",
    3: """
from pythonfmu3 import Boolean, Fmi3Slave, Fmi3Causality as Causality
from pythonfmu3 import Fmi3Variability as Variability, Float64 as Real, Int32 as Integer, String
""",
}
BODY = """
import math

class {name}(Fmi{version}Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        for name, (causality, start, unit) in {variables}.items():
            setattr(self, name, start)
            keys = dict(causality=Causality[causality])
            if causality == "parameter":
                keys["variability"] = Variability.fixed
            kind = {{bool: Boolean, int: Integer, str: String}}.get(type(start))
            self.register_variable(kind(name, **keys) if kind else Real(name, unit=unit, **keys))

    def do_step(self, time, seconds):
{step}
        return True
"""
MODELS = {
    "Room": (
        {
            "tau": ("parameter", 36000.0, "s"),
            "lamps": ("parameter", 0, None),
            "lit": ("parameter", False, None),
            "fault": ("parameter", "", None),
            "temp_air": ("input", 273.15, "K"),
            "Q": ("input", 0.0, "W"),
            "T": ("output", 293.15, "K"),
            "power": ("output", 0.0, "W"),
            "clock": ("output", 0.0, "s"),
        },
        """
        steady = self.temp_air + 0.005 * self.Q
        self.T = steady + (self.T - steady) * math.exp(-seconds / self.tau)
        self.power = self.Q / 3 + 60 * self.lamps * self.lit
        self.clock = time + seconds
        if self.fault and time >= 7200:
            return False
        """,
    ),
    "Battery": (
        {
            "P_set": ("input", 0.0, "W"),
            "P": ("output", 0.0, "W"),
            "E": ("output", 18e6, "J"),
            "co2": ("output", 0.0, "kg/s"),
        },
        """
        self.P, self.co2 = self.P_set, 1 / 3600
        self.E += seconds * (self.P * 0.95 if self.P > 0 else self.P / 0.95)
        """,
    ),
}


def build(folder, model, version):
    """In another process, since the builder imports the model and changes the search path."""
    name, (variables, step) = f"{model}{version}", MODELS[model]
    script = folder / f"{name.lower()}.py"
    script.write_text(
        HEAD[version] + BODY.format(name=name, version=version, variables=variables, step=step)
    )
    package = "pythonfmu" if version == 2 else "pythonfmu3"
    command = [sys.executable, "-m", package, "build", "-f", script, "-d", folder, "--handle-state"]
    subprocess.run(command, check=True)
    return folder / f"{name}.fmu"
