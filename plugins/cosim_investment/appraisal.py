"""What an appraisal and a sizing give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

FIGURES = ("investment", "first_year_saving", "payback_years", "npv", "irr")
Figures = dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False)
class Appraisal:
    """Whether a purchase pays.

    The figures are a dict of `investment` (after any subsidy), `first_year_saving`,
    `payback_years`, `npv` and `irr` (0.05 for 5 %). One that does not exist is None. With several
    seeds they are those of the mean cash flow, and `range` has each one's lowest and highest.

    Attributes:
        name: The scenario's.
        currency: Likewise.
        community: The figures of all members together.
        members: Each member's figures, by name.
        cash_flow: The money by year and member. Year 0 is the start.
        savings: The community's saving in the first year, by line of the bill.
        assumptions: What the figures rest on, in sentences.
        warnings: Those of the runs, and of the appraisal itself.
    """

    name: str
    currency: str
    community: Figures
    members: dict[str, Figures]
    cash_flow: pd.DataFrame
    savings: pd.Series[float]
    assumptions: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        return f"<Appraisal of {self.name!r}: {self.community}>"


@dataclass(frozen=True, repr=False, eq=False)
class Sizing:
    """Which candidate pays best. Each is a dict of its `values` as text, and of its figures.

    Attributes:
        best: The candidate with the highest net present value for the community.
        candidates: All of them, in the order of the grid, with the community's figures.
        members: For each member, its own best candidate, with its own figures.
        appraisal: That of `best`, with the warnings of all.
    """

    best: Figures
    candidates: list[Figures]
    members: dict[str, Figures]
    appraisal: Appraisal

    def __repr__(self) -> str:
        return f"<Sizing of {self.appraisal.name!r}: {self.best}>"
