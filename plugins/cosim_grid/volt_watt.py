import numpy as np

import cosim
from cosim import Array, per_member


class VoltWattParameters(cosim.Parameters):
    rated_power: Array = per_member("kW", ge=0, doc="The most generation that it lets through")
    start_voltage: Array = per_member(
        "", 1.06, gt=0, doc="The voltage, per unit, above which the limit falls"
    )
    end_voltage: Array = per_member(
        "", 1.10, gt=0, doc="The voltage, per unit, at which the limit reaches 0"
    )


class VoltWatt(cosim.Device):
    """Cuts a member's generation as the voltage rises, as an inverter's volt-watt curve does.

    The limit falls in a straight line, from `rated_power` at `start_voltage` to 0 at `end_voltage`.
    Generation beyond it is curtailed, and that is this device's own `power`. The cut changes the
    voltage in turn, so with a `power_flow` the scenario declares a loop.
    """

    params: VoltWattParameters
    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 5 kW, 5 kW, 0 kW]}
        curve: {model: volt_watt, rated_power: 4 kW, start_voltage: 1.05, end_voltage: 1.1}
    """
    role = "curtailment"
    inputs = (
        cosim.Input("voltage", "", "The voltage at the member's bus, per unit"),
        cosim.DeviceSum(
            "generation",
            "kW",
            "The member's generation after any other cuts, which is negative",
            roles=("generation", "curtailment"),
        ),
    )

    def setup(self) -> None:
        for key in ("start_voltage", "end_voltage"):
            voltages = getattr(self.params, key)
            for voltage in voltages[(voltages < 0.5) | (voltages > 1.5)][:1]:
                raise cosim.InputError(
                    f"{voltage:g} is not a voltage per unit, between 0.5 and 1.5",
                    "Divide volts by the nominal voltage: 253 V on a 230 V line is 1.1.",
                    key=key,
                )
        self._span = self.params.end_voltage - self.params.start_voltage
        if np.any(self._span <= 0):
            raise cosim.InputError("is not above start_voltage", "Raise it.", key="end_voltage")

    def step(self, now: cosim.Step) -> cosim.Outputs:
        share = np.clip((self.params.end_voltage - now.inputs["voltage"]) / self._span, 0.0, 1.0)
        limit = share * self.params.rated_power
        return {"power": np.maximum(-now.inputs["generation"] - limit, 0.0)}

    try_step = step
