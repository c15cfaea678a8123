"""What is bought, at what price, and how it ages."""

from typing import Annotated, Any

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member


class InvestmentParameters(cosim.Parameters):
    of: cosim.Names = pydantic.Field(min_length=1)
    """The components that are bought"""
    replaces: cosim.Names = pydantic.Field([])
    """Components that exist only without the purchase, such as the old boiler"""
    price: Array = per_member("money", 0, ge=0, doc="Paid by each member who has what is bought")
    price_per: dict[str, Annotated[Array, per_member("money", ge=0)]] = pydantic.Field({})
    """For each unit of a parameter, in its own unit, as in {battery.capacity: 450}"""
    subsidy: Array = per_member("money", 0, ge=0, doc="Taken off the first purchase")
    subsidy_share: Array = per_member(
        "", "0 %", ge=0, le=1, doc="Likewise, as a share of its price"
    )
    upkeep: Array = per_member("money/year", 0, doc="A year")
    lifetime: Array | None = per_member(
        "year", None, ge=1, doc="It is bought again after this. Default: the years appraised"
    )
    ageing: dict[str, Annotated[Array, per_member("1/year", ge=-1, lt=1)]] = pydantic.Field({})
    """What a parameter loses each year, as in {battery.capacity: 2 %/year}"""

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _read_share(cls, data: Any, validate: pydantic.ModelWrapValidatorHandler[Any]) -> Any:
        """`subsidy: 30 %` is how people write a share."""
        subsidy = data.get("subsidy") if isinstance(data, dict) else None
        if isinstance(subsidy, str) and "%" in subsidy and "subsidy_share" not in data:
            data = data | {"subsidy": 0, "subsidy_share": subsidy}
        return validate(data)


class Investment(cosim.Source):
    """A purchase, for `cosim appraise` and `cosim size`. It changes nothing in `cosim run`.

    Each member who has one of the components pays for it. What sits at an aggregator is paid by
    the members, by its `shares`.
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
            self.buys[self.places_of(self._peer(name, "of"))] = True
        for name in params.replaces:
            self.places_of(self._peer(name, "replaces"))
            if name in params.of:
                raise cosim.InputError(f"'{name}' is bought too", "Keep one.", key="replaces")
        self.full_price = params.price * self.buys
        for address, price in params.price_per.items():
            component, values = self._parameter(address, "price_per")
            sizes = np.zeros(self.size)
            sizes[self._all_places(component)] = values
            self.full_price += price * sizes * self.buys
        for address in params.ageing:
            if not np.ndim(self._parameter(address, "ageing")[1]):
                remedy = "Name a parameter that may differ between members."
                raise cosim.InputError("cannot age", remedy, key=("ageing", address))

    def places_of(self, component: cosim.Component) -> cosim.Integers:
        """The places of a component's owners. A controller merely serves the aggregator too."""
        places, is_hub = self._all_places(component), component.fleet.is_aggregator
        return places[is_hub if component.is_node or is_hub.all() else ~is_hub]

    def _all_places(self, component: cosim.Component) -> cosim.Integers:
        nodes = component.fleet.members
        for node in (each for each in nodes if each not in self._places):
            raise cosim.InputError(
                f"{cosim.quote_value(node)} has '{component.fleet.name}', and is left out",
                "Remove 'members' here, or give that member a component of its own.",
                key="members",
            )
        return np.array([self._places[node] for node in nodes])

    def _peer(self, name: str, key: str) -> cosim.Component:
        if name not in self._peers:
            cause = f"none of its members has a component {cosim.quote_value(name)}"
            raise cosim.InputError(cause, cosim.suggest(name, self._peers), key=key)
        return self._peers[name]

    def _parameter(self, address: str, key: str) -> tuple[cosim.Component, Array | float]:
        name, _, own = address.partition(".")
        if name not in self.params.of:
            remedy = f"Write it like {self.params.of[0]}.PARAMETER, for a component in 'of'."
            cause = f"{cosim.quote_value(name)} is not bought"
            raise cosim.InputError(cause, remedy, key=(key, address))
        params = self._peers[name].params
        keys = params.keys()
        values = {each: found[0] for each in keys if (found := params.quantity_of(each))}
        if (value := values.get(own)) is None:
            known = [each for each in values if values[each] is not None]
            cause = f"'{name}' has no number called {cosim.quote_value(own)}"
            raise cosim.InputError(cause, cosim.suggest(own, known), key=(key, address))
        return self._peers[name], value
