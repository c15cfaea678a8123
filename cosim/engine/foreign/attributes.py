"""How a scenario names an attribute of an outside simulator, or a variable of an FMU."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import pydantic

from cosim.errors import InputError
from cosim.model.parameters import Parameters, as_list, member_positions, setting_of
from cosim.model.units import parse_unit


def by_member(values: list[Any] | None, info: pydantic.ValidationInfo) -> list[Any] | None:
    return values and [values[place] for place in member_positions(len(values), setting_of(info))]


def _known_unit(text: str) -> str:
    parse_unit(text, "Use a unit like kW, MW or degC, or '' for a plain number.")
    return text


Unit = Annotated[str, pydantic.AfterValidator(_known_unit)]


class Attribute(Parameters):
    attribute: str | None = None
    """The simulator's name for the value, if that differs from the port's name"""
    unit: Unit | None = None
    """The simulator's unit for the value, if it does not state one itself"""
    flip_sign: bool = False
    """Whether the simulator uses the opposite sign"""

    @property
    def sign(self) -> float:
        return -1.0 if self.flip_sign else 1.0

    def as_output(self, **keys: Any) -> Given:
        """The same attribute, to be read as `keys` say."""
        return Given.model_construct(**vars(self), **keys)


class Given(Attribute):
    kind: Literal["flow", "state"] = "flow"
    """A flow is averaged over the step. A state is the last value, and holds from the next step"""
    initial: float | None = None
    """The value until the simulator gives one, in its unit. A state needs it"""
    reduce: Literal["min", "max", "mean", "sum"] | None = None
    """How to combine all entities or instances into one value, which every member gets"""
    kpi: Annotated[
        list[Literal["min", "max", "mean"]],
        pydantic.BeforeValidator(as_list),
        pydantic.WithJsonSchema({"type": ["string", "array"]}),
    ] = pydantic.Field(default=[])
    """Which statistics over the run to report, as the KPIs PORT_min, PORT_max and PORT_mean"""

    @pydantic.model_validator(mode="after")
    def _state_has_a_start(self) -> Given:
        if self.kind == "state" and self.initial is None:
            raise InputError(
                "is missing", "A state is read before the first step: add it.", key="initial"
            )
        return self
