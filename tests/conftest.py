import csv
import itertools
import json
import os
from functools import reduce
from operator import getitem
from pathlib import Path

import hypothesis
import pytest

import cosim
from cosim.cli.main import execute

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and acceptance cases beside the checkout."""
    if not SHARED.is_dir():
        reason = "needs the data and acceptance cases in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture
def simulate(tmp_path):
    """Run components, by default for one member over a June day in hours, fused for speed."""
    numbers = itertools.count()

    def run(components, *, time=None, fuse=True, **header):
        day = {"start": "2024-06-03", "end": "2024-06-04", "step": "1 h", "timezone": "UTC"}
        scenario = {"version": 1, "time": day | (time or {}), "components": components, **header}
        return cosim.run(scenario, tmp_path / f"run-{next(numbers)}", fuse=fuse, report=False)

    return run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in `tmp_path`. Returns its exit status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = execute([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def doubles():
    """The models of doubles.py, as if they were installed."""
    import doubles

    with cosim.use_plugin(doubles):
        yield doubles


@pytest.fixture
def check_answers(shared, tmp_path):
    """Run an acceptance folder's scenarios, and compare with the ranges in its answers.tsv."""

    def check(name):
        folder, runs, wrong = shared / "acceptance" / name, {}, []
        with (folder / "answers.tsv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file, delimiter="\t"):
                if (scenario := row["scenario"]) not in runs:
                    runs[scenario] = cosim.run(folder / scenario, tmp_path / scenario, report=False)
                value = runs[scenario].community[row["kpi"]]
                if not float(row["lowest"]) - 1e-6 <= value <= float(row["highest"]) + 1e-6:
                    wrong.append((*row.values(), value))
        assert not wrong
        assert set(runs) == {path.name for path in folder.glob("*.yml")}
        assert "time limit" not in str([results.warnings for results in runs.values()])
        return runs

    return check


@pytest.fixture
def check_figures(shared, cli, tmp_path):
    """Check a folder whose answers.tsv names a command and a figure in its JSON for each range."""

    def answer(scenario, command):
        if command != "run":
            status, output, errors = cli(command, scenario, "--json")
            assert status == 0 and "time limit" not in errors
            return json.loads(output)
        results = cosim.run(scenario, tmp_path / scenario.name, report=False)
        assert "time limit" not in str(results.warnings)
        return json.loads((results.folder / "summary.json").read_bytes())

    def check(name):
        folder, wrong = shared / "acceptance" / name, []
        with (folder / "answers.tsv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        commands = dict.fromkeys((row["scenario"], row["command"]) for row in rows)
        answers = {each: answer(folder / each[0], each[1]) for each in commands}
        for row in rows:
            found = answers[row["scenario"], row["command"]]
            parts = [reduce(getitem, each.split("."), found) for each in row["figure"].split("+")]
            if row["lowest"] == "null" or None in parts:
                is_right = row["lowest"] == "null" and parts == [None]
            else:
                is_right = float(row["lowest"]) - 1e-6 <= sum(parts) <= float(row["highest"]) + 1e-6
            wrong += [] if is_right else [(*row.values(), parts)]
        assert not wrong
        assert {row["scenario"] for row in rows} == {path.name for path in folder.glob("*.yml")}

    return check
