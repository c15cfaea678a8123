"""Finds the devices that a controller neither drives nor sees, for some of its members.

A fleet takes its step at once. If a controller drives it for one member, even indirectly, the
controller cannot also read its power for another member within that step.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.errors import quote_value
from cosim.model.component import Controller, Device
from cosim.model.ports import DeviceSum, Flow, Role
from cosim.scenario.links import WiredComponent, coverage


def warn_of_unseen_devices(components: Mapping[str, WiredComponent]) -> None:
    """`components` are in the order of a step."""
    for controller in components.values():
        sums = [port for port in controller.component.inputs if isinstance(port, DeviceSum)]
        roles = {
            role for port in sums if port.name not in controller.spec.inputs for role in port.roles
        }
        if isinstance(controller.component, Controller) and roles:
            _check(controller, components, roles)


def _check(
    controller: WiredComponent, components: Mapping[str, WiredComponent], roles: set[Role]
) -> None:
    driven = {controller.name: controller.spec.nodes}
    served = controller.spec.nodes[coverage(controller.offers, controller.component.size) > 0]
    for name, wired in components.items():
        upstream = [
            driven[link.source]
            for link in wired.links()
            if isinstance(link.port, Flow) and link.source in driven
        ]
        if not upstream:
            continue
        driven[name] = np.intersect1d(np.concatenate(upstream), wired.spec.nodes)
        if isinstance(wired.component, Device) and wired.component.role in roles:
            unseen = np.isin(wired.spec.nodes, np.setdiff1d(served, driven[name]))
            if unseen.any():
                member = quote_value(wired.component.fleet.members[int(np.argmax(unseen))])
                controller.component.warn(
                    f"it drives '{name}' for some members, and so does not see its power for "
                    f"others, such as {member}; give those a component of their own"
                )
