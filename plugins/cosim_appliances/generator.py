import numpy as np

import cosim
from cosim import Array, per_member


class GeneratorParameters(cosim.RunningParameters):
    max_power: Array = per_member("kW", "5 kW", ge=0, doc="The most that it generates")
    price: Array = per_member(
        "money/kWh", 0.5, ge=0, doc="The cost of fuel and upkeep per kWh generated"
    )


class Generator(cosim.Device):
    """A source that runs on demand, at a cost per kWh (Pleiad 4.1.1).

    It follows its setpoint up to `max_power`, and idles without a controller. With one, it starts
    by itself in an outage once the stores do not suffice. It has no cost of starting and no limit
    of fuel.
    """

    params: GeneratorParameters
    role = "generation"
    outputs = (cosim.COST,)

    def setup(self) -> None:
        params = self.params
        self._offer = cosim.Dispatchable(
            max_power=params.max_power,
            price=params.price,
            min_power=params.least_share * params.max_power,
            min_run=params.min_run,
        )

    def start(self) -> None:
        if not self.controlled.any():
            self.warn("it never runs, as no controller has it in 'controls'")

    def offer(self) -> cosim.Dispatchable:
        return self._offer

    def step(self, now: cosim.Step) -> cosim.Outputs:
        offer = self._offer
        output = -now.granted(-offer.output_for(now.setpoint))
        if np.count_nonzero(offer.min_run):
            self._offer = offer.updated(running=(offer.running + now.hours) * (output > 0))
        return {"power": 0.0 - output, "cost": self.params.price * output * now.hours}
