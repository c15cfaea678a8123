"""Installed elsewhere, with the dependencies that are at hand, so that no network is needed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging
TOP = Path(__file__).parents[2]

EVERY_EXAMPLE = """
import importlib.util, sys
from datetime import datetime, timedelta
import cosim, cosim_battery
from cosim.cli.main import execute
from cosim.scenario.examples import shipped_scenarios

paths = (cosim.__file__, cosim_battery.__file__, *shipped_scenarios().values())
assert all(sys.argv[1] in str(path) for path in paths)
for name in sys.argv[2:] or shipped_scenarios():
    if name != "feeder" or importlib.util.find_spec("pandapower"):
        assert execute(["example", name]) == 0
        start = cosim.validate(f"{name}.yml").data["time"]["start"]
        end = datetime.fromisoformat(start) + timedelta(days=1)
        assert execute(["run", f"{name}.yml", "--fuse", "--set", f"time.end={end}"]) == 0, name
"""


@pytest.fixture
def installed(tmp_path):
    """Installs a package into a folder, and returns a way to run Python with it, in another."""
    site, work = tmp_path / "site", tmp_path / "work"
    work.mkdir()

    def python(*arguments):
        env = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=work,
            env=env,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(source):
        python(
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-build-isolation",
            "--no-index",
            "--target",
            site,
            source,
        )
        return python

    return install


def test_every_example_runs_from_the_wheel(installed, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=TOP,
        check=True,
    )
    installed(next(tmp_path.glob("*.whl")))("-c", EVERY_EXAMPLE, tmp_path / "site")
    assert (
        len(list(tmp_path.glob("work/runs/*/report.html")))
        >= len(list(TOP.glob("scenarios/*.yml"))) - 1
    )


def test_an_example_runs_when_installed_from_a_git_url(installed, tmp_path):
    if not (TOP / ".git").exists() or not shutil.which("git"):
        pytest.skip("needs git and a checkout")
    installed(f"git+{TOP.as_uri()}")("-c", EVERY_EXAMPLE, tmp_path / "site", "shared-bill")
    assert (tmp_path / "work/runs/shared-bill/report.html").exists()


def test_a_scaffolded_plugin_installs_runs_and_passes(cli, installed, tmp_path):
    assert cli("plugin", "new", "my-store")[0] == 0
    folder = tmp_path / "my-store"
    python = installed(folder)
    assert any(
        line.split()[:2] == ["my_store", "my-store"]
        for line in python("-m", "cosim", "models").splitlines()
    )
    assert "import_kwh" in python("-m", "cosim", "run", folder / "scenario.yml", "--no-report")
    assert python("-m", "cosim", "plugin", "check", "my-store").count(" ok ") == 5
    assert "2 passed" in python("-m", "pytest", folder, "-p", "no:cacheprovider")
    assert [cli("plugin", "new", name)[0] for name in ("my-store", "battery", "9 lives")] == [
        2,
        2,
        2,
    ]
