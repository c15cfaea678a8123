"""mosaik simulators of each type, written as their authors would, with no thought of cosim."""

import os
import sys
import time as wall_clock

import mosaik_api_v3


class Base(mosaik_api_v3.Simulator):
    kind, extra = "time-based", {}

    def __init__(self):
        attrs = ["P", "u"]
        super().__init__(
            {
                "type": self.kind,
                "models": {
                    "Thing": {
                        "public": True,
                        "params": ["gain", "parts"],
                        "attrs": attrs,
                        **self.extra,
                    },
                    "Part": {"public": False, "params": [], "attrs": attrs, **self.extra},
                },
            }
        )
        self.gains, self.power = {}, {}

    def create(self, num, model, gain=1.0, parts=0):
        found = []
        for _ in range(num):
            eid = f"thing-{len(self.gains)}"
            children = {f"{eid}-{number}": number + 1 for number in range(parts)}
            self.gains |= {eid: gain} | children
            found.append(
                {
                    "eid": eid,
                    "type": model,
                    "children": [{"eid": each, "type": "Part"} for each in children],
                }
            )
        return found

    def get_data(self, outputs):
        return {eid: {"P": self.power[eid]} for eid in outputs if eid in self.power}

    def amplify(self, inputs, otherwise):
        self.power = {
            eid: gain * sum(inputs.get(eid, {}).get("u", {"": otherwise}).values())
            for eid, gain in self.gains.items()
        }


class Timed(Base):
    """Each entity gives its gain times its input, or times the minutes gone by."""

    def init(self, sid, time_resolution=1.0, step_size=3600, trouble=None):
        self.step_size, self.trouble = step_size, trouble
        return self.meta

    def step(self, time, inputs, max_advance):
        if time >= 3 * 3600 and self.trouble:
            {
                "die": lambda: os._exit(1),
                "hang": lambda: wall_clock.sleep(15),
                "raise": lambda: 1 / 0,
            }[self.trouble]()
        self.amplify(inputs, time / 60)
        return time + self.step_size


class Old(Timed):
    """As simulators of version 2 of the API are: no type, no time resolution, no max_advance."""

    def init(self, sid):
        super().init(sid)
        return {"api_version": "2.4", "models": self.meta["models"]}

    def step(self, time, inputs):
        return super().step(time, inputs, None)


class Events(Base):
    """On from 00:30 to 01:15, by its own events."""

    kind = "event-based"

    def step(self, time, inputs, max_advance):
        self.power = dict.fromkeys(self.gains, 1000.0 if time == 1800 else 0.0) if time else {}
        return {0: 1800, 1800: 4500}.get(time)


class Hybrid(Base):
    """Follows its input for a quarter of an hour each time that it is triggered."""

    kind, extra = "hybrid", {"trigger": ["u"]}
    off_at = None

    def step(self, time, inputs, max_advance):
        is_triggered = time != self.off_at
        self.amplify(inputs if is_triggered else {}, 0.0)
        self.off_at = time + 900 if is_triggered else None
        return self.off_at


class Battery(mosaik_api_v3.Simulator):
    """10 kWh at 95 % each way. It counts what it feeds as positive, in W, and its charge in %."""

    def __init__(self):
        attrs = ["feed_set", "feed", "charge", "upkeep", "co2"]
        model = {"public": True, "params": [], "attrs": attrs}
        super().__init__({"type": "time-based", "models": {"Battery": model}})

    def create(self, num, model):
        self.data = {f"battery-{number}": {"charge": 50.0, "co2": 0.0} for number in range(num)}
        return [{"eid": eid, "type": model} for eid in self.data]

    def step(self, time, inputs, max_advance):
        for eid, data in self.data.items():
            feed = sum(inputs[eid]["feed_set"].values())
            data["charge"] -= (feed / 0.95 if feed > 0 else feed * 0.95) * 0.25 / 100
            data.update(feed=feed, upkeep=24.0, co2=data["co2"] + 50.0)
        return time + 900

    def get_data(self, outputs):
        return {eid: {name: self.data[eid][name] for name in outputs[eid]} for eid in outputs}


class Clocked(Timed):
    """Gives the wall clock's seconds since it was set up. With an `event`, it asks for a step
    at that time, and gives the simulated time."""

    kind = "hybrid"

    def init(self, sid, time_resolution=1.0, step_size=900, event=None, delay=0):
        self.step_size, self.event, self.delay = step_size, event, delay
        return self.meta

    def setup_done(self):
        self.began = wall_clock.monotonic()

    def step(self, time, inputs, max_advance):
        if self.event and not time:
            yield self.mosaik.set_event(self.event)
        value = time if self.event else wall_clock.monotonic() - self.began
        self.power = dict.fromkeys(self.gains, value)
        wall_clock.sleep(self.delay)
        return None if self.event else time + self.step_size


async def pass_on_as_it_comes(channel, simulator, **_):
    """What the old API's runner does with the first request."""
    request = await channel.next_request()
    _, arguments, settings = request.content
    await request.set_result(simulator.init(*arguments, **settings))


if __name__ == "__main__":
    if is_old := sys.argv[-1] == "old":
        sys.argv.pop()
        mosaik_api_v3.init = pass_on_as_it_comes
    if is_clocked := sys.argv[-1] == "clocked":
        sys.argv.pop()
    simulator = Old() if is_old else Clocked() if is_clocked else Timed()
    mosaik_api_v3.start_simulation(simulator, configure_logging=False)
