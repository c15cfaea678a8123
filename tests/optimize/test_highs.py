from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import cosim
from cosim.optimize.highs import Highs
from cosim.optimize.problem import Problem

ONE, ZERO = np.ones(1), np.zeros(1)
AT_LEAST_TWO = Problem(
    ONE, 0, ZERO, ONE * 9, ZERO > 0, np.arange(2), np.arange(1), ONE, ONE * 2, ONE * 9
)


def test_it_solves_after_another_user_chose_the_count_of_threads():
    def solve():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 2)
        other.run()
        return Highs().solve(AT_LEAST_TWO, 10).objective

    with ThreadPoolExecutor(1) as pool:  # each thread has a scheduler of its own
        assert pool.submit(solve).result() == 2


def test_an_error_is_no_time_limit(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    with pytest.raises(cosim.RunError, match="HiGHS failed"):
        Highs().solve(AT_LEAST_TWO, 10)
