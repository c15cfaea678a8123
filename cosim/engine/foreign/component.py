"""What outside simulators share: ports on their attributes, units and signs, postings, offers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np

from cosim.accounts.standard_kpis import COMFORT_VIOLATION
from cosim.engine.foreign.attributes import Attribute, Given
from cosim.engine.foreign.offers import OfferKeys
from cosim.engine.foreign.parameters import DeviceParameters, ForeignParameters
from cosim.engine.foreign.state_checks import StoreCheck, ZoneCheck, check_for
from cosim.errors import InputError, Key, quote_value
from cosim.model.arrays import Array
from cosim.model.component import Component, Device, Outputs, Step
from cosim.model.figures import Kpi
from cosim.model.offers import Offer
from cosim.model.ports import COST, DISCOMFORT, EMISSIONS, POWER, Flow, Input, Output, State
from cosim.model.unit_kinds import same_dimension
from cosim.model.units import port_conversion

POSTED = {port.name: port for port in (COST, DISCOMFORT, EMISSIONS)}
SETPOINT = "(setpoint)"
_MERGES = {"min": np.minimum, "max": np.maximum, "mean": np.add}
Spec = TypeVar("Spec", bound=Attribute)


class Foreign(Component):
    """Base of the models that stand for a simulator outside cosim.

    A subclass takes the step in `_advance`. One that knows the attributes beforehand checks them
    in `_complete`.

    Attributes:
        takes: All attributes that are set, by port.
        gives: All attributes that are read, by port. A name in brackets is no port: it belongs to
            a posting or an offer.
    """

    params: ForeignParameters
    is_external = True

    def setup(self) -> None:
        self.takes: dict[str, Attribute] = {}
        self.gives: dict[str, Given] = {}
        # A factor and an offset: from the port to the attribute for inputs, and back for outputs.
        self._to_attribute: dict[str, tuple[float, float]] = {}
        self._to_port: dict[str, tuple[Array | float, float]] = {}
        self._values: dict[str, Array] = {}
        self._figures: dict[tuple[str, Literal["min", "max", "mean"]], Array] = {}
        self._steps = 0
        for name, taken in self.params.takes.items():
            self.inputs += (Input(name, self._take(name, taken, ("takes", name))),)
        for name, given in self.params.gives.items():
            self._give_port(name, given)
        for name, posted in self.params.posts.items():
            self._give_posting(name, posted)

    def _complete(self, spec: Spec, is_output: bool) -> Spec:
        """`spec` with its unit. Raises `InputError` if the simulator cannot have it."""
        return spec

    def _advance(self, index: int, inputs: Mapping[str, Array]) -> Mapping[str, Array]:
        """Take a step on values for `takes`. Returns a flow's mean, and a state's last value."""
        raise NotImplementedError

    def _completed(self, spec: Spec, key: Key, is_output: bool) -> Spec:
        try:
            named = spec.model_copy(update={"attribute": spec.attribute or key[-1]})
            return self._complete(named, is_output)
        except InputError as error:
            raise error.under(*key) from None

    def _take(self, name: str, spec: Attribute, key: Key, unit: str | None = None) -> str:
        """Send values in `unit`, or else in its own, to an attribute. Returns that unit."""
        self.takes[name] = spec = self._completed(spec, key, is_output=False)
        unit = spec.unit or "" if unit is None else unit
        factor, offset = _conversion(spec, unit, key, is_output=False)
        self._to_attribute[name] = spec.sign * factor, spec.sign * offset
        return unit

    def _give(self, name: str, spec: Given, key: Key, unit: str | None = None) -> str:
        """Read an attribute in `unit`, or else in its own. Returns that unit."""
        self.gives[name] = spec = self._completed(spec, key, is_output=True)
        unit = spec.unit or "" if unit is None else unit
        factor, offset = _conversion(spec, unit, key, is_output=True)
        self._to_port[name] = spec.sign * factor, offset
        self._values[name] = np.full(self.size, spec.sign * factor * (spec.initial or 0) + offset)
        return unit

    def _give_port(self, name: str, spec: Given) -> None:
        kind = Flow if spec.kind == "flow" else State
        self._add_output(kind(name, self._give(name, spec, ("gives", name))))

    def _give_posting(self, name: str, spec: Attribute) -> None:
        key, amount = ("posts", name), "kg" if name == EMISSIONS.name else "money"
        is_total = same_dimension(self._completed(spec, key, is_output=True).unit or "", amount)
        given = spec.as_output(kind="state" if is_total else "flow")
        self._give(f"({name})", given, key, amount if is_total else f"{amount}/h")
        self._add_output(POSTED[name])

    def _add_output(self, port: Output) -> None:
        if any(each.name == port.name for each in self.outputs):
            remedy = "Give the port another name, with the simulator's own in 'attribute'."
            raise InputError("its postings or its offer have this name", remedy, key="gives")
        self.outputs += (port,)

    def state(self, name: str) -> Array | float:
        return self._values[name]

    def step(self, now: Step) -> Outputs:
        values = self._exchange(now)
        flows = self._flows(now, values)
        self._values = values
        for name, spec in self.gives.items():
            for kind in set(spec.kpi):
                so_far = self._figures.get((name, kind))
                self._figures[name, kind] = (
                    values[name] if so_far is None else _MERGES[kind](so_far, values[name])
                )
        self._steps += 1
        return flows

    def _exchange(self, now: Step) -> dict[str, Array]:
        """Have the simulator take the step, and return the values of `gives` by member."""
        inputs = {
            name: now.inputs[name] * factor + offset
            for name, (factor, offset) in self._to_attribute.items()
        }
        values = {}
        for name, given in self._advance(now.index, inputs).items():
            if (reduce := self.gives[name].reduce) is not None:
                given = getattr(np, reduce)(given, keepdims=True)
            factor, offset = self._to_port[name]
            values[name] = np.broadcast_to(given * factor + offset, self.size)
        return values

    def _flows(self, now: Step, values: Mapping[str, Array]) -> dict[str, Array]:
        flows = {
            name: values[name]
            for name, spec in self.gives.items()
            if spec.kind == "flow" and not name.startswith("(")
        }
        for name in self.params.posts:
            rate = values[f"({name})"]
            if self.gives[f"({name})"].kind == "state":
                rate = (rate - self._values[f"({name})"]) / now.hours
            flows[name] = rate if name == EMISSIONS.name else rate * now.hours
        return flows

    def kpis(self) -> dict[str, Kpi]:
        found, units = {}, {port.name: port.unit for port in (POWER, *self.outputs)}
        for (name, kind), values in sorted(self._figures.items()):
            values = values / self._steps if kind == "mean" else values
            label = f"{name}, {kind}"
            found[f"{name}_{kind}"] = Kpi(values, label=label, unit=units[name], combine=kind)
        return found


class ForeignDevice(Foreign, Device):
    """Base of those that give a `power`, and may make an offer."""

    params: DeviceParameters

    def setup(self) -> None:
        params = self.params
        self.role = "storage" if params.store else params.role
        self._offer_keys: OfferKeys | None = params.store or params.zone
        self._state_check: StoreCheck | ZoneCheck | None = None
        super().setup()
        if POWER.name not in self.gives:
            self._give_power_by_default()
        if (keys := self._offer_keys) is not None:
            self._connect_offer(keys, "store" if params.store else "zone")

    def _give_power_by_default(self) -> None:
        raise _power_is_missing()

    def _give_port(self, name: str, spec: Given) -> None:
        if name != POWER.name:
            return super()._give_port(name, spec)
        if spec.kind != "flow":
            raise _power_is_missing()
        if self.role == "generation":
            spec = spec.model_copy(update={"flip_sign": not spec.flip_sign})
        self._give(name, spec, ("gives", name), POWER.unit)
        return None

    def _connect_offer(self, keys: OfferKeys, key: str) -> None:
        self._take(SETPOINT, keys.setpoint, (key, "setpoint"), "kW")
        given = self._completed(keys.state, (key, "state"), is_output=True)
        port, (unit, scale) = keys.state_port, keys.state_scale(given.unit or "")
        self._give(port.name, given.as_output(kind="state"), (key, "state"), unit)
        factor, offset = self._to_port[port.name]
        self._to_port[port.name] = factor * scale, offset
        self._values[port.name] = keys.initial_state()
        self._first_offer = keys.first_offer()
        self._state_check = check_for(keys)
        self._violation = np.zeros(self.size)
        self._add_output(port)
        if keys.cost_port.name not in self.params.posts:
            self._add_output(keys.cost_port)

    def offer(self) -> Offer | None:
        if (keys := self._offer_keys) is None:
            return None
        offer: Offer = keys.at_state(self._first_offer, self._values[keys.state_port.name])
        return offer

    def step(self, now: Step) -> Outputs:
        offer = self.offer()
        flows = super().step(now)
        self._check_state(offer, now)
        if (zone := self.params.zone) is not None:
            self._violation = self._violation + zone.violation(self._values, now.hours)
        return flows

    def _check_state(self, offer: Offer | None, now: Step) -> None:
        if self._state_check is None or self._offer_keys is None:
            return
        power, state = self._values[POWER.name], self._values[self._offer_keys.state_port.name]
        if found := self._state_check.mismatch(offer, now, power, state):
            self._state_check = None  # later ones follow from the first
            self.warn(
                f"its state does not go with its offer: at "
                f"{self.clock.time(now.index + 1):%Y-%m-%d %H:%M}, {found.seen} "
                f"for {quote_value(self.fleet.members[found.place])}; {found.cause}"
            )

    def _exchange(self, now: Step) -> dict[str, Array]:
        if (keys := self._offer_keys) is not None:
            now = replace(now, inputs=now.inputs | {SETPOINT: keys.command(self.offer(), now)})
        return super()._exchange(now)

    def _flows(self, now: Step, values: Mapping[str, Array]) -> dict[str, Array]:
        flows = super()._flows(now, values)
        if (keys := self._offer_keys) is not None:
            flows.setdefault(keys.cost_port.name, keys.cost(values, now.hours))
        return flows

    def kpis(self) -> dict[str, Kpi]:
        comfort = {COMFORT_VIOLATION: Kpi(self._violation)} if self.params.zone else {}
        return super().kpis() | comfort


def _conversion(spec: Attribute, unit: str, key: Key, is_output: bool) -> tuple[float, float]:
    """From an attribute's unit to its port's `unit` for an output, and back for an input."""
    own = spec.unit or ""
    try:
        return port_conversion(own, unit) if is_output else port_conversion(unit, own)
    except InputError as error:
        like = unit.replace("money", "EUR") or "%"
        if own:
            cause = error.problems[0].cause
            remedy = f"Name an attribute in a unit like {like}, or correct its 'unit'."
        else:
            cause = f"the simulator's {quote_value(spec.attribute)} has no unit"
            remedy = f"State the one that it is in, as in 'unit: {like}'."
        raise InputError(cause, remedy, key=(*key, "unit")) from None


def _power_is_missing() -> InputError:
    remedy = "Add it, as in gives: {power: {attribute: P, unit: MW}}."
    return InputError("a device must give the flow 'power'", remedy, key="gives")
