"""What a component contributes to a run's figures: postings to the ledger, and KPIs of its own."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from cosim.model.arrays import Array, Mask

Account = Literal[
    "cost", "discomfort", "emissions_kg", "consumption_kwh", "unserved_kwh", "shared_kwh"
]
"""The ledger's accounts. Each is named after the KPI that is its sum."""


class Posting(NamedTuple):
    """What one step adds to a named line of the ledger.

    Attributes:
        line: The line's name as a person reads it on a bill, such as "standing charge".
        amount: The step's total by member, or one number for all. It is in money, kg or kWh, as
            the account says. Earnings are negative.
        account: The KPI that the line counts towards.
        members: To whom the line applies, if not to everyone. The amounts of the others are 0,
            and their KPI is null unless another line applies to them.
        quantity: What the amount is for, such as the step's kWh. Statements show each month's sum.
        unit: That of the quantity.
        is_earning: Whether a charge pays it to the member, as for exports. No VAT is due on it.
    """

    line: str
    amount: Array | float
    account: Account = "cost"
    members: Mask | None = None
    quantity: Array | float | None = None
    unit: str = ""
    is_earning: bool = False


class Payout(Posting):
    """A `Posting` that is settled apart from the bill, as a true-up is.

    Charges of a later stage, such as a minimum or a tax, do not see it. A plan gets it through
    `Plan.add_payout`.
    """

    __slots__ = ()


@dataclass(frozen=True)
class Kpi:
    """A key performance indicator for the run so far, as `Component.kpis` returns it.

    Money, discomfort and emissions are better posted as they arise, with `Component.post`. A KPI
    with the name of one of the ledger's accounts, such as "cost", is posted at the last step.

    Attributes:
        members: A value for each member of the fleet, with NaN where it has no meaning.
        community: The community's value, if it does not follow from the members' by `combine`.
        replaces: Whether it takes the place of what components upstream gave under its name.
        label: Its name for people to read. Default: its key.
        unit: Its unit for people to read. "money" stands for the scenario's currency.
        combine: How members' values make the community's, and how the values of several
            components make one.
        plus_account: An account whose lines by other components are added to each member's value.
    """

    members: Array | None = None
    community: float | None = None
    replaces: bool = False
    _: KW_ONLY
    label: str = ""
    unit: str = ""
    combine: Literal["sum", "mean", "min", "max"] = "sum"
    plus_account: Account | None = None

    def __post_init__(self) -> None:
        if self.combine not in ("sum", "mean", "min", "max"):
            raise ValueError(f"combine is {self.combine!r}, and not sum, mean, min or max")
