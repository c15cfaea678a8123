"""From a scenario to its appraisal, or to its best size."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

import cosim
from cosim import Array
from cosim.batch import Grid
from cosim_investment import finance, remarks, words
from cosim_investment.appraisal import FIGURES, PRESENT_COST, Appraisal, Figures, Sizing
from cosim_investment.runs import Progress
from cosim_investment.study import Overrides, Scenario, Study, Terms

MOST_YEARS = 100
_SHOWN = 20


def appraise(scenario: Scenario, **options: Any) -> Appraisal:
    """Work out whether the purchases in a scenario pay, as `cosim appraise` does.

    The scenario is run with and without what its `investment` components buy. The difference
    between the bills is the yearly saving, which is set against the price, upkeep and replacements.

    Args:
        scenario: The path of a scenario file, or a mapping of the same shape. It needs a component
            of the model `investment`, and should cover a year. Any other span is scaled to one.
        **options: Any keyword argument of `size`, such as `years` and `discount_rate`.

    Returns:
        The payback time, net present value and cash flow of the community and of each member.

    Raises:
        InputError: The scenario has a mistake, has no investment or has no bill, or an option is
            out of range.
        RunError: A run failed after it had started.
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
    by: Literal["npv", "cost"] = "npv",
    keep: str | os.PathLike[str] | None = None,
) -> Sizing:
    """Appraise every combination of some values and find the best, as `cosim size` does.

    Each combination is a candidate, and the best has the highest net present value. If the members
    do not affect each other, many candidates share one run in this process. Otherwise, as with an
    aggregator, each has runs of its own in other processes. Only then are `jobs`, `scheduler` and
    `timeout` used.

    Args:
        scenario: The path of a scenario file, or a mapping of the same shape. It needs a component
            of the model `investment`, and should cover a year. Any other span is scaled to one.
        vary: The values to try for each key, such as {"components.battery.capacity": ["5 kWh",
            "10 kWh"]}, or texts of the form KEY=A,B,C as `--vary` takes them.
        years: The number of years that are appraised, from 1 to 100.
        discount_rate: The yearly rate at which later money is discounted, such as 0.04 or "4 %".
        price_growth: The yearly rate at which the savings grow, such as 0.02 or "2 %".
        seeds: The number of seeds with which each candidate is run, counted from the scenario's.
        overrides: Changes to the scenario that hold for every candidate, as for `cosim.run`.
        jobs: How many runs go at a time on this machine. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        timeout: The seconds to wait for that scheduler to answer, or to have a worker.
        allow_commands: Whether the scenario may start commands and load native code, as in an FMU.
        progress: A function that is called now and then with the work done and the work in all.
        by: With "cost", the best candidate is the one whose bills and purchases have the lowest
            present cost, and each candidate has that as `present_cost`.
        keep: A folder in which finished runs are kept until all are done. After a stop, the same
            call then takes up the others.

    Returns:
        The figures of every candidate, the best one for the community and for each member, and
        the full appraisal of the community's best.

    Raises:
        InputError: A candidate has a mistake, the scenario has no investment or no bill, or an
            option is out of range.
        RunError: A run failed after it had started.
    """
    if not 1 <= years <= MOST_YEARS:
        raise cosim.InputError(f"--years cannot be {years}", f"Give 1 to {MOST_YEARS}.")
    if by not in ("npv", "cost"):
        raise cosim.InputError(f"--by cannot be {cosim.quote_value(by)}", "Give npv or cost.")
    rates = _rate(discount_rate, "--discount-rate"), _rate(price_growth, "--price-growth")
    study = Study(scenario, overrides, Grid.read(vary, seeds), Terms(years, *rates))
    workers: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout}
    workers["allow_commands"] = allow_commands
    try:
        study.run(workers, progress or (lambda done, total: None), Path(keep) if keep else None)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_what_is_left(study, by) or "Nothing was appraised.") from None
    except cosim.RunError as error:
        raise cosim.RunError(f"{error}\n{_what_is_left(study, by)}".strip()) from error
    values, costs = study.present_values()
    scores, shown = (-costs, costs) if by == "cost" else (values, None)
    # Rounded, so that the first of equals wins.
    best, own_bests = int(scores.sum(axis=1).round(6).argmax()), scores.round(6).argmax(axis=0)
    candidates = [_candidate(study, number, slice(None), shown) for number in range(len(values))]
    members = {
        name: _candidate(study, own_bests[place], slice(place, place + 1), shown)
        for place, name in enumerate(study.members)
    }
    appraisal = _appraisal(study, best)
    unused = ["--scheduler is not used, since all candidates fit into one fleet"]
    warnings = list(remarks.on_the_best(study, best, own_bests, values, by == "cost"))
    warnings += unused * bool(scheduler and study.in_fleets)
    appraisal = replace(appraisal, warnings=appraisal.warnings + warnings)
    return Sizing(candidates[best], candidates, members, appraisal)


def _what_is_left(study: Study, by: str) -> str:
    """Words on a study that has stopped: its finished candidates, and where its runs are."""
    values, costs = (each.sum(axis=1) for each in study.present_values())
    figure, amounts, sign = ("present cost", costs, 1) if by == "cost" else (words.NPV, values, -1)
    lines = []
    if study.finished and study.grid.axes:
        count, names = len(study.candidates), Grid.short_names(study.grid.axes)
        lines.append(f"{len(study.finished):,} of {count:,} candidates are finished. By {figure}:")
        for number in sorted(study.finished, key=lambda each: sign * amounts[each])[:_SHOWN]:
            choice = words.choice(_candidate(study, number, slice(None))["values"], names)
            lines.append(f"  {amounts[number]:,.2f} with {choice}")
    if study.kept_in is not None and study.kept_in.exists():
        lines.append(f"The finished runs are kept in {study.kept_in}; the same command resumes.")
    return "\n".join(lines)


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
        inputs=remarks.inputs(study),
    )


def _candidate(study: Study, number: int, members: slice, costs: Array | None = None) -> Figures:
    values = {key: Grid.label(value) for key, value in study.candidates[number].items()}
    more = {} if costs is None else {PRESENT_COST: float(costs[number, members].sum())}
    return {"values": values} | _figures(study, number, members) | more


def _figures(study: Study, number: int, members: slice) -> Figures:
    parts = [
        each[:, number, members].sum(axis=1)
        for each in (study.flows, study.first_year, study.residual)
    ]
    rate = study.terms.discount_rate
    figures = _of_cash_flow([each.mean(axis=0) for each in parts], rate)
    if len(study.seeds) > 1:
        by_seed = [_of_cash_flow(each, rate) for each in zip(*parts, strict=True)]
        figures["range"] = {
            name: _range(name, [each[name] for each in by_seed]) for name in FIGURES
        }
    return figures


def _of_cash_flow(parts: Sequence[Any], rate: float) -> Figures:
    flows, saving, residual = parts
    return {
        "investment": 0.0 - float(flows[0]),
        "first_year_saving": float(saving),
        "payback_years": finance.payback_years(np.append(flows[:-1], flows[-1] - residual)),
        "npv": float(finance.net_present_value(flows, rate)),
        "irr": finance.rate_of_return(flows),
    }


def _range(name: str, values: list[float | None]) -> list[float | None]:
    """No payback is the longest, and no rate of return the lowest."""
    known, lacking = sorted(each for each in values if each is not None), values.count(None)
    ranked = [*known, *[None] * lacking] if name == "payback_years" else [*[None] * lacking, *known]
    return [ranked[0], ranked[-1]]
