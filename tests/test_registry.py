"""Discovery from entry points, in a fresh process as users have it."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import cosim
from doubles import Plugin

SCENARIO = """version: 1
time: {start: 2024-01-01, end: 2024-01-02, step: 1 h}
components:
  battery: {model: battery, capacity: 1 kWh, max_power: 1 kW}
  tariff: {model: tariff, buy: 0.2}
  meter: {model: meter}
"""


def install(folder, package, code):
    (folder / f"{package}.py").write_text(code)
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[cosim]\n{package} = {package}\n")


def command(folder, *arguments, options=()):
    (folder / "s.yml").write_text(SCENARIO)
    return subprocess.run(
        [sys.executable, *options, "-m", "cosim", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )


def test_a_plugin_that_fails_is_named_and_stops_no_other(tmp_path):
    install(tmp_path, "rotten", "import no_such_library")
    install(tmp_path, "misspelt", "import cosim\n@cosim.hookimpl\ndef cosim_modles(): ...")
    done = command(tmp_path, "validate", "s.yml")
    assert done.returncode == 0
    assert "rotten" in done.stderr and "no_such_library" in done.stderr
    assert "misspelt" in done.stderr and "cosim_modles" in done.stderr


def test_two_models_of_one_name_name_both_packages(tmp_path):
    install(
        tmp_path,
        "rival",
        "import cosim\n@cosim.hookimpl\ndef cosim_models(): return {'battery': 'x:Y'}",
    )
    done = command(tmp_path, "validate", "s.yml")
    assert done.returncode == 2
    assert "package rival" in done.stderr and "package cosim-energy" in done.stderr


@pytest.mark.parametrize("name", ["boiler", "building", "inverter", "investment"])
def test_a_later_built_in_gives_way_to_a_plugin_of_its_name(name):
    class Mine(cosim.Component):
        pass

    with cosim.use_plugin(SimpleNamespace(cosim_models=cosim.hookimpl(lambda: {name: Mine}))):
        assert cosim.provided("models")[name] is Mine
    assert cosim.provided("models")[name] is not Mine


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"pandas", "pvlib", "mosaik", "numpy"}),
        (["run", "s.yml", "--no-report"], {"pvlib", "plotly", "pyscipopt", "highspy", "gymnasium"}),
    ],
)
def test_heavy_imports_are_paid_only_on_use(tmp_path, arguments, absent):
    done = command(tmp_path, *arguments, options=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported
    assert not absent & imported


def test_a_model_that_fails_to_import_is_named(simulate):
    with (
        cosim.use_plugin(Plugin(lazy="no_such_module:Model")),
        pytest.raises(cosim.InputError, match=r"'lazy'.*no_such_module"),
    ):
        simulate({"it": {"model": "lazy"}})


def test_a_plugin_adds_a_kpi(simulate):
    class PerKwh:
        @cosim.hookimpl
        def cosim_kpis(self):
            return {"cost_per_kwh": lambda kpis: kpis["cost"] / kpis["consumption_kwh"]}

    components = {
        "load": {"model": "profile", "daily": ["1 kW"], "scale": [1, 3, 0]},
        "tariff": {"model": "tariff", "buy": [0.1, 0.3, 0.5]},
        "meter": {"model": "meter"},
    }
    with cosim.use_plugin(PerKwh()):
        results = simulate(components, members=3)
    assert results.community["cost_per_kwh"] == pytest.approx(0.25)
    assert list(results.kpis["cost_per_kwh"]) == pytest.approx(
        [0.1, 0.3, float("nan")], nan_ok=True
    )
