"""A model's parameters: pydantic fields that know units, members and distributions.

A default is spelled as a user would spell it, such as "95 %".
"""

from __future__ import annotations

import operator
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pydantic
from pydantic_core import core_schema

from cosim.errors import InputError, Problem, nearest, quote_value, suggest
from cosim.model import distributions
from cosim.model.arrays import Array, Integers
from cosim.model.clock import parse_instant
from cosim.model.streams import RandomStreams, keys_of
from cosim.model.units import example, parse_quantity


@dataclass
class Setting:
    """What parameters are read against: a component's members, and the scenario's place."""

    members: tuple[str, ...] = ("member",)
    streams: RandomStreams = field(
        default_factory=lambda: RandomStreams(0, "", keys_of(["member"]))
    )
    # For a list with a value for everyone in the scenario: its length, and this fleet's places.
    population: int = 1
    positions: Integers | None = None
    folder: Path = Path()
    zone: tzinfo = UTC
    files: list[tuple[object, Path]] = field(default_factory=list)
    draws: Counter[str] = field(default_factory=Counter)
    copies: int = 1  # `members` holds each of the fleet's members so many times, copy after copy
    # Where `members` are not the fleet as it was written: that one, and their places in it.
    written: tuple[Setting, Integers] | None = None

    def first_copy(self) -> Setting:
        size = len(self.members) // self.copies
        return replace(
            self,
            members=self.members[:size],
            streams=replace(self.streams, member_keys=self.streams.member_keys[:size]),
            written=self.written and (self.written[0], self.written[1][:size]),
            draws=self.draws.copy(),
            copies=1,
        )


class Parameters(pydantic.BaseModel):
    """The base class of every model's parameters: a frozen pydantic model that knows units.

    Declare numbers with `per_member` or `quantity`, and other keys as ordinary pydantic fields. A
    field's `doc` or docstring is the description that `cosim models` shows. Unknown keys are
    refused.

    Example:
        >>> class TankParameters(Parameters):
        ...     capacity: Array = per_member("kWh", gt=0, doc="The heat that it holds")
        ...     efficiency: float = quantity("", "50 %", gt=0, le=1)
        >>> params = TankParameters.read({"capacity": "6000 Wh"})
        >>> params.capacity.round(3), params.efficiency
        (array([6.]), 0.5)
    """

    model_config = pydantic.ConfigDict(
        frozen=True,
        arbitrary_types_allowed=True,
        validate_default=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        extra="forbid",
        defer_build=True,
    )

    @classmethod
    def read(cls, data: object, setting: Setting | None = None) -> Self:
        """Validate parameters as a user wrote them, and convert them to their fields' units.

        Args:
            data: A mapping from keys to values, such as {"capacity": "5 kWh"}.
            setting: The members, folder and time zone that the values refer to. Default: one
                member, the working directory and UTC.

        Returns:
            The validated parameters.

        Raises:
            InputError: With every mistake that was found, each under its key.
        """
        try:
            return cls.model_validate(data, context=setting or Setting())
        except pydantic.ValidationError as error:
            raise InputError.of(_problems(error)) from None

    @classmethod
    def keys(cls) -> list[str]:
        """Return the keys that a user may write: each field's alias, or else its name."""
        return [info.alias or name for name, info in cls.model_fields.items()]

    def quantity_of(self, key: str) -> tuple[Array | float | None, str] | None:
        """Return a numeric parameter together with its unit.

        Args:
            key: The parameter's key, as a user writes it.

        Returns:
            `(value, unit)`, where the value is None for an optional key that was left out. None if
            the key is unknown, or is not declared with `per_member` or `quantity`.
        """
        for name, info in type(self).model_fields.items():
            for each in info.metadata if (info.alias or name) == key else ():
                if isinstance(each, Measure):
                    value = getattr(self, name)
                    is_array = each.per_member and value is not None
                    return np.asarray(value) if is_array else value, each.unit
        return None

    @classmethod
    def has_presets(cls) -> bool:
        """Return whether the class may fill in keys that the user left out, as a preset does.

        Any pydantic model validator with `mode="before"` counts. `cosim models` then lists the
        required keys as "required, or by preset".
        """
        validators = cls.__pydantic_decorators__.model_validators.values()
        return any(each.info.mode == "before" for each in validators)

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _name_unknown_keys(
        cls, data: Any, validate: pydantic.ModelWrapValidatorHandler[Self]
    ) -> Self:
        keys = cls.keys()
        unknown = [key for key in data if key not in keys] if isinstance(data, Mapping) else []
        if not unknown:
            return validate(data)
        problems = [Problem("unknown key", suggest(key, keys), key=(key,)) for key in unknown]
        meant = {(nearest(key, keys),) for key in unknown}
        try:
            validate({key: value for key, value in data.items() if key in keys})
        except pydantic.ValidationError as error:
            # What merely follows from a misspelt key would only distract.
            problems += [each for each in _problems(error) if each.key and each.key not in meant]
        raise InputError.of(problems)


