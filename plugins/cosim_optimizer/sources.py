"""Generation that can be cut, and generation on demand."""

from collections.abc import Mapping

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Formulation, Plan, Quantity, Reserve
from cosim_optimizer.node_terms import Amount, terms_of
from cosim_optimizer.partial_outages import while_down
from cosim_optimizer.runs import runs


class CurtailableFormulation(Formulation):
    def signals(self, offer: cosim.Curtailable) -> tuple[str, ...]:
        return (offer.profile,)

    def formulate(self, plan: Plan, offer: cosim.Curtailable) -> Expression:
        available = np.maximum(-plan.signals[offer.profile], 0.0)
        share = plan.variable("share cut", "", 0.0, 1.0)
        cut = share * Quantity(available, "kW")
        plan.consume(cut, 0.0, available, is_storage=True)
        terms_of(plan).generation.append(Amount(-cut, 0.0))
        # Dearer than what the meter curtails by itself, which needs no forecast to be right.
        plan.break_tie(share * Quantity(20 * np.maximum(available, 1.0), "kW"))
        return share

    def power(
        self, offer: cosim.Curtailable, setpoint: Array, measured: Mapping[str, Array]
    ) -> Array:
        return setpoint * np.maximum(-measured[offer.profile], 0.0)

    def reserve(self, offer: cosim.Curtailable, measured: Mapping[str, Array]) -> Reserve:
        available = np.maximum(-measured[offer.profile], 0.0)
        return Reserve(available, np.zeros_like(available))


class DispatchableFormulation(Formulation):
    def formulate(self, plan: Plan, offer: cosim.Dispatchable) -> Expression:
        output = plan.variable("output", "kW", 0.0, offer.max_power)
        # Only its least output may go into curtailment.
        plan.consume(-output, -offer.max_power, 0.0, is_storage=not offer.min_power)
        above_least, terms = output, terms_of(plan)
        spare = Quantity(offer.max_power, "kW") - output
        if offer.min_power:
            limits, hours = (offer.min_power, offer.max_power), (offer.min_run, offer.running)
            is_on = runs(plan, "output", output, limits, hours)
            above_least = output - is_on * Quantity(offer.min_power, "kW")
        elif part := while_down(plan, "output that an outage starts", offer.max_power):
            started, share = part
            plan.require("its most output", output + started <= Quantity(offer.max_power, "kW"))
            plan.add_cost(started * (plan.step * Quantity(offer.price * share, "money/kWh")))
            terms.generation_started.append(Amount(started, offer.max_power * (share > 0)))
            spare = spare - started
        terms.generation_above_least.append(Amount(above_least, offer.max_power))
        terms.generation.append(Amount(output, offer.max_power))
        terms.spare_generation.append(Amount(spare, offer.max_power))
        plan.add_cost(output * (plan.step * Quantity(offer.price, "money/kWh")))
        plan.break_tie(output)
        return output

    def power(
        self, offer: cosim.Dispatchable, setpoint: Array, measured: Mapping[str, Array]
    ) -> Array:
        return -offer.output_for(setpoint)

    def reserve(self, offer: cosim.Dispatchable, measured: Mapping[str, Array]) -> Reserve:
        return Reserve(np.full_like(offer.max_power, -1.0), offer.price)
