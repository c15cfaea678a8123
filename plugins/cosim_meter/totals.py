"""The energy totals, peaks and ratios of a run. docs/kpis.md gives the formulas."""

from typing import NamedTuple

import numpy as np

import cosim
from cosim import Array

BATCH_VALUES = 16384
"""Steps × nodes that wait to be added up together."""
OVERREACH = (
    "a store charged with power that the grid could not deliver, or discharged more than it could "
    "take; that energy is counted as unserved or curtailed"
)
_NOTHING = 1e-9


class Flows(NamedTuple):
    """By node, or by step and node: mean kW, and then the share of the step that is off-peak."""

    consumption: Array
    generation: Array
    imported: Array
    exported: Array
    curtailed: Array
    unserved: Array
    off_peak: Array


def ratio(part: Array, whole: Array) -> Array:
    """NaN where the `whole` is nothing."""
    quotient: Array = part / np.where(whole > _NOTHING, whole, np.nan)
    return quotient


def self_sufficiency(consumption: Array, generation: Array, lacking: Array) -> Array:
    """The share of consumption met on site, where there is generation (RECSim, section 4).

    All are kWh, and `lacking` is what was imported or went unserved.
    """
    share = np.clip(1 - ratio(lacking, consumption), 0.0, 1.0)
    return np.where(generation > _NOTHING, share, np.nan)


def self_consumption(generation: Array, left_over: Array) -> Array:
    """The share of generation used on site. `left_over` kWh were exported or curtailed."""
    return np.clip(1 - ratio(left_over, generation), 0.0, 1.0)


def _added_in_order(total: Array, rows: Array) -> Array:
    """Row after row, so that not even rounding depends on the size of a batch. Spoils `rows`."""
    rows[0] += total
    # NumPy sums a single column pairwise.
    result: Array = rows.cumsum(axis=0)[-1] if total.size == 1 else rows.sum(axis=0)
    return result


def _beyond_loads_and_generators(steps: Flows) -> bool:
    """A net meter's load may be negative, and so may an idle inverter's generation."""
    demand = np.maximum(steps.consumption, 0.0) - np.minimum(steps.generation, 0.0)
    supply = np.maximum(steps.generation, 0.0) - np.minimum(steps.consumption, 0.0)
    return bool(np.maximum(steps.unserved - demand, steps.curtailed - supply).max() > 1e-4)


class Peaks:
    """The highest of a power, and the mean of its daily peak-to-average ratios."""

    def __init__(self, size: int) -> None:
        self._highest, self._ratios, self._days = np.zeros((3, size))
        self._today_peak, self._today_sum = np.zeros((2, size))
        self._today_steps = 0

    def add(self, power: Array, day_ends: list[int]) -> None:
        """`power` goes by step and column, and a day ends before each of the rows `day_ends`."""
        start = 0
        for stop in day_ends:
            self._add_to_today(power[start:stop])
            self._highest, self._ratios, self._days = self._with_today()
            self._today_peak, self._today_sum = np.zeros((2, power.shape[1]))
            self._today_steps, start = 0, stop
        if start < len(power):
            self._add_to_today(power[start:])

    def _add_to_today(self, power: Array) -> None:
        self._today_peak = np.maximum(self._today_peak, power.max(axis=0))
        self._today_sum = _added_in_order(self._today_sum, power.copy())
        self._today_steps += len(power)

    def _with_today(self) -> tuple[Array, Array, Array]:
        counts = (self._today_peak > 1e-6) & (self._today_sum > 0)  # a day without any has no ratio
        today = self._today_peak * self._today_steps / np.where(counts, self._today_sum, np.inf)
        highest = np.maximum(self._highest, self._today_peak)
        return highest, self._ratios + today, self._days + counts

    def figures(self) -> tuple[Array, Array]:
        """The highest kW, and the mean ratio."""
        highest, ratios, days = self._with_today()
        return highest, ratio(ratios, days)


def _peak_kpis(imports: Peaks, consumption: Peaks) -> dict[str, Array]:
    highest, of_imports = imports.figures()
    return {
        "peak_import_kw": highest,
        "peak_to_average": of_imports,
        "consumption_peak_to_average": consumption.figures()[1],
    }


