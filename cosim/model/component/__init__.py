"""Components: a fleet of one model, with parameters, ports and a step."""

from cosim.model.component.base import Component, Configured
from cosim.model.component.context import (
    ComponentLog,
    Connections,
    Fleet,
    Outlook,
    Outputs,
    SeenJunction,
    Step,
)
from cosim.model.component.controller import Controlled, Controller
from cosim.model.component.device import Device
from cosim.model.component.source import Source
from cosim.model.figures import Kpi  # for `from cosim.component import Kpi`

__all__ = [
    "Component",
    "ComponentLog",
    "Configured",
    "Connections",
    "Controlled",
    "Controller",
    "Device",
    "Fleet",
    "Kpi",
    "Outlook",
    "Outputs",
    "SeenJunction",
    "Source",
    "Step",
]
