"""What an appraisal assumes, and what it warns of, in sentences."""

from collections.abc import Iterator, Mapping
from typing import SupportsInt

import numpy as np
import pandas as pd

import cosim
from cosim import Array, Integers
from cosim.batch import Grid
from cosim_investment.investment import Investment
from cosim_investment.study import Study, years_of

_MOST_ENTRIES = 48
_NEARLY = 0.02  # of a year


def assumptions(study: Study) -> Iterator[str]:
    terms, clock = study.terms, study.clock
    yield (
        f"The appraisal covers {terms.years} years. Money is discounted by "
        f"{100 * terms.discount_rate:g} % a year. Savings grow by {100 * terms.price_growth:g} % a "
        "year, and upkeep and the prices of equipment do not."
    )
    yield (
        f"Every year is like the run from {clock.time(0):%Y-%m-%d} to "
        f"{clock.time(clock.steps):%Y-%m-%d}, in steps of {clock.seconds / 60:g} min"
        + ("." if years_of(clock) == 1 else f", with savings times {1 / years_of(clock):.4g}.")
    )
    yield (
        "A year's saving is the cost without the purchase less the cost with it, leaving out the "
        "wear of what is bought. Savings and upkeep fall at the end of each year. Taxes on them, "
        "loans, discomfort and outages are not counted."
    )
    yield (
        "The purchase falls at the start, and again after each lifetime. A subsidy is paid once. "
        "What is left of the last life counts at the end, in a straight line. Ageing compounds "
        "from the second year, starts again with each replacement, and is simulated."
    )
    yield (
        "Payback is undiscounted, leaves out what is left of the equipment, and is linear within "
        "the year in which the sum is back at zero."
    )
    if len(study.seeds) > 1:
        yield (
            f"Figures are those of the mean cash flow of {len(study.seeds)} seeds. "
            "Ranges run from the lowest seed to the highest."
        )


def inputs(study: Study) -> pd.DataFrame:
    """The components' keys as a client reads them, with files by their names alone."""
    files, rows = {str(path): path.name for path in study.first.files}, []
    for name, keys in study.first.data["components"].items():
        prefix = f"components.{name}."
        varied = {key.split(".")[2]: "varied" for key in study.grid.axes if key.startswith(prefix)}
        title = name + " (bought)" * (name in study.purchase.bought)
        for key, value in (keys | varied).items():
            is_table = isinstance(value, list) and any(isinstance(each, dict) for each in value)
            for each in value[:_MOST_ENTRIES] if is_table else [value]:
                rows.append([title, key.replace("_", " "), _in_words(each, files)])
    return pd.DataFrame(rows, columns=["component", "key", "value"])


def _in_words(value: object, files: Mapping[str, str]) -> str:
    if isinstance(value, dict):
        pairs = (f"{str(k).replace('_', ' ')} {_in_words(v, files)}" for k, v in value.items())
        return "; ".join(pairs)
    if isinstance(value, list):
        more = f" and {len(value) - _MOST_ENTRIES:,} more" * (len(value) > _MOST_ENTRIES)
        return ", ".join(_in_words(each, files) for each in value[:_MOST_ENTRIES]) + more
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "none"}[value]
    return files.get(str(value), str(value))


def warnings(study: Study, number: int) -> Iterator[str]:
    years, days = years_of(study.clock), study.clock.steps * study.clock.seconds / cosim.DAY
    if years < 1 - _NEARLY:
        yield (
            f"the scenario covers {days:g} days, and its savings are scaled to a year; "
            "seasons are missing, so the figures may be far off"
        )
    elif abs(years - round(years)) > _NEARLY:
        yield f"the scenario covers {days:g} days, so some seasons count more than others"
    for rise, what in zip(study.side_effects[number], ("discomfort", "unserved kWh"), strict=True):
        if abs(rise) >= 0.5:
            yield (
                f"the purchase {'raises' if rise > 0 else 'lowers'} {what} by "
                f"{cosim.format_number(abs(rise))} a year, which the figures do not count"
            )
    if len(study.seeds) > 1 and not np.ptp(study.flows, axis=0).any():
        yield "nothing in the scenario is random, so all seeds give the same figures"


def on_the_best(
    study: Study, best: int, own_bests: Integers, values: Array, by_cost: bool
) -> Iterator[str]:
    """What may mislead in the best candidates. `values` are by candidate and member."""
    for key, name in Grid.short_names(study.grid.axes).items():
        component = study.first.components.get([*key.split("."), ""][1])
        is_bought = component is not None and component.fleet.name in study.purchase.bought
        if is_bought:
            yield from _on_a_size(study, key, name, best, own_bests)
        elif not by_cost and not isinstance(component, Investment | cosim.Controller):
            yield (
                f"{name} changes the world without the purchase too, so the best is where the "
                "purchase gains most, and not where the bill is lowest, which --by cost finds"
            )
    if study.grid.axes and (losers := np.count_nonzero(values.max(axis=0) < -0.005)):
        yield f"for {_members(losers)}, no candidate pays, and it is better to buy nothing"


def _on_a_size(study: Study, key: str, name: str, best: int, own_bests: Integers) -> Iterator[str]:
    amounts = np.array(_amounts(study, key))
    if not len(amounts) or not np.ptp(amounts):
        return
    if not np.ptp(study.prices):
        yield f"every {name} has the same price; give the investment a 'price_per'"
    for edge, word, further in (
        (min(amounts), "smallest", "less"),
        (max(amounts), "largest", "more"),
    ):
        count = np.count_nonzero(amounts[own_bests] == edge)
        whose = (
            "the best candidate" if amounts[best] == edge else f"for {_members(count)}, the best"
        )
        if edge and (amounts[best] == edge or count):
            yield (
                f"{whose} is at the edge of the range: it has the {word} {name} that was tried, "
                f"and {further} may pay better"
            )


def _members(count: SupportsInt) -> str:
    return "1 member" if int(count) == 1 else f"{int(count):,} members"


def _amounts(study: Study, key: str) -> list[float]:
    """Each candidate's value of a key as a number, if they all are quantities of one kind."""
    values = [each[key] for each in study.candidates]
    amounts, unit = Grid.amounts(values)
    if amounts or not (first := Grid.amounts(values[:1]))[0]:
        return amounts
    try:
        return [cosim.parse_quantity(value, first[1] or unit) for value in values]
    except cosim.InputError:
        return []
