"""Houses, fridges and water heaters, with soft comfort bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Expression, Formulation, Plan, Quantity, concatenate
from cosim_optimizer.leftovers import value_heat
from cosim_optimizer.node_terms import Amount, PlannedStore, import_price, only_without, terms_of
from cosim_optimizer.partial_outages import while_down
from cosim_optimizer.runs import runs

TOLERANCE = 1e-6
UNBOUNDED = 1e4
"""°C. Stands for a comfort bound that is infinite."""
SETTLING = 0.5
"""Hours over which a measured error in temperature is made up. Faster would chase sensor noise."""
_MARGIN = 0.01
"""Of the dearest price: by this much at least, a plan takes a backup's heat to be the dearer."""


class ZoneFormulation(Formulation):
    stage = 1  # after the tanks that its plant charges

    def signals(self, offer: cosim.ThermalZone) -> tuple[str | cosim.Input, ...]:
        tables = (offer.heating_cop, offer.cooling_cop)
        outdoors = np.any(offer.exposure) or any(np.any(each != each[0]) for each in tables)
        return ("temp_air",) if outdoors else ()

    def formulate(self, plan: Plan, offer: cosim.ThermalZone) -> Expression:
        outdoor = plan.signals.get("temp_air", np.zeros((1, plan.steps)))
        told, heat = _output(plan, offer, "heating", offer.max_heating, offer.heating_cop, outdoor)
        if offer.max_cooling or offer.takes_storage:
            told_cold, cold = _output(
                plan, offer, "cooling", offer.max_cooling, offer.cooling_cop, outdoor
            )
            most = Quantity(offer.max_heating, "kW"), Quantity(offer.max_cooling, "kW")
            plan.exclude("heats or cools", told, most[0], told_cold, most[1])
            told, heat = told - told_cold, heat - cold

        before, temperature = self._heat_balance(plan, offer, heat, outdoor)
        _keep_comfortable(plan, offer, temperature)
        plan.notes.update(before=before, after=temperature)
        return told

    def _heat_balance(
        self, plan: Plan, offer: Any, heat: Expression, outdoor: Array
    ) -> tuple[Expression, Expression]:
        """The temperature at the start and at the end of each step."""
        before, temperature = _temperature(plan, "temperature", offer.temperature)
        kept = 1 - cosim.ThermalStep(offer.time_constant, plan.clock.hours).share
        gains = plan.notes["gains"] = plan.means(offer.gains)
        unheated = Quantity(offer.exposure * outdoor + gains, "K")
        plan.require(
            "its heat balance",
            temperature
            == before * kept + (heat * Quantity(offer.resistance, "K/kW") + unheated) * (1 - kept),
        )
        return before, temperature

    def follow(
        self, offer: cosim.ThermalZone, setpoint: Array, notes: Mapping[str, Array], now: cosim.Step
    ) -> Array:
        """Heating or cooling aims at the planned temperature. An idle zone floats in its band."""
        thermal = cosim.ThermalStep(offer.time_constant, now.hours)
        unheated = offer.exposure * now.inputs["temp_air"] + notes["gains"]
        before, after = notes["before"], notes["after"]
        trusted = before + (offer.temperature - before) * min(now.hours / SETTLING, 1.0)
        heat = thermal.heat_to_reach(
            after, thermal.temperature_after(trusted, unheated), offer.resistance
        )
        heat = np.where((heat * setpoint > 0) & (np.abs(setpoint) > TOLERANCE), heat, 0.0)
        idle = thermal.temperature_after(offer.temperature, unheated)
        least = thermal.heat_to_reach(np.minimum(after, notes["lower"]), idle, offer.resistance)
        most = thermal.heat_to_reach(np.maximum(after, notes["upper"]), idle, offer.resistance)
        heat = np.where(offer.discomfort_price > 0, np.clip(heat, least, most), heat)
        heat = np.clip(heat, *offer.setpoint_range())
        is_whole = now.inputs.get("grid_available", 1.0) % 1 == 0  # else it gets less than it asks
        return np.where((np.abs(heat - setpoint) > TOLERANCE) & is_whole, heat, setpoint)

    def power(
        self, offer: cosim.ThermalZone, setpoint: Array, measured: Mapping[str, Array]
    ) -> Array:
        setpoint = offer.heat_for(setpoint)
        heating, cooling = (
            np.maximum(
                np.maximum(heat, 0.0) + measured.get(carrier, 0.0) * offer.takes_storage, 0.0
            )
            for carrier, heat in (("heating", setpoint), ("cooling", -setpoint))
        )
        power = np.zeros_like(setpoint)
        if heating.any():
            most = np.maximum(offer.main_heating_now, setpoint)  # the backup charges no tank
            cop = cosim.cop_at(offer.heating_cop, measured["temp_air"])
            power += offer.heating_power(np.minimum(heating, most), cop)
        if cooling.any():
            cop = cosim.cop_at(offer.cooling_cop, measured["temp_air"])
            power += np.minimum(cooling, offer.max_cooling) / cop
        return power

    def fallback(self, offer: cosim.ThermalZone, clock: cosim.Clock, now: cosim.Step) -> Array:
        """The least heat that ends the step within the band."""
        gains, lower, upper = (
            each.means(clock, now.index, now.index + 1)[0]
            for each in (offer.gains, offer.lower, offer.upper)
        )
        thermal = cosim.ThermalStep(offer.time_constant, now.hours)
        unheated = offer.exposure * now.inputs["temp_air"] + gains
        idle = thermal.temperature_after(offer.temperature, unheated)
        heat = thermal.heat_to_reach(np.clip(idle, lower, upper), idle, offer.resistance)
        setpoint: Array = np.clip(heat, *offer.setpoint_range())
        return setpoint


