"""Offers: what a device can do, as plain data. Controllers work from these and know no device.

An offer is a state: it holds at the start of the step. The last axis of each array runs over
members, and a plain number stands for all of them. A field with more axes is replaced, never
changed in place. Times are hours since the start of the run.
A device takes one setpoint per member and step, whose meaning its kind of offer gives.
"""

from cosim.model.offers.base import Feature, Offer, Values
from cosim.model.offers.simple import Curtailable, Cycle, Dispatchable
from cosim.model.offers.stores import MobileStore, Store
from cosim.model.offers.zones import COP_TEMPERATURES, ThermalZone, cop_at

__all__ = [
    "COP_TEMPERATURES",
    "Curtailable",
    "Cycle",
    "Dispatchable",
    "Feature",
    "MobileStore",
    "Offer",
    "Store",
    "ThermalZone",
    "Values",
    "cop_at",
]
