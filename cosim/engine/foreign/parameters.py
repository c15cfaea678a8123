"""The keys that every kind of outside simulator has."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pydantic

from cosim.engine.foreign.attributes import Attribute, Given
from cosim.engine.foreign.offers import StoreKeys, ZoneKeys
from cosim.errors import InputError, quote_value
from cosim.model.parameters import Parameters


def _port_names(ports: dict[str, Any]) -> dict[str, Any]:
    for name in ports:
        if not re.fullmatch(r"[^\W\d]\w{0,63}", name):
            remedy = "Use letters, digits and _, and give the simulator's own name in 'attribute'."
            raise InputError(f"{quote_value(name)} cannot name a port", remedy, key=name)
    return ports


PORT_NAMES = pydantic.AfterValidator(_port_names)
Posted = Literal["cost", "discomfort", "emissions"]


class ForeignParameters(Parameters):
    takes: Annotated[Mapping[str, Attribute], PORT_NAMES] = pydantic.Field({})
    """Its inputs by name, each with the simulator's attribute that it is sent to"""
    gives: Annotated[Mapping[str, Given], PORT_NAMES] = pydantic.Field({})
    """Its outputs by name, each with the simulator's attribute that it is read from"""
    posts: Mapping[Posted, Attribute] = pydantic.Field({})
    """Attributes for the ledger: each a rate, such as EUR/h or g/s, or a total since the start"""
    any_start: bool = False
    """Whether the simulator has no dates of its own, so that learning episodes may start on any
    day"""


class DeviceParameters(ForeignParameters):
    role: Literal["load", "generation", "storage"] = "load"
    """What positive values of `power` mean: use, generation or charging"""
    store: StoreKeys | None = None
    """Describes it to controllers as a store of electricity, like a battery. Its role is then
    storage"""
    zone: ZoneKeys | None = None
    """Describes it to controllers as a thermal zone, with a plant whose electricity is its
    `power`"""

    @pydantic.model_validator(mode="after")
    def _makes_one_offer(self) -> DeviceParameters:
        if self.store and self.zone:
            raise InputError("a device makes one offer", "Remove 'store' or 'zone'.", key="zone")
        if self.role == "generation" and (self.store or self.zone):
            remedy = "Remove it. If its power has the other sign, add 'flip_sign: true' there."
            raise InputError("does not go with an offer", remedy, key="role")
        return self
