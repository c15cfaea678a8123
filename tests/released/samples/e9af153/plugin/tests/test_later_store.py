from pathlib import Path

import cosim
import cosim.testing
import pytest

SCENARIO = Path(__file__).parents[1] / "scenario.yml"


def test_it_conforms():
    cosim.testing.check_model("later_store")


def test_the_days_surplus_fills_it(tmp_path):
    results = cosim.run(SCENARIO, out=tmp_path / "run", report=False)
    assert list(results.series("device.energy").max()) == pytest.approx([2, 4, 6])
