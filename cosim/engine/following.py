"""Notices a controlled device that does not do what its offer promised."""

from __future__ import annotations

import numpy as np

from cosim.engine.supply.wishes import power_by_offer, says_what_it_wants
from cosim.errors import quote_value
from cosim.model.arrays import EVERYONE, Array
from cosim.model.component import Device, Step
from cosim.model.offers import Dispatchable, Offer, Store

_SHARE, _KW = 0.1, 0.01  # a device of finer physics than its offer's may be off by this much


def promised_power(device: Device, offer: Offer | None, now: Step) -> Array | None:
    """The kW that its setpoint should give, if its offer alone says so.

    It is NaN for the members with a grant, which the supply checks.
    """
    if says_what_it_wants(device) or not isinstance(offer, Store | Dispatchable):
        return None
    promised = power_by_offer(offer.select(EVERYONE, device.size), now)
    return np.where(True if now.grant is None else np.isnan(now.grant), promised, np.nan)


def warn_unless_kept(device: Device, promised: Array, power: Array, now: Step) -> bool:
    """Returns whether the promise was kept."""
    is_off = device.controlled & (np.abs(power - promised) > _SHARE * np.abs(promised) + _KW)
    for place in np.flatnonzero(is_off)[:1]:
        device.warn(
            "it does not follow its setpoints as its offer says, so its controller's plans do not "
            f"come true: at {device.clock.time(now.index):%Y-%m-%d %H:%M}, it took "
            f"{power[place]:.3g} kW and not {promised[place]:.3g} kW "
            f"for {quote_value(device.fleet.members[place])}"
        )
    return not is_off.any()
