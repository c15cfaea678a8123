"""A controller that acts at random, and a third party's charge. Every random scenario lists it."""

import numpy as np

import cosim
from cosim.optimize import Quantity


class RandomActions(cosim.Controller):
    def step(self, now):
        for device in self.devices:
            low, high = device.offer.setpoint_range()
            share, use = (
                self.fleet.random.uniform(f"{device.name} {each}", now.index)[device.members]
                for each in ("share", "use")
            )
            device.setpoint = (low + share * (high - low)) * (use < 0.7)


class DailyPeakParameters(cosim.Parameters):
    price: cosim.Array = cosim.per_member("money/kW", ge=0)


class DailyPeak(cosim.Charge):
    params: DailyPeakParameters
    period = cosim.DAY

    def start_period(self, index):
        self.peak = np.zeros(self.size)

    def bill(self, reading):
        rise = np.maximum(reading.imported / reading.hours - self.peak, 0)
        self.peak += rise
        yield cosim.Posting("daily peak", rise * self.params.price)

    def formulate(self, plan, flow):
        day = self.periods.numbers(plan.start, plan.start + plan.steps)
        rise = plan.model.variable("rise", "kW", plan.shape, lower=0)
        before = (day[:, None] == day) & np.tri(plan.steps, dtype=bool)
        risen = (rise[:, None, :] * before.astype(float)).sum(axis=2)
        so_far = Quantity(self.peak[flow.member] * (day == 0), "kW")
        plan.require("its peak", flow.imported / plan.step <= so_far + risen)
        highest = Quantity(flow.most_imported.max() / plan.clock.hours, "kW")
        plan.exclude(
            "rises", rise, highest, so_far + risen - flow.imported / plan.step, highest * 2
        )
        plan.add_cost(rise * Quantity(self.params.price[flow.member], "money/kW"))


@cosim.hookimpl
def cosim_models():
    return {"random_actions": RandomActions}


@cosim.hookimpl
def cosim_charges():
    return {"daily_peak": DailyPeak}