class NetworkFormulation(ZoneFormulation):
    def signals(self, offer: Any) -> tuple[str | cosim.Input, ...]:
        flow = cosim.Input(offer.flow_port, "kW", "Heat that a zone gains or loses", default=0)
        return *super().signals(offer), flow

    def _heat_balance(
        self, plan: Plan, offer: Any, heat: Expression, outdoor: Array
    ) -> tuple[Expression, Expression]:
        nodes = [
            _temperature(plan, f"temperature {number}", now)
            for number, now in enumerate(offer.temperatures, 1)
        ]
        response = cosim.ThermalNetwork.response(offer.rates[..., None], plan.clock.hours)[..., 0]
        for (_, after), row in zip(nodes, response, strict=True):
            *kept, per_outdoor, per_heat, per_flow, steady = row
            given = per_outdoor * outdoor + per_flow * plan.signals[offer.flow_port] + steady
            reached = heat * Quantity(per_heat, "K/kW") + Quantity(given, "K")
            for (before, _), share in zip(nodes, kept, strict=True):
                reached = reached + before * share
            plan.require("its heat balance", after == reached)
        if np.isfinite(offer.max_temperature):
            highest = Quantity(max(offer.max_temperature, offer.temperatures[0]), "K")
            plan.require("it is heated no further when it is full", nodes[0][1] <= highest)
        return nodes[0]

    def follow(
        self, offer: Any, setpoint: Array, notes: Mapping[str, Array], now: cosim.Step
    ) -> Array:
        return super().follow(offer, setpoint, {**notes, "gains": offer.gains.values[0]}, now)


def _temperature(plan: Plan, name: str, now: float) -> tuple[Expression, Expression]:
    """A temperature at the start and at the end of each step."""
    after = plan.variable(name, "K", -np.inf, np.inf)
    first = Quantity(np.full((plan.shape[0], 1), now), "K")
    return concatenate([first, after[:, :-1]], axis=1), after


def _keep_comfortable(plan: Plan, offer: cosim.ThermalZone, temperature: Expression) -> None:
    lower = np.maximum(plan.means(offer.lower), -UNBOUNDED)
    upper = np.minimum(plan.means(offer.upper), UNBOUNDED)
    margin = np.minimum(plan.comfort_margin, (upper - lower) / 2)
    # Between plans, half of the margin is for drifting in and half is for noise.
    plan.notes.update(lower=lower + margin / 2, upper=upper - margin / 2)
    price = plan.step * Quantity(offer.discomfort_price, "money/K/h")
    outside = plan.variable("distance from the comfort band", "K", 0.0, np.inf)
    plan.add_discomfort(outside * price)
    if plan.comfort_margin:
        within = plan.variable("distance into the margin", "K", 0.0, margin)
        plan.avoid(within * (price / 2))  # at the band's very edge, noise is felt half the time
        lower, upper, outside = lower + margin, upper - margin, outside + within
    plan.require("its lowest comfort", temperature + outside >= Quantity(lower, "K"))
    plan.require("its highest comfort", temperature - outside <= Quantity(upper, "K"))


