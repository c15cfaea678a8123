"""Meters that take their steps in blocks give what they would give step by step."""

import pandas as pd
import pytest

import cosim
from cosim import running
from cosim.engine import lagging

HOMES = {
    "load": {"model": "profile", "daily": ["1 kW", "4 kW", "0.5 kW"], "scale": [1, 2, 3]},
    "roof": {"model": "profile", "role": "generation", "daily": ["0 kW", "9 kW", "0 kW"]},
    "battery": {"model": "battery", "capacity": "8 kWh", "max_power": "3 kW", "step": "2 h"},
    "rule": {"model": "self_consumption", "controls": ["battery"]},
    "tariff": {
        "model": "tariff",
        "members": ["member_1", "member_3"],
        "buy": 0.3,
        "sell": [{"from": "10:00", "to": "14:00", "price": 0.1}, {"price": 0}],
        "fees": {"network": 0.05},
        "standing_charge": "10 EUR/month",
    },
    "meter": {"model": "meter"},
}
TWO_DAYS = {"start": "2024-06-30", "end": "2024-07-02"}


def assert_same(first, second):
    assert first.community == second.community
    pd.testing.assert_frame_equal(first.kpis, second.kpis, check_exact=True)
    pd.testing.assert_frame_equal(first.bills, second.bills, check_exact=True)
    assert first.series("meter.cost").equals(second.series("meter.cost"))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"meter": {"model": "meter", "import_limit": "5 kW", "unserved_price": 2}},
        {"tariff": {"model": "tariff", "buy": 0.3, "peak_charges": [{"price": 4}]}},
        {"community": {"model": "aggregator"}},
    ],
)
def test_blocks_change_no_number(simulate, monkeypatch, changes):
    def run(steps, fuse):
        monkeypatch.setattr(lagging, "_MOST_STEPS", steps)
        return simulate(HOMES | changes, time=TWO_DAYS, members=3, fuse=fuse)

    step_by_step = run(1, fuse=True)
    assert_same(step_by_step, run(256, fuse=True))
    assert_same(step_by_step, run(11, fuse=False))


@pytest.mark.parametrize("fuse", [True, False])
def test_the_meter_catches_up_when_a_run_fails(simulate, monkeypatch, tmp_path, fuse):
    rule = cosim.provided("models")["self_consumption"]
    real_step = rule.step

    def step(controller, now):
        if now.index == 24:
            raise ValueError("broken")
        real_step(controller, now)

    monkeypatch.setattr(rule, "step", step)
    with pytest.raises(cosim.RunError, match="24 of 48 steps are saved"):
        simulate(HOMES, time=TWO_DAYS, members=3, fuse=fuse)
    first_day = simulate(HOMES, time=TWO_DAYS | {"end": "2024-07-01"}, members=3)
    failed = cosim.load_results(tmp_path / "run-0")
    for kpi in ("import_kwh", "cost"):
        assert failed.community[kpi] == pytest.approx(first_day.community[kpi])


def test_the_key_fuse_fuses_and_advice_stays_out_of_the_results(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(running, "_advice", lambda *_: "Try --fuse.")
    (tmp_path / "s.yml").write_text(
        "version: 1\ntime: {start: 2024-06-03, end: 2024-06-04, step: 1 h}\n"
        "components: {load: {model: profile, daily: [1 kW]}, meter: {model: meter}}\n"
    )
    assert "note: Try --fuse." in cli("run", "s.yml", "--no-report", "--out", "a")[2]
    assert "--fuse" not in (tmp_path / "a" / "summary.json").read_text()
    status, _, errors = cli("run", "s.yml", "--no-report", "--set", "fuse=true")
    assert (status, errors) == (0, "")


def test_advice_is_for_long_runs_that_mostly_waited_for_the_scheduler():
    assert "scheduler took 75 %" in running._advice(20, 5)
    assert running._advice(20, 15) is None
    assert running._advice(1, 0.1) is None
