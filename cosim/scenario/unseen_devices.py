"""Warns of devices whose power a meter or a controller does not see."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.accounts.shared_ports import IMPORT_POWER
from cosim.errors import quote_value
from cosim.model.component import Controller, Device
from cosim.model.junction import Junction
from cosim.model.ports import POWER, DeviceSum, Flow, Role
from cosim.scenario.links import WiredComponent, coverage, overlap
from cosim.scenario.loops import find_loops


def warn_of_unmetered_members(
    components: Mapping[str, WiredComponent], members: tuple[str, ...]
) -> None:
    meters = [each for each in components.values() if IMPORT_POWER.output in each.component.outputs]
    devices = [each for each in components.values() if isinstance(each.component, Device)]
    if not meters or not devices:
        return
    having, metered = (
        np.concatenate([each.spec.nodes for each in kind]) for kind in (devices, meters)
    )
    if len(left_out := np.setdiff1d(having[having < len(members)], metered)):
        names = ", ".join(quote_value(members[place]) for place in left_out[:5])
        more = f" and {len(left_out) - 5:,} more" * (len(left_out) > 5)
        meters[0].component.warn(
            f"it leaves out {names}{more}, so the community's figures lack their energy and bills"
        )


def warn_of_unseen_devices(components: Mapping[str, WiredComponent]) -> None:
    """`components` are in the order of a step.

    A fleet takes its step at once. If a controller drives it for one member, even indirectly, the
    controller cannot also read its power for another member within that step.
    """
    in_loops = [components[name] for name in find_loops(components)]
    for controller in components.values():
        sums = [port for port in controller.component.inputs if isinstance(port, DeviceSum)]
        roles = {
            role for port in sums if port.name not in controller.spec.inputs for role in port.roles
        }
        if isinstance(controller.component, Controller) and roles:
            _check(controller, components, roles)
            _check_loops(controller, in_loops, roles)


def _check_loops(
    controller: WiredComponent, in_loops: list[WiredComponent], roles: set[Role]
) -> None:
    """A device in a loop that follows from a controller's acts is in none of its sums or offers."""
    known = {link.source for link in controller.links()}
    for wired in sorted(in_loops, key=lambda each: each.name):
        device = wired.component
        if not isinstance(device, Device) or isinstance(device, Junction) or wired.name in known:
            continue
        if device.role in roles and overlap(wired, POWER, controller):
            controller.component.warn(
                f"it decides without the power of '{wired.name}', which is in a loop that settles "
                f"only after its setpoints; to have that power count, let '{wired.name}' read a "
                "state in place of the loop's flow, or use a controller that can be in the loop, "
                "such as self_consumption"
            )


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
