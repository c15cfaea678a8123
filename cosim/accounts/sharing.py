"""Sharing rules: how a community's members settle the energy that they exchange."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from cosim.model.arrays import Array
from cosim.model.component import Configured, Fleet
from cosim.model.parameters import Parameters


@dataclass(frozen=True)
class Settlement:
    """What a community's meters measured in one settlement period.

    Each array has an entry for each node: the members first, and then the aggregator.

    Attributes:
        imported: The kWh that each node imported through its meter.
        exported: The kWh that each node exported through its meter.
        buy_price: The mean money per kWh that the imports cost without sharing, with fees and VAT,
            or 0 if there were none.
        sell_price: The mean money per kWh that the exports earn without sharing, or 0 if there were
            none.
    """

    imported: Array
    exported: Array
    buy_price: Array
    sell_price: Array


class SharingTerms(NamedTuple):
    """What a community gains on a kWh that one node exports while another imports.

    An optimizer that plans the members together uses these terms. The bills themselves come from
    `SharingRule.settle`.

    Attributes:
        spread: 1 if the kWh is neither bought from the supplier nor sold to it, so that the gap
            between the two prices is saved. 0 if the suppliers' bills do not change.
        bonus: Further money that each shared kWh earns, such as an incentive. A fee is negative.
        allotment: By node, the greatest share of the exports that the node may receive.
    """

    spread: float = 1.0
    bonus: float = 0.0
    allotment: Array | float = 1.0


class SharingRule(Configured, ABC):
    """The base class of rules by which a community settles the energy that its members exchange.

    A rule changes the bills that the nodes would have without sharing, and keeps no state. A plugin
    provides it through the hook `cosim_sharing_rules`, and a scenario names it under an
    aggregator's `sharing`.

    Args:
        params: The rule's parameters. Annotate `params` with their class, as for a model.
        fleet: The aggregator's fleet: the members, and then the aggregator's own node.
    """

    period_hours: ClassVar[float | None] = None
    """The settlement period, unless the scenario gives one. None is one step."""

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        self.params = params
        self.fleet = fleet

    def uses_public_grid(self) -> bool:
        """Return whether the rule has a fee or an incentive for energy on the public grid.

        Such a rule is refused for a community behind a single connection. The default is False.
        """
        return False

    def terms(self) -> SharingTerms:
        """Return what a shared kWh is worth, for an optimizer that plans the members together.

        By default it is worth the gap between the prices of buying and selling.
        """
        return SharingTerms()

    def allocated(self, period: Settlement) -> tuple[Array, Array]:
        """Return the shared energy that is taken off the suppliers' bills.

        Fees, tiers, peaks and VAT apply only to the rest. Even so, `settle` returns the change from
        a bill at `buy_price` and `sell_price` alone.

        Args:
            period: What the meters measured.

        Returns:
            Two arrays by node: the kWh that it does not buy from its supplier, and the kWh that it
            does not sell. By default both are 0, so that the suppliers' bills stand.
        """
        return 0 * period.imported, 0 * period.exported

    @abstractmethod
    def settle(self, period: Settlement) -> Array:
        """Return how sharing changes each node's bill for one period.

        The sum changes the community's cost. Behind a single connection the supplier's bill fixes
        that cost, and the aggregator spreads any difference over the members.

        Args:
            period: What the meters measured.

        Returns:
            The money to add to each node's bill, negative for a saving.
        """
