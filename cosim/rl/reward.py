"""The reward of RECSim 2.9: a weighted sum of the ledger's accounts in the step just taken.

A user's function of those accounts can take the place of the sum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts import standard_kpis as kpis
from cosim.accounts.ledger import Ledger
from cosim.engine.system import System
from cosim.errors import InputError, quote_value, suggest
from cosim.model.figures import Account
from cosim.rl.vectors import Observation

RewardFunction = Callable[[dict[str, float], Observation], float]
DEFAULT_WEIGHTS = {"cost": 1.0, "discomfort": 1.0, "unserved": 10.0}
_ACCOUNTS: dict[str, Account] = {
    "cost": kpis.COST,
    "consumption": kpis.CONSUMPTION,
    "discomfort": kpis.DISCOMFORT,
    "emissions": kpis.EMISSIONS,
    "unserved": kpis.UNSERVED,
    "shared": kpis.SHARED,
}


class Reward:
    """`given` is weights by term, or a function of the terms and the observation."""

    def __init__(self, system: System, given: Mapping[str, float] | RewardFunction) -> None:
        if not isinstance(given, Mapping) and not callable(given):
            remedy = "Give weights, as in {'cost': 1}, or a function."
            raise InputError(f"the reward cannot be a {type(given).__name__}", remedy)
        self._given = _account_weights(system, given) if isinstance(given, Mapping) else given

    def of(
        self, ledger: Ledger, tick: int, agents: Sequence[tuple[int | None, Observation]]
    ) -> list[float]:
        """Each agent's reward, by its node, or None for the community, and its observation."""
        if isinstance(self._given, dict):
            amounts = ledger.weighted(tick, self._given)
            total = float(np.add.reduce(amounts))
            return [total if node is None else float(amounts[node]) for node, _ in agents]
        accounts = {term: ledger.weighted(tick, {each: 1.0}) for term, each in _ACCOUNTS.items()}
        rewards: list[float] = []
        for node, observation in agents:
            terms = {
                term: float(each.sum() if node is None else each[node])
                for term, each in accounts.items()
            }
            reward = self._given(terms, observation)
            if not isinstance(reward, Real) or not math.isfinite(reward):
                cause = f"the reward function returned {quote_value(reward)}"
                raise InputError(cause, "Have it return one finite number.")
            rewards.append(float(reward))
        return rewards


def _account_weights(system: System, weights: Mapping[str, float]) -> dict[Account, float]:
    """A user's weights by account. Shared electricity counts for the agent, the rest against."""
    components = [wired.component for wired in system.components.values()]
    has_meter = any(
        ports.IMPORT_POWER.name in wired.outputs for wired in system.components.values()
    )
    found = {}
    for term, weight in weights.items():
        if term not in _ACCOUNTS:
            cause = f"the reward has no term {quote_value(term)}"
            raise InputError(cause, suggest(term, _ACCOUNTS))
        is_shared = _ACCOUNTS[term] == kpis.SHARED
        if not (any(each.is_node for each in components) if is_shared else has_meter):
            needed = "an aggregator" if is_shared else "a meter"
            raise InputError(f"nothing accounts for '{term}'", f"Add {needed} to the scenario.")
        found[_ACCOUNTS[term]] = weight if is_shared else -weight
    return found
