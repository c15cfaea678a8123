"""The keys of a scenario file, apart from each model's own."""

from __future__ import annotations

from collections import Counter
from typing import Annotated, Any

import pydantic

from cosim import limits
from cosim.errors import InputError, Problem, quote_value
from cosim.model.clock import Clock, parse_instant, parse_zone
from cosim.model.parameters import Address, InputPaths, Names, Parameters, quantity

VERSION = 1


def whole_seconds(seconds: float) -> int:
    if not 1 <= round(seconds) < 2**31 or abs(seconds - round(seconds)) > 1e-6:
        raise InputError("a step must be a whole number of seconds", "Try 15 min.", key="step")
    return round(seconds)


class Time(Parameters):
    start: str
    """The first moment, such as 2024-03-31 or 2024-03-31 18:30"""
    end: str
    """The first moment after the run"""
    step: float = quantity("s", gt=0, doc="The length of a step")
    timezone: str = "UTC"
    """An IANA name such as Europe/Paris, or a fixed offset such as UTC+10"""

    def clock(self) -> Clock:
        try:
            zone = parse_zone(self.timezone)
        except InputError as error:
            raise error.under("timezone") from None
        instants: list[int] = []
        problems: list[Problem] = []
        for key, text in (("start", self.start), ("end", self.end)):
            try:
                instants.append(parse_instant(text, zone))
            except InputError as error:
                problems += error.under(key).problems
        if problems:
            raise InputError.of(problems)
        start, end = instants
        seconds = whole_seconds(self.step)
        steps, rest = divmod(end - start, seconds)
        clock = Clock(start, seconds, steps, zone)
        if end <= start:
            raise InputError("the run has no steps", "Put the end after the start.", key="end")
        if steps > limits.STEPS:
            cause = f"{steps:,} steps are more than the limit of {limits.STEPS:,}"
            raise InputError(cause, "Take a longer step or a shorter run.", key="step")
        if rest:
            raise InputError(
                f"the run lasts {(end - start) / 3600:g} h, which is no multiple of the step",
                f"Change the step, or end at {clock.time(steps + 1):%Y-%m-%d %H:%M}.",
                key="end",
            )
        return clock


class Record(Parameters):
    series: Names = pydantic.Field(["all"])
    """`all`, `none`, or names such as battery.soc, battery and *.power"""
    members: Names | None = None
    """`all` or a list of names. Without it, large runs keep totals and a sample"""


class LoopKeys(Parameters):
    port: str
    """The flow at which the loop is cut, as component.port. Its readers in the loop get a guess"""
    tolerance: float | str
    """The loop has settled when that flow differs from its guess by no more than this"""
    max_rounds: int = pydantic.Field(50, ge=1, le=limits.LOOP_ROUNDS)
    """The run fails if a step takes more rounds"""
    relaxation: float = quantity(
        "", "100 %", gt=0, le=1, doc="How much of that difference the next guess takes over"
    )
    initial: float | str | None = None
    """The first guess of the run. Default: 0"""


def _as_record(value: Any) -> Any:
    return value if isinstance(value, dict) else {"series": value}


def _member_names(value: Any) -> tuple[str, ...]:
    remedy = "Give a count, or a list of names."
    count = len(value) if isinstance(value, list) else value
    if type(count) is not int or count < 1:
        raise InputError(f"{quote_value(value)} names no members", remedy)
    if count > limits.MEMBERS:
        raise InputError(f"more than the limit of {limits.MEMBERS:,} members", "Split the run.")
    if not isinstance(value, list):
        return tuple(f"member_{number}" for number in range(1, count + 1))
    names = tuple(map(str, value))
    counts = Counter(names)
    for position, name in enumerate(names):
        if type(value[position]) not in (str, int) or not name.strip() or not name.isprintable():
            raise InputError(
                f"{quote_value(name)} is not a name", "Put text in quotes.", key=(position,)
            )
        if counts[name] > 1 or name == "time":
            raise InputError(
                f"the name {quote_value(name)} is taken", "Choose another.", key=(position,)
            )
    return names


def _known_version(value: Any) -> int:
    if str(value) != str(VERSION):
        raise InputError(
            f"version {quote_value(value)} is not one that this cosim reads",
            f"Write 'version: {VERSION}', or upgrade cosim if the file is from a newer one.",
        )
    return VERSION


class Header(Parameters):
    """A cosim scenario."""

    version: Annotated[int, pydantic.BeforeValidator(_known_version)]
    """The version of the file's format: 1"""
    name: str = ""
    time: Time
    seed: int = pydantic.Field(0, ge=0)
    """Fixes every random draw"""
    members: Annotated[
        tuple[str, ...],
        pydantic.PlainValidator(_member_names),
        pydantic.WithJsonSchema({"type": ["integer", "array"]}),
    ] = 1  # type: ignore[assignment]
    """A count, or a list of names"""
    copies: int = pydantic.Field(1, ge=1)
    """Run each member so many times, with the same draws. A value may then go `by_copy`"""
    left_out: dict[str, Names] = pydantic.Field({})
    """By component, members who do without it. Lists and other components still count them"""
    currency: str = ""
    """The label of money in the results, such as EUR"""
    plugins: InputPaths = pydantic.Field([])
    """Local Python files to load as plugins"""
    record: Annotated[
        Record,
        pydantic.BeforeValidator(_as_record, json_schema_input_type=Record | list[str] | str),
    ] = pydantic.Field({})  # type: ignore[assignment]
    """Which series go into the results"""
    fuse: bool = False
    """Host all components in one mosaik simulator: quicker, with the same numbers"""
    components: dict[str, Any]
    loops: list[LoopKeys] = pydantic.Field([])
    """Loops within a step, which are iterated until they settle"""


class Remote(Parameters):
    address: Address
    """Where `cosim serve` listens, as host:port"""
    timeout: float = quantity("s", "30 s", gt=0, le=86400, doc="How long it may take to answer")


def _as_remote(value: Any) -> Any:
    return value if value is None or isinstance(value, dict) else {"address": value}


class CommonKeys(Parameters):
    """The keys that every component has."""

    model: str
    """The model's name, as `cosim models` lists it"""
    members: Any = None
    """70 %, a list of names, another component's name, or {except: NAME}. Omitted: everyone"""
    node: str | None = None
    """The aggregator at whose own node it sits, in place of `members`"""
    step: float | None = quantity("s", None, gt=0, doc="Its own step, a multiple of the scenario's")
    inputs: dict[str, Names] = pydantic.Field({})
    """Explicit wiring, as port: component.port. A list of sources is summed"""
    remote: Annotated[
        Remote | None, pydantic.BeforeValidator(_as_remote, json_schema_input_type=Remote | str)
    ] = None
    """It runs in another process, under `cosim serve` at this address"""


class ControllerKeys(CommonKeys):
    controls: Names = pydantic.Field(min_length=1)
    """The devices that it sends setpoints to"""
