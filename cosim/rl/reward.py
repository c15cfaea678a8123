"""The reward of RECSim 2.9: a weighted sum of the ledger's accounts in the step just taken."""

from __future__ import annotations

from collections.abc import Mapping

from cosim.accounts import shared_ports as ports
from cosim.accounts import standard_kpis as kpis
from cosim.engine.system import System
from cosim.errors import InputError, quote_value, suggest
from cosim.model.figures import Account

DEFAULT_WEIGHTS = {"cost": 1.0, "discomfort": 1.0, "unserved": 10.0}
_ACCOUNTS: dict[str, Account] = {
    "cost": kpis.COST,
    "consumption": kpis.CONSUMPTION,
    "discomfort": kpis.DISCOMFORT,
    "emissions": kpis.EMISSIONS,
    "unserved": kpis.UNSERVED,
    "shared": kpis.SHARED,
}


def account_weights(system: System, weights: Mapping[str, float]) -> dict[Account, float]:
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
