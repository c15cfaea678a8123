from typing import Annotated, Any, Literal

import pydantic

import cosim
from cosim import Array, per_member, quantity


def _word_or(word: str, unit: str, example: str) -> Any:
    def read(value: object) -> object:
        if value is None or str(value).strip().lower() == word:
            return value and word
        try:
            return cosim.parse_quantity(value, unit)
        except cosim.InputError:
            remedy = f"Write '{word}', or a value like {example}."
            raise cosim.InputError(f"{cosim.quote_value(value)} does not fit", remedy) from None

    return pydantic.PlainValidator(read, json_schema_input_type=str | float | None)


Horizon = Annotated[float | Literal["all"], _word_or("all", "h", "24 h"), "a duration or all"]
FinalSoc = Annotated[
    float | Literal["initial"] | None, _word_or("initial", "", "50 %"), "a share or initial"
]


class OptimizerParameters(cosim.Parameters):
    horizon: Horizon = "24 h"  # type: ignore[assignment]
    """How far each plan looks ahead, or `all` for the rest of the run"""
    replan: float | None = quantity(
        "h",
        None,
        gt=0,
        doc="The time between plans. Default: 1 h, or never with `horizon: all` and foresight",
    )
    forecast: cosim.Method = cosim.method(
        "forecasters", "daily_mean", doc="How it forecasts loads, generation, weather and prices"
    )
    final_soc: FinalSoc = None
    """The least charge of batteries and tanks at each plan's end: `initial`, or a share of the most
    that they may hold"""
    comfort_margin: float = quantity(
        "K",
        "0 K",
        ge=0,
        le=20,
        doc="How far inside comfort bands the plans stay, to allow for noise",
    )
    together: bool | None = None
    """Whether to make one plan for the community, and not one for each member. Default: true behind
    a single connection"""
    weight: Array = per_member(
        "",
        1,
        gt=0,
        doc="The weight of a node's cost and discomfort in a joint plan. In a list, the "
        "aggregator comes last",
    )
    time_limit: float = quantity(
        "s", "60 s", gt=0, doc="The most time that the solver may take for one plan"
    )
    gap: float = quantity(
        "",
        "0.1 %",
        ge=0,
        le=1,
        doc="The search stops once a plan's cost plus discomfort is proven this close to the best",
    )
    threads: int | None = pydantic.Field(None, ge=1, le=1024)
    """How many members' plans are solved at once. Default: one for each processor"""
    lp_files: int = pydantic.Field(0, ge=0, le=1000)
    """How many of the first plans are written among the results, in LP format"""

    @pydantic.model_validator(mode="after")
    def _check(self) -> "OptimizerParameters":
        if self.forecast is None:
            raise cosim.InputError("has no value", "Name a forecaster.", key="forecast")
        if self.horizon != "all":
            if self.horizon is None or not 0 < self.horizon < float("inf"):
                raise cosim.InputError("must be above 0", "Write it like 24 h.", key="horizon")
            if self.replan is not None and self.replan > self.horizon:
                remedy = "A plan must last until the next one: shorten it."
                raise cosim.InputError("is longer than the horizon", remedy, key="replan")
        if isinstance(self.final_soc, float) and not 0 <= self.final_soc <= 1:
            raise cosim.InputError("is out of range", "Use 0 % to 100 %.", key="final_soc")
        return self
