"""What an appraisal and a sizing give."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

FIGURES = ("investment", "first_year_saving", "payback_years", "npv", "irr")
PRESENT_COST = "present_cost"
Figures = dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False)
class Appraisal:
    """Whether a purchase pays, as `appraise` returns it.

    The *figures* of the community or of a member are a dict with the keys below. Money is in the
    scenario's currency.

    - `investment`: what is paid at the start, after any subsidy.
    - `first_year_saving`: by how much the bills fall in the first year.
    - `payback_years`: the years until the cash flow has made up for the investment, without what
      is left of the equipment at the end. It is 0 for a free purchase, and None if it never pays.
    - `npv`: the net present value of the cash flow.
    - `irr`: its internal rate of return, such as 0.05 for 5 %, or None if it has none.
    - `range`: only with several seeds, the lowest and the highest value of each figure, by key.
      The other figures are then those of the mean cash flow.

    Attributes:
        name: The scenario's name.
        currency: The scenario's currency.
        community: The figures of all members together.
        members: Each member's figures, by name.
        cash_flow: The money gained, with a row for each year and a column for each member. Year 0
            is the purchase, and payments are negative.
        savings: The money that the community saves in the first year, by line of the bill.
        assumptions: Sentences that say what the figures rest on.
        warnings: The warnings of the appraisal and of its runs.
        inputs: The scenario's components, with a row for each `component`, `key` and `value`.
    """

    name: str
    currency: str
    community: Figures
    members: dict[str, Figures]
    cash_flow: pd.DataFrame
    savings: pd.Series[float]
    assumptions: list[str]
    warnings: list[str]
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Appraisal of {self.name!r}: {self.community}>"


@dataclass(frozen=True, repr=False, eq=False)
class Sizing:
    """Which of several candidates pays best, as `size` returns it.

    A candidate is one combination of the varied values. It is given as a dict that has the figures
    which `Appraisal` describes, and under `values` each varied key's value as text.

    Attributes:
        best: The candidate with the highest net present value for the community, or with
            `by="cost"` the lowest `present_cost`. Of equal ones, it is the first.
        candidates: Every candidate with the community's figures. The last key changes fastest.
        members: For each member's name, the candidate that is best for it, with its own figures.
        appraisal: The full appraisal of `best`, with the warnings of the whole sizing.
    """

    best: Figures
    candidates: list[Figures]
    members: dict[str, Figures]
    appraisal: Appraisal

    def __repr__(self) -> str:
        return f"<Sizing of {self.appraisal.name!r}: {self.best}>"