def _problems(error: pydantic.ValidationError) -> Iterator[Problem]:
    for detail in error.errors():
        key, context = detail["loc"], detail.get("ctx", {})
        if isinstance(cause := context.get("error"), InputError):
            yield from (problem.under(*key) for problem in cause.problems)
        elif cause is not None:
            yield Problem(str(cause), key=key)
        elif detail["type"] == "missing":
            yield Problem("is missing", f"Add '{key[-1]}'.", key=key)
        elif detail["type"] == "literal_error":
            options = [
                each.strip("' ") for each in context["expected"].replace(" or ", ",").split(",")
            ]
            value = detail["input"]
            yield Problem(f"{quote_value(value)} is not allowed", suggest(value, options), key=key)
        elif detail["type"] in ("model_type", "dict_type"):
            yield Problem(
                f"{quote_value(detail['input'])} does not fit", "Write 'key: value' pairs.", key=key
            )
        elif detail["type"] == "list_type" and isinstance(detail["input"], dict):
            yield Problem(
                "takes a list", "Put its entry in brackets, as in [{key: value}].", key=key
            )
        else:
            remedy = detail["msg"].replace("Input should", "It should") + "."
            yield Problem(f"{quote_value(detail['input'])} does not fit", remedy, key=key)


def setting_of(info: core_schema.ValidationInfo) -> Setting:
    return info.context if isinstance(info.context, Setting) else Setting()


_BOUNDS = {
    "gt": (operator.gt, "above"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "below"),
    "le": (operator.le, "at most"),
}


