"""What is planned, apart from how (Pleiad 3.2.1): nodes, their devices, and who plans with whom."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

import cosim
from cosim import Array, Integers
from cosim.optimize import Formulation, Solver

Coupling = Literal["alone", "behind one connection", "sharing"]


@dataclass
class Driven:
    """A controlled device, its formulation, and the node of each of its members.

    Its `setpoints`, `powers` and `notes` are by step since the last regular plan, and member.
    """

    device: cosim.Controlled
    formulation: Formulation
    nodes: Integers
    first_offer: Any
    setpoints: Array
    powers: Array
    notes: dict[str, Array] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.device.name.partition("~")[0]  # the cut of a source goes by the source's name

    @property
    def stores_electricity(self) -> bool:
        offer = self.first_offer
        return isinstance(offer, cosim.Store) and offer.carrier == "electricity"


@dataclass
class Group:
    """The `nodes` of one plan. An aggregator comes last."""

    name: str
    nodes: list[int]
    solver: Solver = field(default_factory=Solver)


def of_member(offer: Any, position: int) -> Any:
    """One member's offer, without the members' axis."""
    changes: dict[str, Any] = {}
    for name, value in vars(offer).items():
        if isinstance(value, np.ndarray):
            changes[name] = value[position] if value.ndim == 1 else value[..., position]
        elif isinstance(value, cosim.Schedule):
            changes[name] = cosim.Schedule(value.starts, value.values[:, position, None])
    return offer.updated(**changes)


class Network:
    """`at` lists each node's devices, as places in `driven` and among the device's members."""

    def __init__(self, controller: cosim.Controller, together: bool | None, period: int) -> None:
        fleet, constant = controller.fleet, controller.constant
        self.names = fleet.members
        self.driven = _driven(controller, period)
        self.at: list[list[tuple[int, int]]] = [[] for _ in self.names]
        for number, each in sorted(enumerate(self.driven), key=lambda x: x[1].formulation.stage):
            for position, node in enumerate(each.nodes.tolist()):
                self.at[node].append((number, position))
        self._check_tanks()
        self.junctions = controller.junctions()

        hub = fleet.is_aggregator
        self.import_limit: Array = np.where(
            hub, constant("connection_import_limit"), constant("import_limit")
        )
        self.export_limit: Array = np.where(
            hub, constant("connection_export_limit"), constant("export_limit")
        )
        price = constant("unserved_price")
        self.unserved_price: Array = np.where(hub, price.sum() / max((~hub).sum(), 1), price)
        self.billing = cosim.Billing(controller, follows_meter=True)
        self.signals = list(dict.fromkeys(["buy_price", "sell_price", *self.billing.signals]))
        units = {port.name: port.unit for port in controller.inputs}
        self.price_signals = [name for name in self.signals if units[name] == "money/kWh"]
        spread, bonus, allotment = np.broadcast_to(constant("sharing_terms"), (3, controller.size))
        self.sharing = cosim.SharingTerms(spread[-1], bonus[-1], allotment)

        self.coupling = _coupling(controller, together)
        if together is None and self.coupling == "alone" and hub[-1] and self.at[-1] and spread[-1]:
            controller.warn(
                f"it plans the devices of '{self.names[-1]}' for that node's own bill; to let them "
                "serve the members through the sharing rule, add 'together: true'"
            )
        self.import_share = self.import_limit
        if self.coupling == "behind one connection":
            share = self.import_limit[-1] / (controller.size - 1)
            self.import_share = np.minimum(self.import_limit, share)
        if self.coupling == "alone":
            self.groups = [Group(name, [n]) for n, name in enumerate(self.names) if self.at[n]]
        else:
            has_power = controller.connected("load") | controller.connected("generation")
            is_idle = self.coupling == "sharing" and not (self.at[-1] or has_power[-1])
            self.groups = [Group(self.names[-1], list(range(controller.size - is_idle)))]

    def _check_tanks(self) -> None:
        has_plant = np.zeros(len(self.names), dtype=bool)
        for each in self.driven:
            if isinstance(each.first_offer, cosim.ThermalZone):
                has_plant[each.nodes] |= each.first_offer.takes_storage
        for each in self.driven:
            is_tank = isinstance(each.first_offer, cosim.Store) and not each.stores_electricity
            if is_tank and len(lacking := each.nodes[~has_plant[each.nodes]]):
                raise cosim.InputError(
                    f"'{each.name}' of '{self.names[lacking[0]]}' stores "
                    f"{each.first_offer.carrier}, and the house that uses it is not in the plan",
                    "Add the house to 'controls'.",
                    key="controls",
                )


def _driven(controller: cosim.Controller, period: int) -> list[Driven]:
    driven = []
    for device in controller.devices:
        kinds = [kind.__name__ for kind in type(device.offer).__mro__]
        found = (cls for kind in kinds for cls in cosim.provided("formulations", [kind]).values())
        if (formulation := next(found, None)) is None:
            raise cosim.InputError(
                f"'{device.name}' offers a {kinds[0]}, which no plugin formulates",
                "Provide a formulation through the hook cosim_formulations, "
                "or give the device another controller.",
                key="controls",
            )
        nodes = np.arange(controller.size)[device.members]
        setpoints, powers = np.zeros((2, period, device.size))
        driven.append(Driven(device, formulation(), nodes, device.offer, setpoints, powers))
    return driven


def _coupling(controller: cosim.Controller, together: bool | None) -> Coupling:
    is_single = bool(controller.constant("behind_connection").any())
    sees_community = bool(controller.fleet.is_aggregator.any()) and controller.size > 1
    if together and not sees_community:
        raise cosim.InputError(
            "needs an aggregator and all its members",
            "Add 'community: {model: aggregator}', and give the optimizer no 'members' or 'node'.",
            key="together",
        )
    if together is None and is_single and not sees_community:
        controller.warn(
            "it has 'members' or 'node', so it plans each node alone and does not see the "
            "common connection's flow"
        )
    if not sees_community or not (is_single if together is None else together):
        return "alone"
    return "behind one connection" if is_single else "sharing"
