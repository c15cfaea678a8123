"""What a checked scenario says is bought, by candidate and member."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import cosim
from cosim import Array, Integers
from cosim import shared_ports as ports
from cosim_investment import finance
from cosim_investment.investment import Investment
from cosim_investment.removal import without

Changes = dict[tuple[str, str], Any]
"""Values by component and key."""


class Purchase:
    """A `checked` scenario whose `copies` are the candidates, and without what is replaced.

    `outline` has the members and owners as they were written.
    """

    def __init__(self, checked: Any, outline: Any, years: int) -> None:
        self._data, self._outline, self._years = checked.data, outline, years
        self._members, self._owners = outline.members, checked.owners
        self._built: dict[str, cosim.Component] = checked.components
        self._copies = len(checked.members) // len(self._members)
        self._investments = [each for each in self._built.values() if isinstance(each, Investment)]
        if not self._investments:
            remedy = "Add one, as in purchase: {model: investment, of: [battery], price: 6000}."
            raise cosim.InputError("the scenario has no investment", remedy)
        hub = next((each for each in self._built.values() if each.is_node), None)
        self._hub = hub and hub.fleet.name
        self._shares = np.asarray(hub.state(ports.COST_SHARES.name))[:-1] if hub else 0.0
        self._places = {name: place for place, name in enumerate((*checked.members, self._hub))}
        self.bought = {name for each in self._investments for name in each.params.of}
        own = tuple(f"{each.fleet.name}: " for each in self._investments)
        self.warnings = [each for each in checked.warnings if each.startswith(own)]

    def _nodes(self, component: cosim.Component) -> Integers:
        return np.array([self._places[name] for name in component.fleet.members])

    def _lifetime(self, investment: Investment) -> Array:
        given = investment.params.lifetime
        return np.full(investment.size, float(self._years)) if given is None else given

    def equipment_flows(self) -> tuple[Array, Array]:
        """By candidate and member: the cash flow but for savings, and the residual value."""
        flows = np.zeros((len(self._places), self._years + 2))
        for each in self._investments:
            params, price, lifetime = each.params, each.full_price, self._lifetime(each)
            subsidy = np.minimum(params.subsidy + params.subsidy_share * price, price)
            flows[self._nodes(each), :-1] += finance.equipment_flows(
                price, subsidy, params.upkeep * each.buys, lifetime, self._years
            )
            flows[self._nodes(each), -1] += finance.residual_value(price, lifetime, self._years)
        shared = flows[:-1] + np.reshape(self._shares, (-1, 1)) * flows[-1]
        shared = shared.reshape(self._copies, len(self._members), -1)
        return shared[..., :-1], shared[..., -1]

    def worn(self) -> set[str]:
        """The stores that are bought, and have a cost of wear."""
        return {
            name
            for name in self.bought
            if isinstance(device := self._built[name], cosim.Device)
            and np.any(getattr(device.offer(), "wear_cost", 0))
        }

    def aged(self) -> Iterator[list[Changes]]:
        """For each candidate, its ageing parameters in each year."""
        values: dict[tuple[str, str], tuple[Array, str]] = {}
        for each in self._investments:
            ages = np.zeros((len(self._places), self._years))
            ages[self._nodes(each)] = finance.ages(self._lifetime(each), self._years)
            for address, rate in each.params.ageing.items():
                name, _, key = address.partition(".")
                kept, nodes = np.ones(len(self._places)), self._nodes(self._built[name])
                kept[self._nodes(each)] -= rate
                new: Any = self._built[name].params.quantity_of(key)
                so_far, unit = values.get((name, key), (new[0][:, None], new[1]))
                values[name, key] = so_far * kept[nodes, None] ** ages[nodes], unit
        for copy in range(self._copies):
            yield [
                {
                    key: _written(table.reshape(self._copies, -1, self._years)[copy, :, year], unit)
                    for key, (table, unit) in values.items()
                }
                for year in range(self._years)
            ]

    def scenario(self, *, with_it: bool) -> dict[str, Any]:
        """The data to run, with the purchase or without it."""
        declared = self._data["components"]
        gone = {name for name, keys in declared.items() if keys["model"] == "investment"}
        gone |= {each.fleet.name for each in self._investments}
        if with_it:
            gone |= {name for name in self._data["left_out"] if not self._owners[name]}
        components = without(
            declared, gone if with_it else gone | self.bought, self._outline.owners
        )
        left_out = (self._data if with_it else self._outline.data).get("left_out", {})
        return {
            **self._data,
            "record": "none",
            "components": components,
            "loops": [
                loop
                for loop in self._data.get("loops", [])
                if loop["port"].partition(".")[0] in components
            ],
            "left_out": {name: left_out[name] for name in left_out if name in components},
        }


def _written(values: Array, unit: str) -> list[str] | str:
    texts = [f"{value!r} {unit}".strip() for value in values.tolist()]
    return texts if len(set(texts)) > 1 else texts[0]
