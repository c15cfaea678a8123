"""The lines of the ledger that follow from a node's flows, apart from the supplier's bill."""

import cosim
from cosim import Array, Mask
from cosim_meter.totals import Flows


class FlowLines:
    """Posts a component's consumption, unserved energy and its discomfort, and grid emissions.

    `has_intensity` says for which nodes the grid's emissions are known. Unless `is_limited`,
    nothing can go unserved.
    """

    def __init__(
        self,
        component: cosim.Component,
        unserved_price: Array,
        has_intensity: Mask,
        is_limited: bool,
    ) -> None:
        self._post, self._hours = component.post, component.clock.hours
        self._unserved_price = unserved_price
        self._is_priced = unserved_price > 0 if unserved_price.any() else None
        self._has_intensity = has_intensity if has_intensity.any() else None
        self._is_limited = is_limited

    def post(self, index: int, flows: Flows, carbon_intensity: Array) -> None:
        post, hours = self._post, self._hours
        post("consumption", flows.consumption * hours, "consumption_kwh")
        if self._is_limited or not index:  # once is enough to make the KPI 0, and not null
            unserved = flows.unserved * hours
            post("unserved energy", unserved, "unserved_kwh")
            if self._is_priced is not None:
                post(
                    "unserved energy",
                    unserved * self._unserved_price,
                    "discomfort",
                    self._is_priced,
                )
        if self._has_intensity is not None:
            emitted = flows.imported * carbon_intensity * hours
            post("imports", emitted, "emissions_kg", self._has_intensity)
