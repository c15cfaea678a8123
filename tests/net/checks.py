"""Every check of the net, and what a case fails of them."""

import tempfile
import traceback
from pathlib import Path
from typing import NamedTuple

from net import balances, bills, plans, variants
from net.recorded import Bench

CHECKS = (
    *(balances.balance, balances.stores, balances.equipment, balances.heat),
    *(bills.statements, bills.bills, bills.emissions),
    *(plans.plan_against_run, plans.plan_against_rules),
    *(variants.slack_limit, variants.reordered, variants.renamed, variants.alone, variants.stopped),
)
RUNS = "runs"


class Failure(NamedTuple):
    check: str
    kind: str
    details: str


def failures(case, only=None):
    """The checks that a case fails, of all or of those named in `only`."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        try:
            run = bench.run(case)
        except Exception as error:
            return [Failure(RUNS, type(error).__name__, traceback.format_exc(-2))]
        for check in CHECKS:
            try:
                if only is None or check.__name__ in only:
                    check(bench, run)
            except Exception as error:
                found.append(
                    Failure(check.__name__, type(error).__name__, traceback.format_exc(-2))
                )
    return found