class EnergyTotals:
    """Takes the `Flows` of each step or block. Their arrays must not change afterwards."""

    def __init__(self, clock: cosim.Clock, size: int) -> None:
        self._hours, self._size = clock.hours, size
        self._days = cosim.Periods(clock, cosim.DAY)
        self._waiting: list[Array] = []
        self._batch = max(BATCH_VALUES // size, 1) * len(Flows._fields)
        self._steps = 0
        self._sums = np.zeros((len(Flows._fields), size))
        self._off_peak_import = np.zeros(size)
        self._overreach = False
        self._peaks, self._joint_peaks = Peaks(size), Peaks(2)
        self._load_peaks, self._joint_load_peaks = Peaks(size), Peaks(1)
        self._exchanged = np.zeros(1)

    def add(self, entry: Flows) -> None:
        if entry.imported.ndim == 2:
            self._add_waiting()
            self._add_up(np.stack(entry, axis=1))
            return
        self._waiting += entry
        if len(self._waiting) >= self._batch:
            self._add_waiting()

    def _add_waiting(self) -> None:
        if self._waiting:
            self._add_up(np.concatenate(self._waiting).reshape(-1, len(Flows._fields), self._size))
            self._waiting = []

    def _add_up(self, rows: Array) -> None:
        """`rows` go by step, flow and node."""
        first, self._steps = self._steps, self._steps + len(rows)
        day_ends = [row + 1 for row in range(len(rows)) if self._days.ends_with(first + row)]
        steps = Flows(*rows.swapaxes(0, 1))
        self._peaks.add(steps.imported, day_ends)
        self._load_peaks.add(steps.consumption, day_ends)
        self._joint_load_peaks.add(steps.consumption.sum(axis=1, keepdims=True), day_ends)
        imports = steps.imported.sum(axis=1, keepdims=True)
        exchanged = np.minimum(imports, steps.exported.sum(axis=1, keepdims=True))
        self._joint_peaks.add(np.concatenate([imports, imports - exchanged], axis=1), day_ends)
        self._exchanged = _added_in_order(self._exchanged, exchanged)
        if steps.unserved.any() or steps.curtailed.any():
            self._overreach |= _beyond_loads_and_generators(steps)
        off_peak_import = steps.imported * steps.off_peak
        self._off_peak_import = _added_in_order(self._off_peak_import, off_peak_import)
        self._sums = _added_in_order(self._sums, rows)

    def stores_overreach(self) -> bool:
        """Whether more went unserved than the loads asked for, or more was curtailed than made."""
        self._add_waiting()
        return self._overreach

    def by_node(self) -> dict[str, Array]:
        self._add_waiting()
        sums = Flows(*self._sums)
        has_both = (sums.off_peak > _NOTHING) & (sums.off_peak < self._steps - _NOTHING)
        flexibility = np.where(
            has_both, 2 * ratio(self._off_peak_import, sums.imported) - 1, np.nan
        )
        peaks = _peak_kpis(self._peaks, self._load_peaks)
        return self._figures(sums) | peaks | {"flexibility_factor": flexibility}

    def together(self, *, pooled: bool = False) -> dict[str, float]:
        """The figures of the nodes' summed flows. If `pooled`, exports offset imports first."""
        self._add_waiting()
        sums = Flows(*self._sums.sum(axis=1, keepdims=True))
        if pooled:
            imported, exported = np.maximum([sums.imported, sums.exported] - self._exchanged, 0.0)
            sums = sums._replace(imported=imported, exported=exported)
        peaks = _peak_kpis(self._joint_peaks, self._joint_load_peaks)
        return {name: value.item() for name, value in self._figures(sums).items()} | {
            name: float(each[-1 if pooled else 0]) for name, each in peaks.items()
        }

    def _figures(self, sums: Flows) -> dict[str, Array]:
        hours, lacking = self._hours, sums.imported + sums.unserved
        return {
            "generation_kwh": sums.generation * hours,
            "import_kwh": sums.imported * hours,
            "export_kwh": sums.exported * hours,
            "curtailed_kwh": sums.curtailed * hours,
            "self_sufficiency": self_sufficiency(sums.consumption, sums.generation, lacking),
            "self_consumption": self_consumption(sums.generation, sums.exported + sums.curtailed),
        }
