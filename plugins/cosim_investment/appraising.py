"""From a scenario to its appraisal, or to its best size."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim import Array
from cosim.batch import Grid
from cosim_investment import finance, remarks
from cosim_investment.appraisal import FIGURES, Appraisal, Figures, Sizing
from cosim_investment.runs import Progress
from cosim_investment.study import Overrides, Scenario, Study, Terms

MOST_YEARS = 100


def appraise(scenario: Scenario, **options: Any) -> Appraisal:
    """Run a scenario with and without what its investments buy, and say whether that pays.

    Args:
        scenario: A file, or a mapping of the same shape. It should cover a year.
        **options: Those of `size`, such as `years` and `discount_rate`.

    Returns:
        The figures of the community and of each member, and their cash flows.

    Raises:
        InputError: The scenario has a mistake or no investment, or an option is out of range.
        RunError: A run failed.
    """
    return size(scenario, (), **options).appraisal


def size(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | Iterable[str],
    *,
    years: int = 20,
    discount_rate: float | str = "4 %",
    price_growth: float | str = "0 %",
    seeds: int = 1,
    overrides: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = 30,
    allow_commands: bool = False,
    progress: Progress | None = None,
) -> Sizing:
    """Appraise every combination of some values, and find the one that pays best.

    Args:
        scenario: A file, or a mapping of the same shape. It should cover a year.
        vary: The values to try, as in {"components.battery.capacity": ["5 kWh", "10 kWh"]}.
        years: How many years are appraised.
        discount_rate: A year, as 0.04 or "4 %".
        price_growth: By how much the savings grow each year, likewise.
        seeds: With how many seeds each is run, from the scenario's own.
        overrides: Changes to the scenario, as for `cosim.run`.
        jobs: Where members interact, how many runs go at a time. Default: one for each core.
        scheduler: Where they do, the address of a Dask scheduler to do the runs.
        timeout: The seconds to wait for that scheduler, or for a worker.
        allow_commands: Whether the scenario may start commands.
        progress: A function that gets the work done and in all.

    Returns:
        The candidates, the best for the community and for each member, and its appraisal.

    Raises:
        InputError: A candidate has a mistake, there is no investment, or an option is out of range.
        RunError: A run failed.
    """
    if not 1 <= years <= MOST_YEARS:
        raise cosim.InputError(f"--years cannot be {years}", f"Give 1 to {MOST_YEARS}.")
    rates = _rate(discount_rate, "--discount-rate"), _rate(price_growth, "--price-growth")
    study = Study(scenario, overrides, Grid.read(vary, seeds), Terms(years, *rates))
    workers = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout}
    study.run(workers | {"allow_commands": allow_commands}, progress or (lambda done, total: None))
    # Rounded, so that the first of equals wins.
    values = finance.net_present_value(study.flows.mean(axis=0), study.terms.discount_rate)
    best, own_bests = int(values.sum(axis=1).round(6).argmax()), values.round(6).argmax(axis=0)
    candidates = [_candidate(study, number, slice(None)) for number in range(len(values))]
    members = {
        name: _candidate(study, own_bests[place], slice(place, place + 1))
        for place, name in enumerate(study.members)
    }
    appraisal = _appraisal(study, best)
    unused = ["--scheduler is not used, since all candidates fit into one fleet"]
    warnings = list(remarks.on_the_best(study, best, own_bests, values))
    warnings += unused * bool(scheduler and study.in_fleets)
    appraisal = replace(appraisal, warnings=appraisal.warnings + warnings)
    return Sizing(candidates[best], candidates, members, appraisal)


def _rate(given: float | str, flag: str) -> float:
    try:
        rate = cosim.parse_quantity(given, "")
    except cosim.InputError:
        rate = np.nan
    if not -0.5 < rate < 1:
        cause = f"{flag} cannot be {cosim.quote_value(given)}"
        raise cosim.InputError(cause, "Write it like 4%, between -50% and 100%.")
    return rate


def _appraisal(study: Study, number: int) -> Appraisal:
    flows = pd.DataFrame(study.flows[:, number].mean(axis=0).T, columns=list(study.members))
    return Appraisal(
        name=study.first.name,
        currency=study.first.data.get("currency", ""),
        community=_figures(study, number, slice(None)),
        members={
            name: _figures(study, number, slice(place, place + 1))
            for place, name in enumerate(study.members)
        },
        cash_flow=flows.rename_axis(index="year", columns="member"),
        savings=pd.Series(study.savings[number], dtype=float).rename_axis("line"),
        assumptions=list(remarks.assumptions(study)),
        warnings=[*remarks.warnings(study, number), *study.warnings],
    )


def _candidate(study: Study, number: int, members: slice) -> Figures:
    values = {key: Grid.label(value) for key, value in study.candidates[number].items()}
    return {"values": values} | _figures(study, number, members)


def _figures(study: Study, number: int, members: slice) -> Figures:
    flows = study.flows[:, number, members].sum(axis=1)
    savings, rate = study.first_year[:, number, members].sum(axis=1), study.terms.discount_rate
    figures = _of_cash_flow(flows.mean(axis=0), savings.mean(), rate)
    if len(flows) > 1:
        by_seed = [_of_cash_flow(*each, rate) for each in zip(flows, savings, strict=True)]
        figures["range"] = {
            name: _range(name, [each[name] for each in by_seed]) for name in FIGURES
        }
    return figures


def _of_cash_flow(flows: Array, saving: float, rate: float) -> Figures:
    return {
        "investment": 0.0 - float(flows[0]),
        "first_year_saving": float(saving),
        "payback_years": finance.payback_years(flows),
        "npv": float(finance.net_present_value(flows, rate)),
        "irr": finance.rate_of_return(flows),
    }


def _range(name: str, values: list[float | None]) -> list[float | None]:
    """No payback is the longest, and no rate of return the lowest."""
    known, lacking = sorted(each for each in values if each is not None), values.count(None)
    ranked = [*known, *[None] * lacking] if name == "payback_years" else [*[None] * lacking, *known]
    return [ranked[0], ranked[-1]]
