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
    """A PettingZoo parallel environment with an agent for each node that has one of the devices.

    An agent has its node's name. It drives that node's devices, and observes the time and that
    node's entries of what `CommunityEnv` observes.

    Args:
        scenario: The path of a scenario file, or a mapping of the same shape.
        devices: The name of the device that the agents drive, or a list of names.
        reward_by: "member" rewards each agent for its own member's results, and "community" for
            everyone's. An agent at an aggregator's node always gets the community's reward.
        **options: The keyword arguments of `CommunityEnv`.

    Attributes:
        possible_agents: The names of all the agents.
        agents: The same names while an episode is under way, and an empty list once it is over.
        action_names: For each agent, the device of each entry of its action.
        observation_names: For each agent, the name of each entry of its observation.

    Raises:
        InputError: The scenario, a device's name or an option has a mistake.

    Example:
        >>> scenario = {
        ...     "version": 1,
        ...     "time": {"start": "2024-01-15", "end": "2024-01-16", "step": "1 h"},
        ...     "members": ["ann", "bob"],
        ...     "components": {
        ...         "battery": {"model": "battery", "capacity": "10 kWh", "max_power": "2 kW"},
        ...         "tariff": {"model": "tariff", "buy": 0.25},
        ...         "meter": {"model": "meter"},
        ...     },
        ... }
        >>> env = MembersEnv(scenario, "battery")
        >>> observations, infos = env.reset(seed=1)
        >>> observations, rewards, *_ = env.step({"ann": [1.0], "bob": [0.5]})
        >>> rewards
        {'ann': -0.5, 'bob': -0.25}
        >>> env.close()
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
        """Return the space of an agent's actions: a number from −1 to 1 for each of its devices."""
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Box:
        """Return the space of an agent's observations, in the order of its `observation_names`."""
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: ByAgent | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Begin an episode, and end any that is under way.

        Args:
            seed: Decides chance events and a random start, as for `CommunityEnv.reset`.
            options: May hold `start`, the time of the episode's first step, such as "2024-02-01".

        Returns:
            Two dicts by agent: the first observations, and infos with the episode's `start`.

        Raises:
            InputError: An episode cannot start at that time.
        """
        self._state = self._episodes.reset(seed, options)
        self.agents = list(self.possible_agents)
        start = self._episodes.clock.time(0).isoformat()
        return self._views(), {agent: {"start": start} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Apply every agent's action, and simulate one step.

        Args:
            actions: For each agent, a number from −1 to 1 for each of its `action_names`.

        Returns:
            Five dicts by agent: observations, rewards, terminations, truncations and infos. No
            agent terminates, and all are truncated after the episode's last step.

        Raises:
            InputError: An agent has no action, or an action is not finite.
            RunError: No episode is under way, or a component failed.
        """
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
        """Return all the agents' observations as one vector, the one that `CommunityEnv` gives."""
        return self._state

    def kpis(self) -> dict[str, Any]:
        """Return the KPIs of the episode so far.

        Returns:
            A dict as in summary.json: `community` has the KPIs by key, and `members` has them for
            each member's name.

        Raises:
            RunError: No episode has been started.
        """
        return self._episodes.kpis()

    def close(self) -> None:
        """End any episode that is under way, and release its simulators."""
        self._episodes.close()
