import math
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cosim
from cosim import shared_ports as ports
from cosim.optimize import Solution, Status
from cosim_optimizer.checks import (
    check_devices,
    check_forecast_size,
    check_plan_size,
    explained,
    warn_of_final_charges,
    warn_of_steps,
)
from cosim_optimizer.correction import Corrector
from cosim_optimizer.lone_stores import LonePlans, LoneStores
from cosim_optimizer.network import Group, Network
from cosim_optimizer.parameters import OptimizerParameters
from cosim_optimizer.planning import GroupModel, Outlook
from cosim_optimizer.solving import solve

BATCH = 64
"""Plans that are in memory at once."""
_COLUMNS = (
    *("time", "node", "status", "gap", "seconds"),
    *("planned_cost", "planned_discomfort", "added_binaries", "warm"),
)


class Solved(NamedTuple):
    group: Group
    built: GroupModel
    solution: Solution
    binaries: int
    seconds: float


class Optimizer(cosim.Controller):
    """Plans every device in `controls` for the least cost plus discomfort.

    One mixed-integer linear program (Pleiad 4.1) covers each member, or the community together.
    It spans the whole run or a receding horizon, on any forecast. With a forecast of several
    scenarios it minimises their mean, and they share the first decision. Between plans, houses
    keep to their planned temperature, and stores, generators and curtailment make up for what the
    forecast got wrong. Comfort bounds are soft, and unserved energy is a last resort. The table
    `solves` gives each plan's status, gap, time and cost.
    """

    params: OptimizerParameters
    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 2 kW, 2 kW, 0 kW]}
        load: {model: profile, daily: [0.5 kW, 0.5 kW, 1 kW, 2 kW]}
        battery: {model: battery, capacity: 8 kWh, max_power: 4 kW}
        tariff: {model: tariff, buy: [{from: "00:00", to: "06:00", price: 0.1}, {price: 0.3}]}
        control: {model: optimizer, controls: [battery], horizon: 12 h, replan: 6 h}
    """
    inputs = (
        ports.LOAD,
        ports.GENERATION,
        *ports.TARIFF_INPUTS,
        ports.TEMP_AIR.input,
        ports.GRID_AVAILABLE.input,
        ports.IMPORT_LIMIT.input,
        ports.EXPORT_LIMIT.input,
        ports.UNSERVED_PRICE.input,
        ports.BEHIND_CONNECTION.input,
        ports.CONNECTION_IMPORT_LIMIT.input,
        ports.CONNECTION_EXPORT_LIMIT.input,
        ports.SHARING_TERMS.input,
    )

    def start(self) -> None:
        params, clock = self.params, self.clock
        self._horizon = clock.steps if params.horizon == "all" else self._steps(params.horizon)
        is_one_plan = params.horizon == "all" and params.forecast.cls.foresight
        replan = params.replan or (math.inf if is_one_plan else 1.0)
        self._period = min(self._steps(replan), self._horizon)
        check_forecast_size(self._horizon, self.size)
        self._network = network = Network(self, params.together, self._period)
        check_plan_size(network, self._horizon, params.forecast)
        warn_of_steps(self, network)
        names = ["load", "generation", *network.signals]
        names += [junction.others for junction in network.junctions]
        names += ["grid_available"] * params.forecast.cls.foresight
        names += check_devices(self, network, params)
        self._forecasts = cosim.Forecasts(self, params.forecast, dict.fromkeys(names))
        self._corrector = Corrector(network, self._period)
        self._lone_stores = LoneStores(network, params)
        # A plan's first step is measured, so a plan for every step needs no correction.
        self._follows_flows = self._period > 1
        self._unplanned = np.zeros(self.size, dtype=bool)
        self._available = np.ones(self.size)
        self._solves = 0
        self._check_final_charge()

    def _steps(self, hours: float) -> int:
        return max(math.ceil(min(hours / self.clock.hours - 1e-9, self.clock.steps)), 1)

    def _check_final_charge(self) -> None:
        """Where it is a hard constraint, limits and outages can put it out of reach too."""
        is_certain = self._forecasts.foresight and self._horizon == self.clock.steps
        if self.params.final_soc is None or not is_certain:
            return
        outlook = self._outlook(0)
        for group in self._network.groups:
            model = GroupModel(self._network, group, outlook, self.params).model
            relaxed = model.solve(time_limit=self.params.time_limit, relaxed=True)
            if relaxed.status is Status.INFEASIBLE:
                remedy = "Lower the final charge, or relax one of the others."
                raise cosim.InputError(explained(model), remedy, key="final_soc")

    def step(self, now: cosim.Step) -> None:
        if self._forecasts.foresight and now.hours > self.fleet.base_hours:
            means = self._forecasts.predict(now.index, 1)  # its inputs are only samples
            now = replace(now, inputs={**now.inputs, **{k: v[0, 0] for k, v in means.items()}})
        self._forecasts.observe(now)
        self._network.billing.follow(now)
        row = now.index % self._period
        groups = self._needing_replan(now) if row else self._network.groups
        self._available = now.inputs["grid_available"]
        if groups:
            outlook = self._outlook(now.index)
            for solved in self._solve_all(self._plan_lone_stores(groups, outlook, row), outlook):
                self._record(solved, now)
                self._adopt(solved, outlook, row)
        for each in self._network.driven:
            each.device.setpoint = each.setpoints[row]
        if lacks_plans := self._unplanned.any():
            self._fall_back(now)
        if self._follows_flows or lacks_plans:
            self._corrector.correct(row, now, self._unplanned)
        if now.index == self.clock.steps - 1:
            warn_of_final_charges(self, self._network, self.params)

    def finish(self) -> None:
        self._forecasts.report()

    def _needing_replan(self, now: cosim.Step) -> list[Group]:
        """The groups for which prices, a job or a trip were announced, or the grid changed."""
        if self._forecasts.foresight:
            return []
        if self._forecasts.are_newly_published(now.index):
            return self._network.groups
        changed = now.inputs["grid_available"] != self._available
        hours = (now.index - 1) * now.hours, now.index * now.hours
        for each in self._network.driven:
            # By its earlier name, which reaches an override of either.
            changed[each.nodes] |= each.formulation.news(each.device.offer, *hours)
        if not changed.any():
            return []
        return [group for group in self._network.groups if changed[group.nodes].any()]

    def _outlook(self, index: int) -> Outlook:
        steps = min(self._horizon, self.clock.steps - index)
        signals = self._forecasts.predict(index, steps)
        if not self._forecasts.foresight:  # nobody knows when an outage will begin or end
            signals["grid_available"] = np.tile(self._available, (1, steps, 1))
        held = min(self._period - index % self._period, steps)
        return Outlook(self.clock, index, steps, held, self._forecasts.foresight, signals)

    def _plan_lone_stores(self, groups: list[Group], outlook: Outlook, row: int) -> list[Group]:
        """Returns the groups that are left for a solver."""
        is_due, began = np.zeros(self.size, dtype=bool), time.perf_counter()
        is_due[[group.nodes[0] for group in groups]] = True
        for plans in self._lone_stores.plans(is_due.copy(), outlook):
            is_due[plans.driven.nodes[plans.places]] = False
            self._adopt_lone(plans, outlook, row, time.perf_counter() - began)
            began = time.perf_counter()
        return [group for group in groups if is_due[group.nodes[0]]]

    def _adopt_lone(self, plans: LonePlans, outlook: Outlook, row: int, seconds: float) -> None:
        driven, rows = plans.driven, slice(row, row + outlook.held)
        nodes, when = driven.nodes[plans.places].tolist(), self.clock.time(outlook.start)
        self._unplanned[nodes] = False
        driven.setpoints[rows, plans.places] = driven.powers[rows, plans.places] = plans.power
        if nodes and (self._follows_flows or len(self._network.groups) > len(nodes)):
            self._corrector.expect(nodes, row, plans.flows[None], np.ones(plans.flows.shape))
        for node, *money in zip(nodes, plans.cost.tolist(), plans.discomfort.tolist(), strict=True):
            name = self._network.names[node]
            self._log(when, name, Status.OPTIMAL.value, 0.0, seconds / len(nodes), *money, 0, False)

    def _log(self, *row: object) -> None:
        self.log("solves", **dict(zip(_COLUMNS, row, strict=True)))

    def _solve_all(self, groups: list[Group], outlook: Outlook) -> Iterator[Solved]:
        def solved(group: Group) -> Solved:
            began, params = time.perf_counter(), self.params
            built = GroupModel(self._network, group, outlook, params)
            found = solve(built, group.solver, params.time_limit, params.gap)
            return Solved(group, built, *found, time.perf_counter() - began)

        threads = min(self.params.threads or _processors(), len(groups))
        if threads <= 1:
            yield from map(solved, groups)
            return
        pool = ThreadPoolExecutor(threads)
        try:
            for first in range(0, len(groups), batch := max(BATCH, threads)):
                yield from pool.map(solved, groups[first : first + batch])
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _record(self, solved: Solved, now: cosim.Step) -> None:
        built, solution = solved.built, solved.solution
        self._solves += 1
        self._log(
            self.clock.time(now.index),
            solved.group.name,
            solution.status.value,
            solution.gap if solution.found else math.nan,
            solved.seconds,
            *((built.cost(), built.discomfort()) if solution.found else (math.nan, math.nan)),
            solved.binaries,
            solution.warm,
        )
        if self._solves <= self.params.lp_files:
            with tempfile.TemporaryDirectory() as folder:
                built.model.write_lp(path := Path(folder, "plan.lp"))
                self.attach(f"plan-{self._solves}.lp", path.read_text())
        if solution.status is Status.INFEASIBLE:
            raise cosim.RunError(explained(built.model))
        if solution.status is Status.UNBOUNDED:
            raise cosim.RunError(f"the plan of '{solved.group.name}' could earn without limit")
        if solution.status is not Status.OPTIMAL:
            outcome = "the best plan so far was used" if solution.found else "rules stood in for it"
            self.warn(
                f"a plan was not finished within the time limit of {self.params.time_limit:g} s, "
                f"and {outcome}; the table '{self.fleet.name}.solves' says when"
            )

    def _adopt(self, solved: Solved, outlook: Outlook, row: int) -> None:
        nodes, driven, rows = (
            solved.group.nodes,
            self._network.driven,
            slice(row, row + outlook.held),
        )
        self._unplanned[nodes] = not solved.solution.found
        if not solved.solution.found:
            self._corrector.do_without_plan(nodes, row, self._available[nodes])
            return
        for (number, position), values in solved.built.setpoints().items():
            driven[number].setpoints[rows, position] = values
        if self._follows_flows or len(self._network.groups) > 1:  # another may lack a plan
            for (number, position), power in solved.built.powers().items():
                driven[number].powers[rows, position] = power
            for number, position, name, values in solved.built.notes():
                notes = driven[number].notes
                if name not in notes:
                    notes[name] = np.zeros_like(driven[number].setpoints)
                notes[name][rows, position] = values
            available = outlook.signals["grid_available"][0, : outlook.held][:, nodes]
            flows, thresholds = solved.built.flows(), solved.built.thresholds()
            self._corrector.expect(nodes, row, flows, available, thresholds)

    def _fall_back(self, now: cosim.Step) -> None:
        for each in self._network.driven:
            inputs = {name: values[each.nodes] for name, values in now.inputs.items()}
            rule = each.formulation.fallback(
                each.device.offer, self.clock, replace(now, inputs=inputs)
            )
            each.device.setpoint = np.where(self._unplanned[each.nodes], rule, each.device.setpoint)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
