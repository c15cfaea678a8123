"""An agent for each member, in PettingZoo's parallel interface."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pettingzoo
from gymnasium.spaces import Box

from cosim.errors import InputError, quote_value, suggest
from cosim.model.arrays import Integers
from cosim.rl.episodes import Episodes
from cosim.rl.vectors import SHARED, Observation
from cosim.scenario.read import ScenarioSource

ByAgent = dict[str, Any]


class MembersEnv(pettingzoo.ParallelEnv):  # type: ignore[misc]
    """A scenario in which each member that has one of `devices` is an agent.

    Each is rewarded for its own figures, or with `reward_by="community"` for everyone's. The other
    options are those of `CommunityEnv`.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "cosim", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        scenario: ScenarioSource,
        devices: str | Sequence[str],
        *,
        reward_by: Literal["member", "community"] = "member",
        **options: Any,
    ) -> None:
        if reward_by not in (choices := ("member", "community")):
            raise InputError(
                f"reward_by cannot be {quote_value(reward_by)}", suggest(reward_by, choices)
            )
        self._episodes = episodes = Episodes(scenario, devices, **options)
        actions, observations = episodes.actions, episodes.observations
        self._nodes = {
            episodes.scenario.nodes[node]: node for node in np.unique(actions.nodes).tolist()
        }
        # An aggregator's bill goes to the members, so theirs is all that it can improve.
        selfish = len(episodes.scenario.members) if reward_by == "member" else 0
        self._rewarded = [node if node < selfish else None for node in self._nodes.values()]
        self._acts, self._sees = self._entries(actions.nodes), self._entries(observations.nodes)
        self.possible_agents = list(self._nodes)
        self.agents: list[str] = []
        self.action_names = {
            agent: [actions.devices[each] for each in own] for agent, own in self._acts.items()
        }
        self.observation_names = {
            agent: [observations.labels[each] for each in own] for agent, own in self._sees.items()
        }
        self.action_spaces = {
            agent: Box(actions.low[own], actions.high[own]) for agent, own in self._acts.items()
        }
        self.observation_spaces = {
            agent: Box(observations.low[own], observations.high[own])
            for agent, own in self._sees.items()
        }
        self.state_space = Box(observations.low, observations.high)

    def _entries(self, nodes: Integers) -> dict[str, Integers]:
        return {
            agent: np.flatnonzero((nodes == node) | (nodes == SHARED))
            for agent, node in self._nodes.items()
        }

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: ByAgent | None = None
    ) -> tuple[ByAgent, ByAgent]:
        self._state = self._episodes.reset(seed, options)
        self.agents = list(self.possible_agents)
        start = self._episodes.clock.time(0).isoformat()
        return self._views(), {agent: {"start": start} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        joint = np.zeros(len(self._episodes.actions.low))
        for agent in self.agents:
            if agent not in actions:
                raise InputError(
                    f"there is no action for {quote_value(agent)}", "Give every agent one."
                )
            joint[self._acts[agent]] = actions[agent]
        self._state, is_over = self._episodes.step(joint)
        views = self._views()
        rewards = self._episodes.rewards(list(zip(self._rewarded, views.values(), strict=True)))
        agents = self.agents
        if is_over:
            self.agents = []
        return (
            views,
            dict(zip(views, rewards, strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, is_over),
            {agent: {} for agent in agents},
        )

    def _views(self) -> ByAgent:
        return {agent: self._state[own] for agent, own in self._sees.items()}

    def state(self) -> Observation:
        """What `CommunityEnv` would observe."""
        return self._state

    def kpis(self) -> dict[str, Any]:
        """The episode's `community` and `members` KPIs so far, as in summary.json."""
        return self._episodes.kpis()

    def close(self) -> None:
        self._episodes.close()
