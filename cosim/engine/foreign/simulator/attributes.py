"""The attributes of a mosaik simulator, which are on entities and have no unit of their own."""

from __future__ import annotations

from typing import Annotated, Any

import pydantic

from cosim.engine.foreign.attributes import Attribute, Given, Unit, by_member
from cosim.engine.foreign.offers import StoreKeys, ZoneKeys
from cosim.model.parameters import Names


class EntityAttribute(Attribute):
    unit: Unit
    """The unit in which the simulator has it; '' for a plain number"""
    children: str | None = None
    """It is on the children of this type, in order, and not on the entities that were created"""
    entities: Annotated[Names | None, pydantic.AfterValidator(by_member)] = None
    """It is on the entities with these ids, one for each member"""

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
