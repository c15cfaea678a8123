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
    """A Gymnasium environment in which one agent drives devices for the whole community.

    The scenario's controllers keep their other devices. An action has a number from −1 to 1 for
    each device and member: 1 is the highest setpoint of the device's offer, −1 the lowest, and 0
    is 0. The reward is the community's. No files are written. docs/learning.md has the details.

    Args:
        scenario: The path of a scenario file, or a mapping of the same shape.
        devices: The name of the device that the agent drives, or a list of names.
        **options: Any of the keyword arguments below.

    Keyword Args:
        reward: Weights for the terms `cost`, `discomfort`, `unserved`, `emissions`, `consumption`
            and `shared`, or a function of those terms and the next observation. The default is
            {"cost": 1, "discomfort": 1, "unserved": 10}. All terms but `shared` are subtracted.
        observe: More outputs to observe, such as ["battery.soc"], or a dict from names to
            bounds. The dict may also bound the usual observations, as {"load": (0, 10)} does.
        episode: The length of an episode, such as "7 d". By default it is the whole scenario.
        random_start: Whether an episode starts on a random day from which it fits, or a list of
            the days to draw from.
        overrides: Changes to the scenario, as for `cosim.run`.
        allow_commands: Whether the scenario may start commands, as for `cosim.run`.

    Attributes:
        action_names: The name of each entry of an action, as DEVICE[MEMBER].
        observation_names: The name of each entry of an observation.

    Raises:
        InputError: The scenario, a device's name or an option has a mistake.

    Example:
        Charging at the full 2 kW for an hour costs 0.5:

        >>> scenario = {
        ...     "version": 1,
        ...     "time": {"start": "2024-01-15", "end": "2024-01-16", "step": "1 h"},
        ...     "components": {
        ...         "battery": {"model": "battery", "capacity": "10 kWh", "max_power": "2 kW"},
        ...         "tariff": {"model": "tariff", "buy": 0.25},
        ...         "meter": {"model": "meter"},
        ...     },
        ... }
        >>> env = CommunityEnv(scenario, "battery")
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step([1.0])
        >>> reward
        -0.5
        >>> env.close()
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
        """Begin an episode, and end any that is under way.

        Args:
            seed: Decides chance events and a random start, but not the members' equipment. Without
                one, the first episode takes the scenario's seed, and each later one follows from
                the seed before.
            options: May hold `start`, the time of the episode's first step, such as "2024-02-01".

        Returns:
            The first observation, and a dict with the episode's `start` in ISO 8601 form.

        Raises:
            InputError: An episode cannot start at that time.
        """
        super().reset(seed=seed)
        observation = self._episodes.reset(seed, options)
        return observation, {"start": self._episodes.clock.time(0).isoformat()}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Apply an action, and simulate one step.

        Args:
            action: A number from −1 to 1 for each of `action_names`. Others are clipped.

        Returns:
            `(observation, reward, terminated, truncated, info)`. `terminated` is always False,
            `truncated` is True after the episode's last step, and `info` is empty.

        Raises:
            InputError: The action has the wrong shape, or is not finite.
            RunError: No episode is under way, or a component failed.
        """
        observation, is_over = self._episodes.step(action)
        (reward,) = self._episodes.rewards([(None, observation)])
        return observation, reward, False, is_over, {}

    def action_for(self, setpoints: Mapping[str, Array]) -> Array:
        """Return the action that gives the devices certain setpoints, as when replaying a run.

        Args:
            setpoints: For the name of each of the agent's devices, its setpoints by member, in the
                unit that its offer defines.

        Returns:
            A number for each of `action_names`, clipped to the range from −1 to 1.
        """
        return self._episodes.actions.for_setpoints(setpoints)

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
