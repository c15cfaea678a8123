"""An adapter for models that give money or emissions as a KPI, as those of release 0.1.0 do."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cosim.accounts.ledger import Ledger
from cosim.engine.bookkeeper import ACCOUNTS, Journal
from cosim.model.arrays import Array
from cosim.model.component import Device
from cosim.model.figures import Account, Kpi
from cosim.scenario.links import WiredComponent


def kpi_postings(
    given: Mapping[str, Kpi],
    wired: WiredComponent,
    journal: Journal,
    ledger: Ledger,
    upstream: list[str],
    steps: int,
) -> Iterator[tuple[Account, Array]]:
    """What the KPIs that are named after accounts add to them, as `Journal.enter_last` takes it."""
    for account in ACCOUNTS:
        if (kpi := given.get(account)) is None:
            continue
        counted = ledger.posted(account, steps, upstream if kpi.replaces else [])
        # A component that is no device gives as its KPI the sum of its own port, and not more.
        for _, line, _ in () if isinstance(wired.component, Device) else journal.ports:
            if line.account == account:
                counted[line.columns] += line.total(steps)
        if kpi.replaces:
            counted = ledger.passed_on(account, counted)
        amounts = np.full(len(wired.spec.nodes) + 1, np.nan)
        if kpi.members is not None:
            amounts[:-1] = kpi.members - counted[wired.spec.nodes]
        if kpi.community is not None:
            amounts[-1] = kpi.community - counted.sum() - np.nansum(amounts)
        yield account, amounts
