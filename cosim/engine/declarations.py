"""Slips in a plugin's declarations that would otherwise give wrong numbers in silence."""

from __future__ import annotations

from typing import get_args

import numpy as np

from cosim.errors import RunError, quote_value, suggest
from cosim.model.component import Component, Device
from cosim.model.offers import Offer, Store
from cosim.model.ports import Input, Output, Role


def check_ports(component: Component | type[Component]) -> None:
    for side, kind in (("inputs", Input), ("outputs", Output)):
        ports = getattr(component, side)
        if not isinstance(ports, tuple | list) or not all(isinstance(port, kind) for port in ports):
            raise RunError(f"its '{side}' must be a tuple of such ports; one alone needs its comma")


def check_declarations(component: Component) -> None:
    check_ports(component)
    if isinstance(component, Device) and component.role not in get_args(Role):
        remedy = suggest(component.role, ("load", "generation", "storage"))
        raise RunError(
            f"its role {quote_value(component.role)} is one that no meter counts. {remedy}"
        )


def check_offer(device: str, offer: Offer) -> None:
    if isinstance(offer, Store):
        for name in ("charge_efficiency", "discharge_efficiency"):
            if not np.all((getattr(offer, name) > 0) & (getattr(offer, name) <= 1)):
                raise RunError(f"'{device}' offers a {name} that is not a share, up to 1")
        for name in ("max_charge", "max_discharge", "max_energy", "self_discharge"):
            if not np.all(getattr(offer, name) >= 0):
                raise RunError(f"'{device}' offers a {name} below 0")
