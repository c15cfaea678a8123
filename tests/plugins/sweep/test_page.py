import itertools
import json
import re

import pytest

from cosim.batch import InputFiles
from cosim_sweep.page import write_report
from cosim_sweep.plan import Plan, Run
from cosim_sweep.tables import means_table, runs_table


@pytest.fixture
def page(tmp_path):
    """The page and the one chart of a sweep whose cost is 10 × the combination's number ∓ 1."""

    def write(**axes):
        runs = [
            Run(point, dict(zip(axes, values, strict=True)), seed, status="complete", kpis=kpis)
            for point, values in enumerate(itertools.product(*axes.values()))
            for seed, kpis in enumerate([{"cost": 10 * point - 1}, {"cost": 10 * point + 1}])
        ]
        plan = Plan("test", "EUR", list(axes), runs, InputFiles(tmp_path))
        table = runs_table(plan, [""] * len(runs))
        write_report(tmp_path / "page.html", plan, table, means_table(plan, table))
        text = (tmp_path / "page.html").read_text(encoding="utf-8")
        [chart] = re.findall(r'>(\{"data":\[.*?)</script>', text)
        return text, json.loads(chart)

    return write


def test_amounts_run_along_the_axis_in_order_with_a_line_for_each_other_value(page):
    text, chart = page(size=["10 kWh", "2 kWh", "5 kWh"], rule=["a", "<b>"])
    assert chart["layout"]["xaxis"]["title"]["text"] == "size, kWh"
    assert chart["layout"]["yaxis"]["title"]["text"] == "cost, EUR"
    assert [(line["name"], line["x"], line["y"]) for line in chart["data"]] == [
        ("a", [2, 5, 10], [20, 40, 0]),
        ("&lt;b&gt;", [2, 5, 10], [30, 50, 10]),
    ]
    # With two seeds 2 apart, the half-width is t(97.5 %, 1) itself.
    assert chart["data"][0]["error_y"]["array"] == pytest.approx([12.706] * 3, abs=1e-3)
    assert "Lowest: 0.000 ± 12.71, with size = 10 kWh and rule = a." in text


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        (["500 W", "1 kW"], ["500 W", "1 kW"]),
        (["06:00", "07:30"], ["06:00", "07:30"]),
        ([None, {"uniform": [1, 2]}], ["null", "{uniform: [1, 2]}"]),
    ],
)
def test_other_values_are_categories(page, values, shown):
    _, chart = page(key=values)
    assert (chart["layout"]["xaxis"]["type"], chart["data"][0]["x"]) == ("category", shown)


def test_too_many_lines_become_points_and_none_is_lost(page):
    [points] = page(a=range(12), b=range(11))[1]["data"]
    assert sorted(points["y"]) == list(range(0, 1320, 10))


def test_seeds_alone_are_shown_one_by_one(page):
    [points] = page()[1]["data"]
    assert (points["x"], points["y"]) == ([0, 1], [-1, 1])
