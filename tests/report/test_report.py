import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim.report.run_report import write_report
from cosim.results.plots.charts import POINTS, peak_rows

HOME = {
    "load": {"model": "profile", "daily": ["1 kW", "2 kW"], "scale": {"uniform": [1, 2]}},
    "roof": {"model": "profile", "role": "generation", "daily": ["0 kW", "5 kW", "0 kW"]},
    "battery": {"model": "battery", "capacity": "5 kWh", "max_power": "2 kW"},
    "control": {"model": "self_consumption", "controls": "battery"},
    "tariff": {"model": "tariff", "buy": 0.2},
    "meter": {"model": "meter", "export_limit": "2 kW"},
}


@given(st.integers(1, 50_000))
def test_thinning_keeps_the_peaks(length):
    values = np.random.default_rng(length).normal(size=length)
    rows = peak_rows(values)
    assert len(rows) <= POINTS + 2
    assert {values.argmin(), values.argmax(), 0, length - 1} <= set(rows)


def test_a_year_of_a_thousand_members_stays_under_15_mb_and_keeps_its_peak(simulate):
    results = simulate(HOME, members=1000, time={"start": "2023-01-01", "end": "2024-01-01"})
    assert write_report(results).stat().st_size < 15e6
    net = sum(results.total(f"{name}.power") for name in ("load", "roof", "battery"))
    assert results.plot.power().data[-1].y.max() == pytest.approx(net.max())


def test_figures_have_units_local_time_and_one_colour_for_a_device(simulate):
    results = simulate(HOME, members=3, currency="EUR", time={"timezone": "Asia/Tokyo"})
    power, soc = results.plot.power(), results.plot.soc()
    assert (power.layout.yaxis.title.text, results.plot.price().layout.yaxis.title.text) == (
        "kW",
        "EUR/kWh",
    )
    assert np.datetime64(int(power.data[0].x[0]), "ms") == np.datetime64("2024-06-03T00:00")
    assert (
        len({trace.line.color for trace in (*power.data, *soc.data) if "battery" in trace.name})
        == 1
    )
    with pytest.raises(cosim.InputError, match="no appliance"):
        results.plot.schedule()


def test_the_flow_diagram_balances(simulate):
    links = simulate(HOME, members=3).plot.flows().data[0].link
    values, hub = np.array(links.value), max(links.target)
    assert values[np.array(links.target) == hub].sum() == pytest.approx(
        values[np.array(links.source) == hub].sum()
    )


def test_a_plugins_section_appears_and_a_broken_one_is_named(simulate):
    class Sections:
        @cosim.hookimpl
        def cosim_report_sections(self):
            return {
                "mine": lambda run: cosim.Section("My section", run.name),
                "none": lambda run: None,
                "bad": lambda run: 1 / 0,
            }

    with cosim.use_plugin(Sections()):
        page = write_report(simulate(HOME, record="none")).read_text(encoding="utf-8")
    assert "<h2>My section</h2>" in page and "ZeroDivisionError" in page
    assert "<h2>Electrical balance</h2>" not in page


def test_unserved_energy_is_a_warning_at_the_top(simulate):
    results = simulate(
        {
            "load": {"model": "profile", "daily": ["2 kW"]},
            "meter": {"model": "meter", "import_limit": "1 kW"},
        }
    )
    page = write_report(results).read_text(encoding="utf-8")
    assert "24.00 kWh of demand went unserved" in page.partition("</header>")[0]


def test_compare_warns_of_unlike_runs_and_spares_other_files(cli, simulate, tmp_path):
    first, second = simulate(HOME), simulate(HOME, time={"end": "2024-06-05"})
    status, output, error = cli("compare", first.folder, second.folder)
    assert (status, "(+100.0%)" in output, "differ in their time span" in error) == (0, True, True)
    assert cli("compare", second.folder, first.folder)[0] == 0
    (tmp_path / "comparison.html").write_text("mine")
    assert cli("compare", first.folder, second.folder)[0] == 2
