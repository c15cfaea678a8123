"""What every kind of offer has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from cosim.model.arrays import Array, Selection
from cosim.model.schedule import Schedule

Values = Any
"""An `Array`. A device may give a float for all; a controller always gets an array."""


class Feature(NamedTuple):
    """A value that a learning agent may observe, with bounds that hold throughout a run.

    Attributes:
        values: The present value, by member.
        low: The lower bound, by member or for all.
        high: The upper bound, by member or for all.
    """

    values: Array
    low: Array | float
    high: Array | float


@dataclass(frozen=True, kw_only=True)
class Offer(ABC):
    """The base class of offers, which tell controllers what a device can do.

    An offer is plain data that holds at the start of a step. The last axis of each array is the
    member. A device may give one number for all members, and a controller always gets an array.
    Times are in hours since the start of the run.

    Each kind of offer defines what its setpoint means. A new kind needs a
    `cosim.optimize.Formulation` before the optimizer can plan it.
    """

    @abstractmethod
    def setpoint_range(self) -> tuple[Array, Array]:
        """Return the lowest and the highest setpoint that the device could ever follow.

        Returns:
            Two arrays by member, in the unit of the setpoint. A learning agent's actions are scaled
            to them.
        """

    def features(self, hour: float) -> dict[str, Feature]:
        """Return what a learning agent observes of the device.

        Args:
            hour: The present time, in hours since the start of the run.

        Returns:
            Each feature by name. By default there is none.
        """
        return {}

    def select(self, members: Selection, size: int, memory: dict[str, Any] | None = None) -> Self:
        """Return the offer for some of its members, with every number spread to an array.

        Args:
            members: The positions of the members, as an array or a slice.
            size: The number of members that are selected.
            memory: A dict to pass again at each call with the same members, so that fields which
                have not changed need not be selected again.

        Returns:
            An offer of the same kind, whose arrays must not be changed.
        """
        memory, offer = {} if memory is None else memory, object.__new__(type(self))
        fields = offer.__dict__
        for name, value in self.__dict__.items():
            known = memory.get(name)
            if known is None or known[0] is not value:
                known = value, _select(value, members, size)
                # A copy of some members' values would miss a change in place.
                if isinstance(members, slice) or getattr(value, "ndim", 0) != 1:
                    memory[name] = known
            fields[name] = known[1]
        return offer

    def updated(self, **changes: Any) -> Self:
        """Return a copy with some fields changed.

        It is quicker than `dataclasses.replace`, because it checks nothing.

        Args:
            **changes: The new value of each field, by name.
        """
        offer = object.__new__(type(self))
        offer.__dict__.update(self.__dict__, **changes)
        return offer


def _select(value: Any, members: Selection, size: int) -> Any:
    if isinstance(value, np.ndarray) and value.ndim:
        if value.shape[-1] == 1 != size:
            return np.broadcast_to(value, (*value.shape[:-1], size))
        selected = (
            value[...]
            if isinstance(members, slice) or value.shape[-1] == 1
            else value[..., members]
        )
        selected.setflags(write=False)  # a controller must not change the device through it
        return selected
    if isinstance(value, Schedule):
        return Schedule(value.starts, _select(value.values, members, size))
    if isinstance(value, float | int | np.ndarray | np.number) and not isinstance(value, bool):
        return np.full(size, float(value))
    return value
