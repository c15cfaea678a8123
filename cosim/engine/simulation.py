"""Runs a system in mosaik. `cosim run` and the learning environments both go through `advance`."""

from __future__ import annotations

import asyncio
import contextlib
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

from cosim.engine.bookkeeper import open_ledger
from cosim.engine.host import Host, make_runner, separate_hosts
from cosim.engine.kpi_postings import kpi_postings
from cosim.engine.lagging import LaggingRunner, lags
from cosim.engine.loop import loops_among
from cosim.engine.runner import Runner, SeriesWriter, failure
from cosim.engine.system import System
from cosim.engine.world import new_world, populate
from cosim.errors import RunError
from cosim.model.component import Step
from cosim.model.figures import Kpi
from cosim.scenario.links import WiredComponent


class Stopped(Exception):
    """The run was asked to stop, and did so between two steps."""


def _is_kpi(value: object) -> bool:
    return isinstance(value, Kpi)


class Simulation:
    """A mosaik world on an event loop of its own, which must be closed.

    With a `driver`, `advance` returns each time that component is about to take a step.
    `on_step` is called after any simulator has taken one. With a `pace`, simulated time runs that
    many times as fast as the wall clock.
    """

    def __init__(
        self,
        system: System,
        *,
        fuse: bool = False,
        writers: Mapping[str, SeriesWriter] | None = None,
        driver: str | None = None,
        on_step: Callable[[], None] | None = None,
        pace: float | None = None,
    ) -> None:
        self.system = system
        self.driver = driver
        self.seconds = system.scenario.clock.seconds
        self.stopping = False
        for wired in system.components.values():
            wired.component._engine_pace = pace
            if wired.spec.remote is not None:
                from cosim.engine.remote.client import RemoteProxy

                wired.proxy = RemoteProxy(wired, system.scenario)
        self.ledger, self._journals = open_ledger(system)
        stepped = system.stepped()
        # An agent, or whoever watches in real time, needs each step's bill at once.
        lag = (
            {} if driver or pace else lags(stepped, len(system.scenario.nodes), system.block_steps)
        )
        self._runners = {
            name: make_runner(system, wired, writers, self._journals.get(name), lag.get(name, 0))
            for name, wired in stepped.items()
        }
        self._lagging = [each for each in self._runners.values() if isinstance(each, LaggingRunner)]
        for lagging in self._lagging:
            lagging.listen_to(self._runners)
        self.known_reached = 0
        self.working_seconds = 0.0
        """The time spent in components' steps, and so not in mosaik's scheduler."""
        self._held: list[tuple[int, asyncio.Future[None]]] = []
        self._accounted: int | None = None
        self._final_kpis: dict[str, Mapping[str, Kpi]] | None = None
        # Sources that publish blocks come first, so that one connection can bring all of those.
        runners = sorted(self._runners.values(), key=lambda each: each.name not in system.ahead)
        for runner in runners if driver is None else ():  # an episode shows no warnings
            if runner.wired.setpoint and not runner.wired.is_wish:
                runner.next_check = 0
        loops = loops_among(runners)
        # mosaik cannot pace a same-time loop, so in real time a loop's members share a host.
        hosted, self._same_time_loops = (loops, []) if fuse or pace else ([], loops)
        self._hosts = (
            [Host(runners, hosted)] if fuse and runners else separate_hosts(runners, hosted)
        )
        self.ticks = system.scenario.clock.steps
        # A simulator that is alone and not paced has nothing to wait for between its steps.
        self.ticks_per_call = system.block_steps if len(self._hosts) == 1 and not pace else 1
        self._on_step = on_step
        self._unfinished = list(system.components.values())
        if system.supply is not None:
            self._unfinished.append(system.supply.wired)
        self._loop = asyncio.new_event_loop()
        self._thread: ThreadPoolExecutor | None = None
        self._waiting: tuple[Step, asyncio.Future[None]] | None = None
        self._task = self._loop.create_task(self._run(pace))
        self._task.add_done_callback(lambda _: self._loop.stop())

    @property
    def completed(self) -> int:
        """The steps that every component has taken."""
        return min([runner.done for runner in self._runners.values()], default=self.ticks)

    @property
    def reached(self) -> int:
        """The steps that every component has taken, but for those that lag."""
        return min([runner.due for runner in self._runners.values()], default=self.ticks)

    def catch_up(self) -> int:
        """Have the components that lag take the steps that all others have, and return those."""
        stop = self.reached
        for runner in self._lagging:
            runner.run_until(stop)
            stop = min(stop, runner.done)
        return stop

    @property
    def accounted(self) -> int:
        """The steps that the ledger covers. A meter's last one counts even if its reader failed."""
        if self._accounted is not None:
            return self._accounted
        has_posted = any(each.has_posted for each in self._journals.values())
        if not (completed := self.completed) or not has_posted:
            return completed
        return min(self._runners[line.source].done for line in self.ledger.lines)

    def advance(self) -> Step | None:
        """Run until the driver's next step and return its inputs, or to the end and return None."""
        if self._waiting is not None:
            self._waiting[1].set_result(None)
            self._waiting = None
        if not self._task.done():
            self._drive(self._loop.run_forever)
        if self._waiting is not None:
            return self._waiting[0]
        if self._task.cancelled():
            raise Stopped
        self._task.result()
        return None

    def final_view(self) -> Step:
        """After the end: the driver's last inputs, with states and offers as the run left them."""
        assert self.driver is not None
        driver = self._runners[self.driver]
        for runner in self._runners.values():
            driver.port_values.update(runner.states)
        return driver.gather(self.system.scenario.clock.steps - 1)

    def stop(self) -> None:
        """Have `advance` raise `Stopped` before the next step. Safe in a signal handler."""
        self.stopping = True
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._task.cancel)  # it may be waiting for its pace

    def component_kpis(self) -> Mapping[str, Mapping[str, Kpi]]:
        """What each component gives as its KPIs: so far, or else when the run was finished."""
        if self._final_kpis is not None:
            return self._final_kpis
        self._count_steps()
        found = {}
        for name, wired in self.system.components.items():
            try:
                found[name] = wired.implementation.kpis()
            except Exception as error:
                raise failure(name, "to give its KPIs", error) from error
        return found

    def _count_steps(self) -> None:
        completed = self.completed
        for wired in self.system.components.values():
            wired.component.steps_done = completed // wired.spec.every

    def finish(self) -> None:
        """Tell every component that the run is over, and take its last postings and its KPIs.

        One that fails does not stop the others. The first failure is raised at the end.
        """
        self._count_steps()
        steps, failures = self.accounted, []
        # Second copies go first, so that what a model leaves behind is from the one that ran.
        self.system.discard(keeping=[each.implementation for each in self._unfinished])
        self._final_kpis = kpis = self._final_kpis or {}
        while self._unfinished:
            wired, when = self._unfinished.pop(0), "at the end of the run"
            try:
                wired.implementation.finish()
                when = "to give its KPIs"
                given = wired.implementation.kpis()
                if not (isinstance(given, Mapping) and all(map(_is_kpi, given.values()))):
                    raise RunError("'kpis' must return a dict with a cosim.Kpi for each name")
                kpis[wired.name] = dict(given)
                if steps and wired.name in self._journals:
                    self._enter_last(wired, given, steps)
            except Exception as error:
                failures.append((wired.name, when, error))
        self._accounted = steps
        for name, when, cause in failures[:1]:
            raise failure(name, when, cause) from cause

    def _enter_last(self, wired: WiredComponent, kpis: Mapping[str, Kpi], steps: int) -> None:
        journal, order = self._journals[wired.name], list(self.system.components)
        journal.enter(steps - 1, steps, None)
        upstream = order[: order.index(wired.name)]
        for account, amounts in kpi_postings(kpis, wired, journal, self.ledger, upstream, steps):
            journal.enter_last(steps - 1, account, amounts)

    def close(self) -> None:
        if not self._loop.is_closed():
            self._drive(self._wind_down)
            self._loop.close()
        if self._thread is not None:
            self._thread.shutdown()
        with contextlib.suppress(RunError):  # whoever cares has called it already
            self.finish()

    async def turn(self, runner: Runner, tick: int) -> Step:
        while self.completed < tick:  # so that the last step's bill is there to be read
            await asyncio.sleep(0)
        self._waiting = now, resumed = runner.gather(tick), self._loop.create_future()
        self._loop.stop()
        await resumed
        return now

    async def wait_for_all(self, tick: int) -> None:
        """Wait until every component has reached `tick`.

        One that ran ahead would pile up postings, and leave the others' steps undone if it failed.
        """
        self.known_reached = self.reached
        if self.known_reached < tick:
            self._held.append((tick, reached := self._loop.create_future()))
            await reached

    def stepped(self, next_tick: int) -> None:
        ledger = self.ledger
        if next_tick > ledger.added_up + ledger.batch:
            # The latest step stays open, for the reward and for what is posted at the end.
            ledger.add_up((self.completed - 1) // ledger.batch * ledger.batch)
        if self._held:
            self.known_reached = known = self.reached
            for tick, reached in self._held:
                if tick <= known and not reached.done():
                    reached.set_result(None)
            self._held = [each for each in self._held if each[0] > known]
        if self._on_step is not None:
            self._on_step()
        if self.stopping:
            raise Stopped

    async def _run(self, pace: float | None) -> None:
        if not self._hosts:
            return
        until = self.ticks * self.seconds
        async with new_world() as world:
            await populate(world, self._hosts, self._same_time_loops, self)
            if pace is not None:  # mosaik would warn at every step, even of a microsecond
                warnings.filterwarnings("ignore", "Simulation too slow for real-time factor")
            # `wait_for_all` does what lazy stepping would, without a task for each reader and step.
            await world.run(
                until, rt_factor=pace and 1 / pace, print_progress=False, lazy_stepping=False
            )

    def _drive(self, work: Callable[[], None]) -> None:
        """Run the loop here, or on a thread if this one has a running loop, as in a notebook."""
        if asyncio._get_running_loop() is None:
            return work()
        self._thread = self._thread or ThreadPoolExecutor(1, "cosim")
        future = self._thread.submit(work)
        try:
            return future.result()
        except KeyboardInterrupt:
            self.stop()
            future.exception()
            raise

    def _wind_down(self) -> None:
        while tasks := asyncio.all_tasks(self._loop):
            for task in tasks:
                task.cancel()
            ended = asyncio.gather(*tasks, return_exceptions=True)
            ended.add_done_callback(lambda _: self._loop.stop())
            while not ended.done():
                self._loop.run_forever()
        if not self._task.cancelled():
            self._task.exception()  # marks it as seen
