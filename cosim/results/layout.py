"""What a results folder says of its run, besides the figures: `run.json` and `scenario.yml`."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

from cosim.engine.bookkeeper import posted_ports
from cosim.engine.system import System
from cosim.model.component import Component, Device
from cosim.model.offers import Offer
from cosim.model.ports import Constant, State
from cosim.results.folder import FORMAT
from cosim.results.selection import Series
from cosim.scenario.links import Link


def layout(system: System, series: list[Series]) -> dict[str, Any]:
    scenario, clock = system.scenario, system.scenario.clock
    return {
        "format": FORMAT,
        "cosim": version("cosim-energy"),
        "name": scenario.name,
        "currency": scenario.currency,
        "seed": scenario.seed,
        "time": {
            "start": clock.time(0).isoformat(),
            "step_seconds": clock.seconds,
            "steps": clock.steps,
            "timezone": str(clock.zone),
        },
        "components": {
            name: {
                "model": wired.spec.model,
                "role": wired.component.role if isinstance(wired.component, Device) else None,
                **_offer_kinds(wired.component),
                "posts": {account: port.name for account, port in posted_ports(wired, system)},
                "members": wired.component.size,
                "outputs": list(wired.outputs),
            }
            for name, wired in system.components.items()
        },
        "wiring": connections(system),
        "ledger": bool(series),
        "series": {
            each.name: {
                "unit": each.unit,
                "kind": "state" if each.is_state else "flow",
                "total": "sum" if each.adds_up else "mean",
                "sampled": each.has_total,
            }
            for each in series
        },
    }


def _offer_kinds(component: Component) -> dict[str, Any]:
    """The class of a device's offer, and that with the kinds of offer that it derives from."""
    offer = component.offer() if isinstance(component, Device) else None
    kinds = [kind.__name__ for kind in type(offer).__mro__ if issubclass(kind, Offer)]
    return {"offer": kinds[0] if kinds else None, "offer_kinds": kinds}


def connections(system: System) -> list[dict[str, str]]:
    """Every link, as its source, its target, its kind and any change of unit."""
    found = []
    for name, wired in system.components.items():
        for port, binding in wired.bindings.items():
            for link in binding.links:
                differs = link.port.unit != binding.port.unit
                unit = f"{link.port.unit} to {binding.port.unit}" if differs else link.port.unit
                found.append(_connection(link.address, f"{name}.{port}", _kind(link), unit))
        for link in wired.offers:
            found.append(_connection(f"{link.source}.offer", name, "state", ""))
        for link in wired.setpoint.links if wired.setpoint else ():
            found.append(_connection(link.source, f"{name}.setpoint", "flow", ""))
    return found


def _connection(source: str, target: str, kind: str, unit: str) -> dict[str, str]:
    return {"from": source, "to": target, "kind": kind, "unit": unit}


def _kind(link: Link) -> str:
    return (
        "constant"
        if isinstance(link.port, Constant)
        else "state"
        if isinstance(link.port, State)
        else "flow"
    )
