"""The two forms of a time-and-level-of-use tariff (Pleiad, section 4)."""

from collections.abc import Iterator
from typing import Self

import numpy as np

import cosim
from cosim import Array, Posting, per_member, quantity
from cosim import shared_ports as ports
from cosim.optimize import Plan, Quantity
from cosim_tariff.energy import for_energy

TOLERANCE = 1e-6
"""kW. A plan that sits on the capacity, to within a solver's accuracy, does not exceed it."""

_LINE = "level surcharge"


class LevelParameters(cosim.Parameters):
    booked_capacity: Array = per_member("kW", ge=0, doc="The import above which it is due")


class FrameParameters(LevelParameters):
    frame: float = quantity("h", gt=0, le=24, doc="The length of a frame, which divides a day")


def _booked_and_frames(component: cosim.Component) -> tuple[Array, Array]:
    for port in (ports.BOOKED_CAPACITY, ports.LEVEL_FRAME):
        component.request_input(port.input)
    return component.constant(ports.BOOKED_CAPACITY.name), component.constant(
        ports.LEVEL_FRAME.name
    )


class ExcessSurcharge(cosim.Charge):
    """`level_surcharge` on the part of each step's import above the booked capacity."""

    params: LevelParameters
    inputs = (ports.LEVEL_SURCHARGE.input,)
    ignores_sharing = True

    @classmethod
    def implied(cls, component: cosim.Component) -> Iterator[Self]:
        booked, frames = _booked_and_frames(component)
        charge = cls(LevelParameters.model_construct(booked_capacity=booked), component.fleet)
        charge.payers = np.isfinite(booked) & (frames <= 0)
        yield charge

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        excess = np.maximum(reading.imported - self.params.booked_capacity * reading.hours, 0.0)
        yield for_energy(_LINE, excess, reading.inputs["level_surcharge"])

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> cosim.Threshold:
        booked, surcharge = (
            self.params.booked_capacity[flow.member],
            plan.signals["level_surcharge"],
        )
        excess = plan.variable("import above the booked capacity", "kW", 0.0, np.inf)
        plan.require(
            "its booked capacity", flow.imported / plan.step - excess <= Quantity(booked, "kW")
        )
        plan.add_cost(excess * (plan.step * Quantity(surcharge, "money/kWh")))
        return cosim.Threshold(booked, surcharge)


class FrameSurcharge(cosim.Charge):
    """`level_surcharge` on all the energy of a frame in which any step exceeds the booked capacity.

    The step that first exceeds it pays for the frame's earlier steps too.
    """

    params: FrameParameters
    inputs = (ports.LEVEL_SURCHARGE.input,)
    ignores_sharing = True

    def __init__(self, params: FrameParameters, fleet: cosim.Fleet) -> None:
        super().__init__(params, fleet)
        self.period = round(params.frame * cosim.HOUR)

    @classmethod
    def implied(cls, component: cosim.Component) -> Iterator[Self]:
        booked, frames = _booked_and_frames(component)
        for frame in np.unique(frames[frames > 0]).tolist():
            params = FrameParameters.model_construct(booked_capacity=booked, frame=frame)
            charge = cls(params, component.fleet)
            charge.payers = np.isfinite(booked) & (frames == frame)
            yield charge

    def start_period(self, index: int) -> None:
        self._has_exceeded = np.zeros(self.size, dtype=bool)
        self._unbilled = np.zeros(self.size)

    def bill(self, reading: cosim.Reading) -> Iterator[Posting]:
        power = reading.imported / reading.hours
        self._has_exceeded |= power > self.params.booked_capacity + TOLERANCE
        surcharge = self._unbilled + reading.imported * reading.inputs["level_surcharge"]
        self._unbilled = surcharge * ~self._has_exceeded
        yield Posting(_LINE, surcharge - self._unbilled)

    def formulate(self, plan: Plan, flow: cosim.PlannedFlow) -> cosim.Threshold:
        booked, surcharge = (
            self.params.booked_capacity[flow.member],
            plan.signals["level_surcharge"],
        )
        frame, most = (
            self.periods.numbers(plan.start, plan.start + plan.steps),
            flow.most_imported / plan.clock.hours,
        )
        lower = np.zeros((plan.shape[0], frame[-1] + 1))
        lower[:, 0] = self._has_exceeded[flow.member]
        name = f"{plan.label}: exceeds its booked capacity"
        exceeds = plan.model.variable(name, "", lower.shape, lower=lower, upper=1, integer=True)
        surcharged = plan.variable("import in frames that exceed", "kW", 0.0, most)
        within = (1 - exceeds[:, frame]) * Quantity(np.minimum(booked, most), "kW")
        plan.require("its booked capacity", flow.imported / plan.step - surcharged <= within)
        plan.require("its surcharge", surcharged <= exceeds[:, frame] * Quantity(most, "kW"))
        plan.add_cost(surcharged * (plan.step * Quantity(surcharge, "money/kWh")))
        plan.add_cost(exceeds[:, 0] * Quantity(self._unbilled[flow.member], "money"))
        return cosim.Threshold(booked, surcharge)
