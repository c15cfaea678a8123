"""One component of a scenario as a mosaik simulator, for a plain script or for another cosim."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

import mosaik_api_v3
import numpy as np
from mosaik_api_v3.connection import Channel, EndOfRequests

from cosim.engine.remote import wire
from cosim.engine.runner import driven_by
from cosim.engine.system import System
from cosim.errors import InputError, RunError, quote_value, suggest
from cosim.model.arrays import Array
from cosim.model.component import Controller, Device, Source, Step
from cosim.model.ports import Constant, State
from cosim.scenario.overrides import Overrides
from cosim.scenario.read import ScenarioSource, read_scenario

_FLEET = "fleet"


class ComponentSimulator(mosaik_api_v3.Simulator):  # type: ignore[misc]
    """A mosaik simulator that runs one component of a scenario, for use in any mosaik world.

    Its public model, `Fleet`, has an attribute for each port, whose value is a list by member. The
    fleet has a child `Member` for each member, with the same attributes as plain numbers. An input
    that is not connected comes from the scenario. After a step, a flow is its mean over that step,
    and a state is its value at the step's end.

    mosaik calls `init`, `create`, `step` and `get_data`. The other methods serve another cosim
    process that runs this component remotely, and their values are encoded for sending as JSON.

    Args:
        scenario: A scenario file, or a mapping of the same shape.
        component: The name of the component to run.
        overrides: Changes to the scenario, as for `run`.

    Raises:
        InputError: The scenario has a mistake, or has no such component.
    """

    def __init__(self, scenario: ScenarioSource, component: str, overrides: Overrides = ()) -> None:
        self._system = system = System(read_scenario(scenario, overrides))
        if component not in system.components:
            raise InputError(
                f"there is no component {quote_value(component)}",
                suggest(component, system.components),
            )
        self._wired = wired = system.components[component]
        self._component: Any = wired.component
        self._component._engine_log.rows.clear()  # another cosim has these from its own set-up
        self._take_postings()
        self._outlooks = {
            name: wired.component.outlook(name)
            for name, binding in wired.bindings.items()
            if not binding.port.constant
        }
        self._commands = [f"{link.source}.setpoint" for link in wired.offers]
        self._has_offer = (
            isinstance(wired.component, Device) and wired.component.offer() is not None
        )
        attrs = [
            *self._outlooks,
            *wired.outputs,
            *self._commands,
            *["setpoint", "offer"] * self._has_offer,
        ]
        attrs += [f"{link.source}.offer" for link in wired.offers]
        model = {"params": [], "attrs": list(dict.fromkeys(attrs))}
        super().__init__(
            {
                "type": "time-based",
                "models": {"Fleet": model | {"public": True}, "Member": model | {"public": False}},
                "extra_methods": ["agree", "wanted", "take_step", "series", "finish"],
            }
        )
        self._places = {
            f"member:{name}": place for place, name in enumerate(wired.component.fleet.members)
        }
        self._values: dict[str, Any] = {}

    def init(self, sid: str, time_resolution: float = 1.0) -> Any:
        """Take the time resolution of the mosaik world.

        Args:
            sid: The simulator's id in the world, which is not used.
            time_resolution: The length of one mosaik time step, in s.

        Returns:
            mosaik's description of the simulator, with its models and their attributes.
        """
        self._ticks: float = self._component.clock.seconds / time_resolution
        return self.meta

    def create(self, num: int, model: str) -> list[dict[str, Any]]:
        """Create the entity that stands for the whole component.

        Args:
            num: The number of entities, which must be 1.
            model: The name of the mosaik model, "Fleet".

        Returns:
            A list with the entity "fleet", which has a child "member:NAME" for each member.

        Raises:
            RunError: `num` is not 1, or the world's time resolution does not divide the step.
        """
        if num != 1 or self._ticks != round(self._ticks):
            raise RunError("create one Fleet, in a world whose time resolution divides its step")
        children = [{"eid": eid, "type": "Member"} for eid in self._places]
        return [{"eid": _FLEET, "type": model, "children": children}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        """Advance the component by one of its steps.

        Args:
            time: The start of the step, in mosaik time steps since the start of the scenario.
            inputs: The values by entity, attribute and source. Several sources are summed, and None
                counts as not connected.
            max_advance: Required by mosaik, and not used.

        Returns:
            The mosaik time of the next step.

        Raises:
            RunError: The step lies beyond the end of the scenario.
        """
        component, index = self._component, round(time / self._ticks)
        if index >= component.clock.steps:
            raise RunError(f"the scenario ends after {component.clock.steps} steps")
        values = {}
        for name, outlook in self._outlooks.items():
            given = self._gathered(inputs, name)
            if (lacking := np.isnan(given)).any():
                given[lacking] = outlook.future(index, index + 1)[0, lacking]
            values[name] = given
        setpoint = self._gathered(inputs, "setpoint")
        if self._has_offer:
            component.controlled[:] = ~np.isnan(setpoint)
        for device in component.devices if isinstance(component, Controller) else ():
            for offer in filter(
                None, inputs.get(_FLEET, {}).get(f"{device.name}.offer", {}).values()
            ):
                link = next(each for each in self._wired.offers if each.source == device.name)
                device.offer = wire.decode(offer).select(link.take, link.size)
        now = Step(index, component.clock.hours, values, np.nan_to_num(setpoint))
        step = component.try_step if isinstance(component, Source) else component.step
        self._values = dict(step(now) or {})
        for name, device in zip(self._commands, driven_by(component), strict=True):
            self._values[name] = np.zeros(component.size)
            self._values[name][device.members] = device.setpoint
        self._take_postings()  # a plain script keeps no ledger
        return time + round(self._ticks)

    def _take_postings(self) -> list[Any]:
        log = self._component._engine_log
        taken, log.postings = list(log.postings), []
        return taken

    def _gathered(self, inputs: Any, name: str) -> Array:
        """The sum over an attribute's sources, with NaN for the members that have none.

        mosaik sends None for a value that is missing.
        """
        total, reached = np.zeros(self._component.size), np.zeros(self._component.size, dtype=bool)
        for eid, attrs in inputs.items():
            for value in attrs.get(name, {}).values():
                members = self._places.get(eid, slice(None))
                numbers = np.array(value, dtype=float)  # None becomes NaN
                total[members] += np.where(np.isnan(numbers), 0.0, numbers)
                reached[members] |= ~np.isnan(numbers)
        return np.where(reached, total, np.nan)

    def get_data(self, outputs: Any) -> Any:
        """Return the component's outputs after the last step.

        Args:
            outputs: The names of the attributes that are wanted, by entity.

        Returns:
            The values by entity and attribute, in the units of the ports: lists by member for the
            fleet, and numbers for a member. `offer` is always the whole fleet's, encoded for JSON.
        """
        arrays = {}
        for name in {name for names in outputs.values() for name in names} - {"offer"}:
            is_held = isinstance(self._wired.outputs.get(name), State | Constant)
            value = np.atleast_1d(self._component.state(name) if is_held else self._values[name])
            arrays[name] = np.broadcast_to(value, (*value.shape[:-1], self._component.size))
        return {
            eid: {
                name: wire.encode(self._component.offer())
                if name == "offer"
                else arrays[name][..., self._places.get(eid, slice(None))].tolist()
                for name in names
            }
            for eid, names in outputs.items()
        }

    # Another cosim has gathered the inputs itself, and calls these.

    def agree(self, component: str, fingerprint: str) -> None:
        """Check that the calling run expects this component of this scenario.

        Args:
            component: The name of the component that the caller expects.
            fingerprint: The caller's digest of its scenario.

        Raises:
            RunError: The component or the scenario differs.
        """
        if component != self._wired.name:
            raise RunError(f"it serves '{self._wired.name}', not '{component}'")
        if fingerprint != wire.fingerprint(self._system.scenario):
            raise RunError("it was started with another scenario, or with other --set values")

    def wanted(self, now: Any) -> Any:
        """Call `Device.wanted` for a remote run.

        Args:
            now: The encoded fields of the `Step`.

        Returns:
            The encoded flows by name, which are empty if the device returns None.
        """
        return wire.encode(dict(self._component.wanted(Step(*wire.decode(now))) or {}))

    def take_step(self, *arguments: Any) -> Any:
        """Call `Component.step` for a remote run, which has gathered the inputs itself.

        Args:
            *arguments: Two encoded values: the fields of the `Step`, and the offers of the devices
                that the component drives.

        Returns:
            An encoded dict of the step's `flows`, `setpoints` and `postings`, and of the `states`
            and `offer` after it.
        """
        now, offers = wire.decode(list(arguments))
        component = self._component
        devices = driven_by(component)
        for device, offer in zip(devices, offers, strict=True):
            device.offer = offer
        flows = component.step(Step(*now)) or {}
        states = [name for name, port in self._wired.outputs.items() if isinstance(port, State)]
        return wire.encode(
            {
                "flows": dict(flows),
                "states": {name: component.state(name) for name in states},
                "offer": component.offer() if self._wired.setpoint else None,
                "setpoints": [device.setpoint for device in devices],
                "postings": self._take_postings(),
            }
        )

    def series(self, start: int, stop: int, inputs: Any) -> Any:
        """Call `Source.series` for a remote run.

        Args:
            start: The first step.
            stop: The step after the last.
            inputs: The encoded inputs by name, each by step and member.

        Returns:
            The encoded flows by name, each by step and member.
        """
        return wire.encode(dict(self._component.series(start, stop, wire.decode(inputs))))

    def finish(self, steps_done: int) -> Any:
        """Call `Component.finish` for a remote run, and hand over what is left for the results.

        Args:
            steps_done: The number of steps that the run completed.

        Returns:
            An encoded dict of the component's `warnings`, `files`, `rows`, `postings` and `kpis`.
        """
        component = self._component
        component.steps_done = steps_done
        self._system.discard(keeping=[component])
        component.finish()
        record = vars(component._engine_log)
        return wire.encode(record | {"kpis": dict(component.kpis())})


def serve(
    simulator: ComponentSimulator, host: str, port: int, on_listening: Callable[[int], None]
) -> None:
    """Serve one run, and return when it ends."""

    async def listen() -> None:
        connected = asyncio.Queue[Channel]()
        try:
            server = await asyncio.start_server(
                lambda *ends: connected.put_nowait(Channel(*ends)), host, port
            )
        except (OSError, OverflowError) as error:
            raise InputError(
                f"cannot listen on {host}:{port}: {error}", "Choose another --port."
            ) from None
        on_listening(server.sockets[0].getsockname()[1])
        channel = await connected.get()
        server.close()
        try:
            await mosaik_api_v3.run_simulator(channel, simulator, api_compliant=True)
        except (EndOfRequests, ConnectionError):
            raise RunError("the run closed the connection before its end") from None
        finally:
            with contextlib.suppress(ConnectionError):
                await channel.close()

    asyncio.run(listen())
