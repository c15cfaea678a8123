"""What is bought, at what price, and how it ages."""

from typing import Annotated, Any, Self

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member


class InvestmentParameters(cosim.Parameters):
    of: cosim.Names = pydantic.Field(min_length=1)
    """The components that are bought"""
    replaces: cosim.Names = pydantic.Field([])
    """Components that exist only without the purchase, such as the old boiler"""
    price: Array = per_member(
        "money", 0, ge=0, doc="The price that each member who has the components pays"
    )
    price_per: dict[str, Annotated[Array, per_member("money", ge=0)]] = pydantic.Field({})
    """A further price for each unit of a parameter, as in {battery.capacity: 450} for each kWh"""
    subsidy: Array = per_member(
        "money", 0, ge=0, doc="An amount that is taken off the price of the first purchase"
    )
    subsidy_share: Array = per_member(
        "", "0 %", ge=0, le=1, doc="A share that is taken off the price of the first purchase"
    )
    upkeep: Array = per_member("money/year", 0, doc="The yearly cost of upkeep")
    lifetime: Array | None = per_member(
        "year",
        None,
        ge=1,
        doc="The time after which it is bought again. Default: the years appraised",
    )
    ageing: dict[str, Annotated[Array, per_member("1/year", ge=-1, lt=1)]] = pydantic.Field({})
    """The share that a parameter loses each year, as in {battery.capacity: 2 %/year}"""

    _priced_per: dict[str, str] = pydantic.PrivateAttr({})

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _as_people_write(cls, data: Any, read: pydantic.ModelWrapValidatorHandler[Self]) -> Self:
        """Takes `subsidy: 30 %` as a share, and notes the unit in `500 EUR/kWh`."""
        if not isinstance(data, dict):
            return read(data)
        if "%" in str(subsidy := data.get("subsidy")) and "subsidy_share" not in data:
            data = data | {"subsidy": _only(subsidy, False), "subsidy_share": _only(subsidy, True)}
        prices = data.get("price_per")
        units = {
            key: value.partition("/")[2]
            for key, value in (prices.items() if isinstance(prices, dict) else ())
            if isinstance(value, str) and "/" in value
        }
        if units and isinstance(prices, dict):
            data = data | {"price_per": prices | {k: prices[k].partition("/")[0] for k in units}}
        params = read(data)
        if np.any((params.subsidy > 0) & (params.subsidy < 1)):
            remedy = "For a share of the price, write it like 30 %."
            raise cosim.InputError("is less than 1 in money", remedy, key="subsidy")
        params._priced_per = units
        return params

    def units_priced(self, address: str, unit: str) -> float:
        """How many of the units that `price_per` prices make one of the parameter's own `unit`."""
        if (priced := self._priced_per.get(address)) is None:
            return 1.0
        try:
            return 1 / cosim.parse_quantity(f"1 {priced}", unit)
        except cosim.InputError as error:
            raise error.under("price_per", address) from None


def _only(subsidy: Any, shares: bool) -> Any:
    """With 0 in place of the amounts, or of the shares."""
    if isinstance(subsidy, list):
        return [_only(each, shares) for each in subsidy]
    return subsidy if ("%" in str(subsidy)) == shares else 0


class Investment(cosim.Source):
    """A purchase, for `cosim appraise` and `cosim size`. It changes nothing in `cosim run`.

    Each member who has one of the components pays for it. A component at an aggregator's node is
    paid for by the members, by the aggregator's `shares`.
    """

    params: InvestmentParameters
    example = """
        battery: {model: battery, capacity: 10 kWh, max_power: 5 kW}
        purchase:
          model: investment
          of: [battery]
          price: 1500
          price_per: {battery.capacity: 450}
          lifetime: 12 years
          ageing: {battery.capacity: 2 %/year}
    """
    serves_aggregators = True

    buys: cosim.Mask
    """Which of its nodes buy anything."""
    full_price: Array
    """What each pays for it, before any subsidy."""

    def start(self) -> None:
        params, self._peers = self.params, self.peers()
        self._places = {name: place for place, name in enumerate(self.fleet.members)}
        self.buys = np.zeros(self.size, dtype=bool)
        for name in params.of:
            self.buys[self._owners(self._peer(name, "of"))] = True
        for name in params.replaces:
            if name in params.of:
                raise cosim.InputError(f"'{name}' is bought too", "Keep one.", key="replaces")
            if name in self._peers and self.buys[self._known(self._peers[name])].any():
                self.warn(
                    f"a run has '{name}' beside what replaces it; only an appraisal parts them"
                )
        self.full_price = params.price * self.buys
        for address, price in params.price_per.items():
            component, values, unit = self._parameter(address, "price_per")
            sizes = np.zeros(self.size)
            sizes[self._all_places(component)] = values
            self.full_price += price * sizes * self.buys * params.units_priced(address, unit)
        if not ({"price", "price_per"} & params.model_fields_set):
            self.warn("it has neither 'price' nor 'price_per', so it is free")
        for address in params.ageing:
            if not np.ndim(self._parameter(address, "ageing")[1]):
                remedy = "Name a parameter that may differ between members."
                raise cosim.InputError("cannot age", remedy, key=("ageing", address))

    def _owners(self, component: cosim.Component) -> cosim.Integers:
        """The places of a component's owners. A controller merely serves the aggregator too."""
        places, is_hub = self._all_places(component), component.fleet.is_aggregator
        return places[is_hub if component.is_node or is_hub.all() else ~is_hub]

    def _all_places(self, component: cosim.Component) -> cosim.Integers:
        for node in (each for each in component.fleet.members if each not in self._places):
            raise cosim.InputError(
                f"{cosim.quote_value(node)} has '{component.fleet.name}', and is left out",
                "Remove 'members' here, or give that member a component of its own.",
                key="members",
            )
        return self._known(component)

    def _known(self, component: cosim.Component) -> cosim.Integers:
        nodes = component.fleet.members
        return np.array([self._places[node] for node in nodes if node in self._places])

    def _peer(self, name: str, key: str) -> cosim.Component:
        if name not in self._peers:
            cause = f"none of its members has a component {cosim.quote_value(name)}"
            raise cosim.InputError(cause, cosim.suggest(name, self._peers), key=key)
        return self._peers[name]

    def _parameter(self, address: str, key: str) -> tuple[cosim.Component, Any, str]:
        name, _, own = address.partition(".")
        if name not in self.params.of:
            remedy = f"Write it like {self.params.of[0]}.PARAMETER, for a component in 'of'."
            cause = f"{cosim.quote_value(name)} is not bought"
            raise cosim.InputError(cause, remedy, key=(key, address))
        peer = self._peers[name]
        keys = peer.params.keys()
        values = {each: found for each in keys if (found := peer.params.quantity_of(each))}
        for port in peer.outputs if key == "price_per" else ():
            # A size that the component works out for itself, as a heat pump does its capacity.
            if isinstance(port, cosim.Constant) and port.name == own and own in values:
                values[own] = getattr(peer, own), port.unit
        known = [each for each in values if values[each][0] is not None]
        if own not in known:
            cause = f"'{name}' has no number called {cosim.quote_value(own)}"
            raise cosim.InputError(cause, cosim.suggest(own, known), key=(key, address))
        return peer, *values[own]
