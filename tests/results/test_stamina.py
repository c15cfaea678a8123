"""However a run ends, what it computed is kept, and nothing else is lost."""

import errno
import json
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pyarrow.parquet
import pytest

import cosim
from doubles import Plugin

LOAD = {"load": {"model": "profile", "daily": ["1 kW"]}, "meter": {"model": "meter"}}


@pytest.fixture
def write(tmp_path):
    def scenario(components, step="1 h", **header):
        time = {"start": "2024-01-01", "end": "2024-01-02", "step": step}
        (tmp_path / "s.yml").write_text(
            json.dumps({"version": 1, "time": time, "components": components, **header})
        )
        return tmp_path / "s.yml"

    return scenario


def fault(how, at):
    return {"it": {"model": "fault", "how": how, "at": at}, "meter": {"model": "meter"}}


@pytest.mark.parametrize(
    ("how", "status", "exit_status"),
    [("raise", "failed", 1), ("SIGINT", "interrupted", 130), ("SIGTERM", "interrupted", 130)],
)
@pytest.mark.parametrize("options", [[], ["--fuse"]])
def test_an_early_end_leaves_a_true_folder(cli, write, doubles, how, status, exit_status, options):
    code, _, error = cli("run", write(fault(how, 10)), "--out", "out", *options)
    results = cosim.load_results("out")
    assert (code, results.status) == (exit_status, status)
    assert results.steps_completed in (9, 10, 11)
    assert (
        len(results.series("it.power"))
        == results.community["import_kwh"]
        == results.steps_completed
    )
    assert f"{results.steps_completed} of 24 steps are saved" in error
    assert "Traceback" not in error
    assert cli("report", "out")[0] == 0
    assert f"not complete: {status}" in (results.folder / "report.html").read_text(encoding="utf-8")


def test_debug_shows_the_plugins_own_traceback(cli, write, doubles):
    assert (
        'raise ZeroDivisionError("no luck")' in cli("run", write(fault("raise", 1)), "--debug")[2]
    )


def test_after_a_kill_the_finished_chunks_open(write, doubles, tmp_path):
    scenario = write(fault("SIGKILL", 9000), "5 s", plugins=doubles.__file__)
    done = subprocess.run(
        [sys.executable, "-m", "cosim", "run", scenario, "--fuse", "--out", tmp_path / "out"]
    )
    results = cosim.load_results(tmp_path / "out")
    assert (done.returncode, results.status, results.steps_completed) == (-9, "killed", 8192)
    assert results.total("meter.import_power").sum() == 8192


def test_a_full_disk(cli, write, monkeypatch):
    real, written = pyarrow.parquet.write_table, []

    def filling(table, path, **options):
        written.append(path)
        if len(written) > 1:
            path.write_bytes(b"PAR1")
            raise OSError(errno.ENOSPC, "No space left on device")
        real(table, path, **options)

    monkeypatch.setattr(pyarrow.parquet, "write_table", filling)
    code, _, error = cli("run", write(LOAD, "5 s", record="load"), "--out", "out", "--fuse")
    results = cosim.load_results("out")
    assert (code, results.status, results.steps_completed) == (1, "failed", 8192)
    assert "No space left" in error and "No space left" in results.error
    assert len(results.series("load.power")) == 8192


def test_earlier_results_go_only_with_force_and_a_good_start(cli, write, doubles, tmp_path):
    def run(components, *options):
        return cli("run", write(components), "--out", "out", "--no-report", *options)

    assert run(LOAD)[0] == 0
    (tmp_path / "out" / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}
    assert "--force" in run(LOAD)[2]
    assert run({"load": {"model": "nothing"}}, "--force")[0] == 2
    assert "untouched" in run(fault("raise", 0), "--force")[2]
    assert before == {path: path.read_bytes() for path in before}
    assert run(fault("raise", 99), "--force")[0] == 0
    assert not (tmp_path / "out" / "series" / "load.power").exists()
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["series", "kpis.csv", "summary.json"])
def test_a_file_held_open_leaves_earlier_results_whole(cli, write, tmp_path, monkeypatch, name):
    def contents():
        return {path: path.is_dir() or path.read_bytes() for path in tmp_path.glob("out/**/*")}

    def as_on_windows(move):
        def refuse(source, target):
            if name in (source.name, target.name):
                raise PermissionError(errno.EACCES, "In use", str(source), None, str(target))
            return move(source, target)

        return refuse

    assert cli("run", write(LOAD), "--out", "out", "--no-report")[0] == 0
    before = contents()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", as_on_windows(Path.rename))
        patch.setattr(Path, "replace", as_on_windows(Path.replace))
        status, _, error = cli("run", write(LOAD, "30 min"), "--out", "out", "--force")
    assert (status, contents()) == (1, before)
    assert f"{name} could not be written: In use" in error
    assert cli("run", write(LOAD), "--out", "out", "--no-report", "--force")[0] == 0
    assert contents().keys() == before.keys()


def test_force_never_touches_another_folder(cli, write, tmp_path):
    (tmp_path / "mine" / "series").mkdir(parents=True)
    (tmp_path / "mine" / "summary.json").write_text('{"format": 1}')
    code, _, error = cli("run", write(LOAD), "--out", "mine", "--force")
    assert (code, "not a results folder" in error) == (2, True)
    assert sorted(path.name for path in (tmp_path / "mine").iterdir()) == ["series", "summary.json"]


def test_without_out_each_run_gets_a_new_folder(cli, write, tmp_path):
    assert [cli("run", write(LOAD), "--no-report")[0] for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in (tmp_path / "runs").iterdir()) == ["s", "s-2"]


def test_two_runs_aimed_at_one_folder_do_not_mix(write, tmp_path):
    class Rival(cosim.Component):
        def step(self, now):
            if now.index == 5:
                with pytest.raises(cosim.InputError, match="another run is writing here"):
                    cosim.run(write(LOAD), tmp_path / "out", force=True)
                self.warn(cosim.load_results(tmp_path / "out").status)

    with cosim.use_plugin(Plugin(rival=Rival)):
        results = cosim.run(write({"it": {"model": "rival"}}), tmp_path / "out", report=False)
    assert (results.status, results.warnings) == ("complete", ["it: running"])


def test_a_disk_that_is_full_from_the_start_leaves_earlier_results_whole(
    cli, write, tmp_path, monkeypatch
):
    scenario, real = write(LOAD), Path.write_text
    assert cli("run", scenario, "--out", "out", "--no-report")[0] == 0

    def full(path, text, **options):
        if "summary" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, text, **options)

    monkeypatch.setattr(Path, "write_text", full)
    status, _, error = cli("run", scenario, "--out", "out", "--force")
    assert (status, "is as it was" in error) == (1, True)
    assert len(cosim.load_results("out").series("load.power")) == 24


def test_a_name_that_windows_reserves_is_stored_under_another(simulate):
    results = simulate(
        {
            "aux": {"model": "battery", "capacity": "2 kWh", "max_power": "1 kW"},
            "CON": {"model": "optimizer", "controls": "aux", "replan": "12 h"},
            "tariff": {"model": "tariff", "buy": 0.2},
            "meter": {"model": "meter"},
        }
    )
    assert not any(PureWindowsPath(each.name).is_reserved() for each in results.folder.rglob("*"))
    assert len(results.series("aux.power")) == results.steps_completed
    assert len(results.table("CON.solves")) == 2
