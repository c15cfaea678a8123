"""The sharing rules of Portugal, France and Italy, and an internal price."""

from abc import abstractmethod

import numpy as np

import cosim
from cosim import Array, quantity
from cosim_meter.exchange import exchange
from cosim_meter.shares import Shares, pro_rata, read_shares


class AllocationParameters(cosim.Parameters):
    network_fee: float = quantity(
        "money/kWh", 0, ge=0, doc="Network charges and taxes still due on allocated energy"
    )


class Allocation(cosim.SharingRule):
    """Allocates exports to importers, who then do not buy that energy from their supplier.

    Producers give in proportion to their exports, and get at least the sell price that they forgo.
    The gain on a kWh is the importer's buy price, less the fee and the producers' mean sell price.
    """

    params: AllocationParameters

    def uses_public_grid(self) -> bool:
        return self.params.network_fee > 0

    def terms(self) -> cosim.SharingTerms:
        return cosim.SharingTerms(bonus=-self.params.network_fee)

    @abstractmethod
    def wanted(self, period: cosim.Settlement) -> Array:
        """The most kWh that each node may receive."""

    def premium(self, gain: Array, sell_price: float) -> Array | float:
        """The part of each importer's `gain` per kWh that goes to the producers."""
        return 0.0

    def allocated(self, period: cosim.Settlement) -> tuple[Array, Array]:
        return exchange(self.wanted(period), period.exported)

    def settle(self, period: cosim.Settlement) -> Array:
        received, given = self.allocated(period)
        given = pro_rata(1.0, given)
        sell_price = float((given * period.sell_price).sum())
        gain = period.buy_price - (self.params.network_fee + sell_price)
        premiums = received * self.premium(gain, sell_price)
        change: Array = premiums - received * gain - given * premiums.sum()
        return change


class Proportional(Allocation):
    """Allocates exports in proportion to imports: the default in Portugal and France.

    Importers pay the producers the sell price that they forgo, and keep the rest of the gain.
    """

    def wanted(self, period: cosim.Settlement) -> Array:
        return period.imported


class FixedParameters(AllocationParameters):
    coefficients: Shares = None
    """Each member's part of the exports, by name or as a list. Default: equal parts"""


class Fixed(Allocation):
    """Allocates exports by fixed coefficients: an option in Portugal and France.

    What a member cannot use within the period is not passed on, and its producers sell it.
    Importers pay the producers the sell price that they forgo, and keep the rest of the gain.
    """

    params: FixedParameters

    def __init__(self, params: FixedParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self._coefficients = read_shares(params.coefficients, fleet, "coefficients")

    def terms(self) -> cosim.SharingTerms:
        return super().terms()._replace(allotment=self._coefficients)

    def wanted(self, period: cosim.Settlement) -> Array:
        wanted: Array = np.minimum(self._coefficients * period.exported.sum(), period.imported)
        return wanted


class InternalPriceParameters(AllocationParameters):
    price: float | None = quantity(
        "money/kWh",
        None,
        doc="The price of a shared kWh, which is kept between the sell and buy prices. "
        "Default: midway between them",
    )


class InternalPrice(Proportional):
    """Allocates in proportion to imports, at a price between those to sell and to buy."""

    params: InternalPriceParameters

    def premium(self, gain: Array, sell_price: float) -> Array:
        if self.params.price is None:
            return gain / 2
        wanted = self.params.price - sell_price
        premium: Array = np.clip(wanted, np.minimum(gain, 0.0), np.maximum(gain, 0.0))
        return premium


class ItalyParameters(cosim.Parameters):
    incentive: float = quantity(
        "money/kWh",
        "110 EUR/MWh",
        ge=0,
        lt=10,
        doc="What each shared kWh earns. The default is that of the 2020 scheme",
    )
    producers_share: float = quantity(
        "",
        "50 %",
        ge=0,
        le=1,
        doc="The share of the incentive that goes to exporters. The rest goes to importers",
    )


class Italy(cosim.SharingRule):
    """Virtual sharing: the lesser of each hour's exports and imports earns an incentive.

    Suppliers' bills do not change. How to divide the incentive is the community's own choice.
    """

    params: ItalyParameters
    period_hours = 1.0

    def uses_public_grid(self) -> bool:
        return True

    def terms(self) -> cosim.SharingTerms:
        return cosim.SharingTerms(spread=0.0, bonus=self.params.incentive)

    def settle(self, period: cosim.Settlement) -> Array:
        received, given = exchange(period.imported, period.exported)
        share = self.params.producers_share
        return -self.params.incentive * (share * given + (1 - share) * received)
