"""What a scenario says of a building, and the classes of construction that fill in the rest."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import pydantic

import cosim
from cosim import Array, per_member
from cosim_building.zone import ZoneParameters

# docs/describing-a-building.md says where these come from, and which are assumed.
CONSTRUCTIONS = ("uninsulated", "renovated", "modern", "passive")
_BY_CONSTRUCTION = {
    "wall_u": (1.6, 0.5, 0.22, 0.15),
    "roof_u": (1.0, 0.25, 0.15, 0.15),
    "floor_u": (0.8, 0.5, 0.2, 0.15),
    "window_u": (2.8, 1.6, 1.2, 0.8),
    "window_g": (0.75, 0.6, 0.55, 0.5),
    "airtightness": (10.0, 6.0, 3.0, 0.6),
    "heat_recovery": (0.0, 0.0, 0.0, 0.75),
}
_MASSES = {"light": 110.0, "medium": 165.0, "heavy": 260.0}  # kJ/(m²·K)


def _numbered(value: Any, names: Sequence[str]) -> Any:
    """Names as their places among `names`, so that lists and `choice` work as for any number."""
    if isinstance(value, Mapping) and "choice" in value:
        return {**value, "choice": _numbered(value["choice"], names)}
    if isinstance(value, list):
        return [_numbered(each, names) for each in value]
    if value not in names:
        cause = f"{cosim.quote_value(value)} is not allowed"
        raise cosim.InputError(cause, cosim.suggest(value, names))
    return names.index(value)


def _u_value(part: str) -> Any:
    doc = f"The U-value of the {part}. Default: by construction"
    return per_member("W/(m**2*K)", None, gt=0, le=6, doc=doc)


class Windows(cosim.Parameters):
    north: Array = per_member(
        "m**2", "0 m²", ge=0, doc="The area of the north windows, with frames"
    )
    east: Array = per_member("m**2", "0 m²", ge=0, doc="The area of the east windows, with frames")
    south: Array = per_member(
        "m**2", "0 m²", ge=0, doc="The area of the south windows, with frames"
    )
    west: Array = per_member("m**2", "0 m²", ge=0, doc="The area of the west windows, with frames")


class BuildingParameters(ZoneParameters):
    floor_area: Array = per_member(
        "m**2", ge=1, doc="The heated floor area of all storeys together"
    )
    construction: Annotated[Array, "uninsulated, renovated, modern or passive, by member"] = (
        per_member(
            "",
            "renovated",
            doc="How well it is insulated and sealed, which sets the defaults of other keys",
        )
    )
    mass: Annotated[Array, "light, medium or heavy, by member"] = per_member(
        "", "medium", doc="How heavily it is built, which sets the default heat_capacity"
    )
    storeys: Array = per_member(
        "", 2, ge=1, doc="The number of storeys, which share the floor area equally"
    )
    ceiling_height: Array = per_member("m", "2.5 m", ge=1, doc="The height of each storey")
    aspect_ratio: Array = per_member("", 1, gt=0, doc="The south wall's length ÷ the east wall's")
    rotation: Array = per_member(
        "deg", "0 deg", doc="The angle by which the whole building is turned clockwise"
    )
    party_walls: Array = per_member(
        "", "0 %", ge=0, le=1, doc="The share of its walls that adjoins heated neighbours"
    )
    windows: Windows | None = None
    """The area of the windows on each side, as in {south: 12 m², north: 4 m²}. Default: 4 % of the
    floor area on each"""
    wall_u: Array | None = _u_value("walls")
    roof_u: Array | None = _u_value("roof")
    floor_u: Array | None = _u_value("lowest floor, to the outdoor air")
    window_u: Array | None = _u_value("windows")
    window_g: Array | None = per_member(
        "",
        None,
        ge=0,
        le=1,
        doc="The share of the sun's heat that the glass lets in. Default: by construction",
    )
    shading: Array = per_member(
        "",
        "40 %",
        ge=0,
        le=1,
        doc="The share of the sun on the windows that frames, curtains and neighbours block",
    )
    absorptance: Array = per_member(
        "", 0.6, ge=0, le=1, doc="The share of sunlight that the walls and roof absorb"
    )
    airtightness: Array | None = per_member(
        "1/h",
        None,
        ge=0,
        doc="The air changes through leaks, at a pressure of 50 Pa. Default: by construction",
    )
    ventilation: Array = per_member(
        "1/h", "0.3 /h", ge=0, doc="The air changes by ventilation, on top of the leaks"
    )
    heat_recovery: Array | None = per_member(
        "",
        None,
        ge=0,
        le=1,
        doc="The share of the ventilation's heat that is recovered. Default: by construction",
    )
    heat_capacity: Array | None = per_member(
        "kJ/(m**2*K)",
        None,
        gt=0,
        doc="The heat capacity of its mass, per m² of floor. Default: by `mass`",
    )
    furniture: Array = per_member(
        "kJ/(m**2*K)",
        "10 kJ/(m²·K)",
        ge=0,
        doc="The heat capacity of contents that are as warm as the air, per m² of floor",
    )
    partitions: Array = per_member(
        "", 1.5, ge=0, doc="The area of both faces of its inner walls ÷ the floor area"
    )
    internal_gains: Array | None = per_member(
        "kW",
        None,
        ge=0,
        doc="The heat from people and appliances, the same at all hours. Default: 4 W per m² "
        "of floor",
    )
    radiant_share: Array = per_member(
        "", "40 %", ge=0, le=0.9, doc="The part of heating and cooling that goes to the surfaces"
    )
    loss_factor: Array | None = per_member(
        "",
        None,
        gt=0,
        doc="A factor on all its heat losses. Default: 1, or what matches yearly_heat or "
        "yearly_gas",
    )
    yearly_heat: Array | None = per_member(
        "kWh", None, gt=0, doc="The heating that held comfort_min through the year before the run"
    )
    yearly_gas: Array | None = per_member(
        "kWh",
        None,
        gt=0,
        doc="In place of yearly_heat: the gas or other fuel burnt for it, without hot water "
        "and cooking",
    )
    boiler_efficiency: Array = per_member(
        "", "85 %", gt=0, le=1.11, doc="The efficiency of the boiler that burnt yearly_gas"
    )
    initial_temperature: Array | None = per_member(
        "degC",
        None,
        ge=-50,
        le=100,
        doc="The temperature of air and mass at the start. Default: the bottom of the comfort band",
    )

    @pydantic.field_validator("construction", "mass", mode="before")
    @classmethod
    def _read_class(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        return _numbered(value, list(_MASSES) if info.field_name == "mass" else CONSTRUCTIONS)

    @pydantic.model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        keys = ("yearly_heat", "yearly_gas", "loss_factor")
        if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
            raise cosim.InputError(f"does not go with '{given[0]}'", "Keep one.", key=given[1])
        return self

    def filled(self, key: str) -> Array:
        """A key whose default goes by the class of construction or of mass."""
        given: Array | None = getattr(self, key)
        if given is not None:
            return given
        if key == "heat_capacity":
            return np.take(list(_MASSES.values()), self.mass.astype(int))
        return np.take(_BY_CONSTRUCTION[key], self.construction.astype(int))
