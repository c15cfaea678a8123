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
    """One settlement period, by node: the members, then the aggregator's own.

    `imported` and `exported` are the kWh through each node's meter. `buy_price` and `sell_price`
    are what those kWh cost and earn on average without sharing, and 0 where there are none.
    """

    imported: Array
    exported: Array
    buy_price: Array
    sell_price: Array


class SharingTerms(NamedTuple):
    """What a community gains on a kWh that one node exports while another imports.

    A joint plan goes by these, and the bills by `SharingRule.settle`.

    Attributes:
        spread: 1 if the kWh is neither bought from the supplier nor sold to it, so that the gap
            between the two prices is saved. 0 if the suppliers' bills stand.
        bonus: Money that it earns besides, such as an incentive. A fee is negative.
        allotment: By node, the greatest share of the exports that the node may receive.
    """

    spread: float = 1.0
    bonus: float = 0.0
    allotment: Array | float = 1.0


class SharingRule(Configured, ABC):
    """Changes the bills that the nodes would have without sharing. It keeps no state."""

    period_hours: ClassVar[float | None] = None
    """The settlement period, unless the scenario gives one. None is one step."""

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        self.params = params
        self.fleet = fleet

    def uses_public_grid(self) -> bool:
        """Whether it has fees or incentives, which make no sense behind a single connection."""
        return False

    def terms(self) -> SharingTerms:
        """What shared energy is worth to a joint plan. Default: the gap between the prices."""
        return SharingTerms()

    def allocated(self, period: Settlement) -> tuple[Array, Array]:
        """The kWh that each node does not buy from its supplier, and those that it does not sell.

        Fees, tiers, peaks and VAT apply to the rest. `settle` is still what changes from a bill at
        `buy_price` and `sell_price` alone. Default: none, as when the suppliers' bills stand.
        """
        return 0 * period.imported, 0 * period.exported

    @abstractmethod
    def settle(self, period: Settlement) -> Array:
        """The money to add to each node's bill, negative for a saving.

        The sum changes the community's cost. Behind a single connection the supplier's bill fixes
        that cost, and the aggregator spreads any difference over the members.
        """