def _output(
    plan: Plan, offer: cosim.ThermalZone, carrier: str, most: float, table: Array, outdoor: Array
) -> tuple[Expression, Expression]:
    """The kW of `carrier` that the zone asks for, and the mean that reaches it.

    Its plant makes those, and what the tanks take.
    """
    delivered = made = plan.variable(carrier, "kW", 0.0, most)
    if offer.takes_storage and (tanks := plan.take(carrier)):
        made = plan.variable(f"{carrier} by its plant", "kW", 0.0, most)
        plan.require(
            f"its plant gives up to {most:.4g} kW of {carrier}, for it and its tanks",
            made == sum((tank.power for tank in tanks), delivered),
        )
    if most:
        cop = _by_weather(table, outdoor)
        stores = terms_of(plan).stores_of(carrier) if made is not delivered else []
        is_staged = carrier == "heating" and (
            offer.backup_heating > 0 or offer.capacity_share is not None
        )
        power, available = Amount(made / cop, most / cop), np.asarray(most)
        if is_staged:
            power, available = _in_stages(plan, offer, made, cop, outdoor, stores)
        plan.consume(power.expression, 0.0, power.most, is_storage=True)
        plan.break_tie(delivered / cop)
        terms_of(plan).heat_power.append(power)
        value_heat(plan, stores, delivered, cop)
        if least := getattr(offer, f"min_{carrier}"):
            running = offer.running if carrier == "heating" else -offer.running
            limits = np.minimum(least, available), most
            runs(plan, carrier, delivered, limits, (offer.min_run, running))
            for tank in (each.offer for each in stores[:1]):
                runs(plan, f"plant's {carrier}", made, limits, (tank.min_run, tank.running))
        elif not (stores or is_staged) and (part := while_down(plan, f"{carrier} withheld", most)):
            withheld, share = part
            plan.require(f"the {carrier} that an outage withholds", withheld <= delivered)
            terms_of(plan).heat_withheld.append(Amount(withheld / cop, most / cop * (share > 0)))
            return delivered, delivered - withheld * share
    return delivered, delivered


def _by_weather(table: Array, outdoor: Array) -> Array:
    return cosim.cop_at(table[:, None], outdoor[..., None])[..., 0]


def _in_stages(
    plan: Plan,
    offer: cosim.ThermalZone,
    made: Expression,
    cop: Array,
    outdoor: Array,
    tanks: list[PlannedStore],
) -> tuple[Amount, Array]:
    """The power for the heat `made` by a main plant and then a backup, and their most kW of it."""
    share = 1.0 if offer.capacity_share is None else _by_weather(offer.capacity_share, outdoor)
    capacity = np.asarray((offer.max_heating - offer.backup_heating) * share)
    takes_over = offer.backup_saves_power(cop)
    may_take_over = terms_of(plan).may_be_short and takes_over.any()
    if may_take_over:
        capacity = capacity * ~(takes_over & (plan.signals["grid_available"] < 1))
    main = plan.variable("heat from its main plant", "kW", 0.0, capacity)
    backup = plan.variable("heat from its backup", "kW", 0.0, offer.backup_heating)
    plan.require("its main plant and its backup make its heat", made == main + backup)
    spare = [] if may_take_over else [Amount(Quantity(capacity, "kW") - main, capacity)]
    for slack in (*spare, *(tank.charge for tank in tanks)) if capacity.any() else ():
        only_without(plan, "its backup comes last", Amount(backup, offer.backup_heating), slack)
    if offer.backup_price:
        plan.add_cost(backup * (plan.step * Quantity(offer.backup_price, "money/kWh")))
    if capacity.any():
        # Where a boiler is the cheaper, a binary at each step would have to keep it in its place.
        saved = import_price(plan) * (1 / cop - offer.backup_power) - offer.backup_price
        steering = np.maximum(saved + _MARGIN * plan.price, 0.0)
        plan.avoid(backup * (plan.step * Quantity(steering, "money/kWh")))
    most = capacity / cop + offer.backup_heating * offer.backup_power
    return Amount(main / cop + backup * offer.backup_power, most), capacity + offer.backup_heating
