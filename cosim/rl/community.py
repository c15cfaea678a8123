"""One agent for the whole community, in Gymnasium's interface."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium

from cosim.model.arrays import Array
from cosim.rl.episodes import Episodes
from cosim.rl.vectors import Observation
from cosim.scenario.read import ScenarioSource


class CommunityEnv(gymnasium.Env[Observation, Any]):
    """A scenario in which the agent drives `devices`; other controllers stay.

    The options are `reward`, `observe`, `episode`, `random_start`, `overrides` and
    `allow_commands`, as docs/learning.md describes them. The reward is the community's.
    """

    def __init__(
        self, scenario: ScenarioSource, devices: str | Sequence[str], **options: Any
    ) -> None:
        self._episodes = episodes = Episodes(scenario, devices, **options)
        self.action_names = episodes.actions.names
        self.observation_names = episodes.observations.names
        self.action_space = gymnasium.spaces.Box(episodes.actions.low, episodes.actions.high)
        self.observation_space = gymnasium.spaces.Box(
            episodes.observations.low, episodes.observations.high
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. `options={"start": "2024-02-01"}` says when."""
        super().reset(seed=seed)
        observation = self._episodes.reset(seed, options)
        return observation, {"start": self._episodes.clock.time(0).isoformat()}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observation, is_over = self._episodes.step(action)
        (reward,) = self._episodes.rewards([(None, observation)])
        return observation, reward, False, is_over, {}

    def action_for(self, setpoints: Mapping[str, Array]) -> Array:
        """The action that gives each device these setpoints, by member."""
        return self._episodes.actions.for_setpoints(setpoints)

    def kpis(self) -> dict[str, Any]:
        """The episode's `community` and `members` KPIs so far, as in summary.json."""
        return self._episodes.kpis()

    def close(self) -> None:
        self._episodes.close()
