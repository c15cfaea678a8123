"""Every shipped scenario runs offline from a copy, and fusing changes none of its numbers."""

import html
import re
import socket
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

import cosim
from cosim.scenario.examples import shipped_scenarios


@pytest.mark.parametrize("name", shipped_scenarios())
def test_fused_and_not(cli, monkeypatch, name):
    if name in ("feeder", "volt-watt"):
        pytest.importorskip("pandapower", reason="needs the extra grid")
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it used the network"))
    assert cli("example", name)[0] == 0
    time = cosim.validate(f"{name}.yml").data["time"]
    start, end = (datetime.fromisoformat(time[key]) for key in ("start", "end"))
    shorter = {
        "time.end": min(
            end, start + timedelta(days=1 if "street" in name or name == "recsim-miami" else 3)
        )
    }
    if name == "volt-watt":  # each round is a power flow
        shorter = {
            "time.start": start + timedelta(hours=7),
            "time.end": start + timedelta(hours=11),
        }
    apart, fused = (
        cosim.run(f"{name}.yml", overrides=shorter, fuse=fuse, report=fuse)
        for fuse in (False, True)
    )
    assert apart.community == fused.community and apart.kpis.equals(fused.kpis)
    assert all(apart.series(each).equals(fused.series(each)) for each in apart.units)
    assert fused.community["consumption_kwh"] > 0
    assert not failed_sections(fused)


def failed_sections(results):
    page = html.unescape((results.folder / "report.html").read_text(encoding="utf-8"))
    return re.findall(r"The section '(\w+)' failed", page)


def test_a_section_that_fails_is_found(tmp_path):
    plugin = SimpleNamespace(cosim_report_sections=cosim.hookimpl(lambda: {"bad": lambda _: 1 / 0}))
    with cosim.use_plugin(plugin):
        results = cosim.run(shipped_scenarios()["shared-bill"], tmp_path / "out", fuse=True)
    assert failed_sections(results) == ["bad"]


def test_everything_joins_the_five_papers_and_balances(tmp_path):
    results = cosim.run(
        shipped_scenarios()["everything"], tmp_path / "out", fuse=True, report=False
    )
    models = {about["model"] for about in results.components.values()}
    assert models >= {
        "house",
        "hemstoec",
        "markov",
        "appliance",
        "tangram",
        "optimizer",
        "aggregator",
    }
    assert results.series("dishwasher.setpoint").any().all()
    assert results.kpis["cost"].sum() == pytest.approx(results.community["cost"])
    figures = results.community
    stored = results.total("battery.power").sum() * results.clock.hours
    assert figures["consumption_kwh"] + stored + figures["export_kwh"] == pytest.approx(
        figures["generation_kwh"] + figures["import_kwh"]
    )
