"""Figures as people read them, for the terminal and the page."""

from collections.abc import Mapping

import cosim
from cosim_investment.appraisal import PRESENT_COST, Figures

NPV = "net present value"
_TITLES = {
    "investment": "investment",
    "first_year_saving": "saving in year 1",
    "payback_years": "payback",
    "npv": NPV,
    "irr": "rate of return",
    PRESENT_COST: "present cost",
}


def titles(figures: Figures, currency: str) -> dict[str, str]:
    """The heading of each figure that `figures` has."""
    unit = f", {currency}" if currency else ""
    return {
        name: title + unit * (name not in ("payback_years", "irr"))
        for name, title in _TITLES.items()
        if name in figures
    }


def cells(figures: Figures) -> list[str]:
    texts = []
    for name in titles(figures, ""):
        text, ends = _one(name, figures[name], figures), figures.get("range", {}).get(name)
        if ends and ends[0] != ends[1]:
            text += f" ({_one(name, ends[0], figures)} to {_one(name, ends[1], figures)})"
        texts.append(text)
    return texts


def _one(name: str, value: float | None, figures: Figures) -> str:
    if name == "payback_years":
        never = "no payback" if figures["investment"] > 0 else "nothing to pay back"
        return never if value is None else f"{value:.1f} years" if value else "at once"
    if name == "irr":
        return "no rate of return" if value is None else f"{100 * value:.1f} %"
    return f"{round(value or 0.0, 2) + 0.0:,.2f}"


def ranked_by(candidate: Figures) -> tuple[str, int]:
    """The figure that candidates are ranked by, and its sign in an ascending order."""
    return (PRESENT_COST, 1) if PRESENT_COST in candidate else ("npv", -1)


def verdict(figures: Figures, currency: str, years: int) -> str:
    amount = f"{cosim.format_number(abs(figures['npv']))} {currency}".strip()
    if figures["npv"] > 0:
        return f"It pays: over {years} years it gains {amount} in today's money."
    return f"It does not pay: over {years} years it loses {amount} in today's money."


def choice(values: Mapping[str, str], names: Mapping[str, str]) -> str:
    return ", ".join(f"{names[key]} = {value}" for key, value in values.items())


def winner(best: Figures, names: Mapping[str, str]) -> str:
    which = "candidate with the lowest present cost" if PRESENT_COST in best else "best candidate"
    return f"The {which} has {choice(best['values'], names)}."