@dataclass(frozen=True)
class Measure:
    """Reads a field as a quantity in `unit`: a float, or an array with one value per member."""

    unit: str
    per_member: bool
    optional: bool
    bounds: tuple[tuple[str, float], ...]

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._read)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        kinds = ["string", "number", *(["array", "object"] if self.per_member else [])]
        return {"type": kinds + ["null"] * self.optional, "examples": [example(self.unit)]}

    def _read(self, value: Any, info: core_schema.ValidationInfo) -> Array | float | None:
        if value is None and self.optional:
            return None
        if not self.per_member:
            return self._one(value)
        values = self._by_member(value, setting_of(info), info.field_name or "")
        values.setflags(write=False)
        return values

    def _by_member(self, value: object, setting: Setting, name: str) -> Array:
        if isinstance(value, Mapping) and value.keys() == {"by_copy"}:
            if not isinstance(given := value["by_copy"], list) or len(given) != setting.copies:
                remedy = f"List {setting.copies} values, or change 'copies'."
                raise InputError("needs one value for each copy", remedy, key="by_copy")
            copies = [self._by_member(each, setting.first_copy(), name) for each in given]
            return np.concatenate(copies, axis=-1)
        if isinstance(value, Mapping):
            return self._draw(value, setting, name)
        if isinstance(value, list):
            return self._each(value, setting)
        return self._same_for_all(value, setting)

    def _same_for_all(self, value: object, setting: Setting) -> Array:
        return np.full(len(setting.members), self._one(value))

    def _one(self, value: object) -> float:
        if value is None:
            raise InputError("has no value", f"Write it like {example(self.unit)}.")
        number = parse_quantity(value, self.unit)
        for name, bound in self.bounds:
            holds, wording = _BOUNDS[name]
            if not holds(number, bound):
                is_share = not self.unit and bound <= 2 and 1 < number <= 100
                percent = " For a percentage, add %." if is_share else ""
                raise InputError(
                    f"{quote_value(value)} is out of range",
                    f"It must be {wording} {bound:g} {self.unit}".rstrip() + f".{percent}",
                )
        return number

    def _each(self, values: list[object], setting: Setting) -> Array:
        return by_entry(self._one, values, setting)

    def _draw(self, spec: Mapping[str, Any], setting: Setting, name: str) -> Array:
        uniform = setting.streams.uniform(name, setting.draws[name])
        setting.draws[name] += 1
        values = distributions.draw(spec, self.unit, uniform)
        for bound_name, bound in self.bounds:
            holds, wording = _BOUNDS[bound_name]
            if len(bad := np.flatnonzero(~holds(values, bound))):
                raise InputError(
                    f"member {quote_value(setting.members[bad[0]])} drew {values[bad[0]]:.3g}, "
                    f"and it must be {wording} {bound:g} {self.unit}".rstrip(),
                    f"Give the distribution a '{'min' if bound_name[0] == 'g' else 'max'}'.",
                )
        return values


def by_entry(read: Callable[[Any], Any], values: list[object], setting: Setting) -> Array:
    """What `read` makes of each member's entry in a list."""
    numbers, problems = [], []
    for position, value in enumerate(values):
        try:
            numbers.append(read(value))
        except InputError as error:
            problems += [problem.under(position) for problem in error.problems]
    if problems:
        raise InputError.of(problems[:10])
    return np.array(numbers)[member_positions(len(values), setting)]


def member_positions(length: int, setting: Setting) -> Integers:
    """Where each of a fleet's members is in a list, which covers the fleet or the scenario."""
    if setting.written is not None:
        return member_positions(length, setting.written[0])[setting.written[1]]
    if length == len(setting.members):
        return np.arange(length)
    if length == setting.population and setting.positions is not None:
        return setting.positions
    names = ", ".join(setting.members[:5]) + (", ..." if len(setting.members) > 5 else "")
    raise InputError(
        f"the list has {length} values for {len(setting.members)} members ({names})",
        "Give one value for all, or one for each."
        + " 'members: 100 %' leaves out the aggregator's node, which may then need its own."
        * (setting.positions is None and length == setting.population > 1),
    )


def _measured(each: bool, unit: str, default: Any, doc: str, bounds: Mapping[str, float]) -> Any:
    if unknown := bounds.keys() - _BOUNDS.keys():
        raise TypeError(f"unknown bounds {sorted(unknown)}: use gt, ge, lt or le")
    info: Any = pydantic.Field(default, description=doc or None)
    info.metadata.append(Measure(unit, each, default is None, tuple(bounds.items())))
    return info


def per_member(unit: str, default: Any = ..., *, doc: str = "", **bounds: float) -> Any:
    """Declare a parameter of type `Array` that has a value for each member.

    A user may write one value for all members, a list with one for each, or a distribution to draw
    from. The field holds a read-only array with the shape (members,).

    Args:
        unit: The unit to which values are converted. "" takes a plain number or a percentage.
        default: The default as a user would write it, such as "95 %". With None the key is
            optional, and without a default it is required.
        doc: The description that `cosim models` shows.
        **bounds: Any of `gt`, `ge`, `lt` and `le`, as numbers in `unit`.

    Returns:
        A pydantic field, to assign in the body of a `Parameters` class.

    Raises:
        TypeError: A bound has another name than those four.
    """
    return _measured(True, unit, default, doc, bounds)


