"""Stochastic dynamic programming for one store at each node, from measured history alone."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pydantic

import cosim
from cosim import Array, Integers, quantity
from cosim import shared_ports as ports
from cosim_optimizer.connection import UNSERVED_PRICE
from cosim_optimizer.leftovers import DISCOUNT
from cosim_optimizer.level_values import best_gains, levels_of
from cosim_optimizer.past_days import PastDays
from cosim_optimizer.step_costs import StepCosts

_VALUES_AT_ONCE = 2**16  # so that the arrays stay in the processor's cache


class DynamicProgrammingParameters(cosim.WindowParameters):
    horizon: float = quantity(
        "h", "48 h", gt=0, le=8784, doc="How far ahead it works out what stored energy is worth"
    )
    replan: float = quantity("h", "24 h", gt=0, doc="How often it works that worth out again")
    levels: int = pydantic.Field(33, ge=2, le=1001)
    """The number of levels of charge for which it works out that worth"""
    forecast: cosim.Method = cosim.method(
        "forecasters", "daily_mean", doc="How it forecasts prices that are not published yet"
    )

    @pydantic.model_validator(mode="after")
    def _check(self) -> "DynamicProgrammingParameters":
        if self.forecast is None:
            raise cosim.InputError("has no value", "Name a forecaster.", key="forecast")
        if self.replan > self.horizon:
            raise cosim.InputError("is longer than the horizon", "Shorten it.", key="replan")
        return self


class DynamicProgramming(cosim.Controller):
    """Drives one battery at each node for the least expected bill, without a forecast of the load.

    Each step's net load is taken to be that of the same time on one of the latest days, all equally
    likely. From that it works out what each level of charge is worth at each step. It then measures
    the present load, and moves to the level that costs least now and later together.
    """

    params: DynamicProgrammingParameters
    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 2 kW, 2 kW, 0 kW]}
        load: {model: profile, daily: [0.5 kW, 0.5 kW, 1 kW, 2 kW]}
        battery: {model: battery, capacity: 8 kWh, max_power: 4 kW}
        tariff: {model: tariff, buy: [{from: "00:00", to: "06:00", price: 0.1}, {price: 0.3}]}
        control: {model: dynamic_programming, controls: [battery], window: 7 d}
    """
    accepts = (cosim.Store,)
    inputs = (
        ports.LOAD,
        ports.GENERATION,
        ports.BUY_PRICE.input,
        ports.SELL_PRICE.input,
        ports.IMPORT_LIMIT.input,
        ports.EXPORT_LIMIT.input,
        ports.UNSERVED_PRICE.input,
        ports.BEHIND_CONNECTION.input,
    )

    def start(self) -> None:
        self._nodes = [np.arange(self.size)[device.members] for device in self.devices]
        self._check_devices()
        self._billing = cosim.Billing(self)
        for name in self._billing.nonlinear():
            self.warn(f"it cannot plan for the charge '{name}', and goes by each step's prices")
        if self.constant("behind_connection").any():
            self.warn("it plans each node alone, and does not see the common connection's flow")
        self._prices = list(dict.fromkeys(["buy_price", "sell_price", *self._billing.signals]))
        self._forecasts = cosim.Forecasts(self, self.params.forecast, self._prices)
        self._past = PastDays(self.params, self.fleet)
        steps = self._past.history_steps()
        self._past.learn({name: self.outlook(name).past(steps) for name in ("load", "generation")})
        self._horizon, self._period = (
            max(math.ceil(hours / self.clock.hours - 1e-9), 1)
            for hours in (self.params.horizon, self.params.replan)
        )
        self._past.check_size(self._period * self.params.levels)
        self._limits = [self.constant(name) for name in ("import_limit", "export_limit")]
        self._unserved_price, self._renewed = self.constant("unserved_price"), -self._period

    def _check_devices(self) -> None:
        for device in self.devices:
            if isinstance(device.offer, cosim.MobileStore) or device.offer.carrier != "electricity":
                cause = f"'{device.name}' is not a store of electricity that stays at home"
                raise cosim.InputError(cause, "Give it to an `optimizer`.", key="controls")
        counts = np.bincount(np.concatenate([np.zeros(0, dtype=int), *self._nodes]), minlength=1)
        if counts.max() > 1:
            cause = f"{cosim.quote_value(self.fleet.members[counts.argmax()])} has several stores"
            remedy = "It drives one at each node: use an `optimizer` for more."
            raise cosim.InputError(cause, remedy, key="controls")

    def step(self, now: cosim.Step) -> None:
        self._forecasts.observe(now)
        self._past.observe(now.index, now.inputs)
        is_due = now.index - self._renewed >= self._period
        if is_due or self._forecasts.are_newly_published(now.index):
            self._renew(now.index)
        buy, net = (
            self._billing.import_prices(now.inputs),
            now.inputs["load"] + now.inputs["generation"],
        )
        for device, nodes, values in zip(self.devices, self._nodes, self._values, strict=True):
            store = device.offer
            costs = self._costs(store, nodes, net[None], buy, now.inputs)
            gains, _ = best_gains(costs, store.energy[None], values[now.index - self._renewed])
            device.setpoint = store.power_for(costs.power_for(gains[0, 0]), now.hours)

    def _costs(
        self,
        store: cosim.Store,
        nodes: Integers,
        net: Array,
        buy: Array,
        prices: Mapping[str, Array],
    ) -> StepCosts:
        """`net` is by outcome and node."""
        unserved, dearest = self._unserved_price[nodes], self._dearest[nodes]
        return StepCosts(
            store,
            self.clock.hours,
            net[:, nodes],
            buy[nodes],
            prices["sell_price"][nodes],
            self._limits[0][nodes],
            self._limits[1][nodes],
            np.where(unserved, unserved, UNSERVED_PRICE * dearest),
            steering=1e-4 * dearest,  # among equals, it uses the store now and the grid later
        )

    def _renew(self, index: int) -> None:
        """Work out the cost still to come, for the end of each step until the next renewal."""
        steps, self._renewed = min(self._horizon, self.clock.steps - index), index
        signals = self._forecasts.predict(index, steps)
        signals = {name: values.mean(axis=0) for name, values in signals.items()}
        buy = self._billing.import_prices(signals)
        self._dearest = np.where(dearest := np.abs(buy).max(axis=0), dearest, 1.0)
        goes_on = index + steps < self.clock.steps
        lowest = DISCOUNT * np.maximum(buy.min(axis=0), 0.0) * goes_on
        size = max(_VALUES_AT_ONCE // (self.params.levels * self._past.days), 1)
        self._values = []
        for device, nodes in zip(self.devices, self._nodes, strict=True):
            values = np.empty((min(self._period, steps), self.params.levels, device.size))
            for first in range(0, device.size, size):
                places = np.arange(first, min(first + size, device.size))
                store, own = device.offer.select(places, len(places)), nodes[places]
                levels = levels_of(store, self.params.levels)
                worth = np.maximum(lowest[own] - store.wear_cost, 0.0) * store.discharge_efficiency
                value = -worth * levels
                for step in range(steps - 1, -1, -1):
                    if step < len(values):
                        values[step][:, places] = value
                    if step:
                        prices = {"sell_price": signals["sell_price"][step]}
                        costs = self._costs(
                            store, own, self._past.at(index + step), buy[step], prices
                        )
                        value = self._expected(costs, levels, value)
            self._values.append(values)

    def _expected(self, costs: StepCosts, levels: Array, later: Array) -> Array:
        """The mean over the days that are known. With none, the load is taken to be 0."""
        is_known = ~np.isnan(costs.net)
        is_known[0] |= ~is_known.any(axis=0)
        _, cost = best_gains(replace(costs, net=np.nan_to_num(costs.net)), levels, later)
        return np.asarray(np.einsum("lom,om->lm", cost, is_known / is_known.sum(axis=0)))
