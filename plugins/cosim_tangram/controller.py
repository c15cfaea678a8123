"""The `tangram` controller: plans each member's jobs under its forecast production."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

import cosim
from cosim import DAY, Array

from .genetic import Goal, evolve
from .jobs import MOMENT, Job, Timetable, remaining_job
from .objective import Objective
from .outline import Outline
from .polish import descend
from .puzzle import MISMATCH, Prices, Puzzle


class TangramParameters(cosim.Parameters):
    forecast: cosim.Method = cosim.method(
        "forecasters", "persistence", doc="How generation and the other loads are forecast"
    )
    objective: Literal["mismatch", "cost"] = "mismatch"
    """What to minimise: the area between production and demand, as in the paper, or the bill for
    energy plus discomfort"""


class Tangram(cosim.Controller):
    """Fits each member's appliance cycles under its forecast generation (Topa et al.).

    It minimises ∫|generation − other loads − cycles| dt (Eq. 2) by the genetic algorithm of section
    2.3 and a local descent. A job that gains nothing stays at its preferred time.

    A member is planned at each local midnight, and again whenever a job is announced. A plan holds
    the jobs whose windows open that day, and reaches to their deadlines. Only `forecast: perfect`
    knows a job before it is announced. Members are planned alone, and stores are left out, so that
    another controller can run them on what remains.
    """

    params: TangramParameters
    example = """
        roof: {model: profile, role: generation, daily: [0 kW, 0 kW, 1 kW, 3 kW, 0 kW, 0 kW]}
        washer: {model: appliance, kind: washer, probability: 100 %}
        control: {model: tangram, controls: [washer]}
    """
    accepts = (cosim.Cycle,)
    inputs: tuple[cosim.Input, ...] = (
        cosim.DeviceSum("load", "kW", "The power of the node's other loads", roles=("load",)),
        cosim.DeviceSum(
            "generation", "kW", "The power of its generation, below 0", roles=("generation",)
        ),
    )

    def setup(self) -> None:
        if self.params.objective == "cost":
            self.inputs += (
                cosim.Input("buy_price", "money/kWh", "The price of imports"),
                cosim.Input("sell_price", "money/kWh", "The price of exports"),
            )

    def start(self) -> None:
        names = [port.name for port in self.inputs]
        self._forecasts = cosim.Forecasts(self, self.params.forecast, names)
        self._timetables = [Timetable(device.size) for device in self.devices]
        self._nodes = [np.arange(self.size)[device.members] for device in self.devices]
        self._next_day = 0
        self._due = np.zeros(self.size)  # the hour of each member's next plan

    def step(self, now: cosim.Step) -> None:
        self._forecasts.observe(now)
        hour = now.index * now.hours
        if now.index >= self._next_day:
            self._next_day = self._first_step_of_next_day(now.index)
            self._due[:] = hour
        if (due := self._due <= hour + MOMENT).any():
            self._due[due] = np.inf
            self._plan(now.index, self._gather(due, hour))
        for device, timetable in zip(self.devices, self._timetables, strict=True):
            device.setpoint = timetable.setpoints(device.offer, hour + now.hours)

    def finish(self) -> None:
        self._forecasts.report()

    def _first_step_of_next_day(self, index: int) -> int:
        clock = self.clock
        midnight = clock.instants((clock.wall(clock.edges(index, index)) // DAY + 1) * DAY)[0]
        return max(math.ceil((midnight - clock.start) / clock.seconds), index + 1)

    def _gather(self, due: cosim.Mask, hour: float) -> dict[int, list[tuple[int, int, Job]]]:
        """By node: its known jobs of today, each with its device and its place in that device."""
        day_end = self._next_day * self.clock.hours
        found: dict[int, list[tuple[int, int, Job]]] = {}
        for number, (device, nodes) in enumerate(zip(self.devices, self._nodes, strict=True)):
            offer = device.offer
            members = np.flatnonzero(due[nodes])
            rows = offer.job[members].astype(np.int64)
            while len(members):  # one round for each of a member's jobs
                today = rows < len(offer.earliest)
                today[today] = offer.earliest[rows[today], members[today]] < day_end - MOMENT
                members, rows = members[today], rows[today]
                for row, member in zip(rows.tolist(), members.tolist(), strict=True):
                    node, announced = int(nodes[member]), offer.announced[row, member]
                    if announced > hour + MOMENT and not self._forecasts.foresight:
                        self._due[node] = min(self._due[node], announced)
                        continue
                    price = offer.discomfort_price[member] * (self.params.objective == "cost")
                    if job := remaining_job(offer, row, member, hour, price):
                        found.setdefault(node, []).append((number, member, job))
                rows = rows + 1
        return found

    def _plan(self, index: int, jobs: dict[int, list[tuple[int, int, Job]]]) -> None:
        if not jobs:
            return
        step = self.clock.hours
        steps = {
            node: self._steps_ahead(index, [job for *_, job in own]) for node, own in jobs.items()
        }
        predicted = self._forecasts.predict(index, max(steps.values()))
        means = {name: scenarios.mean(axis=0) for name, scenarios in predicted.items()}
        for node, own in jobs.items():
            ahead = {name: values[: steps[node], node] for name, values in means.items()}
            starts = self._best_starts(index, node, [job for *_, job in own], ahead)
            plans: dict[tuple[int, int], list[tuple[Job, Array]]] = {}
            for number, member, job in own:
                taken, starts = np.split(starts, [len(job.pieces)])
                plans.setdefault((number, member), []).append((job, taken))
            for (number, member), plan in plans.items():
                self._timetables[number].write(member, plan, index * step, step)

    def _steps_ahead(self, index: int, jobs: list[Job]) -> int:
        end = max(job.pieces[-1].latest + job.pieces[-1].outline.duration for job in jobs)
        return min(math.ceil(end / self.clock.hours), self.clock.steps - index)

    def _best_starts(
        self, index: int, node: int, jobs: list[Job], ahead: dict[str, Array]
    ) -> Array:
        edges = np.arange(len(ahead["load"]) + 1) * self.clock.hours
        prices = MISMATCH
        if self.params.objective == "cost":
            buy, sell = ahead["buy_price"], ahead["sell_price"]
            changes = np.append(True, (np.diff(buy) != 0) | (np.diff(sell) != 0))
            prices = Prices(edges[:-1][changes], buy[changes], sell[changes])
        spare = Outline.of_steps(edges, -ahead["generation"] - ahead["load"])
        pieces = [piece for job in jobs for piece in job.pieces]
        objective = Objective(Puzzle(spare, pieces, prices=prices, step=self.clock.hours))
        instant = self.clock.start + index * self.clock.seconds
        random = self.fleet.random.generator(f"plan at {instant}", node)
        return descend(objective, evolve(objective, random, Goal()).best, random, Goal())[0]
