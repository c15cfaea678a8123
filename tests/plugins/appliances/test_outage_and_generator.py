import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim_appliances.outage import seconds_covered

STATED = {"model": "outage", "events": [{"start": "2024-06-03 17:45", "duration": "90 min"}]}


def test_a_stated_outage_leaves_energy_unserved(simulate, column):
    results = simulate(
        {
            "outage": STATED,
            "load": {"model": "profile", "daily": ["2 kW"]},
            "tariff": {"model": "tariff", "buy": 0.1},
            "meter": {"model": "meter"},
        }
    )
    assert column(results, "outage.grid_available")[16:21] == pytest.approx([1, 0.75, 0, 0.75, 1])
    kpis = results.kpis.iloc[0]
    assert (kpis.unserved_kwh, kpis.import_kwh) == pytest.approx((3, 45))


def test_random_outages_have_the_stated_rate_and_duration(simulate, column):
    outage = {"model": "outage", "rate": "100/year", "mean_duration": "3 h"}
    results = simulate({"outage": outage}, time={"end": "2044-06-03", "step": "24 h"})
    down = 1 - column(results, "outage.grid_available").mean()
    assert down == pytest.approx(1 - np.exp(-100 * 3 / 8766), rel=0.1)


def test_random_outages_depend_on_no_step_start_or_member(simulate, column):
    components = {"outage": {"model": "outage", "rate": "8/day"}}
    fine = simulate(components, members=["a", "b"], time={"step": "5 min"})
    coarse = simulate(components, time={"start": "2024-06-01"})
    hourly = column(fine, "outage.grid_available").reshape(24, -1).mean(axis=1)
    assert 0 < hourly.mean() < 1
    assert hourly == pytest.approx(column(coarse, "outage.grid_available")[48:])


def test_an_outage_outside_the_run_is_warned_of(simulate):
    results = simulate({"outage": STATED}, time={"end": "2024-06-03 12:00"})
    assert "misses 1 of the 1 stated outages" in str(results.warnings)


@given(st.lists(st.tuples(st.integers(-9, 50), st.integers(0, 20)), max_size=8))
def test_overlapping_outages_count_once(events):
    spans = np.array([(start, start + length) for start, length in events], int).reshape(-1, 2)
    down = [any(start <= second < stop for start, stop in spans) for second in range(60)]
    assert list(np.diff(seconds_covered(spans, np.arange(61)))) == down


def test_a_generator_follows_its_setpoint_within_its_range(drive, column):
    generator = {"model": "generator", "max_power": "3 kW", "price": 0.4}
    time = {"end": "2024-06-03 01:30", "step": "30 min"}
    results, _ = drive(generator, lambda index, _: [-1, 2, 9][index], time=time)
    assert column(results, "device.power") == pytest.approx([0, -2, -3])
    assert column(results, "device.cost") == pytest.approx([0, 0.4, 0.6])


def test_a_generator_without_a_controller_says_that_it_idles(simulate, column):
    results = simulate({"generator": {"model": "generator"}})
    assert not column(results, "generator.power").any()
    assert "never runs" in str(results.warnings)
