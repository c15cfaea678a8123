"""HiGHS, for linear programs. It keeps the last one, and starts the next from its basis."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from cosim.errors import RunError
from cosim.optimize.problem import Answer, Problem, Status

_STATUSES = {"kInfeasible": Status.INFEASIBLE, "kUnbounded": Status.UNBOUNDED}


class Highs:
    def __init__(self) -> None:
        self._highs = _quiet()
        self._last: Problem | None = None

    def solve(self, problem: Problem, time_limit: float) -> Answer:
        highs, warm = self._highs, self._load(problem)
        highs.setOptionValue("time_limit", highs.getRunTime() + time_limit)  # its clock runs on
        if (outcome := highs.run()) == highspy.HighsStatus.kError:
            # HiGHS refuses any count of threads but the first that was used in this thread.
            highs.setOptionValue("threads", 0)
            outcome = highs.run()
        if warm and highs.getModelStatus().name not in ("kOptimal", "kTimeLimit"):
            highs.clearSolver()  # an old basis can be a bad one
            outcome = highs.run()
        if outcome == highspy.HighsStatus.kError:
            self._last = None
            raise RunError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")
        if (status := highs.getModelStatus().name) != "kOptimal":
            self._last = None
            return Answer(_STATUSES.get(status, Status.NO_SOLUTION), warm=warm)
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        objective = float(values @ problem.costs) + problem.offset
        return Answer(Status.OPTIMAL, values, objective, objective, warm, duals)

    def _load(self, new: Problem) -> bool:
        """Change only the numbers where the matrix is as before. Returns whether it starts warm."""
        highs, old, self._last = self._highs, self._last, new
        count, rows = len(new.costs), len(new.row_lower)
        if old is None or (len(old.costs), len(old.row_lower)) != (count, rows):
            highs.passModel(_as_lp(new))
            return False
        parts = ("row_starts", "columns", "factors")
        if not all(np.array_equal(getattr(old, part), getattr(new, part)) for part in parts):
            basis = highs.getBasis()
            highs.passModel(_as_lp(new))
            return bool(highs.setBasis(basis) == highspy.HighsStatus.kOk)
        everything = np.arange(count, dtype=np.int32)
        highs.changeColsCost(count, everything, new.costs)
        highs.changeColsBounds(count, everything, new.lower, new.upper)
        changed = np.flatnonzero(
            (old.row_lower != new.row_lower) | (old.row_upper != new.row_upper)
        )
        lower, upper = new.row_lower[changed], new.row_upper[changed]
        if hasattr(highs, "changeRowsBounds"):
            highs.changeRowsBounds(len(changed), changed.astype(np.int32), lower, upper)
        else:
            for row in zip(changed.tolist(), lower.tolist(), upper.tolist(), strict=True):
                highs.changeRowBounds(*row)
        return True


def write_lp(problem: Problem, column_names: list[str], row_names: list[str], path: Path) -> None:
    lp = _as_lp(problem)
    lp.col_names_, lp.row_names_ = column_names, row_names
    kinds = highspy.HighsVarType
    if problem.integer.any():
        lp.integrality_ = [
            kinds.kInteger if each else kinds.kContinuous for each in problem.integer
        ]
    highs = _quiet()
    highs.passModel(lp)
    with tempfile.TemporaryDirectory() as folder:  # HiGHS picks the format by the file's ending
        highs.writeModel(str(Path(folder, "plan.lp")))
        shutil.copyfile(Path(folder, "plan.lp"), path)


def _quiet() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def _as_lp(problem: Problem) -> Any:
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(problem.costs), len(problem.row_lower)
    lp.col_cost_, lp.offset_ = problem.costs, problem.offset
    lp.col_lower_, lp.col_upper_ = problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_ = problem.row_starts.tolist(), problem.columns.tolist()
    matrix.value_ = problem.factors.tolist()
    return lp
