"""Builds one group's model from its devices' formulations, and reads the plan out of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Draw, Exclusion, Expression, Model, Plan, Quantity, Terms
from cosim_optimizer.connection import Connection, Demand, Limits, kw
from cosim_optimizer.leftovers import value_electricity
from cosim_optimizer.network import Group, Network, of_member
from cosim_optimizer.node_terms import Amount, NodeTerms, PlannedStore, import_price
from cosim_optimizer.parameters import OptimizerParameters
from cosim_optimizer.peak_reserve import keep_for_peaks
from cosim_optimizer.supply_rules import (
    Behind,
    charge_when_overdue,
    keep_to_connection,
    pass_through_junction,
)


@dataclass(frozen=True)
class Outlook:
    """What the plans of one moment share. They are followed for `held` of their `steps`.

    `signals` are by scenario, step and node.
    """

    clock: cosim.Clock
    start: int
    steps: int
    held: int
    foresight: bool
    signals: Mapping[str, Array]


def total(parts: list[Any]) -> Any:
    """The sum, in pairs: adding to an expression copies it."""
    if len(parts) == 1:
        return parts[0]
    return total(parts[: len(parts) // 2]) + total(parts[len(parts) // 2 :])


def blank_plan(outlook: Outlook, params: OptimizerParameters) -> Plan:
    return Plan(
        model=Model(),
        label="",
        clock=outlook.clock,
        start=outlook.start,
        shape=(max(map(len, outlook.signals.values()), default=1), outlook.steps),
        foresight=outlook.foresight,
        signals={},
        price=1.0,
        first_offer=None,
        final_soc=params.final_soc,
        comfort_margin=params.comfort_margin,
        terms=Terms(),
    )


class GroupModel:
    """Minimises the weighted sum of the nodes' cost and discomfort (Pleiad 4.1.1)."""

    def __init__(
        self, network: Network, group: Group, outlook: Outlook, params: OptimizerParameters
    ) -> None:
        self._network, self._outlook = network, outlook
        blank, signals = blank_plan(outlook, params), outlook.signals
        dearest = max(
            np.abs(signals[name][..., group.nodes]).max() for name in network.price_signals
        )
        self.model, self._shape = blank.model, blank.shape
        self._terms = {node: self._new_terms(node) for node in group.nodes}
        self._plans = {
            node: replace(
                blank,
                label=f"'{network.names[node]}'",
                signals={name: values[..., node] for name, values in signals.items()},
                price=float(dearest) or 1.0,
                terms=self._terms[node],
                import_limit=float(network.import_share[node]),
            )
            for node in group.nodes
        }
        self._setpoints: dict[tuple[int, int], Expression] = {}
        self._powers: dict[tuple[int, int], list[Expression]] = {}
        self._notes: dict[tuple[int, int], dict[str, Expression | Array]] = {}
        self._thresholds: dict[int, list[cosim.Threshold]] = {}
        self._generation: dict[int, Array] = {}
        self._demands = {node: self._formulate(self._begin(node)) for node in group.nodes}
        if network.coupling == "behind one connection":
            self._connect_behind(*group.nodes)
        else:
            connections = [
                self._billed_connection(self._begin(node), demand)
                for node, demand in self._demands.items()
            ]
            if network.coupling == "sharing":
                self._share(connections)
        self._weights = params.weight
        self.model.minimize(self._objective(params.weight))

    @property
    def exclusions(self) -> list[Exclusion]:
        return [each for plan in self._plans.values() for each in plan.terms.exclusions]

    @property
    def exclusion_parts(self) -> list[int]:
        """For each of `exclusions`, the part of the model that it is in."""
        return [
            self._part(node) for node, plan in self._plans.items() for _ in plan.terms.exclusions
        ]

    def _part(self, node: int) -> int:
        """An aggregator is common to all, and so is no part."""
        return node if node < len(self._network.names) - 1 else -1

    def _begin(self, node: int) -> int:
        """Let the variables that come next belong to a node."""
        self.model.part = self._part(node)
        return node

    def _new_terms(self, node: int) -> NodeTerms:
        network = self._network
        path = [node, -1] if network.coupling == "behind one connection" else [node]
        available = self._outlook.signals["grid_available"][..., path].min(axis=-1)
        billed = {name: self._outlook.signals[name][..., path[-1]] for name in network.signals}
        return NodeTerms(
            import_price=network.billing.import_price(billed, path[-1]),
            has_limit=bool(network.import_limit[path].min() < np.inf),
            has_outage=bool(available.min() < 1),
            is_islanded=(self._outlook.signals["grid_available"][..., node] < 1) | (available <= 0),
        )

    def _formulate(self, node: int) -> Demand:
        plan, terms = self._plans[node], self._terms[node]
        draws: list[Draw] = []
        by_device: dict[str, tuple[list[Draw], list[PlannedStore]]] = {}
        for number, position in self._network.at[node]:
            driven = self._network.driven[number]
            own = replace(
                plan,
                label=f"'{driven.name}' of {plan.label}",
                first_offer=of_member(driven.first_offer, position),
                notes=self._notes.setdefault((number, position), {}),
            )
            earlier, stores = len(draws), len(terms.stores)
            setpoint = driven.formulation.formulate(own, of_member(driven.device.offer, position))
            draws += plan.take("electricity")
            self._powers[number, position] = [draw.power for draw in draws[earlier:]]
            self._setpoints[number, position] = setpoint
            if driven.stores_electricity or not isinstance(driven.first_offer, cosim.Store):
                by_device[driven.device.name] = draws[earlier:], terms.stores[stores:]
            if len(setpoint.shape) == 2 and setpoint.shape[0] > 1:
                # A store is corrected at every step, and so can follow each scenario.
                shared = 1 if driven.stores_electricity else self._outlook.held
                own.require(
                    "it acts before it knows the scenario",
                    setpoint[1:, :shared] == setpoint[:1, :shared],
                )
        if plan.terms.draws:
            carrier = plan.terms.draws[0].carrier
            raise cosim.RunError(f"no device of {plan.label} in 'controls' supplies {carrier}")
        fixed = plan.signals["load"] + plan.signals["generation"]
        self._generation[node] = -plan.signals["generation"]
        for limits, devices, port in self._network.junctions:
            limit, others = float(limits[node]), plan.signals[port]
            if limit < np.inf and (joined := [by_device[n] for n in devices if n in by_device]):
                own_draws = [draw for device in joined for draw in device[0]]
                own_stores = [store for device in joined for store in device[1]]
                draws.append(pass_through_junction(plan, limit, others, own_draws, own_stores))
                terms.generation.append(Amount(-draws[-1].power, 0.0))
            else:
                clipped = np.maximum(-others - limit, 0.0)
                fixed, self._generation[node] = fixed + clipped, self._generation[node] - clipped
        return _demand(fixed, draws)

    def _connection(
        self, node: int, demand: Demand, shifts: Sequence[Expression] = ()
    ) -> Connection:
        network = self._network
        limits = Limits(
            network.import_limit[node], network.export_limit[node], network.unserved_price[node]
        )
        own = self._terms[node].shifts()
        return Connection(self._plans[node], demand, limits, [*own, *shifts])

    def _billed_connection(
        self,
        node: int,
        demand: Demand,
        members: Mapping[int, Connection | None] = {},
        shifts: Sequence[Expression] = (),
    ) -> Connection:
        """`members` sit behind it, each with any connection of its own."""
        plan, connection = self._plans[node], self._connection(node, demand, shifts)
        billing = self._network.billing
        generated = (
            self._generated({**members, node: connection}) if billing.needs_generation else None
        )
        self._thresholds[node] = connection.bill(billing, node, generated)
        nodes = [Behind(self._terms[each], own) for each, own in {**members, node: None}.items()]
        keep_to_connection(plan, connection, nodes)
        for terms, own in nodes:
            charge_when_overdue(terms, [connection] if own is None else [own, connection])
        signals = [self._plans[each].signals for each in (*members, node)]
        net_load = total([each["load"] + each["generation"] for each in signals])
        stores = [store for terms, _ in nodes for store in terms.stores_of()]
        value_electricity(plan, stores, net_load)
        keep_for_peaks(plan, stores, self._thresholds[node])
        return connection

    def _generated(self, nodes: Mapping[int, Connection | None]) -> tuple[Expression, Array]:
        """What the nodes generate with the grid up, after all curtailment, and its most kWh."""
        *_, billed = nodes
        parts, most = [], []
        for node, connection in nodes.items():
            signals = (self._plans[each].signals["grid_available"] for each in (node, billed))
            hours = np.minimum(*signals).clip(0.0, 1.0) * self._outlook.clock.hours
            added = self._terms[node].generation
            power = [kw(self._generation[node]), *(each.expression for each in added)]
            if connection is not None:
                power.append(connection.imported * 0.0)
            if connection is not None and connection.overflow.spilled:
                power.append(-connection.overflow.spilled.expression)
            parts.append(total(power) * Quantity(hours, "h"))
            most.append(hours * sum((each.most for each in added), self._generation[node]))
        return total(parts), np.maximum(total(most), 0.0)

    def _connect_behind(self, *nodes: int) -> None:
        network, (*members, hub) = self._network, nodes
        passed, own = [self._demands[hub]], dict[int, Connection | None].fromkeys(members)
        shifts: list[Expression] = []
        for node in members:
            plan, terms = self._plans[node], self._terms[node]
            if (
                min(network.import_limit[node], network.export_limit[node]) < np.inf
                or plan.signals["grid_available"].min() < 1
                or not all(s.offer.grid_charging and s.offer.grid_export for s in terms.stores)
            ):
                own[node] = connection = self._connection(self._begin(node), self._demands[node])
                keep_to_connection(plan, connection, [Behind(terms)])
                demand, shift = connection.passed(self._plans[hub].signals["grid_available"])
                passed.append(demand)
                shifts.append(shift)
            else:
                passed.append(self._demands[node])
        demand = Demand(*map(total, map(list, zip(*passed, strict=True))))
        self._billed_connection(self._begin(hub), demand, own, [total(shifts)] if shifts else [])

    def _share(self, connections: list[Connection]) -> None:
        """Add what the sharing rule gains on power that one node feeds in while another draws."""
        plans, terms = list(self._plans.values()), self._network.sharing
        plan, self.model.part = plans[-1], -1
        gap = np.min([import_price(each) - each.signals["sell_price"] for each in plans], 0)
        # No more than anyone's own gap, or it would pay that member to buy and sell at once.
        worth = np.maximum(np.minimum(terms.spread * gap + terms.bonus, gap), 0.0)
        if not worth.any():
            return
        drawn = [each.imported * each.available for each in connections]
        fed_in = total([each.exported * each.available for each in connections])
        if np.min(terms.allotment) < 1:
            pooled = plan.variable("power fed in by all", "kW", 0.0, np.inf)
            plan.require("the power fed in adds up", pooled == fed_in)
            for place, (node, own) in enumerate(self._plans.items()):
                received = own.variable("power received", "kW", 0.0, np.inf)
                own.require("it receives what it draws", received <= drawn[place])
                allotted = pooled * np.asarray(terms.allotment)[node]
                own.require("it receives its allotment", received <= allotted)
                drawn[place] = received
        shared = plan.variable("shared power", "kW", 0.0, np.inf)
        plan.require("shared power is drawn", shared <= total(drawn))
        plan.require("shared power is fed in", shared <= fed_in)
        plan.add_cost(shared * (plan.step * Quantity(-worth, "money/kWh")))

    def _objective(self, weights: Array) -> Expression:
        """The sum over scenarios. Their mean would shrink tie-breaks below solvers' tolerances."""
        parts = []
        for node, plan in self._plans.items():
            for term in (*plan.terms.costs, *plan.terms.discomforts, *plan.terms.preferences):
                factor = weights[node] * self._shape[0] / term.shape[0]
                parts.append(term.sum() if factor == 1 else term.sum() * factor)
        objective: Expression = total(parts)
        return objective

    def money(self) -> float:
        """The size of the objective without what only steers it, or else of one kWh's price."""
        money = kwh = 0.0
        for node, plan in self._plans.items():
            money += self._weights[node] * _expected(plan.terms.costs + plan.terms.discomforts)
            kwh = max(kwh, self._weights[node] * plan.price)
        return max(abs(money), kwh) * self._shape[0]

    def cost(self) -> float:
        """The solution's mean over scenarios, without weights."""
        due = (money for plan in self._plans.values() for money in plan.terms.fixed_costs)
        fixed = sum(float(money.base.sum()) for money in due)
        terms = [term for plan in self._plans.values() for term in plan.terms.costs]
        return _expected(terms) + fixed

    def discomfort(self) -> float:
        return _expected([t for plan in self._plans.values() for t in plan.terms.discomforts])

    def setpoints(self) -> dict[tuple[int, int], Array]:
        """For the steps held, by the device's place and the member's."""
        return {key: self._held(setpoint) for key, setpoint in self._setpoints.items()}

    def powers(self) -> dict[tuple[int, int], Array | float]:
        """Likewise the kW drawn."""
        return {key: sum(map(self._held, parts), 0.0) for key, parts in self._powers.items()}

    def notes(self) -> Iterator[tuple[int, int, str, Array]]:
        """Likewise each of the formulations' notes, with its name."""
        for key, notes in self._notes.items():
            for name, values in notes.items():
                yield *key, name, self._held(values)

    def _held(self, planned: Expression | Array | float) -> Array:
        values = planned.value.base if isinstance(planned, Expression) else planned
        mean: Array = np.broadcast_to(values, self._shape)[:, : self._outlook.held].mean(axis=0)
        return mean

    def flows(self) -> Array:
        """The nodes' net kW for the steps held, by scenario, step and node."""
        held = self._outlook.held
        flows = np.empty((self._shape[0], held, len(self._demands)))
        for place, demand in enumerate(self._demands.values()):
            power = demand.power.value if isinstance(demand.power, Expression) else demand.power
            flows[..., place] = power.base[:, :held]
        return flows

    def thresholds(self) -> tuple[Array, Array]:
        """By step held and node: the lowest kW above which a kWh costs more, and how much more."""
        shape = (self._outlook.held, len(self._plans))
        lowest, surcharge = np.full(shape, np.inf), np.zeros(shape)
        for place, node in enumerate(self._plans):
            for threshold in self._thresholds.get(node, ()):
                kw, price = map(self._held, threshold)
                surcharge[:, place] = np.where(kw < lowest[:, place], price, surcharge[:, place])
                lowest[:, place] = np.minimum(lowest[:, place], kw)
        return lowest, surcharge


def _demand(fixed: Array, draws: list[Draw]) -> Demand:
    low = high = firm_low = firm_high = fixed
    for draw in draws:
        low, high = low + draw.low, high + draw.high
        if not draw.is_storage:
            firm_low, firm_high = firm_low + draw.low, firm_high + draw.high
    power = total([*(draw.power for draw in draws), kw(fixed)])
    return Demand(power, low, high, firm_low, firm_high)


def _expected(terms: list[Expression]) -> float:
    return float(sum(term.value.to("money").sum() / term.shape[0] for term in terms))
