"""The cash flows of every candidate, seed and member."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import cosim
from cosim import DAY, Array
from cosim.batch import Grid
from cosim_investment import finance
from cosim_investment.kept_runs import Outcome
from cosim_investment.purchase import Changes, Purchase
from cosim_investment.removal import replaced
from cosim_investment.runs import FLEET_SIZE, Cases, MembersInteract, Progress, Runner

MOST_CASH_FLOWS = 2_000_000
Scenario = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str]


@dataclass(frozen=True)
class Terms:
    years: int
    discount_rate: float
    price_growth: float

    def growth(self) -> Array:
        """The factor on the bills in each of the years from 1 on."""
        return np.asarray((1 + self.price_growth) ** np.arange(self.years))


@dataclass(frozen=True)
class _Pending:
    """A candidate under one seed, with its case without the purchase and its case in each year."""

    place: tuple[int, int]
    before: tuple[Cases, int]
    after: tuple[Cases, list[int]]

    @property
    def is_run(self) -> bool:
        (before, case), (after, by_year) = self.before, self.after
        return case in before.outcomes and after.outcomes.keys() >= set(by_year)


class Study:
    """Arrays go by seed, candidate, member and year. The candidates are those of `grid`.

    The `flows` include the `residual` value in their last year. `bills_without` are the first
    year's without the purchase. `savings` has for each candidate the first year's by line, and
    `side_effects` the rise in those KPIs. Both are the community's, as means over the seeds.
    """

    def __init__(self, scenario: Scenario, overrides: Overrides, grid: Grid, terms: Terms) -> None:
        self._scenario, self._overrides = scenario, Grid.changes(overrides)
        self.grid, self.terms, self.candidates = grid, terms, list(grid)
        self.first, outline = self._checked(self.candidates[0], {})
        self.members: tuple[str, ...] = self.first.members
        self.purchase = Purchase(self.first, outline, terms.years)
        self.seeds = [seed + self.first.seed * (not grid.listed) for seed in grid.seeds]
        shape = len(self.seeds), len(self.candidates), len(self.members)
        if np.prod(shape) > MOST_CASH_FLOWS:
            cause = f"seeds × candidates × members is over the limit of {MOST_CASH_FLOWS:,}"
            raise cosim.InputError(cause, "Take fewer, or split the study.")
        self.flows = np.zeros((*shape, terms.years + 1))
        self.prices = np.zeros(len(self.candidates))
        self.first_year, self.residual, self.bills_without = np.zeros((3, *shape))
        self.finished: list[int] = []
        """The candidates whose runs are all done."""
        self.kept_in: Path | None = None
        self.savings: list[dict[str, float]] = [{} for _ in self.candidates]
        self.side_effects = np.zeros((len(self.candidates), 2))
        self.clock = next(iter(self.first.components.values())).clock
        self.warnings: list[str] = []

    def _checked(self, values: Mapping[str, Any], copies: Mapping[str, Any]) -> tuple[Any, Any]:
        """The world with the purchase, in `copies`; and the scenario as it was written."""
        changes = self._overrides + Grid.changes(values)
        try:
            outline = cosim.validate(self._scenario, changes, keys_only=True)
            if outline.data.get("copies", 1) != 1:
                raise cosim.InputError("an appraisal makes its own copies", "Remove 'copies'.")
            changes += Grid.changes({**copies, "left_out": replaced(outline)})
            return cosim.validate(self._scenario, changes), outline
        except cosim.InputError as error:
            raise self.grid.blame(error) from None

    def run(self, workers: dict[str, Any], progress: Progress, keep: Path | None) -> None:
        home = Path() if isinstance(self._scenario, Mapping) else Path(self._scenario).parent
        built = self.first.components.values()
        is_remote = any("remote" in keys for keys in self.first.data["components"].values())
        self.in_fleets = not (is_remote or any(each.is_node or each.is_external for each in built))
        try:
            self._run(Runner(home, workers, progress, keep))
        except MembersInteract:
            self.in_fleets = False
            self._run(Runner(home, workers, progress, keep))

    def _run(self, runner: Runner) -> None:
        self._cases: dict[str, Cases] = {}
        self._files: dict[Path, None] = {}
        self._years_run = np.ones(len(self.candidates))
        pending = [
            each
            for seed in range(len(self.seeds))
            for numbers in self._groups()
            for each in self._prepare(seed, numbers)
        ]
        runner.files = tuple(self._files)
        try:
            if self.in_fleets:
                runner.in_fleets(list(self._cases.values()), len(self.members))
            else:
                runner.apart(list(self._cases.values()))
        except (KeyboardInterrupt, cosim.RunError):
            self._add_finished(pending)
            self.kept_in = runner.kept_in
            raise
        self.warnings = [*self.purchase.warnings, *runner.warnings]
        self._add_finished(pending)

    def _add_finished(self, pending: list[_Pending]) -> None:
        waiting = {each.place[1] for each in pending if not each.is_run}
        self.finished = [number for number in range(len(self.candidates)) if number not in waiting]
        for each in pending:
            if each.place[1] not in waiting:
                self._add_savings(each)

    def present_values(self) -> tuple[Array, Array]:
        """By candidate and member: the net present value, and the present cost of it all."""
        rate = self.terms.discount_rate
        values = finance.net_present_value(self.flows.mean(axis=0), rate)
        annuity = finance.net_present_value(np.append(0.0, self.terms.growth()), rate)
        return values, self.bills_without.mean(axis=0) * annuity - values

    def _by_copy(self) -> dict[str, tuple[str, str]]:
        """The varied keys that go by member, and so can differ within a fleet."""
        found = {}
        for dotted in self.grid.axes if self.in_fleets else ():
            section, name, key = [*dotted.split(".", 2), "", ""][:3]
            if section == "components" and name in self.first.components:
                value = self.first.components[name].params.quantity_of(key)
                texts = map(Grid.label, self.grid.axes[dotted])
                # A key that is left out, or a share in place of an amount, is read otherwise.
                is_alike = len({(text == "null", "%" in text) for text in texts}) == 1
                if value and np.ndim(value[0]) and is_alike and key != "subsidy":
                    found[dotted] = name, key
        return found

    def _groups(self) -> Iterator[list[int]]:
        """The numbers of candidates that can be copies in one scenario."""
        groups: dict[str, list[int]] = {}
        by_copy, most = self._by_copy(), max(FLEET_SIZE // len(self.members), 1)
        for number, values in enumerate(self.candidates):
            common = [value for key, value in values.items() if key not in by_copy]
            groups.setdefault(json.dumps(common), []).append(number)
        for numbers in groups.values():
            yield from (numbers[first : first + most] for first in range(0, len(numbers), most))

    def _prepare(self, seed: int, numbers: list[int]) -> Iterator[_Pending]:
        by_copy, candidates = self._by_copy(), [self.candidates[number] for number in numbers]
        copies: dict[str, Any] = {
            key: {"by_copy": [each[key] for each in candidates]} for key in by_copy
        }
        checked, outline = self._checked(
            candidates[0] | {"seed": self.seeds[seed]},
            copies | {"copies": len(numbers)} if len(numbers) > 1 else {},
        )
        if outline.members != self.members:
            remedy = "Use `cosim sweep` for that."
            raise cosim.InputError("candidates cannot differ in their members", remedy)
        self._files |= dict.fromkeys(checked.files)
        self._years_run[numbers] = years_of(next(iter(checked.components.values())).clock)
        purchase = Purchase(checked, outline, self.terms.years)
        self.flows[seed, numbers], self.residual[seed, numbers] = purchase.equipment_flows()
        self.prices[numbers] = -self.flows[seed, numbers, :, 0].sum(axis=-1)
        before = self._cases_of(purchase.scenario(with_it=False), "without the purchase")
        after = self._cases_of(purchase.scenario(with_it=True), "with the purchase")
        after.worn |= purchase.worn()
        for number, own, years in zip(numbers, candidates, purchase.aged(), strict=True):
            changes: Changes = {by_copy[key]: own[key] for key in by_copy}
            by_year = [after.add(changes | aged) for aged in years]
            yield _Pending((seed, number), (before, before.add(changes)), (after, by_year))

    def _cases_of(self, data: dict[str, Any], label: str) -> Cases:
        """Candidates often share their scenario without the purchase."""
        text = json.dumps([label, data | {"copies": 1}])
        return self._cases.setdefault(text, Cases(data, label))

    def _add_savings(self, pending: _Pending) -> None:
        (seed, number), (cases, by_year) = pending.place, pending.after
        before = pending.before[0].outcomes[pending.before[1]]
        per_year = 1 / self._years_run[number]

        def saved(after: Outcome) -> dict[str, Array]:
            return {
                name: np.subtract(before.lines.get(name, 0.0), after.lines.get(name, 0.0))
                * per_year
                for name in before.lines | after.lines
            }

        nothing = np.zeros(len(self.members))
        totals = {case: sum(saved(cases.outcomes[case]).values(), nothing) for case in set(by_year)}
        growth = self.terms.growth()
        self.bills_without[seed, number] = sum(before.lines.values(), nothing) * per_year
        self.flows[seed, number, :, 1:] += np.array([totals[case] for case in by_year]).T * growth
        self.first_year[seed, number], first = totals[by_year[0]], cases.outcomes[by_year[0]]
        for line, amounts in saved(first).items():
            so_far = self.savings[number].get(line, 0.0)
            self.savings[number][line] = so_far + float(amounts.sum()) / len(self.seeds)
        rise = (first.side_effects - before.side_effects).sum(axis=0)
        self.side_effects[number] += rise * per_year / len(self.seeds)


def years_of(clock: cosim.Clock) -> float:
    """A run's length: whole years by the calendar, or else in years of 365 days."""
    start, end = clock.time(0), clock.time(clock.steps)
    if f"{start:%m-%d %H:%M}" == f"{end:%m-%d %H:%M}" and end.year > start.year:
        return end.year - start.year
    return clock.steps * clock.seconds / (365 * DAY)
