"""Steps one component: gathers its inputs, checks its outputs and publishes them."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from cosim.engine.bookkeeper import Journal
from cosim.engine.following import promised_power, warn_unless_kept
from cosim.engine.inputs import Block, InputReader, PortValues
from cosim.engine.trying import try_step_checked
from cosim.errors import RunError, describe_exception, quote_value
from cosim.model.arrays import Array
from cosim.model.component import Component, Controlled, Controller, Device, Outputs, Step
from cosim.model.ports import POWER, Flow, State
from cosim.model.unit_kinds import is_money
from cosim.scenario.links import OFFER, WiredComponent, delayed_port, setpoint_port


class SeriesWriter(Protocol):
    """Receives one series, in the scenario's steps."""

    def write(self, tick: int, stop: int, values: Array) -> None: ...


def driven_by(component: Component) -> Sequence[Controlled]:
    return component.devices if isinstance(component, Controller) else ()


def failure(component: str, when: str, error: BaseException) -> RunError:
    return RunError(f"'{component}' failed {when}: {describe_exception(error)}")


class Runner:
    """`due` is the tick, or step of the scenario, up to which its outputs are known.

    Flows go to `port_values` at once. States wait in `states` until the tick at which they hold.
    """

    def __init__(
        self,
        wired: WiredComponent,
        implementation: Any,
        ticks: int,
        block: int,
        writers: Mapping[str, SeriesWriter],
        journal: Journal | None,
    ) -> None:
        self.wired = wired
        self.name = wired.name
        self.due = 0
        self.next_check = math.inf
        """The tick from which a device's next step is compared with its offer."""
        self._next_checked_try = 0
        self._implementation = implementation
        self.port_values: PortValues = {}
        self.states: PortValues = {}
        self._ticks = ticks
        self._block = block
        self._every = every = wired.spec.every
        self._component = component = wired.component
        self._size = size = component.size
        self._readers = {
            name: InputReader(binding, size)
            for name, binding in wired.bindings.items()
            if not binding.port.constant
        }
        self._connected = [
            (name, reader) for name, reader in self._readers.items() if wired.bindings[name].links
        ]
        self._defaults = {name: reader.combine(()) for name, reader in self._readers.items()}
        self._setpoint = InputReader(wired.setpoint, size) if wired.setpoint else None
        self._idle = np.zeros(size)
        self._idle.setflags(write=False)
        self._hours = component.clock.hours
        # A controller measures at the start of its step; anything else takes the step's mean.
        self._span = 1 if isinstance(component, Controller) else every
        self._devices = [
            (device, link, link.address, dict[str, Any]())
            for device, link in zip(driven_by(component), wired.offers, strict=True)
        ]
        self._commands = [
            (
                device,
                f"setpoint of {device.name}",
                f"{wired.name}.{setpoint_port(link.source).name}",
            )
            for device, link, _, _ in self._devices
        ]
        ports = wired.outputs.values()
        self._flows = [
            (port.name, f"{wired.name}.{port.name}", 1 / every if is_money(port.unit) else 1)
            for port in ports
            if isinstance(port, Flow)
        ]
        self._flow_names = [name for name, _, _ in self._flows]
        self._declared_flows = set(self._flow_names)
        self._flow_addresses = [address for _, address, _ in self._flows]
        self._table_shape = len(self._flows), size
        self._scales = np.array([[scale] for _, _, scale in self._flows]) if every > 1 else None
        self._states = [
            (port.name, f"{wired.name}.{port.name}") for port in ports if isinstance(port, State)
        ]
        self._offer = f"{wired.name}.{OFFER.name}" if wired.setpoint and not wired.is_wish else None
        self._journal = journal
        self._postings = component._engine_log.postings
        self._posts_ports = bool(journal and journal.ports)
        setpoint = f"{wired.name}.setpoint" if wired.setpoint else ""
        self._setpoint_writer = writers.get(setpoint)
        self._writers: list[tuple[str, SeriesWriter]] = [
            (address, writer)
            for address, writer in writers.items()
            if address.startswith(f"{wired.name}.") and address != setpoint
        ]
        self._delayed = [
            (f"{wired.name}.{delayed_port(port).name}", f"{wired.name}.{port.name}")
            for port in wired.delayed
        ]
        self.states.update((address, self._idle) for address, _ in self._delayed)
        self.sleeps = (
            isinstance(implementation, Device)
            and type(implementation).quiet_steps is not Device.quiet_steps
            and not (any(wired.links()) or self._states or self._delayed)
        )
        try:
            self._read_states()
        except (Exception, SystemExit) as error:
            raise self._failure(0, error) from error

    @property
    def done(self) -> int:
        """The ticks that it has taken."""
        return self.due

    @property
    def period(self) -> int | None:
        """The ticks from each of its steps to the next, unless events or a loop's rounds set it."""
        return None if self.sleeps or self.wired.loop else self._every

    def add_writer(self, address: str, writer: SeriesWriter) -> None:
        self._writers.append((address, writer))

    def _failure(self, tick: int, error: BaseException) -> RunError:
        if isinstance(error, _BadValue):
            tick += error.row * self._every
        moment = self._component.clock.time(tick // self._every)
        return failure(self._component.fleet.name, f"at {moment.isoformat(' ')}", error)

    def gather(self, tick: int) -> Step:
        """The component's inputs at `tick`. A controller's offers are brought up to date too."""
        port_values, span = self.port_values, self._span
        for device, link, address, memory in self._devices:
            device.offer = port_values[address].select(link.take, link.size, memory)
        inputs = self._defaults.copy()
        for name, reader in self._connected:
            inputs[name] = reader.at(port_values, tick, span)
        setpoint = self._idle if self._setpoint is None else self._setpoint.at(port_values, tick)
        return Step(tick // self._every, self._hours, inputs, setpoint)

    def run(self, tick: int, now: Step | None = None) -> None:
        port_values, stop = self.port_values, tick + self._every
        try:
            now = now or self.gather(tick)
            promised = self._promised(tick, now) if tick >= self.next_check else None
            outputs = self._implementation.step(now) or {}
            if outputs or self._flows:
                self._publish(outputs)
            if promised is not None:
                self._compare(promised, now)
            if self._commands:
                self._publish_setpoints()
            if self.sleeps:
                most = (min(self._ticks, tick + self._block) - stop) // self._every
                stop += self._every * self._implementation.quiet_steps(most)
            self._read_states()
            if self._posts_ports or self._postings:
                self._post(tick, stop, port_values, self._every)
        except (Exception, SystemExit) as error:
            self._postings.clear()
            raise self._failure(tick, error) from error
        for address, writer in self._writers:
            writer.write(tick, stop, port_values[address])
        if self._setpoint_writer is not None:
            assert self._setpoint is not None
            self._setpoint_writer.write(tick, stop, self._setpoint.at(port_values, tick))
        for address, flow in self._delayed:
            self.states[address] = port_values[flow]
        self.due = stop

    def try_step(self, tick: int, needed: Container[str]) -> dict[str, Array]:
        """Publish and return the flows that the step would give. Those not `needed` may lack."""
        posted, flows = len(self._postings), {}
        try:
            outputs = self._tried(tick, self.gather(tick)) or {}
            for name, address, _ in self._flows:
                if name not in outputs and address in needed:
                    raise RunError(f"a loop reads '{name}', and its 'try_step' does not return it")
                flows[address] = self._checked(name, outputs.get(name, 0.0), self._size)
            self._publish_setpoints()
        except (Exception, SystemExit) as error:
            raise self._failure(tick, error) from error
        del self._postings[posted:]
        self.port_values.update(flows)
        return flows

    def _tried(self, tick: int, now: Step) -> Outputs | None:
        if tick < self._next_checked_try:
            return self._component.try_step(now)
        self._next_checked_try = tick + 1 + tick // 16
        return try_step_checked(self._component, now)

    def _promised(self, tick: int, now: Step) -> Array | None:
        assert isinstance(self._component, Device) and self._offer is not None
        promised = promised_power(self._component, self.states[self._offer], now)
        # Ever more rarely, so that a long run does not pay for it.
        self.next_check = math.inf if promised is None else tick + 1 + tick // 16
        return promised

    def _compare(self, promised: Array, now: Step) -> None:
        assert isinstance(self._component, Device)
        power = self.port_values[f"{self.name}.{POWER.name}"]
        if not warn_unless_kept(self._component, promised, power, now):
            self.next_check = math.inf

    def _publish_setpoints(self) -> None:
        for device, name, address in self._commands:
            self.port_values[address] = self._checked(
                name, device.setpoint, device.size, device.members
            )

    def _post(
        self, tick: int, stop: int, flows: Mapping[str, Any], steps: int | None = None
    ) -> None:
        if self._journal is not None:
            self._journal.enter(tick, stop, flows, steps)
        self._postings.clear()

    def _read_states(self) -> None:
        for name, address in self._states:
            self.states[address] = self._checked(name, self._implementation.state(name), self._size)
        if self._offer is not None:
            self.states[self._offer] = self._implementation.offer()

    def _check_names(self, outputs: Outputs) -> None:
        if set(outputs.keys()) != self._declared_flows:
            declared = sorted(self._declared_flows)
            raise RunError(f"it returned the flows {sorted(outputs)}, and declares {declared}")

    def _publish(self, outputs: Outputs) -> None:
        """The flows are copied into one table and checked at once, which is quicker than singly."""
        self._check_names(outputs)
        table = np.empty(self._table_shape)
        try:
            for row, name in enumerate(self._flow_names):
                table[row] = outputs[name]
            is_sound = math.isfinite(np.add.reduce(table, axis=None))
        except ValueError:
            is_sound = False
        if not is_sound:  # one by one, so as to name the fault
            table = np.array(
                [self._checked(name, outputs[name], self._size) for name in self._flow_names]
            )
        if self._scales is not None:
            table *= self._scales
        table.setflags(write=False)
        self.port_values.update(zip(self._flow_addresses, table, strict=False))

    def _checked(self, port: str, value: Any, size: int, members: Any = None) -> Array:
        """A read-only copy, so that no component can change what another one sees."""
        array = np.array(value, dtype=float)
        if array.shape != (size,):
            if array.size != 1:
                raise RunError(f"'{port}' has the shape {array.shape}, for {size} members")
            array = np.full(size, array.item())
        if not math.isfinite(np.add.reduce(array)):
            self._refuse_non_finite(port, array[None], members)
        array.setflags(write=False)
        return array

    def _refuse_non_finite(self, port: str, values: Array, members: Any = None) -> None:
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            names = np.array(self._component.fleet.members, dtype=object)
            member = (names if members is None else names[members])[column]
            kind = "NaN" if np.isnan(values[row, column]) else "infinite"
            raise _BadValue(f"'{port}' is {kind} for member {quote_value(member)}", int(row))


class GrantedRunner(Runner):
    """Steps a device with what the supply has granted it."""

    def gather(self, tick: int) -> Step:
        now: Step = self.wired.supply[1].wish.granted(super().gather(tick))
        return now

    def run(self, tick: int, now: Step | None = None) -> None:
        supply, row = self.wired.supply
        now = self.gather(tick)
        super().run(tick, now)
        supply.check(row, now, self.port_values[f"{self.name}.{POWER.name}"])


class _BadValue(RunError):
    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


class SourceRunner(Runner):
    """Publishes `block` ticks at a time."""

    @property
    def period(self) -> int | None:
        return None if self.wired.loop else self._block

    def blocks(self, port_values: PortValues, start: int, stop: int) -> dict[str, Block]:
        """The source's flows for the ticks `start` to `stop`, which bound steps of its own."""
        every = self._every
        inputs = {
            name: reader.over(port_values, start, stop, every)
            for name, reader in self._readers.items()
        }
        outputs = self._implementation.series(start // every, stop // every, inputs)
        self._check_names(outputs)
        steps, blocks = (stop - start) // every, {}
        for name, address, scale in self._flows:
            values = np.asarray(outputs[name], dtype=float)
            if values.ndim == 0:
                values = np.broadcast_to(values, (steps, 1))
            if values.shape not in ((steps, 1), (steps, self._size)):
                raise RunError(f"'{name}' has the shape {values.shape}, not {(steps, self._size)}")
            if every > 1:
                values = np.repeat(values * scale, every, axis=0)
            blocks[address] = Block(start, values, self._size)
        return blocks

    def run(self, tick: int, now: Step | None = None) -> None:
        stop = min(tick + self._block, self._ticks)
        try:
            blocks = self.blocks(self.port_values, tick, stop)
            if self._postings:
                raise RunError("a Source cannot post: declare COST, DISCOMFORT or EMISSIONS")
            for name, address, _ in self._flows:
                if not math.isfinite(blocks[address].values.sum()):
                    self._refuse_non_finite(name, blocks[address].values[:: self._every])
        except (Exception, SystemExit) as error:
            raise self._failure(tick, error) from error
        self.port_values.update(blocks)
        if self._posts_ports:
            self._post(tick, stop, {address: block.rows for address, block in blocks.items()})
        for address, writer in self._writers:
            writer.write(tick, stop, blocks[address].rows)
        self.due = stop
