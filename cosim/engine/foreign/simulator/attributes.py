"""The attributes of a mosaik simulator, which are on entities and have no unit of their own."""

from __future__ import annotations

from typing import Annotated, Any

import pydantic

from cosim.engine.foreign.attributes import Attribute, Given, Unit, by_member
from cosim.engine.foreign.offers import StoreKeys, ZoneKeys
from cosim.model.parameters import Names


class EntityAttribute(Attribute):
    unit: Unit
    """The simulator's unit for the value; '' for a plain number"""
    children: str | None = None
    """The type of the child entities that have the attribute, in order, if the created entities do
    not"""
    entities: Annotated[Names | None, pydantic.AfterValidator(by_member)] = None
    """The ids of the entities that have the attribute, one for each member"""

    def as_output(self, **keys: Any) -> EntityGiven:
        return EntityGiven.model_construct(**vars(self), **keys)


class EntityGiven(EntityAttribute, Given):
    pass


class EntityStoreKeys(StoreKeys):
    state: EntityAttribute
    """Its charge at the end of a step: an energy, or a share of the capacity"""
    setpoint: EntityAttribute
    """The power to take at its terminals, positive to charge"""


class EntityZoneKeys(ZoneKeys):
    state: EntityAttribute
    """Its temperature at the end of a step"""
    setpoint: EntityAttribute
    """The heat to deliver, negative to cool"""
