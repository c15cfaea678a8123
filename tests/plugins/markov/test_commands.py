import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim_markov import storage

VERSION_1 = Path(__file__).parents[2] / "released/samples/markov-model.json"


@pytest.fixture
def generate(cli, saved):
    def run(frame, *options, start="2024-01-08", days=3):
        assert cli("markov", "fit", saved(frame), "--out", "m", "--force", *options)[0] == 0
        asked = ("--start", start, "--days", days, "--scenarios", 4, "--seed", 1, "--force")
        status, _, error = cli("markov", "generate", "m", *asked, "--out", "x.parquet")
        assert status == 0, error
        return pd.read_parquet("x.parquet")

    return run


def test_a_bare_history_comes_back_in_its_own_clock_and_units(generate, frame):
    table = generate(frame)
    assert list(table) == ["scenario", "time", "load", "pv"]
    assert list(table["scenario"]) == np.repeat(range(4), 72).tolist()
    assert list(table["time"]) == list(pd.date_range("2024-01-08", periods=72, freq="h")) * 4
    measured = set(zip(frame.index.hour, frame["load"], frame["pv"], strict=True))
    assert set(zip(table["time"].dt.hour, table["load"], table["pv"], strict=True)) <= measured
    likelihood = pd.read_csv("x.probabilities.csv", index_col="scenario")["log_probability"]
    assert list(likelihood.index) == [0, 1, 2, 3]
    assert (likelihood < 0).all()


def test_energy_is_summed_and_power_is_averaged(generate, frame):
    steady = pd.DataFrame({"meter (kWh)": 0.5, "pv (W)": 300}, frame.index)
    table = generate(steady, "--resolution", "3 h", "--clusters", "silhouette")
    assert len(table) == 4 * 3 * 8
    assert table.iloc[:, 2:].to_numpy() == pytest.approx(np.tile([1.5, 300], (96, 1)))


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("minutes", [15, 60])
def test_days_follow_the_local_clock(generate, day, hours, minutes):
    start = f"2023{day[4:7]}-20"
    times = pd.date_range(start, periods=96 * 11, freq="15min", tz="Europe/Paris", name="time")
    history = pd.DataFrame({"hour": times.hour}, times.tz_localize(None))
    options = ("--timezone", "Europe/Paris", "--resolution", f"{minutes} min")
    table = generate(history, *options, start=day, days=1).query("scenario == 0")
    assert len(table) == hours * 60 // minutes
    assert set(table["time"].diff().dropna()) == {pd.Timedelta(minutes=minutes)}
    assert list(table["hour"]) == list(table["time"].dt.hour)


@pytest.mark.parametrize("offset", ["+05:30", "+00:00", "-08:00"])
def test_stamps_with_an_offset_keep_it(generate, frame, offset):
    table = generate(frame[:200].tz_localize(offset))
    assert table["time"][0].isoformat() == f"2024-01-08T00:00:00{offset}"
    assert table["load"].isin(frame["load"]).all()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit history.csv --out m", "--force"),
        ("fit history.csv --out . --force", "not an ordinary file"),
        ("fit history.csv --out m/n", "cannot be written"),
        ("fit history.csv --out n --resolution 7min", "does not divide a day"),
        ("fit history.csv --out n --clusters 0", "silhouette"),
        ("fit history.csv --out n --clustering kmean", "'kmeans'"),
        ("fit history.csv --out n --variable lod", "'load'"),
        ("generate m --start 2024-04-30 --days 40 --out x.parquet", "May, June"),
        ("generate m --start 2024-02-30 --out x.parquet", "not a date"),
        ("generate m --start 2024-01-01 --out x.csv", ".parquet"),
        ("generate m --start 2024-01-01 --scenarios 1000000 --out x.parquet", "limit"),
        ("generate history.csv --start 2024-01-01 --out x.parquet", "not a fitted"),
        ("assess m --out history.csv", "--force"),
        ("assess m --scenarios 1000000", "limit"),
        ("assess m history.csv --unit kW", "units"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(cli, saved, frame, tmp_path, command, message):
    cli("markov", "fit", saved(frame), "--out", "m")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, error = cli("markov", *command.split())
    assert status == 2
    assert message in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_model_survives_its_file(fitted, frame, tmp_path):
    frame.iloc[5:9, 0] = np.nan
    chain = fitted(frame / 3)
    (tmp_path / "m").write_text(storage.to_json(chain))
    loaded = storage.load(tmp_path / "m")
    assert np.array_equal(loaded.history.values, chain.history.values, equal_nan=True)
    assert np.array_equal(loaded.medoid_rows, chain.medoid_rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"step_seconds": 7000}, "whole days"),
        ({"timezone": "Mars"}, "time zone"),
        ({"medoid_rows": [0] * 14}, "clusters do not match"),
        ({"medoid_rows": [99] * 14}, "clusters do not match"),
        ({"medoid_rows": [0, 1]}, "differ in length"),
        ({"variables": []}, "variables"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    (tmp_path / "m").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(cosim.InputError, match=message):
        storage.load(tmp_path / "m")


@given(st.integers(0, len(VERSION_1.read_bytes().strip()) - 1))
def test_a_model_cut_short_is_refused(tmp_path, length):
    (tmp_path / "m").write_bytes(VERSION_1.read_bytes()[:length])
    with pytest.raises(cosim.InputError, match="cut short"):
        storage.load(tmp_path / "m")


def test_the_commands_import_nothing_heavy():
    code = "import sys, cosim_markov.commands; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
