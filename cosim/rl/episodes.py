"""Episodes of a scenario, one step at a time. Both environments are views of this."""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.engine.simulation import Simulation
from cosim.engine.system import System
from cosim.errors import InputError, RunError
from cosim.model.arrays import Array
from cosim.model.clock import DAY, Clock
from cosim.model.component import Step
from cosim.model.units import parse_quantity
from cosim.results.kpis import collect_kpis
from cosim.rl.agent import AGENT, Agent, Bounds, with_agent
from cosim.rl.reward import DEFAULT_WEIGHTS, account_weights
from cosim.rl.vectors import Actions, Observation, Observations
from cosim.scenario.overrides import Overrides
from cosim.scenario.read import ScenarioSource, read_scenario
from cosim.scenario.specs import using


class Episodes:
    def __init__(
        self,
        scenario: ScenarioSource,
        devices: str | Sequence[str],
        *,
        reward: Mapping[str, float] | None = None,
        observe: Sequence[str] | Bounds = (),
        episode: str | None = None,
        random_start: bool = False,
        overrides: Overrides = (),
        allow_commands: bool = False,
    ) -> None:
        original = read_scenario(scenario, overrides, allow_commands=allow_commands)
        self.scenario = with_agent(
            original, [devices] if isinstance(devices, str) else devices, list(observe)
        )
        system = System(self.scenario)
        self._steps = _episode_steps(episode, system)
        self._starts = (
            _starts(self.scenario.clock, self._steps)
            if random_start
            else [self.scenario.clock.start]
        )
        agent = _agent(system)
        if not agent.devices:
            raise InputError("no member has the agent's devices", "Check their 'members'.")
        self.actions = Actions(agent)
        self.observations = Observations(agent, observe if isinstance(observe, Mapping) else {})
        self._weights = account_weights(system, DEFAULT_WEIGHTS if reward is None else reward)
        self._simulation: Simulation | None = None
        self._now: Step | None = None
        self._seeds = np.random.default_rng(self.scenario.seed)

    def reset(self, seed: int | None) -> Observation:
        """The seed decides chance events and the start. The members' equipment stays as it is."""
        if seed is None:
            seed = (
                self.scenario.seed if self._simulation is None else int(self._seeds.integers(2**62))
            )
        self._seeds = np.random.default_rng(seed)
        start = self._starts[self._seeds.integers(len(self._starts))]
        self.close()
        self.clock = replace(self.scenario.clock, start=start, steps=self._steps)
        system = System(replace(self.scenario, episode_seed=seed, clock=self.clock))
        self._agent = _agent(system)
        self._simulation = Simulation(system, fuse=True, driver=AGENT)
        self._close = weakref.finalize(self, self._simulation.close)
        self._now = now = self._simulation.advance()
        assert now is not None
        return self.observations.read(self._agent, now, self.clock, 0)

    def step(self, action: object) -> tuple[Observation, Array, bool]:
        """The next observation, the reward by column of the ledger, and whether time is up."""
        simulation, last = self._simulation, self._now
        if simulation is None or last is None:
            raise RunError("there is no episode under way: call reset() first")
        self.actions.apply(action, self._agent)
        self._now = None  # in case the step fails
        self._now = now = simulation.advance()
        if now is None:
            simulation.finish()
        observation = self.observations.read(
            self._agent, now or simulation.final_view(), self.clock, last.index + 1
        )
        return observation, simulation.ledger.weighted(last.index, self._weights), now is None

    def kpis(self) -> dict[str, Any]:
        if self._simulation is None:
            raise RunError("there has been no episode: call reset() first")
        with using(self.scenario.plugins):
            return collect_kpis(self._simulation).as_json()

    def close(self) -> None:
        self._now = None
        if self._simulation is not None:
            self._close()


def _agent(system: System) -> Agent:
    agent = system.components[AGENT].component
    assert isinstance(agent, Agent)
    return agent


def _episode_steps(episode: str | None, system: System) -> int:
    clock = system.scenario.clock
    steps = clock.steps if episode is None else parse_quantity(episode, "s") / clock.seconds
    if (
        not 1 <= round(steps) <= clock.steps
        or abs(steps - round(steps)) > 1e-6
        or round(steps) % system.cycle
    ):
        raise InputError(
            f"an episode of {episode} does not fit the scenario",
            "Make it a multiple of every step, and no longer than the scenario.",
        )
    return round(steps)


def _starts(clock: Clock, steps: int) -> list[int]:
    """The scenario's time of day, on each day from which a whole episode fits."""
    latest = clock.start + (clock.steps - steps) * clock.seconds
    days = np.arange(1, (latest - clock.start) // DAY + 2) * DAY
    later = clock.instants(clock.wall(clock.edges(0, 0)) + days)
    if not np.any(later <= latest):
        remedy = "Give an `episode` that is at least a day shorter than the scenario."
        raise InputError("there is only one day to start on", remedy)
    return [clock.start, *later[later <= latest].tolist()]
