"""Faults that could touch any model, tried on each one's example."""

import numpy as np
import pytest

from cosim.registry import registry
from cosim.testing.harness import Harness
from doubles import skip_if_it_cannot_run

# The example of the mosaik models counts every second, and that of the FMU models names a user's
# file. None of them looks at the calendar.
MODELS = [name for name in registry().names("models") if not name.startswith(("mosaik", "fmu"))]


@pytest.fixture(params=MODELS)
def harness(request):
    skip_if_it_cannot_run(request.param)
    return Harness(request.param, None)


@pytest.mark.parametrize(
    ("start", "end", "minutes", "steps"),
    [
        ("2024-03-31", "2024-04-01", 15, 92),
        ("2024-10-27", "2024-10-28", 15, 100),
        ("2024-02-28", "2024-03-02", 60, 72),
        ("2023-12-31", "2024-01-02", 60, 48),
        ("2024-06-03 13:00", "2024-06-03 14:00", 60, 1),
    ],
    ids=["spring", "autumn", "leap day", "new year", "one step"],
)
def test_awkward_spans(harness, start, end, minutes, steps):
    trial = harness.run(2, minutes, {"start": start, "end": end, "timezone": "Europe/Paris"})
    for values in trial.series.values():
        assert len(values) == steps and np.isfinite(values).all()


def test_a_longer_run_keeps_its_beginning(harness):
    """A planner's last day differs, since its horizon ends with the run."""
    short, long = (harness.run(2, 60, {"end": end}) for end in ("2024-06-06", "2024-06-09"))
    for name, values in short.series.items():
        np.testing.assert_allclose(values[:48], long.series[name][:48], rtol=1e-9, atol=1e-12)
