"""Components with round figures, for the tests of the supply."""

import cosim

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def load(*kw, **keys):
    return {"model": "profile", "daily": [f"{each} kW" for each in kw], **keys}


def roof(*kw):
    return load(*kw, role="generation")


def battery(kwh=10, kw=5, soc=1, **keys):
    size = {"capacity": f"{kwh} kWh", "max_power": f"{kw} kW"}
    return {"model": "battery", **size, "initial_soc": soc, **LOSSLESS, **keys}


def car(kw=6, **keys):
    """At home all day, and far from full."""
    size = {"capacity": "1000 kWh", "max_charge": f"{kw} kW", "initial_soc": "10 %"}
    return {"model": "electric_car", "trips": [], **size, **LOSSLESS, **keys}


def job(kw, hours, start="00:00", **keys):
    phases = [{"power": f"{kw} kW", "duration": f"{hours} h"}]
    return {
        "model": "appliance",
        "phases": phases,
        "windows": [{"from": start, "to": start}],
        **keys,
    }


def house(plant=None):
    """It needs 2 kW of heat to stay at 20 °C."""
    place = {"latitude": "45 deg", "longitude": "0 deg"}
    envelope = {"time_constant": "20 h", "resistance": "10 K/kW", "gain_temperature": "0 K"}
    return {
        "weather": {
            "model": "weather",
            "temperature": "0 degC",
            "temperature_swing": "0 K",
            **place,
        },
        "house": {"model": "house", "initial_temperature": "20 degC", **envelope},
        "plant": plant or {"model": "resistive_heater", "max_heating": "5 kW"},
    }


def told(*devices, setpoints):
    """A controller that gives these setpoints to all, step by step, and then repeats the last."""
    return {"model": "told", "controls": list(devices), "setpoints": setpoints}


class Told(cosim.Controller):
    class Keys(cosim.Parameters):
        setpoints: list[float]

    params: Keys

    def step(self, now):
        setpoints = self.params.setpoints
        for device in self.devices:
            device.setpoint[:] = setpoints[min(now.index, len(setpoints) - 1)]


@cosim.hookimpl
def cosim_models():
    return {"told": Told}
