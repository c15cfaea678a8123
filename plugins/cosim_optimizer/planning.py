"""Builds one group's model from its devices' formulations, and reads the plan out of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import cosim
from cosim import Array
from cosim.optimize import Draw, Exclusion, Expression, Model, Plan, Quantity, Terms
from cosim_optimizer.connection import Connection, Demand, Limits, kw
from cosim_optimizer.network import Group, Network, of_member
from cosim_optimizer.parameters import OptimizerParameters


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
        self._plans = {
            node: replace(
                blank,
                label=f"'{network.names[node]}'",
                signals={name: values[..., node] for name, values in signals.items()},
                price=float(dearest) or 1.0,
                terms=Terms(),
                import_limit=float(network.import_share[node]),
            )
            for node in group.nodes
        }
        self._setpoints: dict[tuple[int, int], Expression] = {}
        self._powers: dict[tuple[int, int], list[Expression]] = {}
        self._notes: dict[tuple[int, int], dict[str, Expression | Array]] = {}
        self._thresholds: dict[int, list[cosim.Threshold]] = {}
        self._demands = {node: self._formulate(node) for node in group.nodes}
        if network.coupling == "behind one connection":
            self._connect_behind(*group.nodes)
        else:
            connections = [self._billed_connection(*each) for each in self._demands.items()]
            if network.coupling == "sharing":
                self._share(connections)
        self._weights = params.weight
        self.model.minimize(self._objective(params.weight))

    @property
    def exclusions(self) -> list[Exclusion]:
        return [each for plan in self._plans.values() for each in plan.terms.exclusions]

    def _formulate(self, node: int) -> Demand:
        plan = self._plans[node]
        draws: list[Draw] = []
        for number, position in self._network.at[node]:
            driven = self._network.driven[number]
            own = replace(
                plan,
                label=f"'{driven.name}' of {plan.label}",
                first_offer=of_member(driven.first_offer, position),
                notes=self._notes.setdefault((number, position), {}),
            )
            earlier = len(draws)
            setpoint = driven.formulation.formulate(own, of_member(driven.device.offer, position))
            draws += plan.take("electricity")
            self._powers[number, position] = [draw.power for draw in draws[earlier:]]
            self._setpoints[number, position] = setpoint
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
        return _demand(plan.signals["load"] + plan.signals["generation"], draws)

    def _connection(self, node: int, demand: Demand) -> Connection:
        network = self._network
        limits = Limits(
            network.import_limit[node], network.export_limit[node], network.unserved_price[node]
        )
        return Connection(self._plans[node], demand, limits)

    def _billed_connection(self, node: int, demand: Demand) -> Connection:
        connection = self._connection(node, demand)
        self._thresholds[node] = connection.bill(self._network.billing, node)
        return connection

    def _connect_behind(self, *nodes: int) -> None:
        network, (*members, hub) = self._network, nodes
        passed = [self._demands[hub]]
        for node in members:
            is_limited = min(network.import_limit[node], network.export_limit[node]) < np.inf
            if is_limited or self._plans[node].signals["grid_available"].min() < 1:
                passed.append(self._connection(node, self._demands[node]).passed())
            else:
                passed.append(self._demands[node])
        self._billed_connection(hub, Demand(*map(total, map(list, zip(*passed, strict=True)))))

    def _share(self, connections: list[Connection]) -> None:
        """Add what the sharing rule gains on power that one node feeds in while another draws."""
        plans, terms = list(self._plans.values()), self._network.sharing
        plan = plans[-1]
        gap = np.min([each.signals["buy_price"] - each.signals["sell_price"] for each in plans], 0)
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
        fixed = sum(money for plan in self._plans.values() for money in plan.terms.fixed_costs)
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

    def _held(self, planned: Expression | Array) -> Array:
        values = planned.value.base if isinstance(planned, Expression) else planned
        mean: Array = np.atleast_2d(values)[:, : self._outlook.held].mean(axis=0)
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
                kw, price = (self._held(np.broadcast_to(each, self._shape)) for each in threshold)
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
