"""Episodes of a scenario, one step at a time. Both environments are views of this."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from cosim.engine.foreign.component import Foreign
from cosim.engine.simulation import Simulation
from cosim.engine.system import System
from cosim.errors import InputError, RunError, quote_value
from cosim.model.clock import DAY, Clock, local_time, parse_instant
from cosim.model.component import Step
from cosim.model.units import parse_quantity
from cosim.results.kpis import collect_kpis
from cosim.rl.agent import AGENT, Agent, Bounds, with_agent
from cosim.rl.reward import DEFAULT_WEIGHTS, Reward, RewardFunction
from cosim.rl.vectors import Actions, Observation, Observations
from cosim.scenario.overrides import Overrides
from cosim.scenario.python_values import plain_data
from cosim.scenario.read import ScenarioSource, read_scenario
from cosim.scenario.specs import Scenario, using


class Episodes:
    def __init__(
        self,
        scenario: ScenarioSource,
        devices: str | Sequence[str],
        *,
        reward: Mapping[str, float] | RewardFunction | None = None,
        observe: str | Sequence[str] | Bounds = (),
        episode: str | timedelta | None = None,
        random_start: bool | Sequence[Any] = False,
        overrides: Overrides = (),
        allow_commands: bool = False,
        render_mode: str | None = None,  # there is nothing to draw
    ) -> None:
        original = read_scenario(scenario, overrides, allow_commands=allow_commands)
        devices, observed = _as_list(devices), _as_list(observe)
        self.scenario = with_agent(original, devices, observed)
        try:
            system = System(self.scenario)
        except InputError:
            _refuse_what_follows_the_action(original, devices, observed)
            raise
        system.discard()
        self._steps = _episode_steps(plain_data(episode), system)
        self._dated = [
            name
            for name, wired in system.components.items()
            if isinstance(wired.component, Foreign) and not wired.component.params.any_start
        ]
        self._starts = self._possible_starts(random_start)
        agent = _agent(system)
        if not agent.devices:
            raise InputError("no member has the agent's devices", "Check their 'members'.")
        self.actions = Actions(agent)
        self.observations = Observations(agent, observe if isinstance(observe, Mapping) else {})
        self._reward = Reward(system, DEFAULT_WEIGHTS if reward is None else reward)
        self._simulation: Simulation | None = None
        self._now: Step | None = None
        self._seeds = np.random.default_rng(self.scenario.seed)
        self._has_played = False

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no episode under way, since a running world cannot be copied."""
        state = vars(self) | {"_simulation": None, "_now": None}
        return {name: value for name, value in state.items() if name not in ("_agent", "_close")}

    def _possible_starts(self, random_start: object) -> list[int]:
        clock, days = self.scenario.clock, plain_data(random_start)
        if not isinstance(days, list) and days in (None, False):
            return [clock.start]
        if days is not True and days != 1 and not (isinstance(days, list) and days):
            raise InputError(
                f"random_start cannot be {quote_value(days)}",
                "Give True, or a list of days such as ['2024-02-01', '2024-02-08'].",
            )
        self._refuse_other_starts()
        starts = _starts(clock, self._steps)
        if not isinstance(days, list):
            return starts
        by_day = {local_time(each, clock.zone).date(): each for each in starts}
        wanted = [local_time(parse_instant(each, clock.zone), clock.zone).date() for each in days]
        for day in (each for each in wanted if each not in by_day):
            raise InputError(
                f"random_start has {day}, from which no whole episode fits",
                f"Choose days from {min(by_day)} to {max(by_day)}.",
            )
        return [by_day[day] for day in wanted]

    def _refuse_other_starts(self) -> None:
        for name in self._dated:
            raise InputError(
                f"'{name}' runs outside cosim, and would begin every episode on its first day",
                "Keep to the scenario's start. If it has no dates, give it 'any_start: true'.",
            )

    def _chosen_start(self, options: Mapping[str, Any]) -> int | None:
        if unknown := sorted(map(str, options.keys() - {"start"})):
            warnings.warn(f"reset() knows the option 'start', and not {unknown}", stacklevel=4)
        if "start" not in options:
            return None
        clock = self.scenario.clock
        start = parse_instant(plain_data(options["start"]), clock.zone)
        step, rest = divmod(start - clock.start, clock.seconds)
        last = clock.steps - self._steps
        if rest or not 0 <= step <= last:
            raise InputError(
                f"an episode cannot start at {quote_value(options['start'])}",
                f"Choose a step from {clock.time(0):%Y-%m-%d %H:%M} "
                f"to {clock.time(last):%Y-%m-%d %H:%M}, so that a whole 'episode' fits before the "
                "scenario's end.",
            )
        if step:
            self._refuse_other_starts()
        return start

    def reset(self, seed: int | None, options: Mapping[str, Any] | None) -> Observation:
        """The seed decides chance events and the start. The members' equipment stays as it is."""
        start = self._chosen_start(options or {})
        if seed is None:
            seed = int(self._seeds.integers(2**62)) if self._has_played else self.scenario.seed
        self._seeds, self._has_played = np.random.default_rng(seed), True
        drawn = self._starts[self._seeds.integers(len(self._starts))]
        start = drawn if start is None else start
        self.close()
        self.clock = replace(self.scenario.clock, start=start, steps=self._steps)
        system = System(replace(self.scenario, episode_seed=seed, clock=self.clock))
        self._agent = _agent(system)
        self._simulation = Simulation(system, fuse=True, driver=AGENT)
        self._close = weakref.finalize(self, self._simulation.close)
        self._now = now = self._simulation.advance()
        assert now is not None
        return self.observations.read(self._agent, now, self.clock, 0)

    def step(self, action: object) -> tuple[Observation, bool]:
        """The next observation, and whether time is up."""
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
        self._taken = last.index
        return observation, now is None

    def rewards(self, agents: Sequence[tuple[int | None, Observation]]) -> list[float]:
        """Those of the step just taken, as `Reward.of` gives them."""
        assert self._simulation is not None
        return self._reward.of(self._simulation.ledger, self._taken, agents)

    def kpis(self) -> dict[str, Any]:
        if self._simulation is None:
            raise RunError("there has been no episode: call reset() first")
        with using(self.scenario.plugins):
            return collect_kpis(self._simulation).as_json()

    def close(self) -> None:
        self._now = None
        if self._simulation is not None:
            self._close()


def _as_list(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _refuse_what_follows_the_action(
    scenario: Scenario, devices: list[str], observed: list[str]
) -> None:
    """Find the observation that closes a loop, since the wiring's own error is hard to read."""
    System(with_agent(scenario, devices, [])).discard()
    for address in observed:
        try:
            System(with_agent(scenario, devices, [address])).discard()
        except InputError as error:
            if "a loop" in str(error):
                raise InputError(
                    f"{quote_value(address)} cannot be observed: it depends on the step's action",
                    "Observe a state, or what does not depend on the agent, such as 'load'.",
                ) from None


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