def quantity(unit: str, default: Any = ..., *, doc: str = "", **bounds: float) -> Any:
    """Declare a parameter of type `float` that has one value for the whole component.

    Args:
        unit: The unit to which the value is converted. "" takes a plain number or a percentage.
        default: The default as a user would write it, such as "15 min". With None the key is
            optional, and without a default it is required.
        doc: The description that `cosim models` shows.
        **bounds: Any of `gt`, `ge`, `lt` and `le`, as numbers in `unit`.

    Returns:
        A pydantic field, to assign in the body of a `Parameters` class.

    Raises:
        TypeError: A bound has another name than those four.

    Example:
        >>> class TimerParameters(Parameters):
        ...     delay: float = quantity("h", "30 min", ge=0, doc="How long it waits")
        >>> TimerParameters.read({}).delay, TimerParameters.read({"delay": "2 d"}).delay
        (0.5, 48.0)
    """
    return _measured(False, unit, default, doc, bounds)


def find_path(value: object, info: core_schema.ValidationInfo) -> Path:
    setting = setting_of(info)
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise InputError(f"{quote_value(value)} is not a path", "Write it like data/load.csv.")
    try:
        for spelling in (str(value), str(value).replace("\\", "/")):
            path = (setting.folder / Path(spelling).expanduser()).resolve()
            if path.exists():
                setting.files.append((value, path))
                return path
        close = nearest(path.name, (each.name for each in path.parent.glob("*")))
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot reach {quote_value(value)}: {error}", "Check the path.") from None
    remedy = f"Did you mean '{close}'? " if close else ""
    raise InputError(f"there is no file {path}", remedy + "Paths start at the scenario's folder.")


def _parse_address(value: object) -> tuple[str, int]:
    match = re.fullmatch(r"\[?([\w.:-]+?)\]?:([0-9]{1,5})", str(value).strip())
    if match is None or not 0 < int(match[2]) < 2**16:
        raise InputError(f"{quote_value(value)} is not an address", "Write it like 127.0.0.1:5678.")
    return match[1], int(match[2])


def as_list(value: object) -> object:
    """A validator that lets one value stand for a list of one."""
    return value if value is None or isinstance(value, list | tuple) else [value]


_TEXT = pydantic.WithJsonSchema({"type": "string"})
InputPath = Annotated[Path, pydantic.PlainValidator(find_path), _TEXT]
"""A file or folder that exists, relative to the scenario file."""

_ONE_OR_MORE = pydantic.BeforeValidator(as_list, json_schema_input_type=str | list[str])
InputPaths = Annotated[list[InputPath], _ONE_OR_MORE]
"""One `InputPath`, or a list of them. It is read as a list."""
Names = Annotated[list[str], _ONE_OR_MORE, "a name, or a list of them"]
"""One name, or a list of them."""


def _parse_flags(value: object, info: core_schema.ValidationInfo) -> Array:
    setting, given = setting_of(info), value if isinstance(value, list) else [value]
    flags = np.array(_BOOLEANS.validate_python(given), dtype=float)
    if isinstance(value, list):
        return flags[member_positions(len(flags), setting)]
    return np.full(len(setting.members), flags[0])


_BOOLEANS = pydantic.TypeAdapter(list[bool])
Flags = Annotated[
    Array,
    pydantic.PlainValidator(_parse_flags),
    pydantic.WithJsonSchema({"type": ["boolean", "array"]}),
    "true or false, by member",
]
"""`true` or `false` for all members, or a list with one for each. It is read as 1 and 0."""

Address = Annotated[tuple[str, int], pydantic.PlainValidator(_parse_address), _TEXT, "host:port"]

Instant = Annotated[
    int,
    pydantic.PlainValidator(lambda value, info: parse_instant(value, setting_of(info).zone)),
    _TEXT,
    "a date and time",
]
"""A date or time in the scenario's zone, as seconds since 1970 in UTC."""
